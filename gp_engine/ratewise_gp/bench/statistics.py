"""Confidence intervals (all at 95%) and the paper's two tests (both two-sided)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats  # type: ignore[import-untyped, unused-ignore]

from ratewise_gp._arrays import Floats

_RESAMPLES = 2000


def bootstrap(values: Floats, statistic: Callable[..., Any]) -> tuple[float, float]:
    """The percentile interval of `np.mean` or `np.median`. The same values give the same one.

    `stats.bootstrap` would refuse a single run, and give NaN for runs that ended at infinity.
    """
    resamples = np.random.default_rng(0).choice(np.sort(values), (_RESAMPLES, len(values)))
    low, high = np.quantile(statistic(resamples, axis=1), [0.025, 0.975], method="nearest")
    return float(low), float(high)


def wilson(successes: int, runs: int) -> tuple[float, float]:
    """Wilson's interval for a proportion, which holds up at 0 and at `runs` successes."""
    low, high = stats.binomtest(successes, runs).proportion_ci(method="wilson")
    return float(low), float(high)


def two_proportion_z(first: tuple[int, int], second: tuple[int, int]) -> float:
    """The p-value that two (successes, runs) share one probability."""
    counts = np.array([(successes, runs - successes) for successes, runs in (first, second)])
    if not counts.sum(axis=0).all():  # every run ended alike
        return 1.0
    # Without its correction, the chi-squared test of a 2 by 2 table is this z-test.
    return float(stats.chi2_contingency(counts, correction=False).pvalue)


def welch_t(first: Floats, second: Floats) -> float:
    """The p-value that two samples share one mean; NaN if either is too small or not finite."""
    scale = np.abs(np.concatenate([first, second])).max()
    if min(len(first), len(second)) < 2 or not np.isfinite(scale):
        return math.nan
    # Scaled, because the squares of these values can overflow or vanish.
    samples = first / (scale or 1), second / (scale or 1)
    a, b = ((sample.mean(), sample.std(ddof=1), len(sample)) for sample in samples)
    if not any(sample.var() for sample in samples):
        return float(a[0] == b[0])
    return float(stats.ttest_ind_from_stats(*a, *b, equal_var=False).pvalue)
