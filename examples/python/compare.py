"""Run an example on several problems and seeds, beside fixed settings, and print a table.

Runs are appended to the records, and those that are there already are not run again.
"""

import argparse
import array
import csv
import random
import sys
from functools import partial
from pathlib import Path

import deap_ga
import differential_evolution as de
import numpy as np
import pymoo_de
import pymoo_ga
from deap import base, benchmarks, creator, tools
from deap.benchmarks import binary
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.control import EvolutionaryParameterControl
from pymoo.problems import get_problem
from scipy.stats import mannwhitneyu

import ratewise.pymoo
import ratewise_service

RATEWISE = "Ratewise"
FUNCTIONS = ["sphere", "ackley", "griewank", "rastrigin", "rosenbrock", "schwefel", "zakharov"]

creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Point", array.array, typecode="d", fitness=creator.FitnessMin)


def leading_ones(bits):
    return [*bits, 0].index(0)


def royal_road(bits):
    return 4 * sum(all(bits[i : i + 4]) for i in range(0, len(bits), 4))


def traps(bits):
    return sum(binary.inv_trap(bits[i : i + 4]) for i in range(0, len(bits), 4))


def deap_runs():
    for name, fitness, bits in [
        ("One Max", sum, 100),
        ("One Max", sum, 500),
        ("Leading Ones", leading_ones, 100),
        ("Royal Road", royal_road, 200),
        ("Traps", traps, 100),
    ]:
        run = partial(deap_ga.evolve_bits, fitness, bits)
        fixed = {"0.05": run, "1/n": partial(run, indpb=1 / bits)}
        yield f"{name}, {bits} bits", fixed | {RATEWISE: partial(run, tuned=True)}


def evolve_points(function, seed, sigma=1.0, tuned=False):
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", function)
    toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=sigma, indpb=0.1)
    rows = np.random.default_rng(seed).uniform(-5, 5, (deap_ga.POPULATION, 20))
    return deap_ga.evolve(toolbox, [creator.Point(row) for row in rows], tuned)


def gaussian_runs():
    for name in ["ackley", "rastrigin", "rosenbrock"]:
        run = partial(evolve_points, getattr(benchmarks, name))
        fixed = {"1": run, "0.1": partial(run, sigma=0.1)}
        yield name.title(), fixed | {RATEWISE: partial(run, tuned=True)}


def pymoo_ga_runs():
    algorithms = {"1/n": GA, RATEWISE: ratewise.pymoo.GA}
    for name in ["ackley", "rastrigin", "rosenbrock"]:
        for size in [10, 100]:
            run = partial(pymoo_ga.evolve, get_problem(name, n_var=size))
            yield f"{name.title()}, n = {size}", {k: partial(run, v) for k, v in algorithms.items()}


def pymoo_de_runs():
    algorithms = {
        "Default": DE,
        "pymoo's control": partial(DE, control=EvolutionaryParameterControl),
        RATEWISE: ratewise.pymoo.DE,
    }
    for name in FUNCTIONS:
        run = partial(pymoo_de.evolve, get_problem(name, n_var=pymoo_de.DIMENSIONS))
        yield name.title(), {method: partial(run, each) for method, each in algorithms.items()}


def dithered(random):
    """SciPy's defaults for F, CR and strategy."""
    return {"F": random.uniform(0.5, 1), "CR": 0.7, "strategy": "best/1"}


def uniform(random):
    """Draws from the ranges that Ratewise is given: what is gained without any learning."""
    return {
        "F": random.uniform(0, 1, de.POPULATION),
        "CR": random.uniform(0, 1, de.POPULATION),
        "strategy": random.choice(de.STRATEGIES, de.POPULATION),
    }


def tuned(run, seed):
    with ratewise_service.embedded() as client:
        return run(seed, experiment=de.create_experiment(client, seed))


def de_runs():
    for name in FUNCTIONS:
        problem = get_problem(name, n_var=de.DIMENSIONS)
        run = partial(de.evolve, partial(evaluate, problem), problem.xl, problem.xu)
        methods = {
            "Textbook": run,
            "Dithered": partial(run, settings=dithered),
            "Random": partial(run, settings=uniform),
            RATEWISE: partial(tuned, run),
        }
        yield name.title(), methods


def evaluate(problem, points):
    return problem.evaluate(points)[:, 0]


EXAMPLES = {
    "deap": deap_runs,
    "deap-gaussian": gaussian_runs,
    "pymoo": pymoo_ga_runs,
    "pymoo-de": pymoo_de_runs,
    "de": de_runs,
}


def measure(example, seeds, records):
    """Return the results by problem and then by method, each a list over the seeds."""
    table = {}
    with records.open("a+", newline="", buffering=1) as file:
        file.seek(0)
        known = {tuple(row[:-1]): row[-1] for row in csv.reader(file) if row}
        writer = csv.writer(file, lineterminator="\n")
        if not known:
            writer.writerow(["example", "problem", "method", "seed", "result"])
        for problem, methods in EXAMPLES[example]():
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
    parser.add_argument("--seeds", type=int, default=7, help="how many (default: 7)")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    if not seeds or options.first_seed < 0:
        parser.error("--seeds must be at least 1, and --first-seed at least 0")
    try:
        table = measure(options.example, seeds, options.records)
    except (OSError, UnicodeError, ratewise.RatewiseError) as error:
        parser.exit(2, f"cannot use the records or the service: {error}\n")
    print_table(table, maximize=options.example == "deap")
