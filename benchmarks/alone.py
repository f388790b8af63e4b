"""Any algorithm as the controller of one parameter alone, without a service."""

from dataclasses import replace

import numpy as np

from ratewise_service.controllers.base import (
    LINEAR_SPAN,
    Controller,
    Curve,
    Floats,
    Outcomes,
    Setup,
)
from ratewise_service.controllers.ensemble import Ensemble
from ratewise_service.controllers.joint import JointController
from ratewise_service.controllers.registry import AUTO_JOINT, ENSEMBLE, JOINT, controller_class


def build(algorithm: str, setup: Setup) -> Controller:
    if algorithm in ENSEMBLE:
        return OneOfEnsemble(algorithm, setup)
    return OneOfJoint(setup) if algorithm == JOINT else controller_class(algorithm)(setup)


class OneOfJoint(JointController):
    """A joint controller as one parameter sees it, beside a range whose value is always 1."""

    def __init__(self, setup: Setup) -> None:
        super().__init__([_other(setup), setup])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return super().sample(count, rng)[1]

    def update(self, positions: Floats, rewards: Floats) -> None:
        super().update([np.ones(len(positions)), positions], rewards)

    def curve(self) -> Curve:
        return self.curves()[1]


class OneOfEnsemble(Ensemble):
    """The same for an ensemble, where only the joint algorithm needs the other range."""

    def __init__(self, algorithm: str, setup: Setup) -> None:
        self._others = [_other(setup)] * (algorithm == AUTO_JOINT)
        super().__init__([*self._others, setup], [algorithm] * (len(self._others) + 1))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return super().sample(count, rng)[-1]

    def update(self, positions: Floats, rewards: Floats, **more: Floats) -> None:
        rows = [*(np.ones(len(positions)) for _ in self._others), positions]
        super().update(Outcomes(rows, rewards, **more))

    def curve(self) -> Curve:
        return self.curves()[-1]


def _other(setup: Setup) -> Setup:
    return replace(setup, low=0.0, high=LINEAR_SPAN, initial=None, linear=True, choice=False)
