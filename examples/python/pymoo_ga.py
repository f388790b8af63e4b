"""pymoo's `GA`, with its default mutation rate of 1/n and then with Ratewise.

Usage: python pymoo_ga.py
"""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import ratewise.pymoo

POPULATION, GENERATIONS = 100, 100


def evolve(problem, algorithm, seed):
    """Return the lowest error found."""
    return minimize(problem, algorithm(POPULATION), ("n_gen", GENERATIONS), seed=seed).F[0]


if __name__ == "__main__":
    problem = get_problem("ackley", n_var=100)
    print("error with prob_var=1/n:", evolve(problem, GA, seed=0))
    print("error with Ratewise:", evolve(problem, ratewise.pymoo.GA, seed=0))
