"""The generations of a search for typed programs."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.evolution.breeding import Breeder, Offspring, Stream
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.rates.base import RATE, RateSource
from ratewise_gp.synthesis.representation import TypedPrograms
from ratewise_gp.synthesis.search.parsimony import parents_of, survivors_of
from ratewise_gp.synthesis.search.scouting import Scout
from ratewise_gp.synthesis.search.standings import Entry, Standings
from ratewise_gp.typed.edits import edit

ENUMERATED_PER_CHILD = 2

_FROM_LEADER = 0.05  # the share of the children
_FROM_OTHER_OUTPUTS = 0.2  # the share of the mates
_MOST_CHECKED = 10  # on all the cases, in one generation
_FOUNDERS_RATE, _SHORTENING_RATE = 1.0, 0.3
_SHORTENING_PATIENCE = 12  # rounds


class _Output:
    """All that belongs to the search for one output's expression."""

    def __init__(
        self, programs: TypedPrograms, index: int, workers: Workers, rng: np.random.Generator
    ) -> None:
        self.grammar = programs.grammar(index)
        self.scout = Scout(programs, index, self.grammar, workers, rng)
        self.guided = Evaluator(programs.train.of_output(index, guides=True), workers)
        self.exact = Evaluator(programs.train.of_output(index, guides=False), workers)
        kind = programs.examples.types[len(programs.examples.inputs) + index]
        blank = Genomes.of([np.array([self.grammar.blank(kind)])])
        self.blank = Entry.of(blank[0], self.exact(blank).errors[0])
        self.standings = Standings(self.blank, self.blank)

    def variants(self, entry: Entry, count: int, rate: float, rng: np.random.Generator) -> Genomes:
        first = np.zeros(count, np.int64)
        return edit(_genomes([entry]), first, first, np.full(count, rate), self.grammar, rng)

    def check(self, genomes: Genomes) -> tuple[list[Entry], int]:
        """Run expressions on all the cases and enter them. Also returns the steps made."""
        checked = self.exact(genomes)
        entries = [Entry.of(genomes[i], errors) for i, errors in enumerate(checked.errors)]
        for entry in entries:
            self.standings.enter(entry)
        return entries, checked.steps


class ProgramBreeder(Breeder):
    """Breeds the expressions of one output at a time, and turns to the next when it stalls.

    Parents live on beside their children. Each generation runs on its own sample of the cases, and
    only its best are checked on all of them. The run's best genome joins each output's best.
    """

    children_per_rate = 10

    def __init__(
        self, programs: TypedPrograms, settings: Settings, seed: int, workers: Workers
    ) -> None:
        super().__init__(programs, settings, seed, workers)
        self._programs, self._index = programs, 0
        self._outputs = [
            _Output(programs, index, workers, self.rng(Stream.CASES, 0, index))
            for index in range(len(programs.examples.outputs))
        ]
        self._output.standings.begin_attempt(self._output.blank)
        self._draw_sample(0)
        # A trial, so that the run's clock starts when all is compiled.
        rng = self.rng(Stream.PROBING, 0)
        self._parents(self.scored(self._output.variants(self._output.blank, 1, 0, rng), 0), 1, rng)

    @property
    def _output(self) -> _Output:
        return self._outputs[self._index]

    @property
    def executions(self) -> int:
        return sum(
            x.executions
            for output in self._outputs
            for x in (output.guided, output.exact, output.scout)
        )

    def founders(self) -> Genomes:
        return self._random_programs(self.rng(Stream.BREEDING, 0))

    def scored(self, genomes: Genomes, generation: int) -> Population:
        return self._output.guided(genomes, self._sample)

    def breed(
        self,
        population: Population,
        generation: int,
        count: int,
        rates: RateSource,
        rng: np.random.Generator,
    ) -> Offspring:
        steps = 0
        if self._output.standings.is_settled or self._output.standings.has_stalled:
            self._begin_attempt()
            population = self.scored(self._random_programs(rng), generation)
            steps = population.steps
        parents = self._parents(population, count, rng)
        columns, output = rates.sample(parents), self._output
        distinct, places = np.unique(parents, return_inverse=True)
        elders = population.genomes.take(distinct) + _genomes([output.standings.leader])
        mates = rng.permutation(places)
        if len(self._outputs) > 1:
            others = len(elders) + rng.integers(len(self._outputs), size=count)
            mates = np.where(rng.random(count) < _FROM_OTHER_OUTPUTS, others, mates)
        places[rng.random(count) < _FROM_LEADER] = len(distinct)
        young = edit(elders + self._bests(), places, mates, columns[RATE], output.grammar, rng)
        elders += output.scout.advance(ENUMERATED_PER_CHILD * count)

        output.standings.count_generation()
        self._draw_sample(generation)
        everyone = self.scored(elders + young, generation)
        children = everyone.take(len(elders) + np.arange(count))
        rewards = self._programs.rewards(everyone, places, children)
        kept = survivors_of(everyone, count, self._wrong(everyone))
        # For a rate source, the leader and the scout's finds stand in for any parent.
        origins = np.append(np.resize(distinct, len(elders)), count + np.arange(count))
        return Offspring(
            everyone.take(kept), columns, rewards, steps + everyone.steps, origins[kept]
        )

    def best_of(self, population: Population, generation: int) -> tuple[Words, float, int]:
        wrong = self._wrong(population)
        order = np.lexsort((population.genomes.sizes, population.log_errors, wrong))
        fitting = min(int((wrong == 0).sum()), _MOST_CHECKED)
        entries, steps = self._output.check(population.genomes.take(order[: max(1, fitting)]))
        for failures in [entry.failures for entry in entries[:fitting] if entry.wrong][:2]:
            self._output.standings.counterexamples.append(failures[generation % len(failures)])
        return (
            self._bests().genes,
            sum(output.standings.best.error for output in self._outputs),
            steps,
        )

    def has_solved(self, error: float, generation: int) -> bool:
        return all(output.standings.is_settled for output in self._outputs)

    def is_better(self, error: float, before: float) -> bool:
        """The standings have decided that, and to be right more often may mean a higher error."""
        return True

    def shortened(self, genome: Words, trials: int) -> Words:
        """Try `trials` edits at a time, until none has made the expression shorter for a while."""
        rng = self.rng(Stream.SIMPLIFYING, 0)
        for output in self._outputs if trials else ():
            standings, idle = output.standings, 0
            standings.leader = standings.best
            while idle < _SHORTENING_PATIENCE:
                best = standings.best
                variants = output.variants(best, trials, _SHORTENING_RATE, rng)
                shorter = variants.take(np.flatnonzero(variants.sizes < best.size))
                sample = standings.sample(len(self._sample), self._programs.train.cases, rng)
                errors = output.exact(_genomes([best]) + shorter, sample).errors
                fit = np.flatnonzero((errors[1:] <= errors[0] * (1 + 1e-9)).all(axis=1))
                fit = fit[np.argsort(shorter.sizes[fit], kind="stable")]
                output.check(shorter.take(fit[: 3 * _MOST_CHECKED]))
                idle = idle + 1 if standings.best is best else 0
        return self._bests().genes

    def state(self) -> Any:
        outputs = [asdict(output.standings) for output in self._outputs]
        for saved in (standings[name] for standings in outputs for name in ("best", "leader")):
            saved["genes"] = self._programs.to_json(saved["genes"])
        return {
            "priors": asdict(self._programs.priors),
            "standings": outputs,
            "enumerated": [output.scout.count for output in self._outputs],
            "output": self._index,
            "sample": self._sample.tolist(),
        }

    def restore(self, state: Any) -> None:
        self._index, self._sample = state["output"], np.array(state["sample"], np.int64)
        for output, saved, count in zip(
            self._outputs, state["standings"], state["enumerated"], strict=True
        ):
            for name in ("best", "leader"):
                genes = self._programs.from_json(saved[name]["genes"]).tolist()
                saved[name] = Entry(**saved[name] | {"genes": genes})
            output.standings = Standings(**saved)
            output.scout.advance(count)

    def _bests(self) -> Genomes:
        return _genomes(output.standings.best for output in self._outputs)

    def _begin_attempt(self) -> None:
        """Turn to the next output that is not settled, which may be the same."""
        count = len(self._outputs)
        in_turn = ((self._index + step) % count for step in range(1, count + 1))
        self._index = next(i for i in in_turn if not self._outputs[i].standings.is_settled)
        self._output.standings.begin_attempt(self._output.blank)

    def _random_programs(self, rng: np.random.Generator) -> Genomes:
        output = self._output
        return output.variants(output.blank, self.settings.population, _FOUNDERS_RATE, rng)

    def _parents(self, population: Population, count: int, rng: np.random.Generator) -> Words:
        def select(entrants: Population, share: int) -> Words:
            return self._select(entrants, share, self.settings, rng)

        return parents_of(population, count, select, rng)

    def _draw_sample(self, generation: int) -> None:
        cases = self._programs.train.cases
        size = max(1, round(cases * (self.settings.downsample or 1)))
        self._sample = self._output.standings.sample(
            size, cases, self.rng(Stream.CASES, generation)
        )

    def _wrong(self, population: Population) -> Words:
        wrong: Words = np.count_nonzero(population.errors[:, : len(self._sample)], axis=1)
        return wrong


def _genomes(entries: Iterable[Entry]) -> Genomes:
    return Genomes.of([np.array(entry.genes, np.int64) for entry in entries])
