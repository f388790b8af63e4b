"""Speed, start-up time and memory of the Push engine, with the paper's settings.

    python benchmarks/push.py            # speed and start-up: three minutes, on an idle machine
    python benchmarks/push.py memory     # one run of 300 generations

A step in lockstep counts once for each case that it serves, and skipped steps do not count. Times
are whole generations, with selection, mutation, translation and errors, from the wall clock.
"""

import argparse
import dataclasses
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext

import numpy as np

import ratewise_service
from ratewise_gp.evolution.loop import Generation, Result, evolve
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.problems.catalog import REGRESSION, SYNTHESIS, load
from ratewise_gp.push.problem import Problem
from ratewise_gp.rates import rate_source
from ratewise_gp.rates.schemes import CONTROLLERS

SEED = 7


def run(
    problem: Problem,
    settings: Settings,
    seed: int,
    rates: str = "0.1",
    on_generation: Callable[[Generation], None] | None = None,
) -> Result:
    with ratewise_service.embedded() if rates in CONTROLLERS else nullcontext() as client:
        source = rate_source(
            rates,
            kind="mutation-rate",
            population=settings.population,
            children=settings.population,
            generations=settings.generations,
            seed=seed,
            client=client,
        )
        return evolve(problem, source, settings, seed=seed, on_generation=on_generation)


def endless(name: str) -> Problem:
    """Return a problem that no program solves, so that every generation is run."""
    return dataclasses.replace(load(name, SEED), threshold=-1.0)


def pace(name: str, generations: int, threads: int, least_seconds: float) -> tuple[float, float]:
    """Return seconds per generation and steps per second, after the initial generation.

    The run is repeated and each generation's shortest time counts, because the speed of a shared
    virtual machine swings by a factor of two.
    """
    marks: list[tuple[float, int]] = []
    problem = endless(name)
    settings = Settings(generations=generations, threads=threads, simplification_steps=0)

    def mark(generation: Generation) -> None:
        marks.append((time.perf_counter(), generation.push_steps))

    runs, began = 0, time.perf_counter()
    while runs < 2 or time.perf_counter() - began < least_seconds:
        run(problem, settings, SEED, on_generation=mark)
        runs += 1
    seconds, steps = np.diff(np.reshape(marks, (runs, -1, 2)), axis=1).min(axis=0).sum(axis=0)
    return seconds / generations, steps / seconds


def first_steps() -> None:
    """Use every kernel once."""
    for name in ("gcd", "nguyen1"):
        run(load(name), Settings(population=10, generations=1, simplification_steps=1), SEED)


def speed() -> None:
    first_steps()
    print("| Problem | Million steps/s, one thread | Seconds per generation | Two threads |")
    print("|---|---|---|---|")
    for name in SYNTHESIS:
        (one, rate), (two, _) = (pace(name, 4, threads, least_seconds=2) for threads in (1, 2))
        print(f"| {name} | {rate / 1e6:.0f} | {one:.2f} | {one / two:.2f}x |", flush=True)
    times = [1000 * pace(name, 100, threads=1, least_seconds=0)[0] for name in REGRESSION]
    print(f"Nguyen 1 to 8, one thread: {min(times):.1f} to {max(times):.1f} ms per generation")


def startup() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("First compile", "Warm start"):
            began = time.perf_counter()
            command = [sys.executable, __file__, "first-steps"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            print(f"{label}, whole process: {time.perf_counter() - began:.1f} s", flush=True)


def memory(rates: str) -> None:
    name = "replace-space-with-newline"
    result = run(endless(name), Settings(threads=2), SEED, rates)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(f"{name}, {result.generations} generations, rates {rates}: {peak:.0f} MB at most")


def main() -> None:
    parts = {
        "speed": speed,
        "startup": startup,
        "memory": lambda: memory(arguments.rates),
        "first-steps": first_steps,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts, help="default: speed and startup")
    parser.add_argument("--rates", default="paper", help="for memory; default: paper")
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else ["speed", "startup"]:
        parts[name]()


if __name__ == "__main__":
    main()
