import itertools

import numpy as np
import pytest

from ratewise_gp.evolution import selection


def exact_chances(errors, epsilons):
    """Follow the definition through every order of the cases."""
    chances = np.zeros(len(errors))
    for order in itertools.permutations(range(errors.shape[1])):
        pool = np.arange(len(errors))
        for case in order:
            column = errors[pool, case]
            pool = pool[column <= column.min() + epsilons[case]]
        chances[pool] += 1 / len(pool)
    return chances / chances.sum()


def assert_drawn_from(picks, chances):
    counts, means = np.bincount(picks, minlength=len(chances)), chances * len(picks)
    assert (np.abs(counts - means) <= 5 * np.sqrt(means)).all()


@pytest.mark.parametrize("size", [1, 7, 64, 300])
@pytest.mark.parametrize("levels", [2, 5, 50])
def test_both_lexicases_follow_their_definitions(size, levels):
    rng = np.random.default_rng(size + levels)
    errors = rng.integers(levels, size=(size, 5)).astype(float)
    errors[: size // 4] = errors[size // 4 : size // 4 * 2]
    original = errors.copy()
    deviations = np.median(np.abs(errors - np.median(errors, axis=0)), axis=0)
    assert_drawn_from(selection.lexicase(errors, 50_000, rng), exact_chances(errors, np.zeros(5)))
    picks = selection.epsilon_lexicase(errors, 50_000, rng)
    assert_drawn_from(picks, exact_chances(errors, deviations))
    assert (errors == original).all()


def test_tournament_favours_low_totals():
    picks = selection.tournament(np.array([3.0, 1.0, 2.0]), 50_000, np.random.default_rng(0), 2)
    assert_drawn_from(picks, np.array([1, 5, 3]) / 9)
