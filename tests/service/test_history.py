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
