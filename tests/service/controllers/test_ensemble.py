"""What `auto` makes of errors, costs, an initial value and the size of the reports."""

import numpy as np
import pytest

import ratewise_service
from benchmarks import alone
from ratewise import Choice, Range
from ratewise_service.controllers._selection import Selection
from ratewise_service.controllers.base import Setup
from ratewise_service.controllers.kinds import kind_of
from ratewise_service.controllers.registry import ENSEMBLE
from tests.service.controllers.test_conformance import LARGEST, Subject, assert_alike

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def service():
    with ratewise_service.embedded() as client:
        yield client


def anneal(errors, children, rng):
    return np.where(children < errors + rng.exponential(size=len(errors)), children, errors)


def keep_the_better(errors, children, rng):
    return np.minimum(errors, children)


def keep_all(errors, children, rng):
    return children


def tournaments(errors, children, rng):
    return rng.choice(children, (3, len(children))).min(axis=0)


@pytest.mark.parametrize(
    ("size", "select", "population", "tolerant", "unselected"),
    [
        (1, keep_the_better, False, False, False),
        (1, anneal, False, True, False),
        (40, keep_the_better, True, False, False),
        (40, tournaments, True, True, False),
        (40, keep_all, True, True, True),
        (2000, keep_all, True, True, True),
    ],
)
def test_the_errors_show_how_a_search_selects(size, select, population, tolerant, unselected):
    selection, rng = Selection(0.0), np.random.default_rng(0)
    errors = rng.normal(size=size)
    for _ in range(max(2000 // size, 10)):
        children = errors + rng.normal(1.0, 1.0, size)
        both = np.array([errors, children])
        selection.observe(both, errors - children, size, np.empty((3, size)))
        errors = select(errors, children, rng)
    regime = selection.regime
    assert regime.scalar
    assert (regime.population > 0.5, regime.tolerance > 0.25, regime.unselected > 0.5) == (
        population,
        tolerant,
        unselected,
    )


def test_whole_numbers_that_come_back_by_chance_are_not_taken_for_kept_losses():
    selection, rng = Selection(0.0), np.random.default_rng(0)
    errors = rng.integers(100, 110, 50).astype(float)
    for _ in range(40):
        children = errors + rng.choice([-1, 0, 1, 2], 50, p=[0.1, 0.2, 0.4, 0.3])
        selection.observe(np.array([errors, children]), errors - children, 50, np.empty((3, 50)))
        errors = np.minimum(errors, children)
    assert selection.regime.tolerance < 0.25


@pytest.mark.parametrize(("plus", "bold"), [(True, True), (False, False)])
def test_mutation_is_bold_only_where_parents_outlive_their_children(service, plus, bold):
    experiment, rng = service.experiment(seed=0), np.random.default_rng(0)
    points = rng.uniform(-5, 5, (50, 50))

    def errors_of(points):
        return (points**2 + 10 - 10 * np.cos(2 * np.pi * points)).sum(axis=1)

    for _ in range(40):
        parents, rates = points[rng.integers(25, size=50)], experiment.sample(50)
        children = parents + (rng.random((50, 50)) < rates[:, None]) * rng.normal(size=(50, 50))
        experiment.report(rates, parent_errors=errors_of(parents), child_errors=errors_of(children))
        points = np.concatenate([children, points]) if plus else children
        points = points[errors_of(points).argsort()[:50]]
    assert (np.quantile(experiment.sample(500), 0.1) > 0.02) == bold


def test_a_move_earns_nothing_for_undoing_its_own_damage(service):
    experiment = service.experiment(parameters={"move": Choice(["flip", "real"])}, seed=0)
    rng, level, flipped = np.random.default_rng(0), 1e4, False
    for _ in range(60):
        drawn, parents, children = experiment.sample_parameters(50), [], []
        for move in drawn["move"]:
            parents.append(level + flipped)
            if move == "flip":
                flipped = not flipped
            gain = 5.0 * (move == "real") * (1 if rng.random() < 0.1 else -1)
            level -= max(gain, 0)
            children.append(level + flipped - min(gain, 0))
        experiment.report(drawn, parent_errors=parents, child_errors=children)
    assert (experiment.sample_parameters(1000)["move"] == "real").mean() > 0.6


@pytest.mark.parametrize("others", [{}, {"x": Range(0, 1, "linear")}], ids=["alone", "jointly"])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_of_equal_gains_the_cheaper_is_preferred(service, others, unit):
    parameters = {"model": Choice(["cheap", "dear"]), **others}
    experiment, rng = service.experiment(parameters=parameters, seed=0), np.random.default_rng(0)
    for _ in range(30):
        drawn = experiment.sample_parameters(30)
        costs = unit * np.where(drawn["model"] == "dear", 20, 1)
        experiment.report(drawn, rng.normal(-0.5, 1, 30), costs=costs)
    assert (experiment.sample_parameters(1000)["model"] == "cheap").mean() > 0.75


def climb(experiment, steps, sign=1, costs=lambda step: None):
    """A (1+1) strategy on a sphere. Return the steps that it was given, and its last error."""
    rng, point, used = np.random.default_rng(0), np.full(5, 3.0), []
    for _ in range(steps):
        used.append(step := experiment.sample(1))
        child = point + step * rng.normal(size=5)
        errors = {"parent_errors": sign * (point @ point), "child_errors": sign * (child @ child)}
        experiment.report(step, **errors, costs=costs(step))
        point = min(point, child, key=lambda each: each @ each)
    return np.concatenate(used), point @ point


@pytest.mark.parametrize("bounds", [{}, {"low": 1e-5, "high": 10}], ids=["default", "given"])
def test_a_hill_climber_needs_no_round_size(service, bounds):
    told, untold = (
        climb(service.experiment(kind="step-size", seed=0, **bounds, **more), 600)
        for more in ({"round_size": 1}, {})
    )
    np.testing.assert_equal(told, untold)
    assert untold[1] < 1e-5


def test_a_short_budget_hurries_the_step(service):
    short, long = (
        climb(service.experiment(kind="step-size", initial=100, budget=budget, seed=0), 300)[1]
        for budget in (300, 2000)
    )
    assert short < long / 10


def test_costs_that_the_step_does_not_decide_change_nothing(service):
    rng, settings = np.random.default_rng(1), {"kind": "step-size", "low": 1e-5, "high": 10}
    plain, timed, priced = (
        climb(service.experiment(seed=0, **settings), 200, costs=costs)[0]
        for costs in (lambda step: None, lambda step: rng.lognormal(size=1), lambda step: step)
    )
    np.testing.assert_equal(plain, timed)
    assert (plain != priced).any()


def test_maximizing_a_fitness_is_minimizing_its_negative(service):
    settings = {"parameters": {"step": Range(0, 1, "linear")}, "seed": 0}
    lower = climb(service.experiment(**settings), 200)
    higher = climb(service.experiment(**settings, maximize=True), 200, sign=-1)
    np.testing.assert_equal(lower, higher)


@pytest.mark.parametrize(
    ("domain", "pays"),
    [
        (Choice(["a", "b", "c"], initial="b"), lambda labels: labels == "c"),
        (Range(0, 3, "linear", initial=0.7), lambda values: values > 2),
        (Range(1e-4, 1, initial=0.003), lambda values: values > 0.03),
    ],
)
def test_initial_is_held_exactly_until_something_else_pays(service, domain, pays):
    experiment = service.experiment(parameters={"x": domain}, seed=0)
    rng, held = np.random.default_rng(0), []
    for number in range(80):
        drawn = experiment.sample_parameters(40)
        held.append((drawn["x"] == domain.initial).mean())
        shift = 1.0 if number < 40 else np.where(pays(drawn["x"]), 0.5, 2.5)
        parents = rng.normal(100, 1, 40)
        children = parents + rng.normal(shift, 1, 40)
        experiment.report(drawn, parent_errors=parents, child_errors=children)
    assert np.mean(held[:40]) > 0.65
    assert pays(experiment.sample_parameters(1000)["x"]).mean() > 0.6


@pytest.mark.parametrize(
    ("new", "released"),
    [("step-size-3", "step-size-2"), ("mutation-rate-3", "mutation-rate-2"), ("joint-2", "joint")],
)
def test_with_rewards_alone_full_rounds_go_to_the_specialist(new, released):
    setup = Setup(kind_of(new), -10.0, 0.0, round_size=100, seed=0)
    runs = [Subject(new).train(alone.build(each, setup), [100] * 20) for each in (new, released)]
    np.testing.assert_equal(*runs)


@pytest.mark.parametrize("algorithm", [*ENSEMBLE, "tally choice", "joint-2 choice"])
@pytest.mark.parametrize(
    "values", [None, [0.0, -0.0, 1.0, 5e-324, np.nan], [LARGEST, -LARGEST, 1e300, 3.0]]
)
def test_any_errors_and_costs_survive_a_snapshot(algorithm, values):
    subject, rng = Subject(algorithm), np.random.default_rng(0)
    subject.setup = Setup(**vars(subject.setup) | {"infer_round_size": True})
    controller = subject.build()
    for count in (1, 7, 40, 40, 3, 200, 40):
        copy = subject.reload(controller)
        rows = rng.normal(size=(5, count)) if values is None else rng.choice(values, (5, count))
        distances, costs = np.abs(np.nan_to_num(rows[3:]))
        positions = controller.sample(count, rng)
        for each in (controller, copy):
            each.update(positions, rows[0], errors=rows[1:3], distances=distances, costs=costs)
        subject.check(controller)
        assert_alike(controller, copy)
