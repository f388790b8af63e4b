"""Bit-flip mutation on OneMax and LeadingOnes: `auto` and `paper` against fixed rates.

    python -m benchmarks.bitflip      # about 6 minutes; rewrites benchmarks/results/bitflip.csv

A (1+λ) EA keeps its best child unless that is worse than the parent. The reward is the change in
fitness. Controllers run without a service, on the default range, with λ as `round_size`.
"""

import argparse
import csv
import math
import random
import statistics
import sys
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import alone
from ratewise_service.controllers.base import Setup
from ratewise_service.controllers.registry import AUTO

RECORDS = Path(__file__).parent / "results" / "bitflip.csv"
FLIPS = {f"{flips}/n": flips for flips in (0.7, 1, 1.5, 2, 3, 5)}
CONTROLLERS = {"auto": AUTO["mutation-rate"], "paper": "paper"}


def leading_ones(bits: int) -> int:
    return (bits ^ (bits + 1)).bit_length() - 1


FITNESSES: dict[str, Callable[[int], int]] = {"OneMax": int.bit_count, "LeadingOnes": leading_ones}


class Task(NamedTuple):
    problem: str
    bits: int
    children: int
    delay: int = 0
    """Generations by which each report is late."""

    @property
    def limit(self) -> int:
        return max(60_000, 300 * self.children)


TASKS = [
    Task("OneMax", 500, 1),
    Task("OneMax", 500, 1, delay=100),
    Task("OneMax", 500, 50),
    Task("OneMax", 500, 1000),
    Task("LeadingOnes", 120, 1),
    Task("LeadingOnes", 120, 50),
    Task("LeadingOnes", 120, 1000),
]


def mutate(parent: int, bits: int, rate: float, uniform: Callable[[], float]) -> int:
    """Flip each bit with probability `rate`, by drawing the gaps between flips."""
    stay, place = math.log1p(-rate) if rate < 1 else -math.inf, -1
    while (place := place + 1 + int(math.log(1 - uniform()) / stay)) < bits:
        parent ^= 1 << place
    return parent


def evaluations(task: Task, scheme: str, seed: int) -> int:
    """How many it takes to reach the optimum, or the task's limit."""
    fitness, chance = FITNESSES[task.problem], random.Random(seed)
    rng, controller, reports = np.random.default_rng(seed), None, deque()
    if scheme in CONTROLLERS:
        setup = Setup("mutation-rate", -10.0, 0.0, task.children, seed)
        controller = alone.build(CONTROLLERS[scheme], setup)
    else:
        rates = [FLIPS[scheme] / task.bits] * task.children
    parent = chance.getrandbits(task.bits)
    for spent in range(0, task.limit, task.children):
        if (before := fitness(parent)) == task.bits:
            return spent
        if controller:
            positions = controller.sample(task.children, rng)
            rates = np.exp(positions).tolist()
        children = [mutate(parent, task.bits, rate, chance.random) for rate in rates]
        parent = max([*children, parent], key=fitness)
        if controller:
            reports.append((positions, np.array([fitness(c) - before for c in children], float)))
            if len(reports) > task.delay:
                controller.update(*reports.popleft())
    return task.limit


def summary(task: Task, runs: dict[str, list[int]]) -> str:
    means = {scheme: statistics.mean(counts) for scheme, counts in runs.items()}
    best = min(FLIPS, key=means.__getitem__)
    late = f", {task.delay} generations late" if task.delay else ""
    cells = [f"{task.problem}, {task.bits} bits", f"(1+{task.children}){late}"]
    cells.append(f"{means[best]:,.0f} at {best}")
    for scheme in CONTROLLERS:
        cell = f"{means[scheme]:,.0f} ({means[scheme] / means[best]:.2f})"
        unsolved = runs[scheme].count(task.limit)
        cells.append(f"{cell}, {unsolved} unsolved" if unsolved else cell)
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20, help="runs of each scheme, from seed 0")
    parser.add_argument("--out", type=Path, default=RECORDS, help="where the records go")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    rows = [(*Task._fields, "scheme", "evaluations by seed")]
    print("| Problem | EA | Best fixed rate | `auto` | `paper` |\n|---|---|---|---|---|")
    for task in TASKS:
        runs = {}
        for scheme in (*FLIPS, *CONTROLLERS):
            print(*task, scheme, file=sys.stderr)
            runs[scheme] = [evaluations(task, scheme, seed) for seed in range(arguments.seeds)]
            rows.append((*task, scheme, " ".join(map(str, runs[scheme]))))
        print(summary(task, runs), flush=True)
    with arguments.out.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
