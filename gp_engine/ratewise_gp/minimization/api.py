"""`ratewise_gp.minimize`."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from ratewise import Client, InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.minimization.arguments import check_count, on_rows, read_bounds, read_start
from ratewise_gp.minimization.differential import SMALLEST_POPULATION, BoxSearch, f_and_cr
from ratewise_gp.minimization.lookahead import lookahead_steps
from ratewise_gp.minimization.search import GaussianSearch, errors_of
from ratewise_gp.rates.schemes import (
    CONTROLLERS,
    Scheme,
    parse_scheme,
    rate_source,
    resolve_scheme,
    typical_rate,
)

POPULATION, BOX_POPULATION = 100, 50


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
    start: ArrayLike | None = None,
    *,
    bounds: ArrayLike | None = None,
    spread: float = 1.0,
    vectorized: bool = False,
    generations: int = 1000,
    population: int | None = None,
    rates: str | float | None = None,
    client: Client | None = None,
    experiment: str | None = None,
    seed: int | None = None,
    callback: Callable[[int, float, float], bool | None] | None = None,
) -> Minimum:
    """Minimize a function of a vector. The result is no worse than `start`.

    With `bounds` the search is differential evolution, whose F and CR come from the service.
    Without, it is a genetic algorithm around `start`, whose step size adapts.

    Args:
        function: Maps a point to a number. Where that is NaN or infinite the point is avoided.
        start: The centre of the first population. With bounds it is optional, and one member.
        bounds: A (low, high) pair for each dimension. No point outside them is evaluated.
        spread: The first population's standard deviation, without bounds.
        vectorized: The function takes many points as rows, and returns a number for each.
        generations: How many to run.
        population: Children per generation. Without bounds, an elite survives beside them.
            Default: 50 with bounds, 100 without.
        rates: "auto", "paper", "gesmr", "samr", "lamr" or a fixed step size. The first two need a
            client. Default: "auto" with a client, "gesmr" without. With bounds: "auto" or "paper".
        client: From `ratewise.connect` or `ratewise_service.embedded`. With bounds and no client,
            an embedded service lasts for the run.
        experiment: The run's name in the service. Default: a new one.
        seed: Makes the run repeatable.
        callback: Gets each generation's number, best value and geometric mean step size (NaN for
            generation 0). If it returns True the run stops.
    """
    began = time.perf_counter()
    if population is None:
        population = POPULATION if bounds is None else BOX_POPULATION
    check_count("generations", generations, 0)
    check_count("population", population, 1 if bounds is None else SMALLEST_POPULATION)
    check_count("seed", seed or 0, 0)
    evaluate = on_rows(function, vectorized)
    if bounds is None:
        if start is None:
            raise InvalidArgumentError("start must be given, unless bounds are")
        scheme, point = resolve_scheme(rates, "step-size", client), read_start(start)
        if not (isinstance(spread, Real) and 0 <= spread < math.inf):
            raise InvalidArgumentError(f"spread must be finite and at least 0, not {spread!r}")
        search = GaussianSearch.around(evaluate, point, spread, population, seed)
        steps = steps_under(scheme, search, generations, seed, client, experiment)
        known = _offer_start(search, point, errors_of(evaluate, point[None]).item())
        return follow(search, map(typical_rate, steps), scheme, callback, began, known)

    scheme = "auto" if rates is None else parse_scheme(rates)
    if scheme not in CONTROLLERS:
        raise InvalidArgumentError(f"rates must be auto or paper with bounds, not {rates!r}")
    if spread != 1.0:
        raise InvalidArgumentError("spread must be left out with bounds: the search fills the box")
    first = None if start is None else read_start(start)
    box = BoxSearch(evaluate, read_bounds(bounds, first), first, population, seed)
    with _embedded() if client is None else nullcontext(client) as service:
        source = f_and_cr(service, str(scheme), population, generations, seed, experiment)
        return follow(box, box.steps(source, generations), scheme, callback, began)


def follow(
    search: GaussianSearch | BoxSearch,
    step_sizes: Iterator[float],
    scheme: Scheme,
    callback: Callable[[int, float, float], bool | None] | None,
    began: float,
    known: tuple[Floats, float] | None = None,
) -> Minimum:
    """Advance a search until it ends or is stopped. The result is no worse than a `known` point."""

    def best() -> tuple[Floats, float]:
        index = search.errors.argmin()
        found = search.points[index], float(search.errors[index])
        return known if known and known[1] < found[1] else found

    for done, step_size in enumerate(chain([math.nan], step_sizes)):
        if callback and callback(done, best()[1], step_size):
            break
    point, error = best()
    if error == math.inf:
        warnings.warn("the function had no finite value at any point", RuntimeWarning, stacklevel=3)
    seconds = time.perf_counter() - began
    return Minimum(
        point=point.copy(), best_error=error, generations=done, seconds=seconds, rates=scheme
    )


def steps_under(
    scheme: Scheme,
    search: GaussianSearch,
    generations: int,
    seed: int | None,
    client: Client | None,
    experiment: str | None,
    budgeted: bool = True,
    problem: str = "minimize",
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
        problem=problem,
    )
    return search.steps(source, generations)


def _offer_start(search: GaussianSearch, start: Floats, error: float) -> tuple[Floats, float]:
    """Breed from the start if the first population is all worse and all alike: all NaN, say."""
    if error < search.errors.min() == search.errors.max():
        search.points[:], search.errors[:] = start, error
    return start, error


def _embedded() -> Client:
    import ratewise_service

    return ratewise_service.embedded()
