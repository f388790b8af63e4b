"""A training run's dealings with its experiment."""

import copy
import re
import warnings
from typing import Any

from ratewise._errors import ConflictError, InvalidArgumentError, RatewiseError
from ratewise._experiments.client import Client
from ratewise._experiments.experiment import Experiment
from ratewise._experiments.settings import Choice
from ratewise._training.checks import RATE_NAMES
from ratewise._training.courier import Courier
from ratewise._training.delivery import Report

_LONGEST_NAME = 200
_UNSET_ROUND_SIZE = 100  # What the settings read while the service infers it.

_claimed: set[object] = set()
"""The experiments in which this process has begun a run, whether or not the service knows yet."""


class Recording:
    """Gives one run an experiment to itself, and keeps values drawn from it at hand.

    Attributes:
        drawn: The values in use, by parameter: `batch` of each, to be taken in turn.
        begun: Whether the experiment is this run's own: it has stepped, or come from a checkpoint.
    """

    def __init__(self, experiment: Experiment, batch: int, patience: float) -> None:
        self.experiment = experiment
        self.courier = Courier(experiment, batch, patience)
        self.drawn = self.courier.draw()
        self.begun = False
        self._status = experiment.status()  # Read now, so that the first step waits for nobody.

    def values(self, step: int) -> dict[str, float]:
        return {name: drawn[step % len(drawn)] for name, drawn in self.drawn.items() if drawn}

    def begin(self) -> None:
        """Take the experiment for a new run, or a numbered one like it if another run has it."""
        self.begun = True
        name = self.experiment.name
        if not (obstacle := self._claim()):
            return
        try:
            self._move(self._numbered())
            self.drawn, self._status = self.courier.draw(), self.experiment.status()
            self._claim()
        except RatewiseError as error:
            text = f"Ratewise experiment {name!r} {obstacle}, and no new one could be made: {error}"
            warnings.warn(text, RuntimeWarning, stacklevel=2)
            return
        warnings.warn(
            f"Ratewise experiment {name!r} {obstacle}, so this run is a new one, named"
            f" {self.experiment.name!r}. To resume a run, call load_state_dict before the first"
            " step.",
            stacklevel=2,
        )

    def exchange(self, reports: list[Report]) -> None:
        """Take up the values that the last trip brought, and set off with these reports."""
        self.courier.settle()
        self.drawn = self.courier.fresh or self.drawn
        self.courier.outbox.extend(reports)
        self.courier.dispatch()

    def close(self, reports: list[Report], timeout: float) -> None:
        self.courier.settle()
        self.courier.outbox.extend(reports)
        self.courier.drain(timeout)

    def state(self) -> dict[str, Any]:
        self.courier.settle()
        state = {
            "experiment": self.experiment.name,
            "drawn": self.drawn,
            "outbox": list(self.courier.outbox.copy()),
            "fresh": self.courier.fresh,
        }
        return copy.deepcopy(state)

    def restore(self, state: dict[str, Any], *, begun: bool) -> None:
        """Carry on from `state`, in its own experiment if that is a numbered one of ours."""
        self.begun = begun
        name, given = state.get("experiment", ""), self.experiment.name
        number = re.fullmatch(r".*-(\d+)", name, re.DOTALL)
        if number and name == _with(given, number[1]):
            try:
                self._move(self._join(name))
            except RatewiseError:
                self._move(Experiment(self.experiment._transport, name, self.experiment.settings))
        self.drawn = state.get("drawn", self.drawn)
        load = state.get("outbox", []), state.get("fresh")
        self.courier = self.courier.successor(self.experiment, *load)

    def _claim(self) -> str | None:
        if self._status.outcomes:
            return f"already holds {self._status.outcomes:,} steps"
        if (key := (self._status.name, self._status.created)) in _claimed:
            return "is in use by another optimizer or run, and each needs its own"
        _claimed.add(key)
        return None

    def _move(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.courier = self.courier.successor(experiment, [], None)

    def _numbered(self) -> Experiment:
        number = 2
        while True:
            try:
                return self._create(_with(self.experiment.name, str(number)))
            except ConflictError:
                number += 1

    def _join(self, name: str) -> Experiment:
        try:
            return self._create(name)
        except ConflictError:
            return Client(self.experiment._transport).experiment(name, kind="learning-rate")

    def _create(self, name: str) -> Experiment:
        settings = dict(vars(self.experiment.settings))
        if settings["round_size"] == _UNSET_ROUND_SIZE:
            settings["round_size"] = None
        return Client(self.experiment._transport).experiment(name, if_exists="error", **settings)


def find_rate(experiment: Experiment) -> str:
    """Check that the experiment suits a training loop, and name its learning rate."""
    settings = experiment.settings
    if settings.kind != "learning-rate":
        raise InvalidArgumentError(
            f"experiment {experiment.name!r} is of kind {settings.kind!r}:"
            " create it with kind='learning-rate'"
        )
    for name, domain in settings.parameters.items():
        if isinstance(domain, Choice):
            raise InvalidArgumentError(f"parameter {name!r} must be a Range, not a Choice")
    names = [name for name in settings.parameters if name in RATE_NAMES]
    if len(names) != 1:
        raise InvalidArgumentError(
            f"exactly one parameter must be named {' or '.join(map(repr, RATE_NAMES))};"
            f" experiment {experiment.name!r} has {', '.join(settings.parameters)}"
        )
    return names[0]


def _with(name: str, number: str) -> str:
    return f"{name[: _LONGEST_NAME - len(number) - 1]}-{number}"
