"""An experiment made ready for the dashboard's script to draw."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ratewise.internal import KIND_NUMBERS, current_choice, to_word
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.reporting.advice import advise
from ratewise_service.reporting.combinations import HeatMap, heat_maps
from ratewise_service.reporting.description import (
    describe_domain,
    describe_settings,
    last_rounds,
    values_in_view,
)
from ratewise_service.reporting.objective import Objective, known, why_missing
from ratewise_service.reporting.run import Call, Run, count_outcomes, is_log

_CURVE_POINTS = 400
_CURVE_REACH = 1000
_LAYERS = 8
"""As many labels as can be told apart by colour."""


def summarize(call: Call, run: Run) -> dict[str, Any]:
    """Return what the dashboard's script shows. Only that script reads this form."""
    experiment, settings, periods = run.experiment, run.settings, run.periods
    return {
        "name": experiment.name,
        "kind": to_word(KIND_NUMBERS, settings.kind),
        "outcomes": experiment.outcomes,
        "reports": experiment.reports,
        "failed": experiment.failed_outcomes,
        "created": experiment.create_time.ToJsonString(),
        "updated": experiment.update_time.ToJsonString(),
        "round_size": run.round_size,
        "budget": settings.budget,
        "recent": {"outcomes": count_outcomes(run.recent), "improving": run.improving},
        "settings": list(describe_settings(settings)),
        "warnings": [asdict(each) for each in advise(call, run)],
        "training": run.is_training,
        "scheduled": run.has_schedule,
        "scheduler_warnings": [[each.step, each.text] for each in run.scheduler_warnings],
        "groups": [[each.group, known(np.array(each.rates[:]))] for each in run.groups],
        "objective": _objective(run),
        "no_objective": why_missing(run),
        "history": {
            "unit": run.unit,
            "outcomes": run.ends,
            "rounds": last_rounds(run),
            "best": [p.best_reward if p.HasField("best_reward") else None for p in periods],
            "improving": [period.improved_outcomes / period.outcomes for period in periods],
            "failing": [period.failed_outcomes / period.outcomes for period in periods],
        },
        "parameters": [_parameter(run, index) for index in range(len(settings.parameters))],
        "combinations": [_combinations(each) for each in heat_maps(run)],
    }


def _objective(run: Run) -> dict[str, Any] | None:
    if (objective := Objective.of(run)) is None:
        return None
    return objective.figures() | {
        "records": known(objective.records),
        "typicals": known(objective.typicals),
        "record_view": objective.view(objective.records),
        "typical_view": objective.view(objective.typicals, strays=run.is_training),
    }


def _parameter(run: Run, index: int) -> dict[str, Any]:
    parameter, curve = run.settings.parameters[index], run.curves[index]
    spreads = [period.spreads[index] for period in run.periods]
    common = {
        "name": parameter.name,
        "domain": describe_domain(run, parameter),
        "current": current_choice(curve),
    }
    if parameter.HasField("choice"):
        ranked = sorted(zip(curve.labels, curve.scores, strict=True), key=lambda pair: -pair[1])
        return common | _layers(parameter.choice.labels[:], spreads) | {"scores": ranked}
    view = values_in_view(run, index)
    return {
        **common,
        **_thinned(curve, view if is_log(parameter) else None),
        "scheduled": run.is_scheduled(parameter),
        "log": is_log(parameter),
        "bounds": [parameter.range.low, parameter.range.high],
        "view": view,
        "lows": [spread.low for spread in spreads],
        "medians": [spread.median for spread in spreads],
        "highs": [spread.high for spread in spreads],
    }


def _combinations(heat_map: HeatMap) -> dict[str, Any]:
    table = heat_map.table
    rows, columns = (
        {"name": side.parameter, "ticks": side.labels[:] or side.values[:]}
        for side in (table.rows, table.columns)
    )
    return {
        "first": rows,
        "second": columns,
        "scores": table.scores[:],
        "outcomes": table.outcomes[:],
        "heat": heat_map.heat.round(3).tolist(),
        "best": heat_map.best,
        "words": heat_map.words,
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
