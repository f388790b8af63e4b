"""A run, from random genomes to one that is simplified and tested."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.breeding import Breeder, Offspring, Stream
from ratewise_gp.evolution.checkpoint import Checkpoint, Progress
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.workers import Workers, available_cores
from ratewise_gp.rates.base import RATE, RateSource
from ratewise_gp.rates.fixed import FixedRate

_HURRIED_SIMPLIFICATION_STEPS = 300


@dataclass(frozen=True, eq=False)
class Result:
    """What a run came to."""

    genome: Words  # the best of the run, simplified
    best_error: float  # its sum of errors on the training cases
    test_error: float | None  # the same on the test cases, if there are any
    train_solved: bool
    solved: bool  # on the test cases too
    generations: int
    seconds: float
    steps: int  # summed over the cases that were run
    interrupted: bool


@dataclass(frozen=True, eq=False)
class Generation:
    """What the callback sees. The first one of a run, new or resumed, has no rates or rewards."""

    number: int
    best: Words  # of the run so far
    best_error: float
    population: Population
    rates: Floats
    rewards: Floats
    _breeder: Breeder = field(repr=False)

    @property
    def executions(self) -> int:
        return self._breeder.executions

    def probe(self, rate: float, count: int) -> Floats:
        """Return the rewards of `count` extra children at one rate, leaving the run as it is."""
        bits_of_rate = int(np.float64(rate).view(np.uint64))
        rng = self._breeder.rng(Stream.PROBING, self.number, bits_of_rate)
        fixed = FixedRate(float(rate))
        return self._breeder.breed(self.population, self.number + 1, count, fixed, rng).rewards


def evolve(
    representation: Representation,
    rates: RateSource,
    settings: Settings | None = None,
    *,
    seed: int = 0,
    on_generation: Callable[[Generation], bool | None] | None = None,
    checkpoint: Path | None = None,
    binding: Mapping[str, Any] | None = None,
    breeding: type[Breeder] = Breeder,
) -> Result:
    """Evolve genomes until one solves the training cases or the generations run out.

    A seed gives the same run at any number of threads. If `checkpoint` exists, the run continues
    from it, provided that `binding` is as it was. Ctrl-C, or a true value from `on_generation`,
    ends the run after the current generation with the best genome so far. `breeding` makes the
    generations.
    """
    settings = settings or Settings()
    if seed < 0:
        raise InvalidArgumentError(f"seed must be at least 0, not {seed}")
    with Workers(settings.threads or available_cores()) as workers:
        breeder, file = breeding(representation, settings, seed, workers), None
        if checkpoint is not None:
            file = Checkpoint(
                Path(checkpoint), representation, breeder.settings, int(seed), binding or {}
            )
        run = _Run(representation, breeder, rates, file)
        with _deferred_interrupt() as interrupt:
            while True:
                try:
                    if on_generation and on_generation(run.generation()):
                        break
                except KeyboardInterrupt:
                    break
                if run.finished() or interrupt.is_set():
                    break
                run.step()
            run.save()
        return run.result(workers)


class _Run:
    """What changes from one generation to the next. It begins at generation 0 or a checkpoint."""

    def __init__(
        self,
        representation: Representation,
        breeder: Breeder,
        rates: RateSource,
        file: Checkpoint | None,
    ) -> None:
        self._representation, self._breeder = representation, breeder
        self._settings, self._rates, self._file = breeder.settings, rates, file
        saved = file.resume(rates) if file else None
        if saved:
            breeder.restore(saved.breeder)
        self._saved_at = time.monotonic()
        self._started = self._saved_at - (saved.seconds if saved else 0.0)
        genomes = saved.genomes if saved else breeder.founders()
        population = breeder.scored(genomes, saved.generation if saved else 0)
        self._offspring = Offspring(population, {RATE: np.empty(0)}, np.empty(0), population.steps)
        if saved:
            self._progress = saved
        else:
            nothing_yet = Progress(-1, genomes, genomes[0], best_error=np.inf, steps=0, seconds=0.0)
            self._progress = self._advanced(nothing_yet)
            self.save()  # a path that cannot be written should fail now, not hours from now

    def generation(self) -> Generation:
        now, offspring = self._progress, self._offspring
        outcome = offspring.children, offspring.columns[RATE], offspring.rewards
        return Generation(now.generation, now.best, now.best_error, *outcome, self._breeder)

    def finished(self) -> bool:
        now, limit = self._progress, self._settings.max_seconds
        return (
            self._breeder.has_solved(now.best_error, now.generation)
            or now.generation >= self._settings.generations
            or (limit is not None and now.seconds >= limit)
        )

    def step(self) -> None:
        number, size = self._progress.generation + 1, self._settings.population
        rng = self._breeder.rng(Stream.BREEDING, number)
        population = self._offspring.children
        self._offspring = self._breeder.breed(population, number, size, self._rates, rng)
        self._rates.report(self._offspring.rewards, errors=self._offspring.errors)
        survivors = self._offspring.survivors
        self._rates.advance(np.arange(size, 2 * size) if survivors is None else survivors)
        self._progress = self._advanced(self._progress)
        if time.monotonic() - self._saved_at >= self._settings.checkpoint_seconds:
            self.save()

    def _advanced(self, before: Progress) -> Progress:
        number, children = before.generation + 1, self._offspring.children
        best, error, steps = self._breeder.best_of(children, number)
        if not self._breeder.is_better(error, before.best_error):
            best, error = before.best, before.best_error
        steps += before.steps + self._offspring.steps
        seconds = time.monotonic() - self._started
        return Progress(number, children.genomes, best, error, steps, seconds)

    def save(self) -> None:
        if self._file:
            self._file.save(replace(self._progress, breeder=self._breeder.state()), self._rates)
        self._saved_at = time.monotonic()

    def result(self, workers: Workers) -> Result:
        representation, breeder, now = self._representation, self._breeder, self._progress
        threshold, interrupted = representation.threshold, not self.finished()
        trials = self._settings.simplification_steps
        trials = min(trials, _HURRIED_SIMPLIFICATION_STEPS) if interrupted else trials
        best = Genomes.of([breeder.shortened(now.best, trials)])
        error = float(breeder.evaluate(best).totals[0])
        solved = train_solved = error <= threshold
        test_error = None
        if test := representation.test:
            test_error = float(Evaluator(test, workers)(best).totals[0])
            allowed = threshold * test.cases / representation.train.cases
            solved = train_solved and test_error <= allowed
        return Result(
            genome=best[0],
            best_error=error,
            test_error=test_error,
            train_solved=train_solved,
            solved=solved,
            generations=now.generation,
            seconds=time.monotonic() - self._started,
            steps=now.steps,
            interrupted=interrupted,
        )


@contextlib.contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into a flag, unless the application handles it. A second one raises."""
    interrupt = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupt
        return

    def note(*_: object) -> None:
        interrupt.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
