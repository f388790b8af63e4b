"""Ratewise against a grid of tuned schedules, the Trainer's default, Prodigy and Schedule-Free.

    pip install '.[transformers]' peft mlxtend mnist1d vaderSentiment prodigyopt schedulefree
    python -m benchmarks.learning_rate

Runs whatever the records lack, on one thread, and prints the tables of the results.
"""

import argparse
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path

import torch

from benchmarks.learning_rate import records
from benchmarks.learning_rate.grid import walk
from benchmarks.learning_rate.records import OPTIMIZERS, Run
from benchmarks.learning_rate.tables import tables
from benchmarks.learning_rate.tasks import SMALL, TASKS, first_rate
from benchmarks.learning_rate.training import METHODS, train

GRIDS = {"grid": "grid", "prodigy-grid": "prodigy", "schedule-free-grid": "schedule-free"}


def main() -> None:
    methods = [*METHODS | GRIDS]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--records", type=Path, default=records.PUBLISHED, help="a CSV file")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--repeated", type=int, default=1, help="a grid's rates with every seed")
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--optimizers", nargs="+", choices=OPTIMIZERS, default=OPTIMIZERS)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)

    def score(run: Run) -> float:
        if run not in records.read(arguments.records):
            start = time.process_time()
            records.append(arguments.records, run, result := train(run))
            print(*run, f"{result:.4g} in {time.process_time() - start:.1f} s", file=sys.stderr)
        return records.read(arguments.records)[run]

    for task, method, optimizer in product(
        arguments.tasks, arguments.methods, arguments.optimizers
    ):
        if optimizer == "adamw" or (task in SMALL and method in ("ratewise", "grid")):
            measure(score, Run(task, optimizer, method, 0.0, 0), arguments)
    if {*arguments.tasks, *arguments.methods} == {*TASKS, *methods}:
        print(*tables(records.read(arguments.records)), sep="\n\n")


def measure(score: Callable[[Run], float], run: Run, arguments: argparse.Namespace) -> None:
    if run.method in GRIDS:
        rate = 1.0 if run.method == "prodigy-grid" else first_rate(run.task, run.optimizer)
        first = run._replace(method=GRIDS[run.method], rate=rate)
        walk(score, first, arguments.seeds, arguments.repeated)
    else:
        for seed in range(arguments.seeds):
            score(run._replace(seed=seed))


if __name__ == "__main__":
    main()
