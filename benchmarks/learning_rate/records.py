"""The held-out score of every run, as a CSV file."""

import csv
from pathlib import Path
from typing import NamedTuple

PUBLISHED = Path(__file__).parents[1] / "results" / "learning-rate.csv"

OPTIMIZERS = {"adamw": "AdamW", "sgd": "SGD, momentum 0.9", "plain-sgd": "SGD, no momentum"}


class Run(NamedTuple):
    """`rate` is the peak of a run of the grid, and 0 where the method finds its own."""

    task: str
    optimizer: str
    method: str
    rate: float
    seed: int


def read(path: Path) -> dict[Run, float]:
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        _, *rows = csv.reader(file)
    return {Run(*names, float(rate), int(seed)): float(loss) for *names, rate, seed, loss in rows}


def append(path: Path, run: Run, score: float) -> None:
    with path.open("a", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow([*Run._fields, "score"])
        writer.writerow([*run[:3], f"{run.rate:g}", run.seed, f"{score:.5g}"])
