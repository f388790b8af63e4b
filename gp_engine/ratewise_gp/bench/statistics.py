"""Confidence intervals (all at 95%) and the paper's two tests (both two-sided)."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats

_RESAMPLES = 2000
_Z = NormalDist().inv_cdf(0.975)


def bootstrap(values: Floats, statistic: Callable[..., Any]) -> tuple[float, float]:
    """The percentile interval of `np.mean` or `np.median`. The same values give the same one."""
    resamples = np.random.default_rng(0).choice(np.sort(values), (_RESAMPLES, len(values)))
    low, high = np.quantile(statistic(resamples, axis=1), [0.025, 0.975], method="nearest")
    return float(low), float(high)


def wilson(successes: int, runs: int) -> tuple[float, float]:
    """Wilson's interval for a proportion, which holds up at 0 and at `runs` successes."""
    centre = successes + _Z**2 / 2
    reach = _Z * math.sqrt(successes * (runs - successes) / runs + _Z**2 / 4)
    return max(0.0, (centre - reach) / (runs + _Z**2)), min(1.0, (centre + reach) / (runs + _Z**2))


def two_proportion_z(first: tuple[int, int], second: tuple[int, int]) -> float:
    """The p-value that two (successes, runs) share one probability."""
    (a, n), (b, m) = first, second
    pooled = (a + b) / (n + m)
    spread = math.sqrt(pooled * (1 - pooled) * (1 / n + 1 / m))
    return 2 * NormalDist().cdf(-abs(a / n - b / m) / spread) if spread else 1.0


def welch_t(first: Floats, second: Floats) -> float:
    """The p-value that two samples share one mean; NaN if either is too small or not finite."""
    scale = np.abs(np.concatenate([first, second])).max()
    if min(len(first), len(second)) < 2 or not np.isfinite(scale):
        return math.nan
    # Scaled, because the squares of these values can overflow or vanish.
    first, second = first / (scale or 1), second / (scale or 1)
    a, b = first.var(ddof=1) / len(first), second.var(ddof=1) / len(second)
    gap = abs(first.mean() - second.mean())
    if a + b == 0:
        return float(gap == 0)
    share = a / (a + b)
    freedom = 1 / (share**2 / (len(first) - 1) + (1 - share) ** 2 / (len(second) - 1))
    return _t_tails(gap / math.sqrt(a + b), freedom)


def _t_tails(t: float, freedom: float) -> float:
    """P(|T| > t). With T = sqrt(freedom) cot(angle), the density is sin(angle)^(freedom - 1).

    Integrating that here spares the plain install SciPy.
    """
    midpoints = (np.arange(10_000) + 0.5) / 10_000

    def area(angle: float) -> float:
        return angle * float((np.sin(angle * midpoints) ** (freedom - 1)).mean())

    return area(math.atan2(math.sqrt(freedom), t)) / area(math.pi / 2)
