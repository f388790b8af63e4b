"""Find a mutation rate, step size or learning rate while the run is going.

with ratewise.connect() as client:
    experiment = client.experiment()
    rates = experiment.sample(100)
    experiment.report(rates, rewards)
"""

from ratewise._client import Client, connect
from ratewise._errors import (
    AuthenticationError,
    ConflictError,
    InvalidArgumentError,
    NotFoundError,
    RatewiseError,
    UnavailableError,
)
from ratewise._experiment import Experiment, Outcomes, Status
from ratewise._rewards import rewards_from_errors
from ratewise._settings import Choice, PaperSettings, Range, Settings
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
