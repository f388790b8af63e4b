"""What `regress` makes of short noisy tables: lines, and numbers with no pattern at all.

    python benchmarks/few_rows.py          # runs what the records lack, then prints the table

Each table has from 8 to 20 rows, of which a fifth is held out, as by default. A line has a random
slope, an intercept in half the cases, and noise of 2% to 30% of its spread. The formula and a
linear fit to the same training rows are then measured on 1,000 new rows from the same ranges.
"""

import argparse
import csv
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

import ratewise_gp
import ratewise_service

RECORDS = Path(__file__).parent / "results" / "few-rows.csv"
FIELDS = "kind", "seed", "rows", "form", "solved", "ratio", "formula"
RUNS = {"line": 130, "no pattern": 39}
NEW_ROWS = 1000


def table(kind: str, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Return that many rows and then the new ones, with the target in the last column."""
    count = rows + NEW_ROWS
    if kind == "no pattern":
        return rng.random((count, rng.integers(2, 5)))
    low, high = [(0, 1), (1, 10), (-5, 5), (0, 100), (150, 200)][rng.integers(5)]
    x = rng.uniform(low, high, count)
    if rng.random() < 0.5:
        x[:rows] = np.linspace(low, high, rows)
    y = rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 1) * x
    y += rng.integers(2) * rng.normal(0, 3 * y.std())
    return np.column_stack([x, y + rng.normal(0, y.std() * 0.02 * 15 ** rng.random(), count)])


def measure(kind: str, seed: int) -> dict[str, Any]:
    rows = 8 + seed % 13
    data = table(kind, rows, np.random.default_rng(seed))
    train, new = data[: rows - rows // 5], data[rows:]
    with ratewise_service.embedded() as client:
        found = ratewise_gp.regress(
            train, test=data[len(train) : rows], seed=seed, threads=1, client=client
        )
    weights = np.linalg.lstsq(with_ones(train), train[:, -1], rcond=None)[0]
    error = math.dist(found.model.run(new[:, :-1]), new[:, -1])
    formula = found.model.sympy()
    is_line = all(formula.diff(symbol).is_number for symbol in formula.free_symbols)
    return {
        "kind": kind,
        "seed": seed,
        "rows": rows,
        "form": "constant" if formula.is_number else "line" if is_line else "curve",
        "solved": found.solved,
        "ratio": f"{error / math.dist(with_ones(new) @ weights, new[:, -1]):.3f}",
        "formula": found.formula,
    }


def with_ones(rows: np.ndarray) -> np.ndarray:
    return np.column_stack([rows[:, :-1], np.ones(len(rows))])


def summarise(records: list[dict[str, Any]]) -> None:
    """A ratio is the formula's RMSE on the new rows over the linear fit's."""
    print("| Table | Runs | Constant | Line | Curve | Solved | Median ratio | Above 1.1 | Worst |")
    print("|---" * 9 + "|")
    for kind in RUNS:
        own = [r for r in records if r["kind"] == kind]
        forms = [sum(r["form"] == form for r in own) for form in ("constant", "line", "curve")]
        ratios = np.nan_to_num([float(r["ratio"]) for r in own], nan=np.inf)
        solved = sum(str(r["solved"]) == "True" for r in own)
        cells = [kind, len(own), *forms, solved, f"{np.median(ratios):.2f}", sum(ratios > 1.1)]
        print(f"| {' | '.join(map(str, cells))} | {ratios.max():.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=Path, default=RECORDS)
    file = parser.parse_args().records
    logging.disable(logging.WARNING)
    if not file.exists():
        file.write_text(",".join(FIELDS) + "\n")
    records = list(csv.DictReader(file.read_text().splitlines()))
    done = {(r["kind"], int(r["seed"])) for r in records}
    for kind, runs in RUNS.items():
        for seed in (seed for seed in range(runs) if (kind, seed) not in done):
            records.append(measure(kind, seed))
            with file.open("a") as output:
                csv.DictWriter(output, FIELDS, lineterminator="\n").writerow(records[-1])
    summarise(records)


if __name__ == "__main__":
    main()
