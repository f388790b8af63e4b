"""How the `auto` controllers for step sizes and mutation rates behave in small real searches."""

import math
from collections import deque

import numpy as np
import pytest

from ratewise_service.controllers._credit import CreditMap, Ranking
from ratewise_service.controllers.base import LINEAR_SPAN, Setup
from ratewise_service.controllers.mutation_rate import MutationRateController
from ratewise_service.controllers.registry import controller_class
from ratewise_service.controllers.step_size import StepSizeController

both = pytest.mark.parametrize("build", [StepSizeController, MutationRateController])


def step_sizes(round_size=50, **hints):
    return StepSizeController(Setup("step-size", -100.0, 100.0, round_size, 0, **hints))


def mutation_rates(round_size=50, **hints):
    return MutationRateController(Setup("mutation-rate", -10.0, 0.0, round_size, 0, **hints))


def sphere(points):
    return np.square(points).sum(axis=-1)


def rastrigin(points):
    return sphere(points) + 10 * (1 - np.cos(2 * np.pi * points)).sum(axis=-1)


def train(controller, reward, rounds, batch=50):
    """Run the closed loop on a function of position, and return the last samples."""
    rng = np.random.default_rng(0)
    for _ in range(rounds):
        positions = controller.sample(batch, rng)
        controller.update(positions, reward(positions, rng))
    return controller.sample(1000, rng)


def centres(controller, reward, rounds, batch):
    """Train, and return the centre that each round was sampled around."""
    path = []

    def noting(positions, rng):
        path.append(controller.curve().centre)
        return reward(positions, rng)

    train(controller, noting, rounds, batch)
    return np.array(path, float)


def mean_centre(algorithm, size, budget, blocks, reward):
    """Feed an algorithm blocks in which nothing is random, and average where it aims."""
    controller = controller_class(algorithm)(Setup("step-size", -10.0, 0.0, size, 0, budget=budget))
    path, ticks = [], np.arange(float(size))
    for block in range(blocks):
        positions = np.clip(controller.curve().centre or -5.0, -9, -1) + np.sin(ticks) / 2
        controller.update(positions, reward(block, positions, np.sin(ticks * 7.3 + block * 1.7)))
        path.append(controller.curve().centre or 0.0)
    return np.mean(path)


def climb(controller, children=50, evaluations=7500, delay=0, reward=lambda gains: gains):
    """Return the error that a (1+λ) strategy leaves of the sphere's 90."""
    rng, point, reports = np.random.default_rng(0), np.full(10, 3.0), deque()
    for _ in range(evaluations // children):
        positions = controller.sample(children, rng)
        trials = point + np.exp(positions)[:, None] * rng.standard_normal((children, 10))
        reports.append((positions, reward(sphere(point) - sphere(trials))))
        if len(reports) > delay:
            controller.update(*reports.popleft())
        point = min([point, trials[sphere(trials).argmin()]], key=sphere)
    return sphere(point)


def evolve(controller, function, select, generations):
    """Return the last best error of a population of 100 with no elite, in 30 dimensions."""
    rng = np.random.default_rng(0)
    points = rng.normal(0, 10, (100, 30))
    errors = function(points)
    for _ in range(generations):
        parents, positions = select(errors, rng), controller.sample(100, rng)
        points = points[parents] + np.exp(positions)[:, None] * rng.standard_normal(points.shape)
        before, errors = errors[parents], function(points)
        controller.update(positions, before - errors)
    return errors.min()


def truncation(errors, rng):
    return rng.choice(errors.argsort()[:10], 100)


def raised_bowl():
    """Rewards of a (1+λ) strategy whose gains end when floats cannot tell its error from 1."""
    point = np.full(5, 3.0)

    def reward(positions, rng):
        trials = point + np.exp(positions)[:, None] * rng.standard_normal((len(positions), 5))
        gains = (1 + sphere(point)) - (1 + sphere(trials))
        point[:] = min([point, trials[gains.argmax()]], key=sphere)
        return gains

    return reward


def harm(genes):
    """Rewards of a finished search, where a change to any gene is a loss."""
    return lambda positions, rng: -1.0 * rng.binomial(genes, np.exp(positions))


@pytest.mark.parametrize(
    "hints", [{}, {"budget": 7500}, {"initial": -60.0}, {"initial": 30.0}], ids=str
)
def test_steps_follow_the_optimum_over_many_decades(hints):
    assert climb(step_sizes(**hints)) < 1e-10


def test_steps_adapt_one_outcome_at_a_time():
    assert climb(step_sizes(1), children=1, evaluations=2500) < 1e-15


def test_steps_adapt_to_late_reports():
    assert climb(step_sizes(), delay=10) < 1e-8


@pytest.mark.parametrize(
    "reward",
    [
        lambda gains: np.maximum(gains, 0),
        lambda gains: 1.0 * (gains > 0),
        lambda gains: gains * (np.arange(len(gains)) % 10 == 0),
        lambda gains: np.where(gains < 0, np.nan, gains),
    ],
    ids=["losses as 0", "1 or 0", "nine in ten are 0", "losses as failures"],
)
def test_steps_do_not_collapse_on_poor_rewards(reward):
    assert climb(step_sizes(), reward=reward) < 1e-4


def test_steps_stay_large_enough_to_cross_ripples():
    # Freezing in the first basin leaves over 1,000.
    assert evolve(step_sizes(100, budget=40_000), rastrigin, truncation, 400) < 300


def test_steps_are_not_forced_down_in_a_narrow_valley():
    def valley(points):
        return np.square(points) @ np.logspace(0, 6, 30)

    # If the lag could not go below 0, about 300,000 would be left.
    assert evolve(step_sizes(100), valley, truncation, 1000) < 200_000


@pytest.mark.parametrize(("budget", "ends_low"), [(None, False), (30_000, True)])
def test_a_converged_search_gets_large_steps_again(budget, ends_low):
    path = centres(step_sizes(100, initial=0.0, budget=budget), raised_bowl(), 300, batch=100)
    assert path[:150].min() < -15
    assert path[150:250].min() > -5
    assert (path[-1] < -15) == ends_low


def test_rewards_that_are_always_partly_0_are_no_sign_of_convergence():
    bowl = raised_bowl()

    def reward(positions, rng):
        return np.maximum(bowl(positions, rng), 0)

    path = centres(step_sizes(100, initial=0.0), reward, 300, batch=100)
    assert np.median(path[200:]) < -10


def test_steps_shrink_under_weak_selection():
    def tournament(errors, rng):
        entrants = rng.integers(100, size=(100, 3))
        return entrants[np.arange(100), errors[entrants].argmin(axis=1)]

    assert evolve(step_sizes(100, initial=0.0), sphere, tournament, 400) < 1


@pytest.mark.parametrize("genes", [30, 300, 3000])
def test_a_hill_climber_mutates_about_one_gene(genes):
    rates = np.exp(train(mutation_rates(1), harm(genes), rounds=60))
    assert 0.7 < np.median(rates) * genes < 1.8


def test_a_large_population_affords_more_mutation():
    rates = np.exp(train(mutation_rates(1000), harm(300), rounds=35, batch=1000))
    assert 2.5 < np.median(rates) * 300 < 4


def test_the_customary_rate_stands_while_enough_children_survive_it():
    rates = np.exp(train(mutation_rates(1000), harm(15), rounds=30, batch=1000))
    assert np.median(rates) == pytest.approx(0.13, rel=0.05)


@pytest.mark.parametrize(
    ("budget", "starts"), [(None, [40, 115]), (180_000, [55, 130]), (80_000, [105])]
)
def test_a_large_population_is_swept_from_high_rates_to_low(budget, starts):
    rates = np.exp(centres(mutation_rates(1000, budget=budget), harm(15), 180, batch=1000))
    expected = np.full(230, 0.13)
    for start in starts:
        expected[start : start + 50] = np.geomspace(0.13 * 3.5, 0.13 / 3.5, 50, endpoint=False)
    np.testing.assert_allclose(rates, expected[:180], rtol=0.05)


def test_a_small_population_is_not_swept():
    rates = np.exp(centres(mutation_rates(400), harm(15), 120, batch=400))
    np.testing.assert_allclose(rates, 0.13, rtol=0.2)


def test_a_low_guess_does_not_hold_the_rate_down():
    rates = np.exp(train(mutation_rates(initial=-10.0), harm(30), rounds=100))
    assert np.median(rates) > 0.03


@both
@pytest.mark.parametrize("linear", [False, True])
def test_sampling_starts_at_the_guess(build, linear):
    controller = build(Setup("step-size", 0.0, LINEAR_SPAN, 50, 0, initial=3.0, linear=linear))
    assert controller.curve().centre == 3.0
    assert np.median(train(controller, None, rounds=0)) == pytest.approx(3.0, abs=0.7)


@both
@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_the_scale_of_rewards_changes_nothing(build, scale):
    def samples(factor):
        controller = build(Setup("step-size", -10.0, 0.0, 50, 0))
        return train(controller, lambda x, rng: factor * rng.normal(-np.abs(x + 4)).round(1), 40)

    np.testing.assert_array_equal(samples(scale), samples(1.0))


@both
def test_rare_rewards_are_found_and_followed(build):
    controller = build(Setup("step-size", -10.0, 0.0, 50, 0))
    for peak in (-8.0, -1.5):

        def reward(positions, rng, peak=peak):
            return 1.0 * (rng.random(len(positions)) < 0.03 * np.exp(-((positions - peak) ** 2)))

        assert np.median(train(controller, reward, rounds=300)) == pytest.approx(peak, abs=1)


@both
@pytest.mark.parametrize("peak", [1.0, 5.0, 9.0])
def test_a_linear_range_finds_any_peak_and_stays_broad(build, peak):
    controller = build(Setup("step-size", 0.0, LINEAR_SPAN, 50, 0, linear=True))
    assert controller.curve().centre is None
    positions = train(controller, lambda x, rng: rng.normal(-np.abs(x - peak), 0.5), rounds=40)
    assert controller.curve().centre == pytest.approx(peak, abs=0.7)
    assert np.histogram(positions, 5, (0, LINEAR_SPAN))[0].min() > 50


@pytest.mark.parametrize(
    ("rewards", "credits"),
    [
        ([5.0, 9.0, 1.0, -1.0], [math.log(3 / 2), math.log(3), 0, 0]),
        ([2.0, 2.0, 2.0, 0.0], [math.log(9 / 2) / 3] * 3 + [0]),
        ([-1.0, 0.0, -2.0, math.nan], [math.log(2), 0, 0, 0]),
        ([-1.0, -1.0, 0.0, math.nan], [0, 0, 0, 0]),
    ],
    ids=["best gains", "ties share", "mildest loss", "nothing to tell apart"],
)
def test_credit_goes_by_rank(rewards, credits):
    credit = CreditMap(0.0, 10.0, Ranking(share=0.5, smoothing=0.1, decay=0.9, prior_trials=0.0001))
    credit.add(np.array([2.0, 4.0, 6.0, 8.0]), np.array(rewards))
    assert credit.scores()[20:81:20] == pytest.approx(credits, rel=0.001)


@pytest.mark.parametrize(
    ("algorithm", "centre"),
    [
        ("step-size", -3.446803588),
        ("step-size-2", -2.999668359),
        ("mutation-rate", -2.477696161),
        ("mutation-rate-2", -2.477696161),
    ],
)
def test_the_arithmetic_is_frozen(algorithm, centre):
    """Stored experiments are rebuilt by replay, so a change needs a new algorithm's name."""

    def reward(block, positions, noise):
        return (noise - 0.2 * (positions + 7) + (block > 70)).round(1)

    assert mean_centre(algorithm, 30, 2000, 100, reward) == pytest.approx(centre, abs=1e-8)


@pytest.mark.parametrize(
    ("algorithm", "centre"),
    [
        ("step-size", -8.687490492),
        ("step-size-2", -6.184667146),
        ("mutation-rate", -2.274655526),
        ("mutation-rate-2", -2.265018888),
    ],
)
def test_the_arithmetic_is_frozen_for_a_large_search_that_stalls(algorithm, centre):
    def reward(block, positions, noise):
        rewards = noise - 0.1 * positions - 1 - 0.03 * block
        stalled = np.where(np.sin(np.arange(500) * 3.1) > 1 + 0.1 * positions, 0, -np.abs(rewards))
        return rewards if block < 20 else stalled

    assert mean_centre(algorithm, 500, 65_000, 130, reward) == pytest.approx(centre, abs=1e-8)
