"""pymoo's `GA`, with its default mutation rate of 1/n and then with Ratewise.

Usage: python pymoo_ga.py [HOST:PORT]
"""

import sys

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import ratewise

POPULATION, GENERATIONS = 100, 100


class TunedPM(PM):
    """Polynomial mutation that takes each child's `prob_var` from an experiment."""

    def __init__(self, experiment):
        super().__init__(prob=1.0)  # Every child is mutated, so every rate is really used.
        self.experiment = experiment

    def do(self, problem, pop, *args, algorithm, **kwargs):
        self.prob_var = self.experiment.sample(len(pop))
        # pymoo does not record a child's parents, so their population's median stands in.
        pop.set("rate", self.prob_var, "before", np.median(algorithm.pop.get("F")))
        return super().do(problem, pop, *args, algorithm=algorithm, **kwargs)

    def report(self, algorithm):
        if algorithm.n_gen > 1:
            rates, before, after = algorithm.off.get("rate", "before", "F")
            self.experiment.report(rates, parent_errors=before, child_errors=after[:, 0])


def create_experiment(client, seed):
    return client.experiment(
        kind="mutation-rate",
        error_scale=0,
        round_size=POPULATION,
        budget=POPULATION * (GENERATIONS - 1),
        seed=seed,
    )


def evolve(problem, seed, experiment=None):
    """Return the lowest error found."""
    tuning = {}
    if experiment:
        mutation = TunedPM(experiment)
        tuning = {"mutation": mutation, "callback": mutation.report}
    algorithm = GA(pop_size=POPULATION, **tuning)
    return minimize(problem, algorithm, ("n_gen", GENERATIONS), seed=seed).F[0]


if __name__ == "__main__":
    with ratewise.connect(*sys.argv[1:]) as client:
        experiment = create_experiment(client, seed=0)
        problem = get_problem("ackley", n_var=100)
        print("experiment:", experiment.name)
        print("error with prob_var=1/n:", evolve(problem, seed=0))
        print("error with Ratewise:", evolve(problem, seed=0, experiment=experiment))
