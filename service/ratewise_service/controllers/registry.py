"""The algorithms by name, and which of them `auto` stands for.

An experiment stores its algorithms' names and is rebuilt by replaying its log. So a released
algorithm never changes its arithmetic: a better one gets a new name here, which goes last in
its kind's row of `kinds.py`.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from ratewise_service.controllers.base import Controller, Setup
from ratewise_service.controllers.kinds import KINDS

if TYPE_CHECKING:
    from ratewise_service.controllers.joint import JointController

_CLASSES = {
    "paper": ("paper", "PaperController"),
    "choice": ("choice", "ChoiceController"),
    "step-size": ("step_size", "FirstStepSizeController"),
    "step-size-2": ("step_size", "StepSizeController"),
    "mutation-rate": ("mutation_rate", "FirstMutationRateController"),
    "mutation-rate-2": ("mutation_rate", "MutationRateController"),
    "learning-rate": ("learning_rate", "LearningRateController"),
}
JOINT = "joint"
"""All parameters of an experiment with this algorithm share one `joint.JointController`."""
TALLY, AUTO_JOINT = "tally", "joint-2"
ENSEMBLE = (TALLY, AUTO_JOINT, "step-size-3", "mutation-rate-3")
"""All parameters of an experiment with these algorithms share one `ensemble.Ensemble`."""
ALGORITHMS = (*_CLASSES, JOINT, *ENSEMBLE)
AUTO = {name: kind.auto for name, kind in KINDS.items()}


def controller_class(algorithm: str) -> type[Controller]:
    """Import an algorithm for one parameter, so that a daemon loads only the code that it needs."""
    module, name = _CLASSES[algorithm]
    found: type[Controller] = getattr(import_module(f"{__package__}.{module}"), name)
    return found


def joint_controller(setups: Sequence[Setup]) -> "JointController":
    """Build the controller for several parameters, which is also imported on first use."""
    from ratewise_service.controllers.joint import JointController

    return JointController(setups)
