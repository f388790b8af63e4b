"""The tables of parameters that are learned together, read as one account of the run."""

from dataclasses import dataclass

import numpy as np

from ratewise.internal import current_choice
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Floats
from ratewise_service.reporting.run import Run, is_log

_HALF_HEAT_SHARE = 0.05
"""A cell that holds this share of a table's outcomes is shown at half of its score."""


@dataclass(frozen=True)
class HeatMap:
    """One table.

    Attributes:
        heat: Each cell's score, faded where it rests on few outcomes, as a share of the highest in
            any of the run's tables.
        best: The cell that holds the values on which sampling is centred. The highest cell would
            not do: it is often a lucky one, and each table would name another.
        words: That cell in words.
    """

    table: pb.Interaction
    heat: Floats
    best: int | None
    words: str | None


def heat_maps(run: Run) -> list[HeatMap]:
    places, maps = _places(run), []
    heats = [_faded(table) for table in run.interactions]
    highest = max((float(each.max(initial=0)) for each in heats), default=0)
    for table, heat in zip(run.interactions, heats, strict=True):
        best = words = None
        row, column = (places.get(side.parameter) for side in (table.rows, table.columns))
        if row and column:
            best = row[0] * len(table.columns.labels or table.columns.values) + column[0]
            words = f"{row[1]} with {column[1]}"
        maps.append(HeatMap(table, heat / (highest or 1), best, words))
    return maps


def best_combination(run: Run) -> str | None:
    """Name the one combination that every table marks."""
    return " with ".join(words for _, words in _places(run).values()) or None


def _faded(table: pb.Interaction) -> Floats:
    scores, outcomes = np.array(table.scores[:]), np.array(table.outcomes[:])
    trust = outcomes / (outcomes + _HALF_HEAT_SHARE * (outcomes.sum() or 1))
    faded: Floats = np.maximum(scores, 0) * trust
    return faded


def _places(run: Run) -> dict[str, tuple[int, str]]:
    """Find each parameter's current value along its side of the tables, and put that in words."""
    if not any(max(table.scores, default=0) > 0 for table in run.interactions):
        return {}
    sides = {each.parameter: each for t in run.interactions for each in (t.rows, t.columns)}
    places = {}
    for parameter, curve in zip(run.settings.parameters, run.curves, strict=True):
        name, current = parameter.name, current_choice(curve)
        if (side := sides.get(name)) is None:
            continue
        if isinstance(current, float):
            values = np.array([current, *side.values])
            # Halved, since a linear range may be wider than the largest float.
            positions = np.log(values) if is_log(parameter) else values / 2
            index = int(np.abs(positions[1:] - positions[0]).argmin())
            places[name] = index, f"{name} near {side.values[index]:.3g}"
        elif current is not None and current in side.labels:
            places[name] = side.labels[:].index(current), f"{name} = {current}"
    return places
