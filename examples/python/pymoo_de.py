"""pymoo's `DE`, with its default F and CR and then with Ratewise.

Usage: python pymoo_de.py
"""

from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import ratewise.pymoo

DIMENSIONS, POPULATION, GENERATIONS = 10, 50, 150


def evolve(problem, algorithm, seed):
    """Return the lowest error found."""
    return minimize(problem, algorithm(POPULATION), ("n_gen", GENERATIONS), seed=seed).F[0]


if __name__ == "__main__":
    problem = get_problem("zakharov", n_var=DIMENSIONS)
    print("error with F=0.5, CR=0.2:", evolve(problem, DE, seed=0))
    print("error with Ratewise:", evolve(problem, ratewise.pymoo.DE, seed=0))
