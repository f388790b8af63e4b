"""How many of the 100 Feynman equations `regress` recovers exactly, without noise and with 1%.

    pip install --no-deps physo
    python benchmarks/feynman.py          # runs what the records lack, then prints the table

The equations and their ranges are those of Udrescu and Tegmark's Feynman Symbolic Regression
Database, as the `physo` package carries them. `regress` gets only numbers: no names and no units.
The odd rows of that file were used to develop it, and the even ones were not.
"""

import argparse
import csv
import json
import logging
import re
import statistics
import time
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy

import ratewise_gp
import ratewise_service

RECORDS = Path(__file__).parent / "results" / "feynman.jsonl"
EQUATIONS = "physo/benchmark/FeynmanDataset/FeynmanEquations.csv"
ROWS = 1250  # of which `regress` holds out a fifth
NOISES = 0.0, 0.01  # as in SRBench: the standard deviation, over the root mean square of the target
MOST_SECONDS, SEARCH_SECONDS = 30, 25  # the rest is for finishing the formula


class Equation(NamedTuple):
    row: int
    name: str
    truth: Any  # in x1, x2, ...
    ranges: list[tuple[float, float]]


def symbols(count: int) -> list[Any]:
    return [sympy.Symbol(f"x{i + 1}", positive=True) for i in range(count)]


def equations(file: str = EQUATIONS) -> Iterator[Equation]:
    text = Path(str(distribution("physo").locate_file(file))).read_text("utf-8-sig")
    rows = (row for row in csv.DictReader(text.splitlines()) if row["Filename"])
    for number, row in enumerate(rows, 1):
        used = [i for i in range(1, 11) if row[f"v{i}_name"]]
        names = dict(zip((row[f"v{i}_name"] for i in used), symbols(len(used)), strict=True))
        functions = {"arcsin": sympy.asin, "arccos": sympy.acos, "ln": sympy.log}
        truth = sympy.sympify(row["Formula"], names | functions, rational=True)
        ranges = [(float(row[f"v{i}_low"]), float(row[f"v{i}_high"])) for i in used]
        yield Equation(number, row["Filename"], truth, ranges)


def verdict(formula: str, equation: Equation) -> str:
    """Return "exact", "constant" if only a constant factor or summand differs, or "wrong".

    Each decimal is taken as the fraction that it spells, so 3.14159 is not pi. Only what agrees to
    ten digits at some points is given to SymPy, which can take very long over the rest.
    """
    inputs = symbols(len(equation.ranges))
    found = sympy.sympify(formula, {str(own): own for own in inputs}, rational=True)
    points = np.random.default_rng(0).uniform(*np.transpose(equation.ranges), (20, len(inputs)))
    size = np.abs(sympy.lambdify(inputs, equation.truth)(*points.T)).mean()
    for rest, unit in ((found - equation.truth, size), (found / equation.truth, 1)):
        if found.free_symbols and np.ptp(sympy.lambdify(inputs, rest)(*points.T)) < 1e-10 * unit:
            for form in (rest, sympy.expand(rest.rewrite(sympy.exp))):
                if (simple := sympy.simplify(form)).is_number:
                    return "exact" if simple == 0 else "constant"
    return "wrong"


def measure(equation: Equation, noise: float, **options: Any) -> dict[str, Any]:
    rng, count = np.random.default_rng(equation.row), len(equation.ranges)
    x = rng.uniform(*np.transpose(equation.ranges), (ROWS, count))
    y = sympy.lambdify(symbols(count), equation.truth)(*x.T)
    y += rng.normal(0, noise * np.sqrt(np.mean(y**2)), ROWS)
    sympy.core.cache.clear_cache()
    began = time.process_time()
    with ratewise_service.embedded() as client:
        found = ratewise_gp.regress(
            x, y, seed=0, threads=1, max_seconds=SEARCH_SECONDS, client=client, **options
        )
    seconds = time.process_time() - began
    return {
        "row": equation.row,
        "name": equation.name,
        "noise": noise,
        "verdict": verdict(str(found.formula), equation),
        "solved": found.solved,
        "generations": found.generations,
        "cpu_seconds": round(seconds, 1),
        "formula": re.sub(r"(?<=.{100}).+", "...", str(found.formula)),
    }


def summarise(records: list[dict[str, Any]]) -> None:
    print("| Noise | Rows | Exact | Up to a constant | Median time | Longest |")
    print("|---" * 6 + "|")
    for noise in NOISES:
        for half, remainders in (("odd", [1]), ("even", [0]), ("all", [0, 1])):
            if own := [r for r in records if r["noise"] == noise and r["row"] % 2 in remainders]:
                verdicts = [r["verdict"] for r in own if r["cpu_seconds"] <= MOST_SECONDS]
                exact, seconds = verdicts.count("exact"), [r["cpu_seconds"] for r in own]
                print(
                    f"| {noise:.0%} | {half} | {exact} of {len(own)}"
                    f" | {exact + verdicts.count('constant')}"
                    f" | {statistics.median(seconds):.1f} s | {max(seconds):.1f} s |"
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--records", type=Path, default=RECORDS)
    parser.add_argument("--noise", type=float, choices=NOISES, help="Default: both.")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    arguments.records.touch()
    records = [json.loads(line) for line in arguments.records.read_text().splitlines()]
    done = {(r["row"], r["noise"]) for r in records}
    ratewise_gp.regress(np.random.default_rng(0).random((50, 3)), generations=1)  # compiles
    for noise in NOISES if arguments.noise is None else [arguments.noise]:
        for equation in equations():
            if (equation.row, noise) not in done:
                records.append(measure(equation, noise))
                with arguments.records.open("a") as file:
                    print(json.dumps(records[-1]), file=file)
    summarise(records)


if __name__ == "__main__":
    main()
