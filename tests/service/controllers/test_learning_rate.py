"""What the learning-rate controller does beyond the conformance suite."""

import math

import numpy as np
import pytest

from ratewise_service.controllers.base import Setup
from ratewise_service.controllers.learning_rate import LearningRateController


def build(**changes):
    return LearningRateController(Setup("learning-rate", -12.0, 0.0, 100, 0, **changes))


def run(controller, outcomes, peak=-4.0, scale=1.0, noise=0.3):
    """Return the centre after each outcome, on a task with one peak."""
    rng, centres = np.random.default_rng(1000), []
    for _ in range(outcomes):
        position = controller.sample(1, rng)
        controller.update(position, scale * (rng.normal(0, noise) - np.abs(position - peak)))
        centres.append(controller.curve().centre)
    return np.array(centres)


def test_climbs_from_the_bottom_without_passing_far_beyond_the_peak():
    centres = run(build(), 600)
    assert centres[0] == -12
    assert centres.max() < -3
    assert centres[-1] == pytest.approx(-4, abs=0.4)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_rewards_changes_nothing(scale):
    np.testing.assert_allclose(run(build(), 300, scale=scale), run(build(), 300))


def test_with_a_budget_the_rate_decays_linearly_from_the_peak():
    rates = np.exp(run(build(budget=1000), 1100))
    assert math.log(rates[310]) == pytest.approx(-4, abs=0.5)
    np.testing.assert_allclose(rates[310:990] / rates[310], np.arange(689, 9, -1) / 689)
    assert (rates[999:] == math.exp(-12)).all()


def test_a_short_budget_does_not_cut_the_climb_short():
    assert run(build(budget=250), 250).max() > -5


def test_a_linear_range_does_not_decay():
    assert run(build(budget=500, linear=True), 500)[-1] == pytest.approx(-4, abs=0.5)


def test_starts_at_the_guess_and_leaves_a_wrong_one():
    centres = run(build(initial=-1.0), 400, peak=-7.0)
    assert centres[0] == -1
    assert centres[-1] == pytest.approx(-7, abs=0.5)


def test_without_a_budget_it_follows_a_peak_that_moves():
    controller = build()
    run(controller, 1000)
    assert run(controller, 500, peak=-7.0)[-1] == pytest.approx(-7, abs=0.5)


def test_rewards_that_say_nothing_leave_it_in_the_middle():
    assert run(build(), 300, scale=0.0)[-1] == pytest.approx(-6, abs=0.5)


@pytest.mark.parametrize("sign", [1.0, np.nan])
def test_a_backlog_of_outcomes_moves_it_one_step(sign):
    controller = build(initial=-6.0)
    positions = controller.sample(5000, np.random.default_rng(0))
    controller.update(positions, sign * positions)
    assert 0.5 < (controller.curve().centre + 6) * (1 if sign == 1 else -1) < 1.6


def test_the_curve_peaks_where_the_rewards_do():
    controller = build()
    run(controller, 800)
    curve = controller.curve()
    assert curve.positions[np.nanargmax(curve.scores)] == pytest.approx(-4, abs=0.6)
