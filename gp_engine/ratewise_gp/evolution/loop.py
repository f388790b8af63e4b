"""A PushGP run, from random genomes to a simplified and tested program."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.breeding import BREEDING, PROBING, SIMPLIFYING, Breeder, Brood
from ratewise_gp.evolution.checkpoint import Checkpoint, Progress
from ratewise_gp.evolution.cores import available_cores
from ratewise_gp.evolution.evaluation import Evaluator, Population, Workers
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.simplification import simplify
from ratewise_gp.push.encoding import float_bits
from ratewise_gp.push.problem import Problem
from ratewise_gp.push.program import Program
from ratewise_gp.rates.base import RATE, RateSource

__all__ = ["Generation", "Result", "Settings", "evolve"]

_HURRIED_SIMPLIFICATION_STEPS = 300


@dataclass(frozen=True)
class Result:
    program: Program  # the best of the run, simplified
    best_error: float  # its sum of errors on the training cases
    test_error: float | None  # the same on the test cases, if there are any
    train_solved: bool
    solved: bool  # on the test cases too
    generations: int
    seconds: float
    push_steps: int  # summed over the cases that were run
    interrupted: bool


@dataclass(frozen=True, eq=False)
class Generation:
    """What the callback sees. The first one of a run, new or resumed, has no rates or rewards."""

    number: int
    best_error: float  # of the run so far
    population: Population
    rates: Floats
    rewards: Floats
    push_steps: int
    seconds: float
    _breeder: Breeder = field(repr=False)
    _best: Words = field(repr=False)

    @property
    def best(self) -> Program:
        """The best program so far, not simplified."""
        return _program(self._breeder, self._best)

    def probe(self, rate: float, count: int) -> Floats:
        """Return the rewards of `count` extra children at one rate, leaving the run as it is."""
        rng = self._breeder.rng(PROBING, self.number, abs(float_bits(rate)))
        rates = np.full(count, float(rate))
        brood = self._breeder.breed(self.population, self.number + 1, count, lambda _: rates, rng)
        return brood.rewards


def evolve(
    problem: Problem,
    rates: RateSource,
    settings: Settings | None = None,
    *,
    seed: int = 0,
    on_generation: Callable[[Generation], bool | None] | None = None,
    checkpoint: Path | None = None,
) -> Result:
    """Evolve a program until one solves the training cases or the generations run out.

    A seed gives the same run at any number of threads. If `checkpoint` exists, the run continues
    from it. Ctrl-C, or a true value from `on_generation`, ends the run after the current
    generation with the best program so far.
    """
    settings = settings or Settings()
    if seed < 0:
        raise InvalidArgumentError(f"seed must be at least 0, not {seed}")
    with Workers(settings.threads or available_cores()) as workers:
        breeder = Breeder(problem, settings, seed, workers)
        constants, file = breeder.pool.data, None
        test = Evaluator(problem, problem.test, constants, workers) if problem.test else None
        if checkpoint is not None:
            file = Checkpoint(Path(checkpoint), problem, breeder.settings, int(seed), constants)
        run = _Run(breeder, rates, file)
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
        return run.result(test, interrupted=not run.finished())


class _Run:
    def __init__(self, breeder: Breeder, rates: RateSource, file: Checkpoint | None) -> None:
        self._breeder, self._rates, self._file = breeder, rates, file
        self._problem, self._settings = breeder.problem, breeder.settings
        saved = file.resume(rates) if file else None
        self._saved_at = time.monotonic()
        self._started = self._saved_at - (saved.seconds if saved else 0.0)
        genomes = saved.genomes if saved else breeder.founders()
        population = breeder.evaluate(genomes, breeder.cases(saved.generation if saved else 0))
        self._brood = Brood(population, np.empty(0), np.empty(0), population.steps)
        if saved:
            self._progress = saved
        else:
            self._progress = self._advanced(Progress(-1, genomes, genomes[0], np.inf, 0, 0.0))
            self.save()  # a path that cannot be written should fail now, not hours from now

    def generation(self) -> Generation:
        now, brood = self._progress, self._brood
        outcome = brood.children, brood.rates, brood.rewards, now.push_steps, now.seconds
        return Generation(now.generation, now.best_error, *outcome, self._breeder, now.best)

    def finished(self) -> bool:
        now, limit = self._progress, self._settings.max_seconds
        return (
            now.best_error <= self._problem.threshold
            or now.generation >= self._settings.generations
            or (limit is not None and now.seconds >= limit)
        )

    def step(self) -> None:
        number, size = self._progress.generation + 1, self._settings.population
        rng = self._breeder.rng(BREEDING, number)
        self._brood = self._breeder.breed(
            self._brood.children, number, size, lambda p: self._rates.sample(p)[RATE], rng
        )
        self._rates.report(self._brood.rewards)
        self._rates.advance(np.arange(size, 2 * size))
        self._progress = self._advanced(self._progress)
        if time.monotonic() - self._saved_at >= self._settings.checkpoint_seconds:
            self.save()

    def _advanced(self, before: Progress) -> Progress:
        number, children = before.generation + 1, self._brood.children
        best, error, steps = self._breeder.champion(children, number)
        if error >= before.best_error:
            best, error = before.best, before.best_error
        steps += before.push_steps + self._brood.steps
        seconds = time.monotonic() - self._started
        return Progress(number, children.genomes, best, error, steps, seconds)

    def save(self) -> None:
        if self._file:
            self._file.save(self._progress, self._rates)
        self._saved_at = time.monotonic()

    def result(self, test: Evaluator | None, *, interrupted: bool) -> Result:
        problem, breeder, now = self._problem, self._breeder, self._progress
        steps = self._settings.simplification_steps
        steps = min(steps, _HURRIED_SIMPLIFICATION_STEPS) if interrupted else steps
        rng = breeder.rng(SIMPLIFYING, 0)
        best = Genomes.of([simplify(now.best, breeder.evaluate, problem.threshold, steps, rng)])
        error = float(breeder.evaluate(best).totals[0])
        solved = train_solved = error <= problem.threshold
        test_error = None
        if test and problem.test:
            test_error = float(test(best).totals[0])
            allowed = problem.threshold * len(problem.test) / len(problem.train)
            solved = train_solved and test_error <= allowed
        return Result(
            program=_program(breeder, best[0]),
            best_error=error,
            test_error=test_error,
            train_solved=train_solved,
            solved=solved,
            generations=now.generation,
            seconds=time.monotonic() - self._started,
            push_steps=now.push_steps,
            interrupted=interrupted,
        )


def _program(breeder: Breeder, genome: Words) -> Program:
    problem = breeder.problem
    outputs = tuple(output.type for output in problem.outputs)
    genes = breeder.pool.data.genes(genome)
    return Program(genes, tuple(problem.inputs), outputs, problem.step_limit)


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
