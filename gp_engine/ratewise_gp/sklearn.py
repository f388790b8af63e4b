"""`regress` as a scikit-learn estimator. Needs the `sklearn` extra."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, Self

import numpy as np

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "ratewise_gp.sklearn needs scikit-learn 1.6 or later: install Ratewise's 'sklearn' extra"
    ) from error

from ratewise_gp._arrays import Floats
from ratewise_gp.evolution.workers import available_cores
from ratewise_gp.model import Model
from ratewise_gp.regression.api import regress
from ratewise_gp.regression.rows import FEWEST_ROWS
from ratewise_gp.solving import Candidate
from ratewise_gp.tables.table import default_names

__all__ = ["SymbolicRegressor"]

_FEW_ROWS, _MOST_REPLICATES = 6, 2000


class SymbolicRegressor(RegressorMixin, BaseEstimator):
    """Finds a formula for y in the columns of X. It needs no service, and holds no rows out.

    Args:
        generations: The most that evolution runs.
        population: Children per generation.
        max_seconds: Start no generation after this long.
        operators: Those that the formula may use, as for `ratewise_gp.regress`. Default: all.
        max_size: The most operators, inputs and constants in the formula's terms.
        pick: Predict with the largest formula of the front that has at most this size. Default:
            the one with the shortest description of the data.
        keep_outliers: Fit outliers too, and numbers such as -999 that look like codes for a gap.
        n_jobs: The number of threads; -1 is one for each core. It does not change the result.
        random_state: A seed or a `RandomState`, which makes a fit repeatable.

    Attributes:
        formula_: The formula as text, in the columns' names or else in x1, x2, ...
        model_: The same as a `ratewise_gp.Model`, which has `sympy`, `latex` and `save`.
        front_: The best formulas of several sizes, as in `ratewise_gp.Solution.front`.
    """

    def __init__(
        self,
        *,
        generations: int = 300,
        population: int = 300,
        max_seconds: float | None = None,
        operators: str | Iterable[str] | None = None,
        max_size: int = 80,
        pick: int | None = None,
        keep_outliers: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.generations = generations
        self.population = population
        self.max_seconds = max_seconds
        self.operators = operators
        self.max_size = max_size
        self.pick = pick
        self.keep_outliers = keep_outliers
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:  # noqa: N803
        """Find the formula. A weight of 2 is the same as a copy of the row."""
        inputs, y = validate_data(
            self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=FEWEST_ROWS
        )
        rows, weights = _replicated(*_distinct(np.column_stack([inputs, y]), sample_weight))
        names = list(getattr(self, "feature_names_in_", default_names(inputs.shape[1])))
        if np.ptp(rows[:, -1]) == 0 or len(rows) < FEWEST_ROWS:  # nothing tells formulas apart
            self._use_mean(names, rows[:, -1], weights)
            return self
        found = regress(
            dict(zip(names, rows.T, strict=False)),
            rows[:, -1],
            types=dict.fromkeys(names, "number"),
            keep_totals=True,
            keep_outliers=self.keep_outliers,
            weights=weights,
            holdout=0,
            operators=self.operators,
            max_size=self.max_size,
            pick=self.pick,
            generations=self.generations,
            population=self.population,
            max_seconds=self.max_seconds,
            threads=self._threads(),
            seed=self._seed(),
        )
        if found.interrupted:  # or a grid search would go on to its next fit
            raise KeyboardInterrupt
        self.model_, self.formula_, self.front_ = found.model, str(found.model), found.front
        return self

    def predict(self, X: Any) -> Floats:  # noqa: N803
        """Return the formula's values. They are NaN where it is not defined."""
        check_is_fitted(self)
        inputs = validate_data(self, X, dtype=np.float64, reset=False)
        return self.model_._compute(inputs.T)

    def _use_mean(self, names: list[str], y: Floats, weights: Floats) -> None:
        mean = float(y[0] + np.average(y - y[0], weights=weights))
        error = float(np.average((y - mean) ** 2, weights=weights) ** 0.5)
        self.model_, self.formula_ = Model(tuple(names), ("y",), repr(mean)), repr(mean)
        self.front_ = (
            Candidate(size=1, formula=repr(mean), error=error, test_error=None, model=self.model_),
        )

    def _threads(self) -> int:
        jobs = 1 if self.n_jobs is None else self.n_jobs
        return max(1, available_cores() + 1 + jobs) if jobs < 0 else jobs

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


def _distinct(rows: Floats, sample_weight: Any) -> tuple[Floats, Floats]:
    """Return the sorted distinct rows that have a weight, and their weights."""
    weights = np.asarray(1.0 if sample_weight is None else sample_weight)
    weights = np.full(len(rows), weights) if weights.ndim == 0 else weights
    weights = check_array(weights, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (len(rows),):
        raise ValueError(f"sample_weight has the shape {weights.shape}, not {(len(rows),)}")
    if weights.min() < 0 or not weights.any():
        raise ValueError("sample_weight must have no negative weight, and not be all zero")
    distinct, places = np.unique(rows[weights > 0], axis=0, return_inverse=True)
    return distinct, np.bincount(places.ravel(), weights[weights > 0]).astype(np.float64)


def _replicated(rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Repeat the rows as often as they count, if they are repeated measurements at a few points.

    Elsewhere a copy comes from resampling, and is no evidence that its noise is real.
    """
    points = len(np.unique(rows[:, :-1], axis=0))
    if len(rows) > _FEW_ROWS and 2 * points > len(rows):
        return rows, weights
    copies = np.maximum(1, weights * min(1, _MOST_REPLICATES / weights.sum())).astype(np.int64)
    return rows.repeat(copies, axis=0), (weights / copies).repeat(copies)
