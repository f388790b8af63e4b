"""Run an example on several problems and seeds, beside fixed settings, and print a table.

Runs are appended to the records, and those that are there already are not run again.
"""

import argparse
import csv
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import deap_ga
import differential_evolution as de
import numpy as np
import pymoo_ga
from deap.benchmarks import binary
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

import ratewise

RATEWISE = "Ratewise"
FUNCTIONS = ["sphere", "ackley", "griewank", "rastrigin", "rosenbrock", "schwefel", "zakharov"]


def leading_ones(bits):
    return [*bits, 0].index(0)


def royal_road(bits):
    return 4 * sum(all(bits[i : i + 4]) for i in range(0, len(bits), 4))


def traps(bits):
    return sum(binary.inv_trap(bits[i : i + 4]) for i in range(0, len(bits), 4))


def deap_runs(tuned):
    for name, fitness, bits in [
        ("One Max", sum, 100),
        ("One Max", sum, 500),
        ("Leading Ones", leading_ones, 100),
        ("Royal Road", royal_road, 200),
        ("Traps", traps, 100),
    ]:
        run = partial(deap_ga.evolve, fitness, bits)
        methods = {"0.05": run, "1/n": partial(run, indpb=1 / bits), RATEWISE: partial(tuned, run)}
        yield f"{name}, {bits} bits", methods


def pymoo_runs(tuned):
    for name in ["ackley", "rastrigin", "rosenbrock"]:
        for size in [10, 100]:
            run = partial(pymoo_ga.evolve, get_problem(name, n_var=size))
            yield f"{name.title()}, n = {size}", {"1/n": run, RATEWISE: partial(tuned, run)}


def dithered(random):
    """SciPy's defaults for F, CR and strategy."""
    return {"F": random.uniform(0.5, 1), "CR": 0.7, "strategy": "best/1"}


def uniform(random):
    """Draws from the ranges that Ratewise is given: what is gained without any learning."""
    return {
        "F": random.uniform(de.F.low, de.F.high, de.POPULATION),
        "CR": random.uniform(de.CR.low, de.CR.high, de.POPULATION),
        "strategy": random.choice(de.STRATEGIES, de.POPULATION),
    }


def de_runs(tuned):
    for name in FUNCTIONS:
        problem = get_problem(name, n_var=de.DIMENSIONS)
        run = partial(de.evolve, partial(evaluate, problem), problem.xl, problem.xu)
        methods = {
            "Textbook": run,
            "Dithered": partial(run, settings=dithered),
            "Random": partial(run, settings=uniform),
            RATEWISE: partial(tuned, run),
            f"{RATEWISE} with F from 0.3": partial(tuned, run, f=replace(de.F, low=0.3)),
        }
        yield name.title(), methods


def evaluate(problem, points):
    return problem.evaluate(points)[:, 0]


EXAMPLES = {"deap": (deap_ga, deap_runs), "pymoo": (pymoo_ga, pymoo_runs), "de": (de, de_runs)}


def measure(client, example, seeds, records):
    """Return the results by problem and then by method, each a list over the seeds."""
    module, runs = EXAMPLES[example]

    def tuned(run, seed, **settings):
        experiment = module.create_experiment(client, seed, **settings)
        result = run(seed, experiment=experiment)
        experiment.delete()
        return result

    table = {}
    with records.open("a+", newline="", buffering=1) as file:
        file.seek(0)
        known = {tuple(row[:-1]): row[-1] for row in csv.reader(file) if row}
        writer = csv.writer(file, lineterminator="\n")
        if not known:
            writer.writerow(["example", "problem", "method", "seed", "result"])
        for problem, methods in runs(tuned):
            print(problem, file=sys.stderr)
            for method, attempt in methods.items():
                for seed in seeds:
                    key = (example, problem, method, str(seed))
                    if key not in known:
                        known[key] = f"{attempt(seed):.6g}"
                        writer.writerow([*key, known[key]])
                    table.setdefault(problem, {}).setdefault(method, []).append(float(known[key]))
    return table


def print_table(table, maximize):
    """Print medians, marking each rival that differs from Ratewise at p < 0.05."""
    methods = list(next(iter(table.values())))
    print("| Problem |", " | ".join(methods), "|\n|---|" + "---:|" * len(methods))
    for problem, results in table.items():
        cells = []
        for values in results.values():
            test = mannwhitneyu(values, results[RATEWISE])
            higher = test.statistic > len(values) ** 2 / 2
            mark = " (better)" if higher == maximize else " (worse)"
            cells.append(f"{np.median(values):.3g}{mark if test.pvalue < 0.05 else ''}")
        print(f"| {problem} |", " | ".join(cells), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("example", choices=EXAMPLES)
    parser.add_argument("records", type=Path, help="a CSV file")
    parser.add_argument("--server", default="127.0.0.1:50051", metavar="HOST:PORT")
    parser.add_argument("--seeds", type=int, default=15, help="how many (default: 15)")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    if not seeds or options.first_seed < 0:
        parser.error("--seeds must be at least 1, and --first-seed at least 0")
    try:
        with ratewise.connect(options.server) as client:
            table = measure(client, options.example, seeds, options.records)
    except (OSError, UnicodeError, ratewise.RatewiseError) as error:
        parser.exit(2, f"cannot use the records or the service: {error}\n")
    print_table(table, maximize=options.example == "deap")
