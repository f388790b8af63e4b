"""From a `--rates` value to a rate source."""

import math
from contextlib import suppress
from functools import partial
from typing import Literal

import numpy as np

import ratewise
from ratewise_gp._arrays import Floats
from ratewise_gp.rates.base import RateSource
from ratewise_gp.rates.evolved import GROUP_SIZE, GroupEliteRates, SelfAdaptiveRates
from ratewise_gp.rates.fixed import FixedRate
from ratewise_gp.rates.grouped import GroupedRates
from ratewise_gp.rates.service import ServiceRates

Kind = Literal["mutation-rate", "step-size"]
Scheme = Literal["auto", "paper", "gesmr", "samr", "lamr"] | float

CONTROLLERS = ("auto", "paper")
_NAMED: tuple[Scheme, ...] = ("auto", "paper", "gesmr", "samr", "lamr")
_WITHOUT_SERVICE: dict[Kind, Scheme] = {"mutation-rate": 0.1, "step-size": "gesmr"}


def parse_scheme(rates: str | float) -> Scheme:
    """Return a scheme's name, or a fixed rate as a number."""
    for name in _NAMED:
        if rates == name:
            return name
    with suppress(TypeError, ValueError):
        if 0 < float(rates) < math.inf:
            return float(rates)
    raise ratewise.InvalidArgumentError(
        f"rates must be {', '.join(map(str, _NAMED))} or a finite number above 0, not {rates!r}"
    )


def resolve_scheme(rates: str | float | None, kind: Kind, client: ratewise.Client | None) -> Scheme:
    """Like `parse_scheme`, with None standing for the best scheme at hand."""
    if rates is None:
        return _WITHOUT_SERVICE[kind] if client is None else "auto"
    return parse_scheme(rates)


def rate_source(
    rates: str | float | None,
    *,
    kind: Kind,
    population: int,
    children: int,
    generations: int | None,
    seed: int | None,
    client: ratewise.Client | None = None,
    experiment: str | None = None,
    problem: str = "gp",
    group: int = 1,
) -> RateSource:
    """Make the source for one run, with the paper's settings for that kind of rate.

    Args:
        rates: A scheme's name or a fixed rate. None is "auto" if there is a client; otherwise 0.1
            for a mutation rate and "gesmr" for a step size.
        kind: What the rate means.
        population: Individuals that parents are chosen from.
        children: Children per generation.
        generations: The most generations that the run may take, if that is known.
        seed: Makes the rates a function of the rewards.
        client: The service that "auto" and "paper" run in.
        experiment: The run's name in that service. Default: a new one.
        problem: What the name of a new experiment starts with.
        group: How many children share each of the service's rates.
    """
    scheme = resolve_scheme(rates, kind, client)
    if isinstance(scheme, float):
        return FixedRate(scheme)
    if scheme == "samr":
        return SelfAdaptiveRates(_initial_rates(kind, population), seed)
    if scheme == "gesmr":
        groups = max(2, children // GROUP_SIZE)
        # Minimization breeds from the best 4 rates of 10. The authors' GP code breeds from ranks
        # 2 to 10 of 100.
        breeders = (
            slice(math.ceil(0.4 * groups))
            if kind == "step-size"
            else slice(1, max(2, groups // 10))
        )
        return GroupEliteRates(_initial_rates(kind, groups), breeders, seed)
    if scheme == "lamr":
        raise ratewise.InvalidArgumentError(
            "rates 'lamr' is for function minimization only: use auto, paper, gesmr, samr or a"
            " number"
        )
    if client is None:
        raise ratewise.InvalidArgumentError(
            f"rates={scheme!r} comes from a service: pass client=ratewise.connect(ADDRESS), or call"
            " inside `with ratewise_service.embedded() as client:` and pass client=client."
            " 'gesmr', 'samr' and a number need no service"
        )
    if group > 1 and experiment and _round_size(client, experiment) == children:
        group = 1  # as for the earlier runs in that experiment
    draws = math.ceil(children / group)
    join = partial(
        client.experiment,
        kind=kind,
        controller=scheme,
        round_size=draws,
        budget=draws * generations if generations else None,
        seed=seed,
    )
    source = ServiceRates(join, experiment, problem=problem)
    return source if group == 1 else GroupedRates(source, group)


def typical_rate(rates: Floats) -> float:
    """The geometric mean, which is what the paper plots."""
    return float(np.exp(np.log(rates).mean()))


def _round_size(client: ratewise.Client, name: str) -> int | None:
    exists = any(status.name == name for status in client.experiments(name))
    return client.experiment(name).settings.round_size if exists else None


def _initial_rates(kind: Kind, count: int) -> Floats:
    if kind == "step-size":
        return np.logspace(-3, 3, count)
    return np.exp(np.linspace(-10, 0, count, endpoint=False))
