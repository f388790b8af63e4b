"""Find a mutation rate, step size or learning rate while the run is going.

with ratewise.connect() as client:
    experiment = client.experiment()
    rates = experiment.sample(100)
    experiment.report(rates, rewards)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ratewise._connection import forks as _forks  # noqa: F401 (it must see every fork from now on)
from ratewise._errors import (
    AuthenticationError,
    ConflictError,
    InvalidArgumentError,
    NotFoundError,
    RatewiseError,
    UnavailableError,
)
from ratewise._moved import forward_old_names as _forward_old_names
from ratewise._version import __version__ as __version__

if TYPE_CHECKING:
    from ratewise._experiments.client import Client, connect
    from ratewise._experiments.experiment import Experiment, Outcomes, Status
    from ratewise._experiments.rewards import rewards_from_errors
    from ratewise._experiments.settings import Choice, PaperSettings, Range, Settings
    from ratewise._training.tuner import LearningRateTuner

__all__ = [
    "AuthenticationError",
    "Choice",
    "Client",
    "ConflictError",
    "Experiment",
    "InvalidArgumentError",
    "LearningRateTuner",
    "NotFoundError",
    "Outcomes",
    "PaperSettings",
    "Range",
    "RatewiseError",
    "Settings",
    "Status",
    "UnavailableError",
    "connect",
    "rewards_from_errors",
]

# Loaded on first use, so that a network trained without a service never loads gRPC.
_HOMES = {
    "Choice": "_experiments.settings",
    "Client": "_experiments.client",
    "Experiment": "_experiments.experiment",
    "LearningRateTuner": "_training.tuner",
    "Outcomes": "_experiments.experiment",
    "PaperSettings": "_experiments.settings",
    "Range": "_experiments.settings",
    "Settings": "_experiments.settings",
    "Status": "_experiments.experiment",
    "connect": "_experiments.client",
    "rewards_from_errors": "_experiments.rewards",
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_forward_old_names()
