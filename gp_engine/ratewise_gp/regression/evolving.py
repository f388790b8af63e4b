"""Evolution as a stage of the search: what it works on, and the formulas that it proposes."""

import math
from collections.abc import Iterator
from random import Random

import numpy as np
import sympy

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.breeding import Breeder, Stream
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.loop import Generation
from ratewise_gp.evolution.population import Population
from ratewise_gp.formulas import algebra
from ratewise_gp.formulas.algebra import Expr, free, with_floats
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.regression.direct.screening import eliminations
from ratewise_gp.regression.judging import prices
from ratewise_gp.regression.judging.front import EXACT, Contest
from ratewise_gp.regression.kernels.terms import term_values
from ratewise_gp.regression.representation import TableFormulas
from ratewise_gp.regression.scaling import box_of, root_mean_square, scaled
from ratewise_gp.regression.task import JUDGED_ROWS, Task

_EVOLVED_ROWS = 1000  # the most training rows that evolution sees
_SMALL_GENOMES = 4  # of the last population, that are proposed besides the best
_SEEDS = 4
_LOOK_EVERY = 10  # generations, at a close fit that is not yet a law


class Evolution:
    """Goes between the contest, in the table's units, and genomes, which see scaled columns.

    Attributes:
        formulas: What the loop works on.
    """

    def __init__(self, task: Task, contest: Contest) -> None:
        self._task, self._contest = task, contest
        rows, domain = task.rows, task.sample.domain
        centred = rows.target - rows.target.mean()
        self._spread = root_mean_square(centred)
        data = np.vstack([scaled(rows.inputs, task.scales), centred / self._spread])
        box = box_of(scaled(task.known, task.scales))
        drawn = data[:, _drawn(rows.weights)]
        self.formulas = TableFormulas(drawn, box, domain.max_size, domain.operators)
        self._scaled = np.ascontiguousarray(data[:-1, :JUDGED_ROWS])
        self._population: Population | None = None

    def breeding(self) -> type[Breeder]:
        """Return a breeder whose founders include the contest's best curves, to build on."""
        curves = self._contest.best_curves(_SEEDS)
        seeds = [genome for fit in curves if len(genome := self._genome(fit.expression))]
        formulas = self.formulas

        class Seeded(Breeder):
            def founders(self) -> Genomes:
                drawn, rng = super().founders(), self.rng(Stream.BREEDING, 0, 1)
                if not (sown := seeds[: len(drawn) // 2]):
                    return drawn
                grown = formulas.develop(Genomes.of(sown), self._workers, rng)
                return grown + drawn.take(np.arange(len(sown), len(drawn)))

        return Seeded

    def _genome(self, curve: Expr) -> Words:
        """Return a curve's terms as genes of the scaled inputs, or none if genes cannot hold it."""
        task, symbols = self._task, self._task.sample.domain.symbols
        scaled_inputs: dict[Expr, Expr] = {}
        for i, (scale, place) in enumerate(zip(task.scales, task.near_zero, strict=True)):
            offset = sympy.Float(scale.unit) * sympy.Symbol(f"in{i + 1}")
            scaled_inputs |= {symbols[i]: offset + scale.origin, symbols[place]: offset}
        genes: list[Gene] = []
        try:
            for term in sympy.Add.make_args(curve):
                factors = [f for f in sympy.Mul.make_args(term) if f.has(*symbols)]
                with sympy.evaluate(False):  # or constants would leave their functions
                    bare = with_floats(sympy.Mul(*factors)).xreplace(scaled_inputs)
                words = algebra.to_postfix(bare) if factors else []
                genes += [
                    "close",
                    *(w if isinstance(w, str) else Constant("float", w) for w in words),
                ]
            return Data().genome(genes, len(task.scales))
        except ValueError:  # a constant is beyond the range of genes
            return np.empty(0, np.int64)

    def watch(self, now: Generation) -> bool:
        """Enter a generation's best if it is a law, and tell whether the contest has one."""
        self._population, totals = now.population, now.population.totals
        if totals.min() <= EXACT**2 and now.number % _LOOK_EVERY == 0:
            best = now.population.genomes[int(totals.argmin())]
            with np.errstate(all="ignore"):
                self._contest.enter_if_law(next(self._proposals(best)))
        return self._contest.law is not None

    def shown(self, error: float) -> float:
        """Return evolution's error as an RMSE in the table's units, or else the law's."""
        law = self._contest.law
        return law.error if law else self._spread * math.sqrt(error)

    def enter_best(self, genome: Words) -> None:
        """Enter the best genome of the run, and some small ones of its last population."""
        if not self._contest.law:
            for proposal in self._proposals(genome):
                self._contest.enter(proposal)
            for small in self._small_genomes():
                self._contest.enter(next(self._proposals(small)))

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
        symbols, rng = sample.domain.symbols, Random(1)

        def word(gene: object) -> Expr | str:
            if isinstance(gene, Constant):
                return free(gene.value, rng)  # type: ignore[arg-type]
            if str(gene).startswith("float_"):
                return gene
            at = int(str(gene)[2:]) - 1
            symbol, unit = symbols[self._task.near_zero[at]], self._task.scales[at].unit
            return symbol if unit == 1 else symbol * free(1 / unit, rng)

        terms = [sympy.S.One, *algebra.from_postfix(map(word, Data().genes(code)))]
        columns = np.vstack([np.ones(len(sample)), term_values(code, self._scaled)])
        costs = np.array(
            [prices.of_part(term, len(symbols)) + math.log(len(sample)) for term in terms]
        )
        steps = eliminations(columns * sample.scales, sample.target * sample.scales, costs)
        for kept, weights, _ in steps:
            pairs = zip(kept, weights.tolist(), strict=True)
            yield sympy.Add(*(free(weight, rng) * terms[i] for i, weight in pairs))


def _drawn(weights: Floats) -> Words:
    """Return the rows that evolution sees. It knows no weights, so a heavy row comes often."""
    if weights.min() == weights.max():
        return np.arange(min(len(weights), _EVOLVED_ROWS))
    count = min(2 * len(weights), _EVOLVED_ROWS)
    totals = np.cumsum(weights)
    return np.asarray(np.searchsorted(totals, (np.arange(count) + 0.5) * totals[-1] / count))
