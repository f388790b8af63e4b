"""From many proposals to the front of size against error, and the best formula on it."""

import collections
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr, with_floats
from ratewise_gp.regression.judging import prices
from ratewise_gp.regression.judging.fitting import PRECISE, Fit, fitted
from ratewise_gp.regression.judging.sample import Sample
from ratewise_gp.regression.judging.snapping import CLOSE_FIT, promise, rounded, shortened, snapped

EXACT = 1e-5  # the share of the target's spread that a solution may leave unexplained
_FAR_BETTER = 0.1  # in nats for each row, which is a tenth of the error
_BLUR = 3.0  # times an exact fit's error
_FINALISTS, _REWRITTEN = 5, 2  # how many of the best fits are snapped, and rewritten
_COMMON_PARTS, _MOST_SNAPPED = 2, 3
_SIZE_STEP = 1.3  # the front is thinned to about one formula for each such factor in size
_LEAST_FALL = 0.98  # of the error, from one formula of the front to the next
# Noise is taken to grow with the target if relative errors are below this, and far more likely.
_SMALL_RELATIVE_ERROR, _FAR_MORE_LIKELY = 0.1, 4.0


@dataclass(frozen=True)
class Finalist:
    size: int
    shown: Expr  # with rounded constants
    tested: Expr  # with constants that no held-out row has tuned
    fit: Fit  # the first, before rounding


@dataclass(frozen=True)
class Front:
    formulas: list[Finalist]  # from the smallest up
    best: int  # the one with the shortest description


class Contest:
    """The formulas that have been proposed for some rows."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._fits: dict[Expr, Fit | None] = {}
        self._for_rough_data: set[Expr] = set()
        self._has_exact_fit = False

    def enter(self, expression: Expr, *, if_close: bool = False) -> None:
        """Tune a proposal. One that only counts `if_close` has to win by far on rough data."""
        if not if_close:
            self._for_rough_data.add(expression)
        if expression not in self._fits:
            fit = fitted(expression, self.sample)
            if fit and self._is_exact(fit):
                fit = Fit(shortened(snapped(_blurred(fit))).expression, self.sample)
                self._has_exact_fit = True
            self._fits[expression] = fit

    def enter_if_law(self, expression: Expr) -> None:
        """Leave no other trace, so that a run which is resumed later comes to the same end."""
        before = self._fits.copy(), self._for_rough_data.copy()
        self.enter(expression)
        if not self.law:
            self._fits, self._for_rough_data = before

    @property
    def is_empty(self) -> bool:
        return not self._fits

    @property
    def best(self) -> Fit:
        return min(filter(None, self._fits.values()), key=lambda fit: fit.length)

    @property
    def law(self) -> Fit | None:
        """The best fit, if it is exact, and too short or too precise to be an approximation."""
        if not self._has_exact_fit:
            return None
        best = self.best
        is_law = self._is_exact(best) and (best.is_short or self._is_certain(best))
        return best if is_law else None

    def best_curves(self, count: int) -> list[Fit]:
        curves = (fit for fit in self._fits.values() if fit and fit.is_curve)
        return sorted(curves, key=lambda fit: fit.length)[:count]

    @property
    def is_settled(self) -> bool:
        """There is a law, and no use in looking for one that leaves less unexplained."""
        law = self.law
        return law is not None and (self._is_certain(law) or len(law.constants) <= 1)

    def _is_exact(self, fit: Fit) -> bool:
        return fit.noise <= max(EXACT * self.sample.spread, self.sample.floor)

    def _is_certain(self, fit: Fit) -> bool:
        return fit.is_precise or prices.is_linear(fit.expression)

    def common_parts(self) -> list[Expr]:
        """Return brackets and functions that the best fits share, if those fit closely."""
        fits = sorted(filter(None, self._fits.values()), key=lambda fit: fit.bare_length)
        if fits[0].error > CLOSE_FIT * self.sample.spread:
            return []
        counts = collections.Counter(
            node
            for fit in fits[: 2 * _FINALISTS]
            for node in dict.fromkeys(sympy.preorder_traversal(fit.expression))
            if (node.is_Function or node.is_Add) and node.free_symbols and not node.has(sympy.Float)
        )
        return [node for node, _ in counts.most_common(_COMMON_PARTS)]

    def front(self, all_rows: Sample, training: int) -> Front:
        """Finish the most promising formulas, and tune those of the front on `all_rows`.

        The first `training` of those rows are the ones that are not held out.
        """
        entries = [fit for fit in self._fits.values() if fit]
        if self.law:
            fits = [self.law, *map(snapped, _thinned(entries))]
        elif self.best.error > CLOSE_FIT * self.sample.spread:
            # One input has no other to hide behind: its data are noisy, and some curve is true.
            is_rough = self.sample.domain.inputs > 1
            entries, rough = self._sturdy(entries), replace(self.sample, is_rough=is_rough)
            fits = _finished([Fit(fit.expression, rough, steps=0) for fit in entries])
        else:
            fits = _finished(entries)
        fits = list(filter(_is_defined, fits)) or entries[:1]  # that is the constant
        best = min(fits, key=lambda fit: fit.length)
        is_close = not self.law and self.best.error <= CLOSE_FIT * self.sample.spread
        if is_close and (rivals := _with_relative_noise(fits + entries, best)):
            best = min([best, *filter(_is_defined, _finished(rivals))], key=lambda fit: fit.length)
        best = _as_a_law(best)
        front = [
            fit
            for fit in _pareto([Fit(best.expression, self.sample, steps=0), *fits])
            if fit.size < best.size or (fit.size > best.size and not self._is_exact(best))
        ]
        front = sorted([*front, best], key=lambda fit: fit.size)
        return Front([self._finalist(fit, all_rows, training) for fit in front], front.index(best))

    def _finalist(self, fit: Fit, all_rows: Sample, training: int) -> Finalist:
        final = self._final(fit, all_rows)
        shown = tested = rounded(final)
        if training < len(all_rows):
            fewer = Fit(final.expression, final.sample.first(training))
            tested = shown if self._is_exact(final) else rounded(fewer)
        return Finalist(fit.size, shown, tested, final)

    def _sturdy(self, entries: list[Fit]) -> list[Fit]:
        """Return the fits that count on rough data, and any other that is far better than those."""
        fits = [
            fit for proposal, fit in self._fits.items() if fit and proposal in self._for_rough_data
        ]
        bar = min(fit.length for fit in fits) - _FAR_BETTER * max(len(self.sample), 100)
        return fits + [fit for fit in entries if fit.length < bar]

    def _final(self, fit: Fit, all_rows: Sample) -> Fit:
        if len(all_rows) > len(self.sample):
            fit = self._tuned_on(all_rows, fit)
        return _blurred(fit) if self._is_exact(fit) else fit

    def _tuned_on(self, all_rows: Sample, fit: Fit) -> Fit:
        if fit.sample.scales is not self.sample.scales:
            all_rows = all_rows.rescaled(1 / np.abs(Fit(fit.expression, all_rows, 0).predictions))
        tuned = Fit(fit.expression, all_rows, steps=4)
        return tuned if tuned.error < math.inf and tuned.hazard < fit.hazard + 0.1 else fit


def _as_a_law(fit: Fit) -> Fit:
    """Give a curve simple numbers if it is a sum of powers, or if all its constants snap."""
    twin = fitted(with_floats(fit.expression), fit.sample) if fit.is_curve else None
    if not twin:
        return fit
    is_plain = all(power.base.is_Symbol for power in twin.expression.atoms(sympy.Pow)) and all(
        isinstance(call, sympy.log) and call.args[0].is_Symbol
        for call in twin.expression.atoms(sympy.Function)
    )
    if is_plain or len(twin.constants) <= _MOST_SNAPPED:
        twin = snapped(twin)
    return shortened(twin) if (is_plain or not len(twin.constants)) and _is_defined(twin) else fit


def _is_defined(fit: Fit) -> bool:
    """Try every row of the table, which takes too long to do for each proposal."""
    values = fit.tape.run(fit.constants, fit.sample.domain.table)[-1]
    return fit.length < math.inf and bool(np.isfinite(values).all())


def _blurred(fit: Fit) -> Fit:
    """Trust an exact fit a little less: its errors come from rounded cells, and are not even."""
    return Fit(fit.expression, replace(fit.sample, least_error=_BLUR * fit.error), steps=0)


def _leaders(fits: list[Fit]) -> list[Fit]:
    """Return the fits that may well end up best, with and without regard to their risks."""
    hopeful = sorted(fits, key=lambda fit: fit.bare_length)[: 6 * _FINALISTS]
    hopeful += sorted(fits, key=lambda fit: fit.length)[:_FINALISTS]
    promises = {fit: promise(fit) for fit in hopeful}
    by_promise = sorted(promises, key=promises.__getitem__)
    with_risk = sorted(promises, key=lambda fit: promises[fit] + fit.length - fit.bare_length)
    return list(dict.fromkeys(by_promise[:_FINALISTS] + with_risk[:_FINALISTS]))


def _finished(fits: list[Fit]) -> list[Fit]:
    done = [snapped(fit) for fit in dict.fromkeys(_leaders(fits) + _thinned(fits))]
    done.sort(key=lambda fit: fit.length)
    return [*map(shortened, done[:_REWRITTEN]), *done[_REWRITTEN:]]


def _pareto(fits: Iterable[Fit]) -> list[Fit]:
    """Return the fits whose error is clearly below that of every smaller one."""
    front: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: (fit.size, _error(fit))):
        if not front or _error(fit) < _LEAST_FALL * _error(front[-1]):
            front.append(fit)
    return front


def _error(fit: Fit) -> float:
    return max(fit.error, fit.sample.floor)


def _thinned(fits: list[Fit]) -> list[Fit]:
    """Return the best safe fit of the front in each band of sizes."""
    front = _pareto(fit for fit in fits if fit.length - fit.bare_length < len(fit.sample) / 2)
    return list({int(math.log(fit.size, _SIZE_STEP)): fit for fit in front}.values())


def _with_relative_noise(fits: list[Fit], best: Fit) -> list[Fit]:
    """Fit the likeliest again with errors in proportion to the target, if that suits it better.

    Otherwise the few largest targets would decide alone, and their noise would be fitted.
    """
    sample = best.sample
    if not sample.target.all():
        return []

    def refitted(sizes: Floats, count: int) -> list[Fit]:
        relative = sample.rescaled(1 / np.abs(sizes))
        return list(filter(None, (fitted(fit.expression, relative) for fit in likeliest[:count])))

    def length(fit: Fit) -> float:
        error = np.median(np.abs(fit.predictions / sample.target - 1)) + PRECISE
        return len(sample) * math.log(error) + fit.price + fit.digits

    likeliest = sorted(fits, key=length)
    first = min(refitted(sample.target, _FINALISTS), key=lambda fit: fit.length, default=None)
    if not first or promise(first) > best.length - _FAR_MORE_LIKELY:
        return []
    if not math.sqrt(np.mean((sample.target / first.predictions - 1) ** 2)) < _SMALL_RELATIVE_ERROR:
        return []
    return refitted(first.predictions, 4 * _FINALISTS)  # the noisy targets would bias the fit
