"""Function minimization by schemes that `ratewise-gp bench` lacks, or runs more slowly.

    python benchmarks/minimization.py functions --rates cma-es --seeds 5 --out cma-es.jsonl

    cma-es               CMA-ES (pip install cma), with as many evaluations as the others get
    gesmr-ranks-2-4      GESMR that never breeds from its best rate, as in the authors' GP code
    paper-noise-3        the paper's bandit with the sampling noise of the authors' last settings
    paper-learning-x2    the paper's bandit with its learning rates doubled
    auto, auto-no-budget, paper
                         the bench's runs, bit for bit, without the time spent in gRPC and SQLite

The records are the bench's, so `ratewise-gp report` can set them beside any other scheme.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise_gp._arrays import Floats
from ratewise_gp.bench.jobs import UNBUDGETED, Job, function_variant, parse_seeds, plan
from ratewise_gp.bench.records import Record, open_log
from ratewise_gp.bench.runs import history_of, minimization_record
from ratewise_gp.minimization.api import POPULATION
from ratewise_gp.minimization.search import GaussianSearch
from ratewise_gp.problems.functions import Function
from ratewise_gp.rates import RATE, Columns
from ratewise_gp.rates.evolved import GroupEliteRates
from ratewise_service.experiments.axes import axis_of
from ratewise_service.experiments.learner import Learner
from ratewise_service.experiments.report import Report
from ratewise_service.experiments.settings import resolve

OVERRIDES = {
    "paper-noise-3": pb.PaperSettings(noise=3),
    "paper-learning-x2": pb.PaperSettings(learning_rate_low=2e-4, learning_rate_high=2e-3),
}
SCHEMES = "cma-es", "gesmr-ranks-2-4", *OVERRIDES, "auto", UNBUDGETED, "paper"


class UnservedRates:
    """The service's learner, called directly, with the random numbers that the service gives it."""

    def __init__(self, scheme: str, generations: int, seed: int) -> None:
        given = pb.Settings(
            kind=pb.KIND_STEP_SIZE,
            controller=pb.CONTROLLER_AUTO if scheme.startswith("auto") else pb.CONTROLLER_PAPER,
            round_size=POPULATION,
            budget=None if scheme == UNBUDGETED else POPULATION * generations,
            seed=seed,
            paper=OVERRIDES.get(scheme),
        )
        settings = resolve(given)
        self._learner = Learner(settings, [axis_of(settings.parameters[0])], entropy=0)
        self._seed = seed

    def sample(self, parents: np.ndarray) -> Columns:
        sequence = np.random.SeedSequence(self._seed, spawn_key=(self._learner.reports, 1))
        (self._rates,) = self._learner.sample(len(parents), np.random.default_rng(sequence))
        return {RATE: self._rates}

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        self._learner.learn(Report(np.array([self._rates, rewards]), distances, errors))

    def advance(self, survivors: np.ndarray) -> None:
        """The rates belong to no individual."""


def cma_es(function: Function, dimensions: int, seed: int) -> Iterator[tuple[float, float]]:
    """Start from a draw of the same first population, with the package's defaults, no restarts."""
    import cma

    start = np.random.default_rng(seed).normal(0, function.spread, dimensions)
    # Seed 0 would mean the clock. The limit on growth would end a run on the linear function.
    options = {"seed": seed + 1, "verbose": -9, "tolfacupx": math.inf}
    strategy = cma.CMAEvolutionStrategy(start, function.spread, options)
    best = math.inf
    for generation in range(function.generations + 1):
        allowed = (generation + 1) * POPULATION + 1
        while strategy.countevals + strategy.popsize <= allowed and not strategy.stop():
            points = strategy.ask()
            values = function.evaluate(np.array(points))
            strategy.tell(points, values.tolist())
            best = min(best, values.min())
        yield best, strategy.sigma


def run(job: Job) -> Record:
    variant = function_variant(job.problem)
    if variant is None:
        raise SystemExit(f"{job.problem} is not a test function")
    function, dimensions = variant.function(), variant.dimensions
    limit = function.generations
    if job.scheme == "cma-es":
        return minimization_record(job, limit, cma_es(function, dimensions, job.seed))
    if job.scheme == "gesmr-ranks-2-4":
        source = GroupEliteRates(np.logspace(-3, 3, 10), slice(1, 4), job.seed)
    else:
        source = UnservedRates(job.scheme, limit, job.seed)
    start = np.zeros(dimensions)
    search = GaussianSearch.around(function.evaluate, start, function.spread, POPULATION, job.seed)
    return minimization_record(job, limit, history_of(search, search.steps(source, limit)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("problems", nargs="+")
    parser.add_argument("--rates", nargs="+", choices=SCHEMES, required=True)
    parser.add_argument("--seeds", type=parse_seeds, default=range(5))
    parser.add_argument("--out", type=Path, required=True)
    flags = parser.parse_args()
    with open_log(flags.out) as log:
        for planned in plan(flags.problems, ["auto"], flags.seeds):
            for job in (replace(planned, scheme=scheme) for scheme in flags.rates):
                if job not in log.records:
                    log.append(run(job))


if __name__ == "__main__":
    main()
