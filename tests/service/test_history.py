import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.experiments.axes import ChoiceAxis, RangeAxis
from ratewise_service.experiments.history import History

AXES = [
    RangeAxis("x", pb.Range(low=0, high=1, scale=pb.SCALE_LINEAR)),
    ChoiceAxis("op", pb.Choice(labels=["a", "b"])),
]


def outcomes(count):
    rng = np.random.default_rng(0)
    rewards = np.where(rng.random(count) < 0.1, np.nan, rng.normal(size=count))
    return np.array([rng.random(count), rng.random(count) < 0.25, rewards])


def test_a_long_run_keeps_exact_totals_and_close_spreads():
    matrix, history = outcomes(300_050), History(AXES, 100)
    history.add(matrix)
    periods, rounds = history.periods()
    assert (len(periods), rounds) == (376, 8)
    for period in periods:
        x, op, rewards = matrix[:, period.first_outcome : period.first_outcome + 800]
        assert period.outcomes == len(rewards)
        assert period.improved_outcomes == (rewards > 0).sum()
        assert period.failed_outcomes == np.isnan(rewards).sum()
        assert (period.best_reward, period.worst_reward) == (np.nanmax(rewards), np.nanmin(rewards))
        spread, shares = period.spreads
        exact = np.quantile(x, [0.1, 0.5, 0.9])
        assert [spread.low, spread.median, spread.high] == pytest.approx(exact, abs=0.04)
        assert shares.shares[1] == pytest.approx(op.mean())


def test_a_period_of_failures_has_no_best_reward():
    history = History(AXES, 2)
    history.add(np.array([[0.5], [1], [np.nan]]))
    (period,), _ = history.periods()
    assert (period.failed_outcomes, period.HasField("best_reward")) == (1, False)


@settings(max_examples=12)
@given(st.sampled_from([3, 700, 2500]), st.sets(st.integers(1, 2999), max_size=6))
def test_batching_reading_and_restoring_change_nothing(round_size, cuts):
    matrix = outcomes(3000)
    whole, pieces = History(AXES, round_size), History(AXES, round_size)
    whole.add(matrix)
    for part in np.split(matrix, sorted(cuts), axis=1):
        pieces.add(part)
        state, pieces = pieces.state(), History(AXES, round_size)
        pieces.restore(state)
    assert pieces.periods() == whole.periods()


@pytest.mark.parametrize("maximize", [False, True])
def test_a_long_run_keeps_the_best_error_and_a_close_median(maximize):
    matrix, history = outcomes(60_050), History(AXES, 50, maximize=maximize)
    errors = np.random.default_rng(1).normal(size=(2, 60_050)) + np.linspace(50, 0, 60_050)
    errors[1, np.isnan(matrix[-1])], errors[1, ::97] = np.nan, 1.7e308
    history.add(matrix[:, :10_000])
    history.add(matrix[:, 10_000:], errors[:, 10_000:])
    periods, _ = history.periods()
    assert not any(p.HasField("best_error") or p.HasField("typical_error") for p in periods[:50])
    for period in periods[50:]:
        both = errors[:, period.first_outcome : period.first_outcome + 200]
        assert period.best_error == (np.nanmax if maximize else np.nanmin)(both)
        assert period.typical_error == pytest.approx(np.nanmedian(both[1]), abs=0.2)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 5000) | st.just(10**15), st.integers(1, 900)), max_size=5))
def test_a_training_run_never_shows_an_attempt_that_it_went_back_on(reports):
    history, truth = History(AXES, None), {}
    for attempt, (first, count) in enumerate(reports):
        truth = {step: each for step, each in truth.items() if step < first}
        truth |= dict.fromkeys(range(first, first + count), attempt)
        losses = np.full((2, count), float(attempt))
        history.add_steps(outcomes(count), losses, pb.Training(first_step=first))
        state, history = history.state(), History(AXES, None)
        history.restore(state)
        periods, length = history.periods()
        assert periods[-1].first_outcome + periods[-1].outcomes == first + count
        assert sum(period.outcomes for period in periods) >= count
        held = {}
        for step, each in truth.items():
            held.setdefault(step // length, []).append(each)
        for period in periods:
            attempts = held[period.first_outcome // length]
            assert period.outcomes <= len(attempts)
            assert min(attempts) <= period.best_error <= period.typical_error <= max(attempts)
