import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ratewise import InvalidArgumentError, rewards_from_errors

finite = st.floats(allow_nan=False, allow_infinity=False)


def test_the_reward_is_the_papers_drop_in_mean_log_error():
    parent, child, c = [3.0, 0.0], [1.0, 0.5], 0.01
    expected = np.mean(
        [math.log(c + p) - math.log(c + q) for p, q in zip(parent, child, strict=True)]
    )
    assert rewards_from_errors([parent], [child], error_scale=c) == pytest.approx([expected])


@given(finite, finite, st.sampled_from([0, 1e-300, 0.01, 1]))
def test_a_lower_error_never_gets_a_negative_or_infinite_reward(a, b, scale):
    (reward,) = rewards_from_errors([max(a, b)], [min(a, b)], error_scale=scale)
    assert 0 <= reward < math.inf
    assert rewards_from_errors([min(a, b)], [max(a, b)], error_scale=scale, maximize=True) == reward


def test_failed_children_and_parents():
    rewards = rewards_from_errors([1, 1, math.inf, math.nan], [math.inf, math.nan, 1, math.nan])
    np.testing.assert_array_equal(rewards, [math.nan, math.nan, 0, math.nan])


@pytest.mark.parametrize(
    ("parents", "children", "words"),
    [
        ([1, 2, 3], [1, 2], "shape"),
        ([[1], [1, 2]], [1], "parent_errors"),
        ([[]], [[]], "at least one"),
    ],
)
def test_errors_of_the_wrong_shape(parents, children, words):
    with pytest.raises(InvalidArgumentError, match=words):
        rewards_from_errors(parents, children)


@given(st.floats(), st.floats(), st.sampled_from([0, 1e-300, 0.01, 1]), st.booleans())
@example(2.0, 2.0, 1, True)
@example(-0.0, 0.0, 0, False)
@example(3.7, -1.2, 1, True)
def test_one_outcome_gets_the_bits_that_it_would_in_a_batch(parent, child, scale, maximize):
    alone = rewards_from_errors(parent, child, error_scale=scale, maximize=maximize)
    batch = rewards_from_errors([parent] * 2, [child] * 2, error_scale=scale, maximize=maximize)
    assert alone.tobytes() == batch[:1].tobytes()
