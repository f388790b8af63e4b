"""How the integrations credit a child when there are several objectives."""

import math
import random

import numpy as np
import pytest
from deap import algorithms, base, creator, tools
from pymoo.algorithms.moo import nsga2
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.gauss import GaussianMutation
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from ratewise._evolution.credit import Outcome, Score, judge
from ratewise.deap import tune
from ratewise.pymoo import NSGA2

pytestmark = pytest.mark.filterwarnings("error:Ratewise")

creator.create("Opposed", base.Fitness, weights=(-1.0, 1.0))
creator.create("Compromise", list, fitness=creator.Opposed)

FRONT = [(0, 10), (5, 5), (10, 0)]


def reward(parents, child, violation=0.0, units=(1, 1)):
    def score(point, violation=0.0):
        return Score.of(np.multiply(point, units), violation)

    earlier = [Outcome({}, (score(point),), score(point)) for point in FRONT]
    outcome = Outcome({}, tuple(map(score, parents)), score(child, violation))
    (value,), errors = judge([outcome], earlier, 0.0)
    assert errors is None
    return value


@pytest.mark.parametrize("units", [(1, 1), (1e-6, 1e6)])
@pytest.mark.parametrize(
    ("parents", "child", "expected"),
    [
        ([(5, 5)], (5, 5), 0),
        ([(5, 5)], (4, 3), 0.2),  # It dominates its parent,
        ([(5, 5)], (2, 7), 0.3),  # fills a gap,
        ([(5, 5)], (-1, 12), 0.1),  # or extends the front.
        ([(5, 5)], (6, 7), -0.1),
        ([(0, 10)], (6, 7), -0.1),  # Its parent does not dominate it, but another does.
        ([(9, 9)], (6, 7), 0.3),
        ([(9, 9), (0, 10)], (6, 7), -0.1),
        ([(5, 5)], (math.nan, 0), math.nan),
        ([(math.inf, 5)], (6, 7), 0),
    ],
)
def test_a_child_is_credited_with_its_lead_on_the_front(parents, child, expected, units):
    assert reward(parents, child, units=units) == pytest.approx(expected, nan_ok=True)


def test_feasibility_comes_first():
    assert reward([(5, 5)], (0, 0), violation=2) == -2


def off_the_front(points):
    """The optimal points lie between the centres of the two bowls, on the first axis."""
    return np.median(np.sum(np.array(points)[:, 1:] ** 2, axis=1))


def bowl(centre):
    return lambda x: (x[0] - centre) ** 2 + sum(each**2 for each in x[1:])


def test_deap_comes_closer_to_the_front_than_with_a_sigma_that_is_too_large():
    def error(tuned):
        random.seed(0)
        toolbox = base.Toolbox()
        toolbox.register("evaluate", lambda x: (bowl(0)(x), -1000 * bowl(1)(x)))
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=1.0, indpb=1.0)
        toolbox.register("select", tools.selNSGA2)
        if tuned:
            tune(toolbox)
        individuals = [creator.Compromise([2.0] * 8) for _ in range(20)]
        algorithms.eaMuPlusLambda(individuals, toolbox, 20, 20, 0.2, 0.8, 60, verbose=False)
        return off_the_front(individuals)

    assert error(tuned=True) < error(tuned=False) / 4


def test_pymoo_comes_closer_to_the_front_than_with_a_sigma_that_is_too_small():
    def error(kind):
        problem = FunctionalProblem(8, [bowl(0), bowl(1)], xl=-5, xu=5)
        mutation = GaussianMutation(1e-4, prob_var=1.0)
        algorithm = kind(20, crossover=SBX(prob=0), mutation=mutation)
        return off_the_front(minimize(problem, algorithm, ("n_gen", 40), seed=1).pop.get("X"))

    assert error(NSGA2) < error(nsga2.NSGA2) / 4


def test_pymoo_starts_from_its_default_and_meets_constraints():
    result = minimize(get_problem("osy"), NSGA2(20), ("n_gen", 10), seed=1)
    experiment = result.algorithm.experiment
    assert experiment.settings.parameters["prob_var"].initial == 1 / 6
    assert experiment.status().reports == 9
    assert result.pop.get("feas").all()
