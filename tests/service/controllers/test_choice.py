"""What the choice controller learns."""

import numpy as np
import pytest

from ratewise_service.controllers.base import Setup
from ratewise_service.controllers.choice import ChoiceController


def make(labels=4, round_size=100):
    return ChoiceController(Setup("mutation-rate", 0.0, labels - 1.0, round_size, 0))


def run(controller, reward, outcomes, batch=100):
    """Return each label's share of the second half of the samples."""
    rng, seen = np.random.default_rng(0), []
    for _ in range(outcomes // batch):
        labels = controller.sample(batch, rng)
        controller.update(labels, reward(labels, rng))
        seen.append(labels)
    late = np.concatenate(seen)[outcomes // 2 :].astype(int)
    return np.bincount(late, minlength=len(controller.curve().positions)) / len(late)


def favour(best, shift=0.0, scale=1.0):
    return lambda labels, rng: scale * (rng.normal(size=len(labels)) + (labels == best) + shift)


@pytest.mark.parametrize("shift", [-100.0, -2.0, 0.0, 100.0])
def test_finds_the_best_label_whatever_the_sign_of_the_rewards(shift):
    controller = make()
    assert run(controller, favour(2, shift), 4000)[2] > 0.75
    assert controller.curve().centre == 2


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_the_scale_of_the_rewards_changes_nothing(scale):
    assert (run(make(), favour(1, scale=scale), 1000) == run(make(), favour(1), 1000)).all()


@pytest.mark.parametrize("batch", [1, 100])
def test_follows_a_best_label_that_changes(batch):
    controller = make(round_size=batch)
    for best in (0, 3, 1):
        assert run(controller, favour(best), 2000, batch)[best] > 0.7


def test_starves_no_label():
    shares = run(make(), lambda labels, rng: np.where(labels == 0, 1.0, np.nan), 10_000)
    assert shares[0] > 0.85
    assert shares.min() > 0.03


def test_rare_improvements_are_enough():
    def reward(labels, rng):
        return 1.0 * (rng.random(len(labels)) < np.where(labels == 3, 0.01, 0.002))

    assert run(make(), reward, 20_000)[3] > 0.7


def test_a_label_that_changes_nothing_loses_to_one_that_sometimes_improves():
    def reward(labels, rng):
        return np.where(labels == 0, 0.0, rng.normal(-2.0, 1.0, len(labels)))

    assert run(make(labels=2), reward, 4000)[1] > 0.85


def test_large_improvements_beat_small_ones_that_are_as_frequent():
    assert run(make(), lambda labels, rng: 10**labels * rng.normal(size=100), 4000)[3] > 0.75


@pytest.mark.parametrize("reward", [0.0, -1.0, 1.0])
def test_rewards_that_say_nothing_leave_the_labels_even(reward):
    shares = run(make(), lambda labels, rng: np.full(len(labels), reward), 20_000)
    assert shares == pytest.approx(0.25, abs=0.05)


def test_finds_the_best_of_the_most_labels_allowed():
    assert run(make(labels=256), favour(200, shift=-2.0), 60_000, 1000).argmax() == 200
