"""The kinds of experiment: all that differs between them, as one row each."""

import math
from dataclasses import dataclass, field

from ratewise_service.controllers.base import PaperSettings


@dataclass(frozen=True, kw_only=True)
class Kind:
    """The defaults for one kind of rate.

    Attributes:
        algorithms: Those written for this kind, oldest first. `auto` stands for the last.
        low: The default lower bound of a range.
        high: Its default upper bound.
        error_scale: The default of the setting of that name.
        paper: The defaults of the paper's controller.
        decays: With a budget the rate is meant to end at its lower bound, so that is no warning.
        joint_ratio: The largest high / low of a log range that `auto` tunes jointly with other
            parameters. A wider one needs the kind's own algorithm, which is made to find a scale.
            With None, nothing is tuned jointly.
        scheduled: Clients of release 0.2.0 cannot say which parameter they set themselves. They
            mean a range with one of these names, by reporting it with distances.
    """

    algorithms: tuple[str, ...]
    low: float
    high: float
    error_scale: float = 0.0
    paper: PaperSettings = field(default_factory=PaperSettings)
    decays: bool = False
    joint_ratio: float | None = None
    scheduled: tuple[str, ...] = ()

    @property
    def auto(self) -> str:
        return self.algorithms[-1]


# A key spells a value of the proto's enum: "step-size" is KIND_STEP_SIZE.
KINDS = {
    "mutation-rate": Kind(
        algorithms=("mutation-rate", "mutation-rate-2", "mutation-rate-3"),
        low=math.exp(-10),
        high=1.0,
        error_scale=1.0,
        joint_ratio=20,
    ),
    "step-size": Kind(
        algorithms=("step-size", "step-size-2", "step-size-3"),
        low=math.exp(-100),
        high=math.exp(100),
        paper=PaperSettings(noise=7.0),
        joint_ratio=100,
    ),
    "learning-rate": Kind(
        algorithms=("learning-rate",),
        low=1e-5,
        high=1.0,
        paper=PaperSettings(history=1),
        decays=True,
        scheduled=("rate", "lr", "learning_rate"),
    ),
}
DEFAULT_KIND = "mutation-rate"


def kind_of(algorithm: str) -> str:
    """The kind that an algorithm was written for; the default for one that serves every kind."""
    owners = (name for name, kind in KINDS.items() if algorithm in kind.algorithms)
    return next(owners, DEFAULT_KIND)
