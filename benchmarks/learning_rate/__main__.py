"""Ratewise against a grid of tuned schedules, Prodigy, Schedule-Free and GreedyLR.

    pip install '.[transformers]' mlxtend mnist1d prodigyopt schedulefree scikit-learn
    python -m benchmarks.learning_rate

Runs whatever the records lack, on one thread, and prints the tables of docs/learning-rates.md.
"""

import argparse
import math
import sys
from collections.abc import Callable
from itertools import product
from pathlib import Path

import torch

from benchmarks.learning_rate import records
from benchmarks.learning_rate.records import OPTIMIZERS, RIVALS, Run
from benchmarks.learning_rate.tables import tables
from benchmarks.learning_rate.tasks import TASKS
from benchmarks.learning_rate.training import METHODS, train


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--records", type=Path, default=records.PUBLISHED, help="a CSV file")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)

    def score(run: Run) -> float:
        if run not in records.read(arguments.records):
            records.append(arguments.records, run, result := train(run))
            print(*run, f"{result:.4g}", file=sys.stderr)
        return records.read(arguments.records)[run]

    for method, task in product(arguments.methods, arguments.tasks):
        for optimizer in ["adamw"] if method in RIVALS else OPTIMIZERS:
            if method == "grid":
                search_grid(score, task, optimizer, arguments.seeds)
            else:
                for seed in range(arguments.seeds):
                    score(Run(task, optimizer, method, 0.0, seed))
    if {*arguments.tasks, *arguments.methods} == {*TASKS, *METHODS}:
        print(*tables(records.read(arguments.records)), sep="\n\n")


if __name__ == "__main__":
    main()
