"""What every controller in the registry must do. A new one is tested as soon as it is listed."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import alone
from ratewise_service.controllers.base import LINEAR_SPAN, Setup
from ratewise_service.controllers.kinds import kind_of
from ratewise_service.controllers.registry import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("error")

LARGEST = np.finfo(np.float64).max
RANGES = {
    "usual": {},
    "budget": {"budget": 1000},
    "budget of one": {"budget": 1, "round_size": 1},
    "huge rounds": {"budget": 2**63 - 1, "round_size": 10_000_000, "seed": 2**64 - 1},
    "guess": {"initial": -3.0},
    "guess at the top": {"initial": 0.0, "budget": 5000},
    "wide": {"low": -100.0, "high": 100.0},
    "all floats": {"low": math.log(5e-324), "high": math.log(LARGEST)},
    "narrow": {"low": -2.01, "high": -2.0},
    "two floats": {"low": -2.0, "high": math.nextafter(-2.0, 0.0)},
    "linear": {"low": 0.0, "high": LINEAR_SPAN, "linear": True, "budget": 1000},
}
CHOICES = {
    "usual": {"high": 4.0},
    "two labels": {"high": 1.0, "round_size": 1},
    "many labels": {"high": 255.0, "round_size": 10_000_000},
}
HOSTILE_REWARDS = {
    "zero": [0.0],
    "constant": [3.0],
    "negative": [-1.0, -2.0],
    "failed": [np.nan],
    "largest": [LARGEST],
    "extreme": [LARGEST, -LARGEST, 1e308, np.nan, 0.0, 1.0],
    "subnormal": [5e-324, -5e-324, 0.0, 1e-310],
}


SUBJECTS = (*ALGORITHMS, "joint choice", "joint-2 choice", "tally choice")


class Subject:
    """An algorithm with a setup, and a task whose best position is `peak`."""

    def __init__(self, algorithm, variant="usual"):
        self.algorithm, self.discrete = algorithm, algorithm.endswith("choice")
        low = 0.0 if self.discrete else -10.0
        usual = Setup(kind_of(algorithm), low, 0.0, round_size=50, seed=1000, choice=self.discrete)
        self.setup = replace(usual, **(CHOICES if self.discrete else RANGES)[variant])
        self.span = self.setup.high - self.setup.low
        self.peak = self.setup.low + self.span * 0.75

    def build(self):
        return alone.build(self.algorithm.split()[0], self.setup)

    def rewards(self, positions, rng):
        """Near the peak, rewards are both higher on average and more often above 0."""
        distance = np.abs(positions - self.peak) / self.span
        return rng.normal(0.0, 1.0, len(positions)) + 1.0 - 12.0 * distance

    def train(self, controller, batches=(50,) * 8, rewards=None, seed=0):
        """Run the closed loop, checking each sample. Return all positions and rewards."""
        rng, log = np.random.default_rng(seed), []
        for count in batches:
            positions = controller.sample(count, rng)
            self.check_positions(positions, count)
            log.append((positions, (rewards or self.rewards)(positions, rng)))
            controller.update(*log[-1])
        return np.concatenate(log, axis=1)

    def check_positions(self, positions, count):
        assert (positions.shape, positions.dtype) == ((count,), np.float64)
        assert ((positions >= self.setup.low) & (positions <= self.setup.high)).all()
        assert not self.discrete or (positions % 1 == 0).all()

    def check(self, controller):
        self.check_positions(controller.sample(200, np.random.default_rng(0)), 200)
        if self.algorithm.startswith("joint"):
            assert all(np.isfinite(each.scores).all() for each in controller.interactions())
        curve = controller.curve()
        self.check_positions(curve.positions, len(curve.scores))
        assert (np.diff(curve.positions) >= 0).all()
        assert not np.isinf(curve.scores).any()
        if curve.centre is not None:
            self.check_positions(np.array([curve.centre]), 1)

    def reload(self, controller):
        """Send the state through a file, as a snapshot does."""
        file, copy = io.BytesIO(), self.build()
        np.savez(file, **controller.state())
        with np.load(io.BytesIO(file.getvalue()), allow_pickle=False) as archive:
            copy.restore(dict(archive))
        return copy


@pytest.fixture(params=SUBJECTS)
def subject(request):
    return Subject(request.param)


@pytest.fixture(
    params=[(a, v) for a in SUBJECTS for v in (CHOICES if a.endswith("choice") else RANGES)],
    ids=", ".join,
)
def variant(request):
    return Subject(*request.param)


def state_of(controller):
    return {key: (a.dtype, a.shape, a.tobytes()) for key, a in controller.state().items()}


def assert_alike(first, second):
    np.testing.assert_equal(*(c.sample(100, np.random.default_rng(5)) for c in (first, second)))
    np.testing.assert_equal(vars(first.curve()), vars(second.curve()))
    assert state_of(first) == state_of(second)


def test_stays_in_range_from_the_start_to_beyond_the_budget(variant):
    controller = variant.build()
    variant.check(controller)
    variant.train(controller, (1, 1, 7, 50, 300, 1000, 50))
    variant.check(controller)


def test_a_restored_state_carries_on_alike(variant):
    controller = variant.build()
    for seed, batches in enumerate([(1,), (50, 23), (50, 1, 400), (700, 50)]):
        copy = variant.reload(controller)
        assert_alike(controller, copy)
        np.testing.assert_equal(*(variant.train(c, batches, seed=seed) for c in (controller, copy)))
        assert_alike(controller, copy)


def test_takes_positions_that_it_never_sampled(variant):
    controller, rng = variant.build(), np.random.default_rng(0)
    for position in (variant.setup.low, variant.setup.high):
        controller.update(np.full(300, position), rng.normal(size=300))
        variant.check(controller)


def test_replaying_the_updates_alone_rebuilds_the_state(subject):
    live, replayed, rng = subject.build(), subject.build(), np.random.default_rng(0)
    for count in (1, 50, 3, 50, 170, 50):
        positions = live.sample(count, rng)
        live.curve()
        rewards = subject.rewards(positions, rng)
        live.update(positions, rewards)
        replayed.update(positions, rewards)
    assert_alike(live, replayed)


def test_the_batching_of_reports_changes_nothing(subject):
    whole, single = subject.build(), subject.build()
    positions, rewards = subject.train(whole)
    for i in range(len(positions)):
        single.update(positions[i : i + 1], rewards[i : i + 1])
    np.testing.assert_allclose(*(c.sample(100, np.random.default_rng(5)) for c in (whole, single)))


def test_reading_leaves_the_state_alone(subject):
    controller = subject.build()
    subject.train(controller, (50, 50, 17))
    before = state_of(controller)
    first, again, other = (controller.sample(500, np.random.default_rng(s)) for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
    curve = controller.curve()
    assert controller.nbytes > 0
    assert state_of(controller) == before
    assert np.isfinite(curve.scores).any()


def test_inputs_are_neither_written_nor_kept(subject):
    reference, controller = subject.build(), subject.build()
    outcomes = subject.train(subject.build(), (50, 50, 17))
    reference.update(*outcomes.copy())
    strided = np.asfortranarray(outcomes)
    view = strided.view()
    view.flags.writeable = False
    controller.update(*view)
    strided[:] = 0.0
    assert_alike(reference, controller)


def test_an_empty_batch_changes_nothing(subject):
    controller = subject.build()
    subject.train(controller)
    before = state_of(controller)
    controller.update(np.empty(0), np.empty(0))
    assert state_of(controller) == before


def test_knows_nothing_at_first(subject):
    assert np.isnan(subject.build().curve().scores).all()


@pytest.mark.parametrize("values", HOSTILE_REWARDS.values(), ids=HOSTILE_REWARDS)
def test_survives_hostile_rewards(subject, values):
    controller = subject.build()
    for rewards in (lambda positions, rng: rng.choice(values, len(positions)), None) * 2:
        subject.train(controller, (1, 50, 50, 400), rewards)
        subject.check(controller)
        assert_alike(controller, subject.reload(controller))


@pytest.mark.parametrize("algorithm", SUBJECTS)
@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.floats(allow_infinity=False) | st.just(math.nan))),
    st.integers(1, 30),
)
def test_survives_any_outcomes(algorithm, outcomes, repeats):
    subject = Subject(algorithm)
    controller = subject.build()
    shares, rewards = np.tile(np.reshape(outcomes, (-1, 2)).T, repeats)
    positions = subject.setup.low + subject.span * shares
    controller.update(positions.round() if subject.discrete else positions, rewards)
    subject.check(controller)


@pytest.mark.parametrize("batch", [1, 50, 400])
def test_finds_the_peak(subject, batch):
    controller = subject.build()
    positions, _ = subject.train(controller, [batch] * (4000 // batch))
    assert np.median(positions[-400:]) == pytest.approx(subject.peak, abs=subject.span * 0.2)
    assert controller.curve().centre == pytest.approx(subject.peak, abs=subject.span * 0.2)


def test_learns_from_outcomes_that_come_late(subject):
    controller, rng = subject.build(), np.random.default_rng(0)
    waiting = [controller.sample(10, rng) for _ in range(20)]
    for _ in range(400):
        positions = waiting.pop(rng.integers(len(waiting)))
        controller.update(positions, subject.rewards(positions, rng))
        waiting.append(controller.sample(10, rng))
    assert np.median(waiting) == pytest.approx(subject.peak, abs=subject.span * 0.2)


def test_failures_count_against_their_positions(subject):
    edge = subject.setup.low + subject.span * 0.45

    def rewards(positions, rng):
        return np.where(positions > edge, np.nan, rng.exponential(size=len(positions)))

    _, late = subject.train(subject.build(), [50] * 80, rewards)[:, -1000:]
    assert np.isnan(late).mean() < 0.3


def test_memory_is_small_and_honestly_counted(subject):
    controller = subject.build()
    subject.train(controller, [1000] * 20)
    saved = sum(array.nbytes for array in controller.state().values())
    assert saved / 2 <= controller.nbytes < 2e6
