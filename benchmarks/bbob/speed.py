"""What an embedded service costs in wall time.

    python -m benchmarks.bbob.speed     # under a minute, on an idle machine

Differential evolution runs on all 24 functions in 10 dimensions, for all of its generations, under
SHADE's rule and under an embedded service in turn. Then one rate is sampled and reported at a time.
"""

import statistics
import time

import ratewise
import ratewise_service
from benchmarks.bbob.differential import BUDGET, POPULATION, evolve
from benchmarks.bbob.problem import Problem
from benchmarks.bbob.rules import Served, Shade
from benchmarks.bbob.studies import FUNCTIONS

_REPEATS, _SINGLE_ROUNDS = 3, 10_000
_UNIT = ratewise.Range(0, 1, scale="linear")


class _FullLength(Problem):
    @property
    def finished(self) -> bool:
        return self.evaluations >= self.budget


def evolution_seconds(client: ratewise.Client) -> tuple[float, float]:
    """Return the seconds of a run under SHADE's rule, and under the service."""
    shade = served = 0.0
    for function in FUNCTIONS:
        start = time.perf_counter()
        evolve(_FullLength(function, 6, 10, BUDGET), Shade(6), distances=False)
        middle = time.perf_counter()
        experiment = client.experiment(
            kind="step-size", parameters={"F": _UNIT, "CR": _UNIT}, round_size=POPULATION, seed=1
        )
        evolve(_FullLength(function, 6, 10, BUDGET), Served(experiment))
        shade, served = shade + middle - start, served + time.perf_counter() - middle
    return shade / len(FUNCTIONS), served / len(FUNCTIONS)


def single_rounds_per_second(client: ratewise.Client) -> float:
    experiment = client.experiment(kind="step-size", round_size=1, initial=1.0, seed=1)
    start = time.perf_counter()
    for done in range(_SINGLE_ROUNDS):
        experiment.report(experiment.sample(1), [-1.0 if done % 5 else 1.0])
    return _SINGLE_ROUNDS / (time.perf_counter() - start)


def main() -> None:
    with ratewise_service.embedded() as client:
        # The median leaves out the first repeat's compiling.
        seconds = [evolution_seconds(client) for _ in range(_REPEATS)]
        rounds = statistics.median(single_rounds_per_second(client) for _ in range(_REPEATS))
    shade, served = map(statistics.median, zip(*seconds, strict=True))
    print("| | Result |\n|---|---:|")
    print(f"| A run under SHADE's rule | {shade * 1e3:.0f} ms |")
    print(f"| Under an embedded service | {served * 1e3:.0f} ms, {served / shade:.1f} times |")
    print(f"| One rate sampled and reported at a time | {rounds:,.0f} rounds/s |")


if __name__ == "__main__":
    main()
