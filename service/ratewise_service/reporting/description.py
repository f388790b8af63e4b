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
    """The round in which each period ends, counting from 1."""
    size = run.round_size
    return [(period.first_outcome + period.outcomes - 1) // size + 1 for period in run.periods]


def values_in_view(run: Run, index: int) -> tuple[float, float]:
    """The lowest and highest value that a plot of a range should reach.

    A run may begin by exploring 80 decades. Where that would flatten the rest, it is left to run
    off the plot.
    """
    parameter = run.settings.parameters[index]
    spreads = [period.spreads[index] for period in run.periods]
    if not spreads:
        return parameter.range.low, parameter.range.high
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
        return f"one of {len(parameter.choice.labels)} labels; {source}"
    bounds = parameter.range
    scale = "log" if is_log(parameter) else "linear"
    initial = f", starting at {bounds.initial:g}" if bounds.HasField("initial") else ""
    return f"{bounds.low:.4g} to {bounds.high:.4g}, {scale} scale{initial}; {source}"


def best_combination(table: pb.Interaction) -> str | None:
    """Name the cell with the highest score, if any has earned credit."""
    best = int(np.argmax(table.scores[:]))
    if not table.scores[best]:
        return None
    place = divmod(best, len(table.columns.labels or table.columns.values))
    return " with ".join(
        f"{side.parameter} = {side.labels[index]}"
        if side.labels
        else f"{side.parameter} near {side.values[index]:.3g}"
        for side, index in zip((table.rows, table.columns), place, strict=True)
    )


def describe_settings(settings: pb.Settings) -> Iterator[tuple[str, str]]:
    """Yield the settings other than the parameters, under the names that the client gives them."""
    yield "kind", to_word(KIND_NUMBERS, settings.kind)
    yield "controller", to_word(CONTROLLER_NUMBERS, settings.controller)
    yield "round_size", f"{settings.round_size:,}"
    yield "budget", f"{settings.budget:,}" if settings.HasField("budget") else "none"
    yield "seed", str(settings.seed) if settings.HasField("seed") else "none"
    yield "error_scale", f"{settings.error_scale:g}"
    yield "maximize", "yes" if settings.maximize else "no"
    for name, value in paper_fields(settings.paper).items():
        yield f"paper.{name}", ", ".join(f"{number:g}" for number in np.atleast_1d(value))
