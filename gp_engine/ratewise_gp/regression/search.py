"""One table's search: the direct one, evolution, and the choice among what they found."""

import math
import time
from collections.abc import Iterator, Sequence
from random import Random

import numpy as np
import sympy

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.loop import Generation
from ratewise_gp.evolution.population import Population
from ratewise_gp.formulas import algebra
from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.formulas.computing import with_names
from ratewise_gp.formulas.writing import write
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant
from ratewise_gp.regression.direct.screening import eliminations
from ratewise_gp.regression.direct.search import search_directly
from ratewise_gp.regression.judging import forms, prices
from ratewise_gp.regression.judging.front import EXACT, Contest
from ratewise_gp.regression.judging.sample import Domain, Sample
from ratewise_gp.regression.kernels.terms import term_values
from ratewise_gp.regression.representation import TableFormulas
from ratewise_gp.regression.scaling import (
    Scale,
    box_of,
    points_in,
    probes_near,
    root_mean_square,
    scaled,
)

_EVOLVED_ROWS = 1000  # the most training rows that evolution sees
_JUDGED_ROWS = 2000  # and that formulas are compared on
_KNOWN_ROWS = 1000  # of the table's inputs, besides the extreme ones, that a formula is tried on
_SMALL_GENOMES = 4  # of the last population, that are proposed besides the best
_LOOK_EVERY = 10  # generations, at a close fit that is not yet a law


class Search:
    """Finds the front for training rows in the table's own units.

    Args:
        inputs: A row for each input.
        known: The inputs of all the table's rows, at which a formula must be defined.
        max_seconds: After this long the direct search starts no further stage.

    Attributes:
        formulas: What evolution works on.
    """

    def __init__(
        self,
        inputs: Floats,
        target: Floats,
        weights: Floats,
        known: Floats,
        *,
        is_indicator: Sequence[bool],
        operators: frozenset[str],
        max_size: int,
        max_seconds: float | None,
    ) -> None:
        self._scales = [
            Scale(0.0, 1.0) if indicator else Scale.of(row)
            for row, indicator in zip(inputs, is_indicator, strict=True)
        ]
        self._far = [i for i, scale in enumerate(self._scales) if scale.origin]
        centred = target - target.mean()
        self._spread = root_mean_square(centred)
        data = np.vstack([scaled(inputs, self._scales), centred / self._spread])
        box = box_of(scaled(known, self._scales))
        self.formulas = TableFormulas(data[:, _drawn(weights)], box, max_size, operators)
        domain = self._domain(inputs, known, is_indicator, operators, max_size)
        self._all_rows = Sample(domain, self._variables(inputs), target, np.sqrt(weights))
        self._contest = Contest(self._all_rows.first(_JUDGED_ROWS))
        self._scaled = np.ascontiguousarray(data[:-1, :_JUDGED_ROWS])
        self._max_seconds = max_seconds
        self._population: Population | None = None

    def _variables(self, inputs: Floats) -> Floats:
        """An input far from 0 comes twice, and the second time less its origin.

        Multiplying out that difference would cancel most digits, so it is a symbol of its own.
        """
        return np.vstack([inputs, *(inputs[i] - self._scales[i].origin for i in self._far)])

    def _domain(
        self,
        inputs: Floats,
        known: Floats,
        is_indicator: Sequence[bool],
        operators: frozenset[str],
        max_size: int,
    ) -> Domain:
        extremes = np.unique([known.argmin(axis=1), known.argmax(axis=1)])
        table = self._variables(known)
        known, flags = np.hstack([known[:, :_KNOWN_ROWS], known[:, extremes]]), list(is_indicator)
        ranges, box = np.column_stack([known.min(axis=1), known.max(axis=1)]), box_of(known)
        box[flags] = ranges[flags]
        arrays = [points_in(ranges), points_in(box), probes_near(inputs[:, :_JUDGED_ROWS], box)]
        for points in arrays:
            points[flags] = points[flags].round()
        variables = [self._variables(points) for points in (known, *arrays)]
        symbols = [
            sympy.Symbol(f"x{i}", positive=bool(row.min() > 0) or None)
            for i, row in enumerate(variables[0], 1)
        ]
        indicators = frozenset(symbol for symbol, flag in zip(symbols, flags, strict=False) if flag)
        known, inside, beyond, probes = variables
        return Domain(
            symbols, indicators, table, known, inside, beyond, probes, operators, max_size
        )

    def is_over(self, now: Generation) -> bool:
        """Tell evolution whether there is a law. The first call runs the direct search."""
        is_first, self._population = self._population is None, now.population
        with np.errstate(all="ignore"):
            if is_first:
                seconds = math.inf if self._max_seconds is None else self._max_seconds
                search_directly(self._contest, time.monotonic() + seconds)
            totals = now.population.totals
            if totals.min() <= EXACT**2 and now.number % _LOOK_EVERY == 0:
                best = now.population.genomes[int(totals.argmin())]
                self._contest.enter_if_law(next(self._proposals(best)))
        return self._contest.law is not None

    def shown(self, error: float) -> float:
        """Return evolution's error as an RMSE in the table's units, or else the law's."""
        law = self._contest.law
        return law.error if law else self._spread * math.sqrt(error)

    def front(self, best_genome: Words) -> tuple[list[tuple[int, str]], int]:
        """Return the size and the text of each formula on the front, and the index of the best."""
        with np.errstate(all="ignore"):
            if not self._contest.law:
                for proposal in self._proposals(best_genome):
                    self._contest.enter(proposal)
                for genome in self._small_genomes():
                    self._contest.enter(next(self._proposals(genome)))
            front = self._contest.front(self._all_rows)
        names = [f"x{i + 1}" for i in range(len(self._scales))]
        for i in self._far:
            origin = self._scales[i].origin
            names.append(f"({names[i]} {'-' if origin > 0 else '+'} {abs(origin):.15g})")
        return [(size, with_names(write(own), names)) for size, own in front.formulas], front.best

    def _small_genomes(self) -> list[Words]:
        """Return a few of the last population that no smaller one beats, over all sizes."""
        if self._population is None:
            return []
        sizes, totals = self._population.code.sizes, self._population.totals
        order = np.lexsort((totals, sizes))
        lowest = np.minimum.accumulate(totals[order])
        front = order[np.unique(-lowest, return_index=True)[1]]
        picks = np.unique(np.linspace(0, len(front) - 1, _SMALL_GENOMES).round().astype(int))
        return [self._population.genomes[int(front[pick])] for pick in picks]

    def _proposals(self, genome: Words) -> Iterator[Expr]:
        """Yield a genome's weighted terms, and then ever fewer of them."""
        sample, code = self._contest.sample, self.formulas.finish(genome)
        symbols, rng = list(sample.domain.symbols), Random(1)
        for i, symbol in zip(self._far, symbols[len(self._scales) :], strict=True):
            symbols[i] = symbol

        def word(gene: object) -> Expr | str:
            if isinstance(gene, Constant):
                return forms.free(gene.value, rng)  # type: ignore[arg-type]
            if str(gene).startswith("float_"):
                return gene
            unit = self._scales[at := int(str(gene)[2:]) - 1].unit
            return symbols[at] if unit == 1 else symbols[at] * forms.free(1 / unit, rng)

        terms = [sympy.S.One, *algebra.from_postfix(map(word, Data().genes(code)))]
        columns = np.vstack([np.ones(len(sample)), term_values(code, self._scaled)])
        costs = np.array(
            [prices.of_part(term, len(symbols)) + math.log(len(sample)) for term in terms]
        )
        steps = eliminations(columns * sample.scales, sample.target * sample.scales, costs)
        for kept, weights, _ in steps:
            pairs = zip(kept, weights.tolist(), strict=True)
            yield sympy.Add(*(forms.free(weight, rng) * terms[i] for i, weight in pairs))


def _drawn(weights: Floats) -> Words:
    """Return the rows that evolution sees. It knows no weights, so a heavy row comes often."""
    if weights.min() == weights.max():
        return np.arange(min(len(weights), _EVOLVED_ROWS))
    count = min(2 * len(weights), _EVOLVED_ROWS)
    totals = np.cumsum(weights)
    return np.asarray(np.searchsorted(totals, (np.arange(count) + 0.5) * totals[-1] / count))
