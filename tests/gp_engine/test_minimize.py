import math

import numpy as np
import pytest
from scipy.optimize import Bounds

import ratewise
import ratewise_gp
from ratewise_gp.problems.functions import FUNCTIONS

X, Y = 0.3, -1.7
BY_HAND = {
    "ackley": -20 * math.exp(-0.2 * math.sqrt((X**2 + Y**2) / 2))
    - math.exp((math.cos(math.tau * X) + math.cos(math.tau * Y)) / 2)
    + 20
    + math.e,
    "griewank": (X**2 + Y**2) / 4000 - math.cos(X) * math.cos(Y / math.sqrt(2)) + 1,
    "rastrigin": 20 + X**2 - 10 * math.cos(math.tau * X) + Y**2 - 10 * math.cos(math.tau * Y),
    "rosenbrock": 100 * (Y - X**2) ** 2 + (X - 1) ** 2,
    "sphere": X**2 + Y**2,
    "linear": X + Y,
    "ellipsoid": X**2 + 1e6 * Y**2,
    "different-powers": X**2 + Y**6,
    "salomon": 1 - math.cos(math.tau * math.hypot(X, Y)) + 0.1 * math.hypot(X, Y),
    "alpine": abs(X * math.sin(X) + 0.1 * X) + abs(Y * math.sin(Y) + 0.1 * Y),
    "bent-cigar": X**2 + 1e6 * Y**2,
    "dixon-price": (X - 1) ** 2 + 2 * (2 * Y**2 - X) ** 2,
    "schaffer": math.hypot(X, Y) * (1 + math.sin(50 * math.hypot(X, Y) ** 0.2) ** 2) ** 2,
    "styblinski-tang": sum(x**4 - 16 * x**2 + 5 * x for x in (X, Y)) / 2 + 2 * 39.1661657,
    "zakharov": X**2 + Y**2 + (X / 2 + Y) ** 2 + (X / 2 + Y) ** 4,
}


def bowl(x):
    return float(((x - 3) ** 2).sum())


@pytest.mark.parametrize(("name", "expected"), BY_HAND.items())
def test_functions_follow_their_definitions(name, expected):
    assert FUNCTIONS[name].evaluate(np.array([[X, Y]])) == pytest.approx([expected])


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("dimensions", [1, 3])
def test_functions_give_a_number_for_each_point(name, dimensions):
    values = FUNCTIONS[name].evaluate(np.random.default_rng(0).normal(size=(4, dimensions)))
    assert values.shape == (4,)
    assert np.isfinite(values).all()


def test_levy_is_zero_at_one_only():
    at_one, elsewhere = FUNCTIONS["levy"].evaluate(np.array([[1.0, 1.0], [5.0, 1.0]]))
    assert at_one == pytest.approx(0)
    assert elsewhere == pytest.approx(1 + 10 * math.sin(1) ** 2)


def test_a_rotated_function_keeps_its_minimum_but_not_at_the_origin():
    rotated = FUNCTIONS["sphere"].rotated(4).evaluate
    found = ratewise_gp.minimize(rotated, [0] * 4, vectorized=True, generations=100, seed=0)
    assert found.best_error < 1e-10
    assert np.linalg.norm(found.point) > 1


@pytest.mark.parametrize("rates", ["auto", "paper", "gesmr", "samr", "lamr", 0.05])
def test_every_scheme_finds_the_bottom_and_a_seed_repeats_it(client, rates):
    first, second = (
        ratewise_gp.minimize(
            lambda x: ((x - 3) ** 2).sum(axis=1),
            [0, 0, 0],
            vectorized=True,
            generations=80,
            rates=rates,
            client=client,
            seed=3,
        )
        for _ in range(2)
    )
    assert first.point == pytest.approx([3, 3, 3], abs=0.05)
    assert first.best_error == pytest.approx(bowl(first.point))
    assert (first.point == second.point).all()


def test_the_default_is_the_best_scheme_at_hand(client):
    assert ratewise_gp.minimize(bowl, [0], generations=1).rates == "gesmr"
    assert ratewise_gp.minimize(bowl, [0], generations=1, client=client).rates == "auto"


@pytest.mark.parametrize("failure", [math.nan, math.inf, -math.inf])
def test_points_without_a_finite_value_are_avoided(failure):
    found = ratewise_gp.minimize(
        lambda x: failure if x[0] > 2 else bowl(x), [0], generations=30, seed=0
    )
    assert 1.99 < found.point[0] <= 2


@pytest.mark.parametrize("outside", [math.nan, 1e9])
@pytest.mark.parametrize("rates", ["auto", "gesmr"])
def test_a_start_in_a_small_feasible_region_is_searched_from(client, rates, outside):
    def boxed(x):
        return x @ x if ((x >= 0) & (x <= 1)).all() else outside

    arguments = {"generations": 60, "spread": 3, "rates": rates, "client": client, "seed": 0}
    assert ratewise_gp.minimize(boxed, [0.5] * 10, **arguments).best_error < 1


@pytest.mark.parametrize("bounds", [None, [(-9, 9)] * 4])
@pytest.mark.parametrize("generations", [0, 3])
def test_the_result_is_no_worse_than_the_start(client, bounds, generations):
    seen = []
    found = ratewise_gp.minimize(
        bowl,
        [3] * 4,
        bounds=bounds,
        generations=generations,
        client=client,
        callback=lambda _, best, step: seen.append(best),
    )
    assert (found.point.tolist(), found.best_error) == ([3] * 4, 0)
    assert seen == [0] * (generations + 1)


@pytest.mark.parametrize("bounds", [None, [(-1, 1)]])
def test_a_function_that_is_never_finite_gets_a_warning(client, bounds):
    with pytest.warns(RuntimeWarning, match="no finite value"):
        ratewise_gp.minimize(lambda x: math.nan, [0], bounds=bounds, generations=2, client=client)


def test_a_box_is_searched_without_a_client_and_a_seed_repeats_it(client, name):
    first, second = (
        ratewise_gp.minimize(
            FUNCTIONS["rastrigin"].evaluate,
            bounds=[(-3, 7)] * 4,
            vectorized=True,
            generations=200,
            population=40,
            seed=1,
            **service,
        )
        for service in ({}, {"client": client, "experiment": name})
    )
    assert (first.rates, first.generations) == ("auto", 200)
    assert first.best_error < 1e-8
    assert (first.point == second.point).all()
    (logged,) = client.experiment(name).outcomes()
    assert np.isfinite(logged.distances).sum() == 8000


@pytest.mark.parametrize("rates", ["auto", "paper"])
def test_no_point_outside_the_box_is_evaluated(client, rates):
    low, high, seen = np.array([-1e-9, 2, -8e307]), np.array([0, 2, 8e307]), []

    def slope(x):
        seen.append(x)
        return (x[0] * 1e9 + x[2] / 8e307) / 2

    box = Bounds(low, high)
    found = ratewise_gp.minimize(
        slope, bounds=box, generations=80, population=20, rates=rates, client=client, seed=0
    )
    assert len(seen) == 20 * 81
    assert ((low <= seen) & (seen <= high)).all()
    assert found.best_error == pytest.approx(-1, abs=1e-3)


def test_a_function_may_change_its_argument():
    def shifting(x):
        x -= 3
        return x @ x

    found = ratewise_gp.minimize(shifting, [0], generations=30, seed=0)
    assert found.point == pytest.approx([3], abs=1e-3)


def test_the_best_is_never_lost_and_the_callback_can_stop_the_run():
    seen = []

    def callback(generation, best_error, rate):
        seen.append(best_error)
        return generation == 15

    found = ratewise_gp.minimize(bowl, [0, 0], rates=20.0, seed=0, callback=callback)
    assert (found.generations, len(seen)) == (15, 16)
    assert seen == sorted(seen, reverse=True)


@pytest.mark.parametrize(
    "bad",
    [
        {"start": []},
        {"start": [[1, 2]]},
        {"start": [math.nan]},
        {"start": "here"},
        {"start": None},
        {"spread": -1},
        {"bounds": (0, 1)},
        {"bounds": [(0, 1), (0,)]},
        {"bounds": [(0, 1), (1, 0)]},
        {"bounds": [(0, 1), (0, None)]},
        {"bounds": [(0, 1), (0, math.inf)]},
        {"start": [0, 2], "bounds": [(0, 1)] * 2},
        {"start": [0], "bounds": [(0, 1)] * 2},
        {"spread": 2, "bounds": [(0, 1)] * 2},
        {"rates": "gesmr", "bounds": [(0, 1)] * 2},
        {"population": 3, "bounds": [(0, 1)] * 2},
        {"generations": 1.5},
        {"population": 0},
        {"seed": -1},
        {"function": "sphere"},
        {"function": lambda x: None},
        {"function": lambda x: x},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ratewise.InvalidArgumentError, match=f"^{next(iter(bad))} must"):
        ratewise_gp.minimize(**{"function": bowl, "start": [0, 0]} | bad)
