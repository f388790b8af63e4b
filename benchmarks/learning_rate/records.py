"""The test loss of every run as a CSV file, and the tables made from it."""

import csv
from collections import defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

PUBLISHED = Path(__file__).parents[1] / "results" / "learning-rate.csv"

OPTIMIZERS = {"adam": "Adam", "sgd": "SGD", "plain-sgd": "SGD, no momentum"}
VARIANTS = {
    "ratewise": "Default",
    "no-budget": "No `budget`",
    "loss-drop": '`reward="loss-drop"`',
    "paper": 'That with `controller="paper"`',
}


class Run(NamedTuple):
    task: str
    optimizer: str
    method: str
    rate: float
    seed: int


def read(path: Path) -> dict[Run, float]:
    with path.open(newline="") as file:
        _, *rows = csv.reader(file)
    return {Run(*names, float(rate), int(seed)): float(loss) for *names, rate, seed, loss in rows}


def append(path: Path, run: Run, loss: float) -> None:
    with path.open("a", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow([*Run._fields, "test_loss"])
        writer.writerow([*run[:3], f"{run.rate:g}", run.seed, f"{loss:.5g}"])


def tables(losses: dict[Run, float]) -> list[str]:
    """Return the default against its rivals, and each variant against the best constant rate."""
    groups: dict[tuple[str, ...], dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run, loss in losses.items():
        groups[run[:3]][run.rate].append(loss)

    def best(*key: str) -> tuple[float, float]:
        return min((median(runs), rate) for rate, runs in groups[key].items())

    rivals, variants = [], []
    for optimizer, label in OPTIMIZERS.items():
        for task in dict.fromkeys(run.task for run in losses if run.optimizer == optimizer):
            (ours, _), fixed, decay = (
                best(task, optimizer, method) for method in ("ratewise", "constant", "decay")
            )
            rivals.append(
                [
                    *(task, label, f"{ours:.3g}"),
                    f"{max(groups[task, optimizer, 'ratewise'][1.0]):.3g}",
                    *(f"{loss:.3g} at {rate:g}" for loss, rate in (fixed, decay)),
                    f"{best(task, 'prodigy', 'decay')[0]:.3g}" if optimizer == "adam" else "",
                    *(f"{ours / loss - 1:+.1%}" for loss, _ in (fixed, decay)),
                ]
            )
            if optimizer != "plain-sgd":
                ratios = (best(task, optimizer, method)[0] / fixed[0] for method in VARIANTS)
                variants.append([task, label, *(f"{ratio:.2f}" for ratio in ratios)])
    headings = ["Ratewise", "Its worst seed", "Best constant", "Best decay", "Prodigy"]
    return [
        _markdown(["Task", "Optimizer", *headings, "Against constant", "Against decay"], rivals),
        _markdown(["Task", "Optimizer", *VARIANTS.values()], variants),
    ]


def _markdown(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
