"""Step sizes under awkward conditions.

    python -m benchmarks.robustness   # about a minute; rewrites benchmarks/results/robustness.csv

A (1+λ) evolution strategy gets 5,000 evaluations of the 15-dimensional sphere, from (3, ..., 3).
The controller has no service, and the default range. The result is the decades of error removed.
"""

import argparse
import csv
import math
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks import alone
from ratewise_service.controllers.base import Floats, Setup
from ratewise_service.controllers.registry import AUTO

RECORDS = Path(__file__).parent / "results" / "robustness.csv"
DIMENSIONS, EVALUATIONS = 15, 5000


@dataclass(frozen=True)
class Condition:
    children: int = 20
    round_size: int | None = 20
    budget: int | None = None
    initial: float | None = None
    delay: int = 0
    singly: bool = False
    reward: Callable[[Floats, np.random.Generator], Floats] = lambda gains, rng: gains


CONDITIONS = {
    "Rounds of 20": Condition(),
    "With a budget": Condition(budget=EVALUATIONS),
    "Rewards times 1e-200": Condition(reward=lambda gains, rng: gains * 1e-200),
    "`initial` is 1e-20": Condition(initial=math.log(1e-20)),
    "`initial` is 1e20": Condition(initial=math.log(1e20)),
    "Reports 10 rounds late": Condition(delay=10),
    "Losses reported as 0": Condition(reward=lambda gains, rng: np.maximum(gains, 0)),
    "Rewards are 1 for a gain, else 0": Condition(reward=lambda gains, rng: 1.0 * (gains > 0)),
    "90% of rewards set to 0": Condition(reward=lambda g, rng: g * (rng.random(len(g)) < 0.1)),
    "One at a time, 64 outcomes late": Condition(children=1, round_size=1, delay=64),
    "One at a time, no `round_size`": Condition(children=1, round_size=None),
    "Rounds of 100, no `round_size`": Condition(children=100, round_size=None),
    "The same, reported one at a time": Condition(children=100, round_size=None, singly=True),
}


def decades_gained(condition: Condition, seed: int) -> float:
    hints = condition.round_size or 100, seed, condition.budget, condition.initial
    setup = Setup("step-size", -100.0, 100.0, *hints)
    setup = replace(setup, infer_round_size=condition.round_size is None)
    controller = alone.build(AUTO["step-size"], setup)
    rng, reports = np.random.default_rng(seed), deque()
    point = np.full(DIMENSIONS, 3.0)
    first = error = point @ point
    for _ in range(EVALUATIONS // condition.children):
        positions = controller.sample(condition.children, rng)
        steps = np.exp(positions)[:, None] * rng.standard_normal((len(positions), DIMENSIONS))
        errors = np.square(point + steps).sum(axis=1)
        reports.append((positions, condition.reward(error - errors, rng)))
        if len(reports) > condition.delay:
            report = np.array(reports.popleft())
            for part in np.hsplit(report, condition.children if condition.singly else 1):
                controller.update(*part)
        if errors[best := errors.argmin()] <= error:
            point, error = point + steps[best], errors[best]
    return math.log10(first / error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20, help="runs of each, from seed 0")
    parser.add_argument("--out", type=Path, default=RECORDS, help="where the records go")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    rows = [("condition", "decades by seed")]
    print("| Condition | Decades of error removed |\n|---|---|")
    for name, condition in CONDITIONS.items():
        runs = [decades_gained(condition, seed) for seed in range(arguments.seeds)]
        rows.append((name, " ".join(f"{run:.2f}" for run in runs)))
        print(f"| {name} | {statistics.median(runs):.1f} ({min(runs):.1f}) |", flush=True)
    with arguments.out.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
