"""Which of a mutation operator's parameters to tune, and over what range."""

import math
from collections.abc import Collection

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.experiment import Experiment
from ratewise._experiments.settings import Kind, Range

STEP = "sigma"
"""What both frameworks call the size of a Gaussian step."""


def mutation_parameters(
    experiment: Experiment | None, available: Collection[str], probability: str
) -> list[str]:
    """Return the operator's names for the experiment's parameters, in their order.

    `probability` is the framework's name for the chance that a gene mutates.
    """
    if experiment is None:
        return [STEP if STEP in available else probability]
    names = list(experiment.settings.parameters)
    if names != ["rate"] or "rate" in available:
        return names
    if experiment.settings.kind not in ("mutation-rate", "step-size"):
        raise InvalidArgumentError(
            f"experiment {experiment.name!r} is of kind {experiment.settings.kind}, but a mutation"
            " needs a mutation-rate or a step-size"
        )
    return [STEP if experiment.settings.kind == "step-size" else probability]


def require_start(name: str, value: object) -> float:
    """Return the user's own value of a parameter, if a log range can start from it."""
    try:
        start = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        start = math.nan
    if not 0 < start < math.inf:
        raise InvalidArgumentError(
            f"tuning starts from the mutation's {name}, which must be a number above 0, not"
            f" {value!r:.80}"
        )
    return start


def default_range(name: str, start: float | None, genes: int) -> tuple[Kind, Range]:
    """Without a start, the range is that of a probability and the controller chooses one."""
    low = min(math.exp(-10), 0.1 / max(genes, 1))
    if start is None:
        return "mutation-rate", Range(low, 1.0)
    if name == STEP:
        return "step-size", Range(start * 1e-20, start * 1e3, initial=start)
    return "mutation-rate", Range(min(low, start), 1.0, initial=min(start, 1.0))
