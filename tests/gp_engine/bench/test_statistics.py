import math

import numpy as np
import pytest
from scipy import stats

from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.records import Record
from ratewise_gp.bench.statistics import bootstrap, two_proportion_z, welch_t, wilson
from ratewise_gp.bench.tables import number, tables


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_welch_has_its_closed_form_at_any_scale(scale):
    # One sample has no spread and the other two values, so t = 3 follows Cauchy's distribution.
    p = welch_t(np.zeros(5), np.array([2.0, 4.0]) * scale)
    assert p == pytest.approx(1 - 2 * math.atan(3) / math.pi)


def test_welch_without_spread_or_without_data():
    assert welch_t(np.ones(3), np.ones(3)) == 1
    assert welch_t(np.ones(3), np.zeros(3)) == 0
    assert math.isnan(welch_t(np.ones(1), np.arange(3.0)))


def test_the_z_test_pools_the_two_proportions():
    z = (27 / 50 - 16 / 50) / math.sqrt(0.43 * 0.57 * 2 / 50)
    assert two_proportion_z((27, 50), (16, 50)) == pytest.approx(math.erfc(z / math.sqrt(2)))
    assert two_proportion_z((50, 50), (9, 9)) == two_proportion_z((0, 50), (0, 9)) == 1


@pytest.mark.parametrize(
    ("successes", "interval"), [(0, (0, 0.0713)), (7, (0.0695, 0.2619)), (50, (0.9287, 1))]
)
def test_wilsons_interval_for_50_runs(successes, interval):
    assert wilson(successes, 50) == pytest.approx(interval, abs=1e-4)


def test_the_bootstrap_takes_a_single_run_and_failed_runs():
    assert bootstrap(np.array([3.0]), np.median) == (3, 3)
    assert bootstrap(np.array([1, 1, math.inf]), np.mean) == (1, math.inf)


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
