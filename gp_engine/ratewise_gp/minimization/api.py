"""`ratewise_gp.minimize`."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ratewise import Client, InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.minimization.lookahead import lookahead_steps
from ratewise_gp.minimization.search import Search
from ratewise_gp.rates.schemes import Scheme, rate_source, resolve_scheme, typical_rate

POPULATION = 100


@dataclass(frozen=True, kw_only=True, eq=False)
class Minimum:
    """The best point found, its value, and what it took. `rates` is the scheme that ran."""

    point: Floats
    best_error: float
    generations: int
    seconds: float
    rates: str | float


def minimize(
    function: Callable[[Floats], Any],
    start: ArrayLike,
    *,
    spread: float = 1.0,
    vectorized: bool = False,
    generations: int = 1000,
    population: int = POPULATION,
    rates: str | float | None = None,
    client: Client | None = None,
    experiment: str | None = None,
    seed: int | None = None,
    callback: Callable[[int, float, float], bool | None] | None = None,
) -> Minimum:
    """Minimize a function of a vector, adapting the step size on the way.

    Args:
        function: Maps a point to a number. Where that is NaN or infinite the point is avoided.
        start: The centre of the first population.
        spread: Its standard deviation.
        vectorized: The function takes many points as rows, and returns a number for each.
        generations: How many to run.
        population: Children per generation. The best individual survives beside them.
        rates: "auto", "paper", "gesmr", "samr", "lamr" or a fixed step size. The first two need a
            client. Default: "auto" with a client, "gesmr" without.
        client: From `ratewise.connect` or `ratewise_service.embedded`.
        experiment: The run's name in the service. Default: a new one.
        seed: Makes the run repeatable.
        callback: Gets each generation's number, best value and geometric mean step size (NaN for
            generation 0). If it returns True the run stops.
    """
    began = time.perf_counter()
    scheme = resolve_scheme(rates, "step-size", client)
    _check_count("generations", generations, 0)
    _check_count("population", population, 1)
    _check_count("seed", seed or 0, 0)
    if not (isinstance(spread, Real) and 0 <= spread < math.inf):
        raise InvalidArgumentError(f"spread must be finite and at least 0, not {spread!r}")
    search = Search.around(_on_rows(function, vectorized), _point(start), spread, population, seed)
    steps = steps_under(scheme, search, generations, seed, client, experiment)
    done, rate = 0, math.nan
    while not (callback and callback(done, search.best_error, rate)) and done < generations:
        done, rate = done + 1, typical_rate(next(steps))
    return Minimum(
        point=search.points[search.errors.argmin()],
        best_error=search.best_error,
        generations=done,
        seconds=time.perf_counter() - began,
        rates=scheme,
    )


def steps_under(
    scheme: Scheme,
    search: Search,
    generations: int,
    seed: int | None,
    client: Client | None,
    experiment: str | None,
    budgeted: bool = True,
) -> Iterator[Floats]:
    """Return an iterator that advances the search a generation at a time and yields its rates."""
    if scheme == "lamr":
        return lookahead_steps(search, generations)
    source = rate_source(
        scheme,
        kind="step-size",
        population=len(search.points),
        children=len(search.points) - 1,
        generations=generations if budgeted else None,
        seed=seed,
        client=client,
        experiment=experiment,
    )
    return search.steps(source, generations)


def _check_count(name: str, value: object, lowest: int) -> None:
    if not isinstance(value, Integral) or int(value) < lowest:
        raise InvalidArgumentError(f"{name} must be a whole number from {lowest} up, not {value!r}")


def _point(start: ArrayLike) -> Floats:
    try:
        point = np.asarray(start, dtype=np.float64)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.ndim != 1 or not point.size or not np.isfinite(point).all():
        raise InvalidArgumentError(
            f"start must be a list of finite numbers, one per dimension, not {start!r:.80}"
        )
    return point


def _on_rows(function: Callable[[Floats], Any], vectorized: bool) -> Callable[[Floats], Floats]:
    if not callable(function):
        raise InvalidArgumentError(f"function must be callable, not {function!r:.80}")

    def evaluate(points: Floats) -> Floats:
        # A copy, as the function may change its argument.
        points = points.copy()
        values = np.asarray(function(points) if vectorized else [function(row) for row in points])
        if values.size != len(points) or values.dtype.kind not in "biuf":
            raise InvalidArgumentError(
                f"function must return one real number per point, but {len(points)} points gave"
                f" {values.dtype} values of shape {values.shape}"
            )
        return values.astype(np.float64).ravel()

    return evaluate
