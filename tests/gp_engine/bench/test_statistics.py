import math

import numpy as np
import pytest
from scipy import stats

from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.records import Record
from ratewise_gp.bench.statistics import bootstrap, two_proportion_z, welch_t, wilson
from ratewise_gp.bench.tables import number, tables


@pytest.mark.parametrize("sizes", [(2, 2), (3, 40), (50, 50), (2000, 900)])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_welch_agrees_with_scipy_at_any_scale(sizes, scale):
    rng = np.random.default_rng(0)
    first, second = rng.normal(0, 1, sizes[0]), rng.normal(0.3, 3, sizes[1])
    expected = stats.ttest_ind(first, second, equal_var=False).pvalue
    assert welch_t(first * scale, second * scale) == pytest.approx(expected, rel=1e-3)


def test_welch_without_spread_or_without_data():
    assert welch_t(np.ones(3), np.ones(3)) == 1
    assert welch_t(np.ones(3), np.zeros(3)) == 0
    assert math.isnan(welch_t(np.ones(1), np.arange(3.0)))


def test_the_z_test_is_the_uncorrected_chi_square_test():
    expected = stats.chi2_contingency([[27, 23], [16, 34]], correction=False).pvalue
    assert two_proportion_z((27, 50), (16, 50)) == pytest.approx(expected)
    assert two_proportion_z((50, 50), (50, 50)) == 1


@pytest.mark.parametrize("successes", [0, 7, 50])
def test_wilson_agrees_with_scipy(successes):
    expected = stats.binomtest(successes, 50).proportion_ci(method="wilson")
    assert wilson(successes, 50) == pytest.approx(tuple(expected))


def test_the_bootstrap_of_a_mean_is_about_two_standard_errors_wide():
    values = np.random.default_rng(0).normal(5, 2, 400)
    reach = 1.96 * stats.sem(values)
    expected = values.mean() - reach, values.mean() + reach
    assert bootstrap(values, np.mean) == pytest.approx(expected, abs=reach / 8)


def test_numbers_are_short():
    values = [0, 10.14, 999.7, 3686.2, 5.561e-8, -2.91e46, math.inf]
    assert list(map(number, values)) == ["0", "10.1", "999.7", "3686", "5.56e-8", "-2.91e46", "inf"]


def test_a_table_counts_solved_runs_apart_from_those_that_only_fit_the_training_cases():
    common = {"limit": 1, "generations": 1, "seconds": 0, "best_error": 0, "curves": {}}
    records = [
        Record(job=Job(problem="gcd", scheme=scheme, seed=seed), **common, **outcome)
        for scheme, successes in (("paper", 27), ("samr", 16))
        for seed in range(50)
        for outcome in [{"train_solved": seed < 30, "solved": seed < successes}]
    ]
    row = [cell.strip() for cell in tables(records).splitlines()[-1].strip("|").split("|")]
    assert row == ["gcd", "samr", "50", "30", "16", "32% [21%, 46%]", "0.026"]
