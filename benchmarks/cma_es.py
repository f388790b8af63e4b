"""CMA-ES on the test functions, with as many evaluations as the genetic algorithm gets.

    pip install cma
    python benchmarks/cma_es.py functions --seeds 5 --out cma-es.jsonl

The records are the bench's, so `ratewise-gp report` can set them beside any other scheme.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cma
import numpy as np

from ratewise_gp.bench.jobs import function_variant, parse_seeds, plan
from ratewise_gp.bench.records import open_log
from ratewise_gp.bench.runs import minimization_record
from ratewise_gp.minimization.api import POPULATION
from ratewise_gp.problems.functions import Function


def history(function: Function, dimensions: int, seed: int) -> Iterator[tuple[float, float]]:
    """Start from a draw of the same first population, with the package's defaults, no restarts."""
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+")
    parser.add_argument("--seeds", type=parse_seeds, default=range(5))
    parser.add_argument("--out", type=Path, required=True)
    flags = parser.parse_args()
    with open_log(flags.out) as log:
        for planned in plan(flags.problems, ["auto"], flags.seeds):
            job, variant = replace(planned, scheme="cma-es"), function_variant(planned.problem)
            if variant is None:
                parser.error(f"{job.problem} is not a test function")
            if job not in log.records:
                function = variant.function()
                generations = history(function, variant.dimensions, job.seed)
                log.append(minimization_record(job, function.generations, generations))


if __name__ == "__main__":
    main()
