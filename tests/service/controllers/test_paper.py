"""The paper's controller against a literal version, and where it departs from the paper's text."""

import random
from dataclasses import replace

import numpy as np
import pytest

from ratewise_service.controllers._paper_layout import draw_codings
from ratewise_service.controllers.base import PaperSettings, Setup
from ratewise_service.controllers.paper import PaperController, worst_case_bytes
from tests.service.controllers.literal_paper import Bandit

GREEDY = {"epsilon_start": 0.0, "epsilon_end": 0.0}
REWARDS = {
    "random": lambda rng, n: rng.normal(size=n),
    "tied": lambda rng, n: rng.integers(-1, 2, n) * (rng.random(n) < 0.1).astype(float),
    "falling": lambda rng, n: -np.arange(n, dtype=float),
    "rising": lambda rng, n: np.arange(n, dtype=float),
    "saw": lambda rng, n: rng.normal(size=n) - np.arange(n) % 230,
}


def make_setup(low=-10.0, high=0.0, initial=None, **paper):
    return Setup("mutation-rate", low, high, 100, 7, initial=initial, paper=PaperSettings(**paper))


def train_both(setup, positions, rewards, cuts):
    controller = PaperController(setup)
    for batch in zip(np.split(positions, cuts), np.split(rewards, cuts), strict=True):
        controller.update(*batch)
        controller.sample(1, np.random.default_rng(0))  # Fills the cache of scores.
    bandits = [Bandit(setup, *drawn) for drawn in zip(*draw_codings(setup), strict=True)]
    for outcome in zip(positions.tolist(), rewards.tolist(), strict=True):
        for bandit in bandits:
            bandit.update(*outcome)
    return controller, bandits


def assert_same_scores(controller, bandits):
    expected = np.mean([bandit.weights() for bandit in bandits], axis=0)
    np.testing.assert_allclose(np.nan_to_num(controller.curve().scores), expected, 1e-9, 1e-13)


def score_at(controller, position):
    curve = controller.curve()
    return curve.scores[np.abs(curve.positions - position).argmin()]


@pytest.mark.parametrize("rewards", REWARDS)
@pytest.mark.parametrize(
    "paper",
    [
        {},
        {"history": 1, "codings": 3},
        {"history": 7, "codings": 3, "momentum": 0.0, "learning_rate_high": 0.25},
        {"history": 2, "codings": 4, "widths": (1, 2, 10**9), "offsets": (0, 17, 2**31 - 1)},
    ],
    ids=["defaults", "mean", "short", "odd tiles"],
)
def test_learns_what_the_literal_version_learns(paper, rewards):
    rng = np.random.default_rng(0)
    positions = rng.normal(-0.5, 0.3, 1200).clip(-2.0, 0.0)
    cuts = [0, 1, 2, 3, 50, 51, 200, 1190, 1199]
    setup = make_setup(low=-2.0, **paper)
    assert_same_scores(*train_both(setup, positions, REWARDS[rewards](rng, 1200), cuts))


def test_windows_survive_the_wrap_of_a_tiles_clock():
    rng, count = np.random.default_rng(0), 2**16 + 40
    setup = make_setup(low=-0.1, bandits=1, codings=1, history=50, offsets=(0,))
    positions = rng.uniform(-0.1, 0.0, count)
    assert_same_scores(*train_both(setup, positions, rng.normal(size=count), [2**16 - 9, 2**16]))


def test_samples_as_the_literal_version_does():
    rng, draws = np.random.default_rng(0), 20_000
    setup = make_setup(low=-2.0, codings=4, epsilon_end=0.2)
    positions = rng.uniform(-2.0, 0.0, 600)
    controller, bandits = train_both(setup, positions, rng.normal(size=600), [])
    source, weights = random.Random(0), [bandit.weights() for bandit in bandits]
    picks = source.choices(range(len(bandits)), k=draws)
    expected = np.sort([bandits[b].sample(weights[b], 0.2, source) for b in picks])
    below = np.searchsorted(expected, np.sort(controller.sample(draws, rng)))
    assert np.abs(below - np.arange(draws)).max() / draws < 0.02  # Kolmogorov-Smirnov, p = 0.001


def test_codings_are_drawn_from_the_papers_table():
    rates, offsets, widths = draw_codings(make_setup(bandits=100))
    assert set(offsets.ravel()) == set(range(6))
    assert set(widths.ravel()) == set(range(6, 14))
    assert np.percentile(np.log10(rates), [0, 50, 100]) == pytest.approx([-4, -3.5, -3], abs=0.1)


def test_epsilon_anneals_over_five_rounds():
    controller, rng = PaperController(make_setup()), np.random.default_rng(0)
    for epsilon in (1.0, 0.802, 0.604, 0.406, 0.208, 0.01, 0.01):
        far = np.mean(controller.sample(50_000, rng) < -2.0)
        assert far == pytest.approx(0.8 * epsilon, rel=0.02, abs=0.002)
        controller.update(np.full(100, -1.0), np.ones(100))


def test_an_untrained_bandit_breaks_ties_at_random():
    positions = PaperController(make_setup(**GREEDY)).sample(5000, np.random.default_rng(0))
    assert np.histogram(positions, 10, (-10, 0))[0] == pytest.approx(500, rel=0.2)


def test_noise_is_centred_on_a_guess_until_something_is_better():
    controller = PaperController(make_setup(low=-9.0, initial=-2.985, **GREEDY))
    positions = controller.sample(20_000, np.random.default_rng(0))
    assert positions.mean() == pytest.approx(-2.985, abs=0.003)
    assert positions.std() == pytest.approx(3 * 0.03, rel=0.05)
    controller.update(np.array([-7.0]), np.ones(1))
    assert controller.curve().centre == pytest.approx(-7.0, abs=0.2)


def test_prefers_the_best_maximum_unless_the_history_is_one():
    rng = np.random.default_rng(0)
    positions = np.tile([-8.0, -2.0], 3000)
    rewards = np.where(positions < -5, 0.1, rng.normal(-1.0, 1.0, 6000))
    for history, expected in ((100, -2.0), (1, -8.0)):
        controller = PaperController(make_setup(history=history))
        controller.update(positions, rewards)
        assert controller.curve().centre == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("elsewhere", [1.0, 0.0, -1.0])
def test_failing_is_worse_than_any_reward(elsewhere):
    controller = PaperController(make_setup())
    controller.update(np.tile([-8.0, -2.0], 200), np.tile([elsewhere / 2, np.nan], 200))
    controller.update(np.tile([-5.0, -2.0], 200), np.tile([elsewhere, np.nan], 200))
    assert score_at(controller, -2.0) < min(score_at(controller, -8.0), 0.0)


def test_an_early_failure_is_not_charged_at_another_rates_scale_for_ever():
    controller = PaperController(make_setup())
    controller.update(np.array([-1.0, -8.0]), np.array([-1e100, np.nan]))
    controller.update(np.full(5, -8.0), np.array([1.0, np.nan, 1.0, 1.0, 1.0]))
    assert controller.curve().centre == pytest.approx(-8.0, abs=0.2)


def test_the_boldest_settings_do_not_overflow():
    setup = make_setup(low=-0.3, history=1, momentum=0.999, learning_rate_high=0.25)
    for period in (2, 8, 60, 400):
        controller = PaperController(setup)
        controller.update(np.zeros(4000), 1e308 * np.sin(np.arange(4000) * 2 * np.pi / period + 1))
        assert np.isfinite(score_at(controller, 0.0))


def test_the_widest_default_range_takes_under_ten_megabytes():
    setup, rng = make_setup(-100.0, 100.0), np.random.default_rng(0)
    controller = PaperController(setup)
    controller.update(rng.uniform(-100, 100, 150_000), rng.normal(size=150_000))
    assert controller.nbytes < 10e6
    assert worst_case_bytes(setup) < 64e6


def test_falling_rewards_reach_the_worst_case():
    setup = make_setup()
    controller = PaperController(setup)
    positions = np.tile(controller.curve().positions, 110)
    controller.update(positions, -np.arange(len(positions), dtype=float))
    assert 0.9 * worst_case_bytes(setup) < controller.nbytes <= worst_case_bytes(setup)


def test_the_worst_case_is_known_without_taking_the_memory():
    paper = PaperSettings(bandits=100, codings=1000, history=10_000, resolution=1e-4, widths=(1,))
    assert worst_case_bytes(replace(make_setup(), paper=paper)) > 1e10
