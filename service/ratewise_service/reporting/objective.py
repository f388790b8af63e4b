"""Whether a run is any good: its errors, or its training loss, period by period."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ratewise_service.controllers.base import Floats
from ratewise_service.reporting.run import Run

_WIDE_RATIO = 1000
_STRAY_SHARE = 0.05
_SINCE = "That takes a client and a service of release 0.3.0 or later."


@dataclass(frozen=True)
class Objective:
    """The figures that the dashboard, `show` and `export` all give. NaN is a period without any.

    Attributes:
        name: "error", "fitness" or "loss".
        sign: What makes lower better: -1 for a fitness, and otherwise 1.
        bests: The best of each period's children and parents.
        typicals: The median of each period's children, or of its steps' losses.
    """

    name: str
    sign: float
    bests: Floats
    typicals: Floats

    @classmethod
    def of(cls, run: Run) -> Self | None:
        """Return None if the run has reported only rewards."""
        if not (run.experiment.has_errors and run.periods):
            return None
        bests, typicals = (
            np.array([getattr(p, field) if p.HasField(field) else np.nan for p in run.periods])
            for field in ("best_error", "typical_error")
        )
        if run.settings.maximize:
            return cls("fitness", -1.0, bests, typicals)
        return cls("loss" if run.is_training else "error", 1.0, bests, typicals)

    @property
    def records(self) -> Floats:
        """The best so far, at the end of each period."""
        return self.sign * np.fmin.accumulate(self.sign * self.bests)

    def figures(self) -> dict[str, str | float | None]:
        """The best of the whole run, and the typical figure of its last period."""
        best, typical = known(np.array([self.records[-1], self.typicals[-1]]))
        return {"name": self.name, "best": best, "typical": typical}

    def view(self, values: Floats, *, strays: bool = True) -> tuple[float, float] | None:
        """The lowest and highest value that a plot should reach, if there is any.

        Without `strays`, the few worst are left to run off the plot: a search explores on purpose.
        So is an error of 0 after many decades, which would otherwise rule out a log scale.
        """
        ordered = self.sign * np.sort(self.sign * values[~np.isnan(values)])
        kept = ordered if strays else ordered[: math.ceil((1 - _STRAY_SHARE) * len(ordered))]
        if not len(kept):
            return None
        low, high = float(kept.min()), float(kept.max())
        if low == 0 < high and (least := float(kept[kept > 0].min())) < high / _WIDE_RATIO:
            low = least
        return low, high


def known(values: Floats) -> list[float | None]:
    """Return the values as JSON can hold them."""
    return [None if math.isnan(value) else value for value in values.tolist()]


def why_missing(run: Run) -> str:
    """Say why a run has no objective to show. Names of the API are in backquotes."""
    if run.is_training:
        return f"This run records no loss. Pass it to the scheduler's `step` to see it. {_SINCE}"
    return (
        "This experiment reports only rewards. Report `parent_errors` and `child_errors` to see"
        f" the objective. {_SINCE}"
    )
