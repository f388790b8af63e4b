"""What the joint controller does beyond the conformance suite, and when `auto` picks it."""

from collections import deque

import numpy as np
import pytest

from ratewise import Choice, Range
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import LINEAR_SPAN, Setup
from ratewise_service.controllers.joint import JointController
from ratewise_service.experiments.axes import axis_of
from ratewise_service.experiments.learner import Learner
from ratewise_service.experiments.report import Report
from ratewise_service.experiments.settings import resolve
from tests.service.wire import call

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LARGEST = np.finfo(np.float64).max
UNIT, LABELS = Range(0, 1, "linear"), Choice(["a", "b"])


def build(ranges=1, labels=(2,), round_size=50, **hints):
    setups = [Setup("step-size", 0.0, LINEAR_SPAN, round_size, 0, linear=True, **hints)] * ranges
    choices = [Setup("step-size", 0.0, n - 1.0, round_size, 0, choice=True) for n in labels]
    return JointController(setups + choices)


def train(controller, task, outcomes=2500, batch=50, delay=0):
    """A task maps positions to rewards and distances. Return samples from the end of the run."""
    rng, reports = np.random.default_rng(0), deque()
    for _ in range(outcomes // batch):
        positions = controller.sample(batch, rng)
        reports.append((positions, *task(*positions, rng=rng)))
        if len(reports) > delay:
            controller.update(*reports.popleft())
    return controller.sample(4000, rng)


def crossed(f, label, rng):
    """F should be 2 with one label and 8 with the other, so neither matters on its own."""
    return np.exp(-((f - 2 - 6 * label) ** 2)) + rng.normal(-0.2, 0.1, len(f)), None


@pytest.mark.parametrize(
    ("round_size", "batch", "delay"), [(50, 50, 0), (1, 1, 0), (1, 1, 200), (50, 50, 8)]
)
def test_a_range_follows_the_label_that_it_goes_with(round_size, batch, delay):
    f, label = train(build(round_size=round_size), crossed, batch=batch, delay=delay)
    # Independent draws from the right values of each would hit at most half of the time.
    assert np.mean(np.abs(f - 2 - 6 * label) < 1.5) > 0.65


def test_two_peaks_are_not_averaged_into_the_valley_between_them():
    def task(x, y, rng):
        return 1.0 * (np.abs(x - y) > 6), None

    x, y = train(build(ranges=2, labels=()), task)
    assert np.mean(np.abs(x - y) > 6) > 0.7


def test_the_current_values_are_a_combination_that_pays():
    controller = build()
    train(controller, crossed, outcomes=300)
    f, label = (curve.centre for curve in controller.curves())
    assert f == pytest.approx(2 + 6 * label, abs=0.7)


def test_distances_make_it_bolder():
    def typical(report_distances):
        def task(f, label, rng):
            gains = rng.random(len(f)) < 0.3 * (1 - f / 11)
            return 1.0 * gains, f if report_distances else None

        return np.median(train(build(), task)[0])

    assert typical(False) < 3 < 5 < typical(True)


def test_winning_often_is_good_while_nothing_contracts():
    def task(f, label, rng):
        gains = rng.random(len(f)) < np.where((f > 7) & (label == 1), 0.9, 0.25)
        return np.where(gains, 1.0, -1.0), 1 + 3 * label

    f, label = train(build(), task)
    assert np.mean((f > 7) & (label == 1)) > 0.6


def test_a_search_that_contracts_avoids_settings_that_never_lose():
    sizes = iter(0.8 ** np.arange(50))

    def task(f, label, rng):
        return next(sizes) * np.where(rng.random(len(f)) < 1 - f / 11, 1.0, -1.0), None

    assert 5 < np.median(train(build(), task)[0]) < 9


def test_rewards_that_are_never_gains_are_still_ranked():
    f, _ = train(build(), lambda f, label, rng: (-1 - np.abs(f - 7), None))
    assert np.median(f) == pytest.approx(7, abs=0.5)


def test_it_leaves_a_place_where_everything_has_begun_to_fail():
    controller = build()
    train(controller, lambda f, label, rng: (f, None))
    f, _ = train(controller, lambda f, label, rng: (np.where(f < 1, 1.0, np.nan), None), 1000)
    assert np.median(f) < 1


def test_sampling_starts_at_the_guess():
    controller = build(initial=3.0)
    f, label = train(controller, None, outcomes=0)
    assert (np.median(f), label.mean()) == pytest.approx((3, 0.5), abs=0.1)
    assert [curve.centre for curve in controller.curves()] == [3.0, None]


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_the_units_of_rewards_and_distances_change_nothing(scale):
    def samples(factor):
        return train(
            build(), lambda f, label, rng: (factor * crossed(f, label, rng)[0], factor * f)
        )

    np.testing.assert_allclose(samples(scale), samples(1.0), atol=1e-6)


@pytest.mark.parametrize("values", [[0.0], [5e-324, LARGEST, 0.0, 1.0], [LARGEST]], ids=str)
def test_survives_hostile_distances_in_some_of_the_reports(values):
    def task(f, label, rng):
        return crossed(f, label, rng)[0], rng.choice(values, len(f)) if rng.random() < 0.7 else None

    controller = build()
    assert np.isfinite(train(controller, task, batch=20)).all()
    assert np.isfinite(controller.interactions()[0].scores).all()


def test_of_many_parameters_the_pair_that_interacts_is_shown():
    controller, rng = build(ranges=30, labels=(256, 2), round_size=200), np.random.default_rng(0)
    positions = controller.sample(4000, rng)
    controller.update(positions, 1.0 * ((positions[7] > 5) == positions[31]))
    tables = {table.parameters: table for table in controller.interactions()}
    assert len(tables) == 6
    assert (tables[7, 31].scores > 0).tolist() == [[True, False]] * 5 + [[False, True]] * 5


@pytest.mark.parametrize(
    ("settings", "domains", "algorithms"),
    [
        ({}, [UNIT, UNIT], ["joint-2", "joint-2"]),
        ({}, [LABELS, LABELS], ["joint-2", "joint-2"]),
        ({}, [Range(0.1, 1), LABELS], ["joint-2", "joint-2"]),
        ({}, [Range(0.01, 1), LABELS], ["mutation-rate-3", "tally"]),
        ({}, [UNIT, Range(), LABELS], ["joint-2", "mutation-rate-3", "joint-2"]),
        ({}, [UNIT], ["tally"]),
        ({"kind": "step-size"}, [Range(0.01, 1), UNIT], ["joint-2", "joint-2"]),
        ({"kind": "step-size"}, [Range(), UNIT], ["step-size-3", "tally"]),
        ({"kind": "learning-rate"}, [UNIT, LABELS], ["learning-rate", "choice"]),
        ({"controller": "paper"}, [UNIT, LABELS], ["paper", "choice"]),
    ],
)
def test_auto_joins_the_parameters_that_suit_it(
    daemon, client, name, settings, domains, algorithms
):
    client.experiment(name, parameters=dict(zip("abc", domains, strict=False)), **settings)
    stored = call(daemon, "GetExperiment", experiment=name).experiment.settings
    assert [each.algorithm for each in stored.parameters] == algorithms


def test_a_snapshot_keeps_the_latest_rate_that_the_caller_set():
    settings = pb.Settings(kind=pb.KIND_LEARNING_RATE)
    settings.parameters.extend([pb.Parameter(name="weight_decay"), pb.Parameter(name="lr")])
    settings = resolve(settings)
    live, restored = (Learner(settings, list(map(axis_of, settings.parameters)), 0) for _ in "ab")
    live.learn(Report(np.array([np.geomspace(0.1, 0.001, 50)] * 3), np.ones(50)))
    restored.restore(live.snapshot())
    decay, rate = restored.curves()
    assert decay.values
    assert rate == pb.RewardCurve(parameter="lr", current_value=0.001, scheduled=True)
