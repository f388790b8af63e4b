"""The recorded runs, and the tables that are made of them."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.bbob.problem import TARGETS
from benchmarks.bbob.studies import FUNCTIONS, STUDIES

RECORDS = Path(__file__).parents[1] / "results" / "bbob.csv"
_HEADER = ["study", "method", "dimensions", "instance", "targets reached by function"]

Key = tuple[str, str, int, int]
"""The study, the method, the dimensions and the instance."""


def keys(name: str) -> Iterator[Key]:
    study = STUDIES[name]
    for instance in study.instances:
        for method in study.methods:
            for dimensions in study.dimensions:
                yield name, method, dimensions, instance


def read(path: Path) -> dict[Key, list[int]]:
    if not path.exists():
        return {}
    with path.open(newline="") as file:
        return {
            (study, method, int(dimensions), int(instance)): [int(n) for n in reached.split()]
            for study, method, dimensions, instance, reached in list(csv.reader(file))[1:]
        }


def append(path: Path, key: Key, reached: list[int]) -> None:
    with path.open("a", newline="") as file:
        rows = [[*key, " ".join(map(str, reached))]]
        csv.writer(file, lineterminator="\n").writerows(rows if file.tell() else [_HEADER, *rows])


def table(name: str, records: dict[Key, list[int]]) -> str:
    """Percentages of targets, and each difference from the first row with its standard error."""
    study = STUDIES[name]
    shape = len(study.instances), len(study.methods), len(study.dimensions), len(FUNCTIONS)
    shares = 100 * np.reshape([records[key] for key in keys(name)], shape) / len(TARGETS)
    columns = [f"{each}-D" for each in study.dimensions]
    columns += ["All"] * (len(columns) > 1) + ["Against the first row"]
    lines = [f"| | {' | '.join(columns)} |", "|---|" + "---:|" * len(columns)]
    for index, method in enumerate(study.methods):
        own = shares[:, index]
        cells = [f"{mean:.1f}" for mean in own.mean(axis=(0, 2))]
        cells += [f"{own.mean():.1f}"] * (len(cells) > 1)
        # The functions are fixed, so only the variation between instances is chance.
        differences = own - shares[:, 0]
        error = np.sqrt(differences.var(axis=0, ddof=1).mean() / differences.size)
        cells.append(f"{differences.mean():+.1f} ± {error:.1f}" if index else "")
        lines.append(f"| {method} | {' | '.join(cells)} |")
    return "\n".join(lines)
