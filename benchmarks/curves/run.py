"""Whether `regress` finds the curve behind noisy points, beside Operon and a cubic polynomial.

    pip install pyoperon
    export RATEWISE_REFERENCE_DATA=...      # a folder whose nist/ has NIST's files
    python -m benchmarks.curves.run         # runs what the records lack, then prints the tables
    python -m benchmarks.curves.run --set development

`regress` has its defaults and one thread. Operon gets all the rows, and the generations that would
fill `SECONDS` at the pace of its first ones. Later ones are slower, so it takes about twice that.
"""

import argparse
import json
import logging
import statistics
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import ratewise_gp
import ratewise_service
from benchmarks.curves import problems, scoring
from benchmarks.curves.problems import Problem

RECORDS = Path(__file__).parents[1] / "results" / "curves.jsonl"
SECONDS, MOST_ERROR, MOST_SIZE = 5, 1.25, 2
SETS = {
    "held-out": [*problems.HELD_OUT, *problems.NIST_HELD_OUT],
    "development": [*problems.DEVELOPMENT, *problems.NIST_DEVELOPMENT],
}
_TRIAL = 10  # generations of Operon, which are timed

Found = tuple[str, str, dict[str, float]]  # the formula, and the same with names for its constants


def ratewise(problem: Problem, seed: int) -> Found:
    with ratewise_service.embedded() as client:
        found = ratewise_gp.regress(
            problem.inputs, problem.target, seed=seed, threads=1, client=client
        )
    values = {constant.name: constant.value for constant in found.constants}
    return str(found.formula), str(found.form), values


def operon(problem: Problem, seed: int) -> Found:
    """With our functions and tuned constants, on columns of size 1. It picks by description length.

    Its own limit is in wall time, so a short run first tells how many generations fill ours.
    """
    from pyoperon.sklearn import SymbolicRegressor

    x = np.column_stack(list(problem.inputs.values()))
    units, unit = np.sqrt(np.mean(x**2, axis=0)), float(problem.target.std())
    noise = problem.noise_at(problem.truth(problem.inputs)) / unit

    def fitted(generations: int) -> Any:
        return SymbolicRegressor(
            allowed_symbols="add,sub,mul,div,square,sqrt,abs,log,exp,sin,cos,tanh,constant,variable",
            population_size=500,
            generations=generations,
            max_evaluations=10**9,
            max_length=30,
            optimizer_iterations=10,
            objectives=["r2", "length"],
            model_selection_criterion="minimum_description_length",
            uncertainty=[float(np.sqrt(np.mean(noise**2)))],  # which `regress` is not told
            random_state=seed,
        ).fit(np.asfortranarray(x / units), problem.target / unit)

    began = time.process_time()
    fitted(_TRIAL)
    model = fitted(int(SECONDS * _TRIAL / (time.process_time() - began)) + 1)
    text = model.get_model_string(model.model_, 12)
    for i, name in enumerate(problem.inputs):  # the weights on its inputs take in our units
        text = scoring.rescaled(text, f"X{i + 1}", name, float(units[i]))
    text = f"{unit!r}*{text}"
    return text, *scoring.with_names(text)


def cubic(problem: Problem, _: int) -> Found:
    terms = ["1", *(f"{name}^{k}" for name in problem.inputs for k in (1, 2, 3))]
    columns = np.array(np.broadcast_arrays(*(problems.evaluate(t, problem.inputs) for t in terms)))
    norms = np.linalg.norm(columns, axis=1)
    weights = np.linalg.lstsq(columns.T / norms, problem.target, rcond=None)[0] / norms
    text = " + ".join(f"{w:.16e}*{term}" for w, term in zip(weights, terms, strict=True))
    text = text.replace("*1 ", " ").replace("^1", "")
    return text, *scoring.with_names(text)


METHODS = {"ratewise": ratewise, "operon": operon, "cubic": cubic}


def kind_of(name: str) -> str:
    if name in problems.NIST_HELD_OUT + problems.NIST_DEVELOPMENT:
        return "NIST"
    return (
        "nested"
        if name in problems.NESTED
        else "unlisted"
        if name in problems.UNLISTED
        else "listed"
    )


def measure(name: str, method: str, seed: int) -> dict[str, Any]:
    problem = problems.nist(name) if kind_of(name) == "NIST" else problems.curve(name, seed)
    began = time.process_time()
    formula, form, constants = METHODS[method](problem, seed)
    seconds = time.process_time() - began
    inside, beyond = scoring.ratios(problem, formula)
    return {
        "problem": name,
        "method": method,
        "seed": seed,
        "inside": round(inside, 3),
        "beyond": round(beyond, 3),
        "size": round(scoring.size(formula) / scoring.size(problem.formula), 2),
        "true_form": scoring.is_true_form(problem, form, constants),
        "cpu_seconds": round(seconds, 1),
        "formula": formula[:160],
    }


def summarise(records: list[dict[str, Any]]) -> None:
    print("| Curves | Method | Runs | Close inside | And beyond | And short | True form | Time |")
    print("|---" * 8 + "|")
    for kind in ("listed", "nested", "unlisted", "NIST", "all"):
        of_kind = [r for r in records if kind in (kind_of(r["problem"]), "all")]
        for method in METHODS:
            if own := [r for r in of_kind if r["method"] == method]:
                inside = [r for r in own if r["inside"] <= MOST_ERROR]
                beyond = [r for r in inside if r["beyond"] <= MOST_ERROR]
                short = [r for r in beyond if r["size"] <= MOST_SIZE]
                true, times = [r for r in own if r["true_form"]], [r["cpu_seconds"] for r in own]
                counts = " | ".join(str(len(each)) for each in (own, inside, beyond, short, true))
                took = f"{statistics.median(times):.1f} s ({max(times):.1f})"
                print(f"| {kind} | {method} | {counts} | {took} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--set", choices=SETS, default="held-out")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--records", type=Path, default=RECORDS)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    arguments.records.touch()
    records = [json.loads(line) for line in arguments.records.read_text().splitlines()]
    done = {(r["problem"], r["method"], r["seed"]) for r in records}
    ratewise_gp.regress(np.random.default_rng(0).random((50, 3)), generations=1)  # compiles
    for seed in arguments.seeds:
        for method in arguments.methods:
            for name in (n for n in SETS[arguments.set] if (n, method, seed) not in done):
                records.append(measure(name, method, seed))
                with arguments.records.open("a") as file:
                    print(json.dumps(records[-1]), file=file)
    summarise([r for r in records if r["problem"] in SETS[arguments.set]])


if __name__ == "__main__":
    main()
