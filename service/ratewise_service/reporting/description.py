"""A run's settings in words, and the axes of its plots."""

from collections.abc import Iterator

import numpy as np

from ratewise.internal import (
    CONTROLLER_NUMBERS,
    KIND_NUMBERS,
    paper_fields,
    to_word,
)
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.reporting.run import Run, is_log

_WARM_UP_ROUNDS = 6


def last_rounds(run: Run) -> list[int]:
    """The round in which each period ends, counting from 1. A training run counts steps."""
    return run.ends if run.is_training else [(end - 1) // run.round_size + 1 for end in run.ends]


def values_in_view(run: Run, index: int) -> tuple[float, float]:
    """The lowest and highest value that a plot of a range should reach.

    A run may begin by exploring 80 decades. Where that would flatten the rest, it is left to run
    off the plot.
    """
    parameter = run.settings.parameters[index]
    spreads = [period.spreads[index] for period in run.periods]
    if not spreads:
        return parameter.range.low, parameter.range.high
    if run.is_scheduled(parameter):  # A schedule explores nothing.
        return min(each.median for each in spreads), max(each.median for each in spreads)
    warm_up = sum(last <= _WARM_UP_ROUNDS for last in last_rounds(run)) or 1
    early, late = spreads[:warm_up], spreads[warm_up:]
    if len(late) < len(early):
        early, late = [], spreads
    settled = [value for spread in late for value in (spread.low, spread.high)]
    with_medians = settled + [spread.median for spread in early]
    whole = settled + [value for spread in early for value in (spread.low, spread.high)]

    def width(values: list[float]) -> float:
        return float(np.ptp(np.log(values) if is_log(parameter) else np.divide(values, 2)))

    shown = next(
        each for each in (whole, with_medians, settled) if width(each) / 2 <= width(settled)
    )
    return min(shown), max(shown)


def describe_domain(run: Run, parameter: pb.Parameter) -> str:
    source = (
        "set by the caller" if run.is_scheduled(parameter) else f"algorithm: {parameter.algorithm}"
    )
    if parameter.HasField("choice"):
        initial = parameter.choice.initial and f", starting at {parameter.choice.initial}"
        return f"one of {len(parameter.choice.labels)} labels{initial}; {source}"
    bounds = parameter.range
    scale = "log" if is_log(parameter) else "linear"
    initial = f", starting at {bounds.initial:g}" if bounds.HasField("initial") else ""
    return f"{bounds.low:.4g} to {bounds.high:.4g}, {scale} scale{initial}; {source}"


def describe_settings(settings: pb.Settings) -> Iterator[tuple[str, str]]:
    """Yield the settings other than the parameters, under the names that the client gives them."""
    yield "kind", to_word(KIND_NUMBERS, settings.kind)
    yield "controller", to_word(CONTROLLER_NUMBERS, settings.controller)
    yield "round_size", "inferred" if settings.infer_round_size else f"{settings.round_size:,}"
    yield "budget", f"{settings.budget:,}" if settings.HasField("budget") else "none"
    yield "seed", str(settings.seed) if settings.HasField("seed") else "none"
    yield "error_scale", f"{settings.error_scale:g}"
    yield "maximize", "yes" if settings.maximize else "no"
    for name, value in paper_fields(settings.paper).items():
        yield f"paper.{name}", ", ".join(f"{number:g}" for number in np.atleast_1d(value))
