"""An experiment made ready to be drawn, by the dashboard and by `ratewise show`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ratewise._experiment import current_choice
from ratewise._settings import CONTROLLERS, KINDS, paper_fields, to_word
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.reporting.advice import advise
from ratewise_service.reporting.run import Call, Run, count_outcomes, is_log

_WARM_UP_ROUNDS = 6
_CURVE_POINTS = 400
_CURVE_REACH = 1000
_LAYERS = 8
"""As many labels as can be told apart by colour."""


def summarize(call: Call, run: Run) -> dict[str, Any]:
    """Return what the dashboard's script shows. Only that script reads this form."""
    experiment, settings, periods = run.experiment, run.settings, run.periods
    return {
        "name": experiment.name,
        "kind": to_word(KINDS, settings.kind),
        "outcomes": experiment.outcomes,
        "reports": experiment.reports,
        "failed": experiment.failed_outcomes,
        "created": experiment.create_time.ToJsonString(),
        "updated": experiment.update_time.ToJsonString(),
        "round_size": settings.round_size,
        "budget": settings.budget,
        "recent": {"outcomes": count_outcomes(run.recent), "improving": run.improving},
        "settings": list(describe_settings(settings)),
        "warnings": [asdict(each) for each in advise(call, run)],
        "history": {
            "rounds": last_rounds(run),
            "best": [p.best_reward if p.HasField("best_reward") else None for p in periods],
            "improving": [period.improved_outcomes / period.outcomes for period in periods],
            "failing": [period.failed_outcomes / period.outcomes for period in periods],
        },
        "parameters": [_parameter(run, index) for index in range(len(settings.parameters))],
    }


def last_rounds(run: Run) -> list[int]:
    """The round in which each period ends, counting from 1."""
    size = run.settings.round_size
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


def describe_domain(parameter: pb.Parameter) -> str:
    if parameter.HasField("choice"):
        return f"one of {len(parameter.choice.labels)} labels; algorithm: {parameter.algorithm}"
    bounds = parameter.range
    scale = "log" if is_log(parameter) else "linear"
    initial = f", starting at {bounds.initial:g}" if bounds.HasField("initial") else ""
    return (
        f"{bounds.low:.4g} to {bounds.high:.4g}, {scale} scale{initial};"
        f" algorithm: {parameter.algorithm}"
    )


def describe_settings(settings: pb.Settings) -> Iterator[tuple[str, str]]:
    """Yield the settings other than the parameters, under the names that the client gives them."""
    yield "kind", to_word(KINDS, settings.kind)
    yield "controller", to_word(CONTROLLERS, settings.controller)
    yield "round_size", f"{settings.round_size:,}"
    yield "budget", f"{settings.budget:,}" if settings.HasField("budget") else "none"
    yield "seed", str(settings.seed) if settings.HasField("seed") else "none"
    yield "error_scale", f"{settings.error_scale:g}"
    yield "maximize", "yes" if settings.maximize else "no"
    for name, value in paper_fields(settings.paper).items():
        yield f"paper.{name}", ", ".join(f"{number:g}" for number in np.atleast_1d(value))


def _parameter(run: Run, index: int) -> dict[str, Any]:
    parameter, curve = run.settings.parameters[index], run.curves[index]
    spreads = [period.spreads[index] for period in run.periods]
    common = {
        "name": parameter.name,
        "domain": describe_domain(parameter),
        "current": current_choice(curve),
    }
    if parameter.HasField("choice"):
        ranked = sorted(zip(curve.labels, curve.scores, strict=True), key=lambda pair: -pair[1])
        return common | _layers(parameter.choice.labels[:], spreads) | {"scores": ranked}
    view = values_in_view(run, index)
    return {
        **common,
        **_thinned(curve, view if is_log(parameter) else None),
        "log": is_log(parameter),
        "bounds": [parameter.range.low, parameter.range.high],
        "view": view,
        "lows": [spread.low for spread in spreads],
        "medians": [spread.median for spread in spreads],
        "highs": [spread.high for spread in spreads],
    }


def _layers(labels: list[str], spreads: list[pb.Spread]) -> dict[str, Any]:
    """Give each label's share over time. If there are too many, the least used become one layer."""
    shares = np.array([spread.shares[:] for spread in spreads]).reshape(-1, len(labels)).T
    if len(labels) > _LAYERS:
        order = np.argsort(-shares.sum(axis=1), kind="stable")
        kept, rest = np.sort(order[: _LAYERS - 1]), order[_LAYERS - 1 :]
        labels = [*(labels[index] for index in kept), f"{len(rest)} others"]
        shares = np.vstack([shares[kept], shares[rest].sum(axis=0)])
    return {"labels": labels, "shares": shares.round(4).tolist()}


def _thinned(curve: pb.RewardCurve, view: tuple[float, float] | None) -> dict[str, Any]:
    """Cut a curve down to the surroundings of `view`, and to the highest point of each stretch."""
    values, scores = np.array(curve.values[:]), np.array(curve.scores[:])
    if view and len(values):
        held = [*view, curve.current_value or view[0], float(values[scores.argmax()])]
        near = (values >= min(held) / _CURVE_REACH) & (values <= max(held) * _CURVE_REACH)
        values, scores = values[near], scores[near]
    stride = len(values) // _CURVE_POINTS + 1
    kept = [
        start + scores[start : start + stride].argmax() for start in range(0, len(values), stride)
    ]
    return {"values": values[kept].tolist(), "scores": scores[kept].tolist()}
