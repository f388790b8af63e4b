"""Growing curves: a best-first search whose moves add a shape, multiply a term by one, or drop one.

A move is screened on a grid of the new shape's constants, with the curve so far linearised in its
own. Only the likeliest moves are then tuned, from their best starts.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import SYMPY, measured, with_floats
from ratewise_gp.regression import residuals, separable
from ratewise_gp.regression.curves.curve import Curve, Factor, Form, Term, weighted_powers
from ratewise_gp.regression.curves.shapes import DECAY, LINE, NESTED, SHAPES, Axis, Shape
from ratewise_gp.regression.direct.screening import orthonormal
from ratewise_gp.regression.judging import forms
from ratewise_gp.regression.judging.front import EXACT, Contest
from ratewise_gp.regression.judging.sample import Sample
from ratewise_gp.regression.operators import OPERATORS

_ROWS, _MOST_INPUTS = 300, 3
_FEWEST_VALUES = 4  # of an input that has shapes other than a line
_MOST_TERMS, _MOST_FACTORS = 7, 3
_EXPANSIONS, _PATIENCE = 12, 3  # the most, and the most in a row that find nothing shorter
_FIRST_MOVES, _NESTED_MOVES, _TUNED_MOVES = 24, 50, 8
_STARTS, _TRIES = 3, 2  # for each move, and for each form
_PROPOSALS, _HOPELESS = 8, 25.0  # the second in nats above the best
_WIDE_RANGE = 20  # from this ratio of largest to smallest target, relative errors are tried too


def enter_curves(contest: Contest, near_zero: Sequence[int], deadline: float) -> None:
    """Enter the best curves. `near_zero` is as `Task` has it.

    With several inputs, only a pattern in the best formula's residuals is a reason to look.
    """
    sample, best = contest.sample.first(_ROWS), contest.best
    places = [(i, place) for i, place in enumerate(near_zero) if np.ptp(sample.inputs[i]) > 0]
    if (contest.is_settled and not best.is_long) or not 0 < len(places) <= _MOST_INPUTS:
        return
    is_explained = best.is_short and not residuals.has_pattern(best.sample.inputs, best.residuals)
    if len(places) > 1 and is_explained:
        return
    curves = _Search(sample, places).run(deadline)
    sizes = sample.target * np.sign(sample.target[0])
    if curves and 0 < _WIDE_RANGE * sizes.min() < sizes.max():
        relative = sample.rescaled(1 / sizes)
        again = replace(curves[0].form, sample=relative).tuned(curves[0].coordinates[None])
        if again.length < curves[0].length:
            curves = _Search(relative, places).run(deadline) + curves
    for curve in curves:
        proposal = curve.expression()
        if not curve.is_plain or len(places) == 1:
            contest.enter(proposal, if_close=len(places) > 1)
        if curve.is_plain or curve.squares < len(sample) * (EXACT * curve.form.sample.spread) ** 2:
            contest.enter(with_floats(proposal), if_close=True)


class _Grid(NamedTuple):
    factor: Factor
    starts: Floats
    values: Floats  # a row for each start


class _Move(NamedTuple):
    length: float  # that screening promises
    form: Form
    starts: Floats


class _Search:
    def __init__(self, sample: Sample, places: Sequence[tuple[int, int]]) -> None:
        self._sample = sample
        self._grids = [grid for pair in places for grid in _grids(sample, SHAPES, *pair)]
        self._nested = list(_grids(sample, NESTED, *places[0])) if len(places) == 1 else []
        self._found: dict[object, Curve] = {}
        self._tries: dict[object, int] = {}

    def run(self, deadline: float) -> list[Curve]:
        """Return the shortest curves that were found, the best first."""
        lines = [(grid.factor,) for grid in self._grids if grid.factor.shape is LINE]
        nothing, level, slope = (
            Form(terms, self._sample).tuned(np.empty((1, 0))) for terms in ((), ((),), ((), *lines))
        )
        for root in (nothing, level, slope):
            if time.monotonic() < deadline:
                self._expand(root, _TUNED_MOVES if root is slope else _FIRST_MOVES)
        # Greed would take a broad shape for several peaks, so each series gets a turn of its own.
        for root in (nothing, level, slope, *self._added(nothing, DECAY)):
            for shape in SHAPES:
                if shape.repeats and time.monotonic() < deadline:
                    self._repeat(root, shape)
        for root in (nothing, level):
            if time.monotonic() < deadline:
                moves = sorted(self._additions(root, self._nested), key=lambda move: move.length)
                for move in moves[:_NESTED_MOVES]:
                    self._make(move)
        expanded: set[Curve] = set()
        shortest, idle = math.inf, 0
        while len(expanded) < _EXPANSIONS and idle < _PATIENCE and time.monotonic() < deadline:
            waiting = [curve for curve in self._ranking() if curve not in expanded]
            if not waiting:
                break
            expanded.add(waiting[0])
            self._expand(waiting[0], _TUNED_MOVES)
            length = self._ranking()[0].length
            shortest, idle = length, 0 if length < shortest - 1 else idle + 1
        best = self._ranking()[:_PROPOSALS]
        return [curve for curve in best if curve.length < best[0].length + _HOPELESS]

    def _ranking(self) -> list[Curve]:
        return sorted(self._found.values(), key=lambda curve: curve.length)

    def _expand(self, curve: Curve, count: int) -> None:
        moves = sorted(self._additions(curve, self._grids), key=lambda move: move.length)
        chosen = [move for move in moves if move.length < math.inf and self._is_new(move)][:count]
        for move in chosen + list(filter(self._is_new, _removals(curve))):
            self._make(move)

    def _repeat(self, curve: Curve, shape: Shape) -> None:
        """Add terms of one shape for as long as they pay."""
        while (grown := self._added(curve, shape)) and grown[0].length < curve.length:
            curve = grown[0]

    def _added(self, curve: Curve, shape: Shape) -> list[Curve]:
        """Return the curve with one more term of that shape, if it can have one."""
        grids = [grid for grid in self._grids if grid.factor.shape is shape]
        moves = self._additions(curve, grids, terms_only=True)
        move = min(moves, key=lambda move: move.length, default=None)
        if move is None or not move.length < curve.length + _HOPELESS / 2:
            return []
        known = self._found.get(move.form.key)
        return [known if known and known.length < move.length + 3 else self._make(move)]

    def _make(self, move: _Move) -> Curve:
        key = move.form.key
        self._tries[key] = self._tries.get(key, 0) + 1
        curve, known = move.form.tuned(move.starts), self._found.get(key)
        if curve.length < (known.length - 0.1 if known else math.inf):
            self._found[key] = curve
        return curve

    def _is_new(self, move: _Move) -> bool:
        key = move.form.key
        is_better = key in self._found and move.length < self._found[key].length - 3
        return is_better or self._tries.get(key, 0) < _TRIES

    def _additions(
        self, curve: Curve, grids: list[_Grid], *, terms_only: bool = False
    ) -> Iterator[_Move]:
        """Yield the best starts for each shape as a new term, and as a factor of each term."""
        form, at, terms = curve.form, curve.coordinates, curve.form.terms
        if any(factor.shape.degree for term in terms for factor in term):
            return
        columns, slopes, goal = _linearised(curve)
        if terms and () not in terms and not terms_only:
            yield _Move(-math.inf, replace(form, terms=(*terms, ())), at[None])
        for index, term in enumerate([*terms, ()] if len(terms) < _MOST_TERMS else terms):
            is_new = index == len(terms)
            if not (is_new or (0 < len(term) < _MOST_FACTORS and not terms_only)):
                continue
            base = self._sample.scales if is_new else columns[index]
            others = np.vstack([columns[:index], columns[index + 1 :], slopes])
            basis = orthonormal(others) if len(others) else others
            end = form.ends[min(index + 1, len(terms))]
            for factor, starts, values in grids:
                grown = (*term, factor)
                if (factor.shape.degree and terms) or (not factor.shape.kinds and grown in terms):
                    continue
                powers = np.broadcast_arrays(*weighted_powers(grown), base)[:-1]
                sums = _screened(values[:, None] * (base * powers), basis, goal)
                best = _far_apart(starts, sums)
                joined = np.array([np.insert(at, end, start) for start in starts[best]])
                new = replace(form, terms=(*terms[:index], grown, *terms[index + 1 :]))
                yield _Move(new.length(sums[best[0]]), new, joined)


def _grids(sample: Sample, shapes: Sequence[Shape], place: int, near_zero: int) -> Iterator[_Grid]:
    """Yield the shapes that an input may have, with their values at their starts."""
    variables = {i: (Axis(sample.inputs[i]), sample.domain.symbols[i]) for i in (place, near_zero)}
    for shape in (
        shapes if len(variables[place][0].distinct) >= _FEWEST_VALUES else {LINE} & {*shapes}
    ):
        axis, symbol = variables[place if shape.has_place else near_zero]
        if _is_allowed(shape, sample.domain.operators):
            factor, starts = Factor(shape, axis, symbol), shape.starts(axis)
            values = factor.values(starts)
            usable = np.isfinite(values).all(axis=1) & (np.ptp(values, axis=1) > 0)
            if usable.any():
                yield _Grid(factor, starts[usable], values[usable])


def _is_allowed(shape: Shape, operators: frozenset[str]) -> bool:
    if operators == set(OPERATORS):
        return True
    constants = [measured(1.0, i, 0.0) for i in range(len(shape.kinds))]
    return forms.is_allowed(
        sympy.S(shape.function(SYMPY, sympy.Symbol("x"), *constants)), operators
    )


def _linearised(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """Return the curve's columns, its derivatives by its coordinates, and the goal."""
    at = curve.coordinates
    columns, goal = curve.form.system(np.vstack([at, at + 1e-7 * np.eye(len(at))]))
    weights = separable.solved(columns[:1], goal)[0][0]
    slopes = weights @ (columns[1:] - columns[0])
    return columns[0], np.where(np.abs(slopes) < 1e140, slopes, 0.0), goal


def _screened(columns: Floats, basis: Floats, goal: Floats) -> Floats:
    """Return the sum of squares that is left once each set of columns joins the basis."""
    flat = columns.reshape(-1, len(goal))
    news = (flat - flat @ basis.T @ basis).reshape(columns.shape)
    left = goal - basis @ goal @ basis
    if columns.shape[1] > 1:
        return separable.squared_sums(separable.solved(news, left)[1])
    sizes = separable.squared_sums(news[:, 0]) + 1e-20 * separable.squared_sums(flat)
    return np.asarray(np.fmin(np.abs(left @ left - (news[:, 0] @ left) ** 2 / sizes), np.inf))


def _far_apart(starts: Floats, sums: Floats) -> list[int]:
    """Return the places of the best starts, of which no two are neighbours."""
    reach, sums, chosen = 0.15 * np.ptp(starts, axis=0), sums.copy(), list[int]()
    while len(chosen) < _STARTS and (not chosen or sums.min() < np.inf):
        chosen.append(int(sums.argmin()))
        sums[(np.abs(starts - starts[chosen[-1]]) <= reach).all(axis=1)] = np.inf
    return chosen


def _removals(curve: Curve) -> Iterator[_Move]:
    """Yield the curve without each of its terms, and without each factor of a product."""
    form, terms = curve.form, curve.form.terms
    for index, term in enumerate(terms):
        begin, end = form.ends[index : index + 2]
        cuts: list[tuple[tuple[Term, ...], slice]] = [((), slice(begin, end))] * (len(terms) > 1)
        for place, factor in enumerate(term if len(term) > 1 else ()):
            stretch = slice(begin, begin := begin + len(factor.shape.kinds))
            cuts.append(((term[:place] + term[place + 1 :],), stretch))
        for kept, stretch in cuts:
            smaller = replace(form, terms=(*terms[:index], *kept, *terms[index + 1 :]))
            yield _Move(math.inf, smaller, np.delete(curve.coordinates, stretch)[None])
