"""Speed and memory of every controller on its own: one core, no service and no database.

    python -m benchmarks.controllers [ALGORITHM ...]     # under a minute, on an idle machine

An outcome is one sample and one update. Rewards are normal, and widest around one position. In the
"scattered" column, positions are instead uniform over the range, and only updates are timed. Memory
is what tracemalloc sees after a million such outcomes.
"""

import argparse
import statistics
import time
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import alone
from ratewise_service.controllers.base import Controller, Setup
from ratewise_service.controllers.kinds import kind_of
from ratewise_service.controllers.registry import ALGORITHMS, AUTO, AUTO_JOINT, TALLY

CURRENT = ("paper", TALLY, *AUTO.values(), AUTO_JOINT)
_FOR_LABELS = ("choice", TALLY)
BATCH = 1000
OUTCOMES = 1_000_000
SINGLES = 5000
COLUMNS = ("Controller", "Range", "Outcomes/s", "Scattered/s", "One at a time", "Create", "Memory")


def closed_loop(controller: Controller, setup: Setup, batch: int, outcomes: int) -> float:
    """Return the seconds per outcome that the controller takes."""
    rng, spent = np.random.default_rng(0), 0.0
    peak = setup.low + 0.6 * (setup.high - setup.low)
    for _ in range(outcomes // batch):
        start = time.perf_counter()
        positions = controller.sample(batch, rng)
        spent += time.perf_counter() - start
        rewards = rng.normal(size=batch) / (1 + (positions - peak) ** 2)
        start = time.perf_counter()
        controller.update(positions, rewards)
        spent += time.perf_counter() - start
    return spent / outcomes


def scatter(controller: Controller, setup: Setup, discrete: bool) -> float:
    """Return the seconds per outcome that updates take."""
    rng, spent = np.random.default_rng(0), 0.0
    for _ in range(OUTCOMES // BATCH):
        positions, rewards = rng.uniform(setup.low, setup.high, BATCH), rng.normal(size=BATCH)
        positions = positions.round() if discrete else positions
        start = time.perf_counter()
        controller.update(positions, rewards)
        spent += time.perf_counter() - start
    return spent / OUTCOMES


def measure(algorithm: str, low: float, high: float) -> tuple[str, ...]:
    kind, discrete = kind_of(algorithm), algorithm in _FOR_LABELS
    build = partial(alone.build, algorithm)
    setup = Setup(kind, low, high, round_size=BATCH, seed=0, choice=discrete)
    closed_loop(build(setup), setup, BATCH, 10 * BATCH)  # Compiles.

    creations = []
    for _ in range(100):
        start = time.perf_counter()
        build(setup)
        creations.append(time.perf_counter() - start)
    batched = closed_loop(build(setup), setup, BATCH, OUTCOMES)
    single = closed_loop(build(replace(setup, round_size=100)), setup, 1, SINGLES)
    scattered = scatter(build(setup), setup, discrete)

    tracemalloc.start()
    controller = build(setup)
    scatter(controller, setup, discrete)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (
        f"`{algorithm}`",
        f"{high + 1:.0f} labels" if discrete else f"[{low:.0f}, {high:.0f}]",
        f"{1e-6 / batched:.2f} M",
        f"{1e-6 / scattered:.2f} M",
        f"{single * 1e6:.0f} µs",
        f"{statistics.median(creations) * 1e6:.0f} µs",
        f"{held / 1e3:,.0f} kB",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM", default=CURRENT)
    algorithms = parser.parse_args().algorithms
    if unknown := set(algorithms) - set(ALGORITHMS):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(ALGORITHMS)}")
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}")
    for algorithm in algorithms:
        ranges = [(0.0, 3.0)] if algorithm in _FOR_LABELS else [(-10.0, 0.0), (-100.0, 100.0)]
        for low, high in ranges:
            print(f"| {' | '.join(measure(algorithm, low, high))} |", flush=True)


if __name__ == "__main__":
    main()
