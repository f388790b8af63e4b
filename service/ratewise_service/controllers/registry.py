"""The algorithms by name, and which of them `auto` stands for.

An experiment stores its algorithms' names and is rebuilt by replaying its log. So a released
algorithm never changes its arithmetic: a better one gets a new name here, which goes last in
its kind's row of `kinds.py`.
"""

from importlib import import_module

from ratewise_service.controllers.base import Controller
from ratewise_service.controllers.kinds import KINDS

_CLASSES = {
    "paper": ("paper", "PaperController"),
    "choice": ("choice", "ChoiceController"),
    "step-size": ("step_size", "FirstStepSizeController"),
    "step-size-2": ("step_size", "StepSizeController"),
    "mutation-rate": ("mutation_rate", "FirstMutationRateController"),
    "mutation-rate-2": ("mutation_rate", "MutationRateController"),
    "learning-rate": ("learning_rate", "LearningRateController"),
}
ALGORITHMS = tuple(_CLASSES)
AUTO = {name: kind.auto for name, kind in KINDS.items()}


def controller_class(algorithm: str) -> type[Controller]:
    """Import an algorithm on first use, so that a daemon loads only the compiled code it needs."""
    module, name = _CLASSES[algorithm]
    found: type[Controller] = getattr(import_module(f"{__package__}.{module}"), name)
    return found
