"""The experiment that steers one run of a framework's algorithm."""

import copy
import functools
import os
import warnings
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ratewise._errors import InvalidArgumentError
from ratewise._evolution.credit import Outcome, judge
from ratewise._experiments.client import connect
from ratewise._experiments.experiment import Experiment
from ratewise._experiments.settings import Choice, Kind, Range
from ratewise._extras import require_service

_PATIENCE = 100
"""Children that may go uncredited, before any is credited, without a warning."""

_FRONT_SIZE = 100
"""With several objectives, the front is that of the parents of at least so many children."""


class Steering:
    """Samples from the caller's experiment, or from one that it creates when first needed.

    That one is at RATEWISE_SERVER, or else in an embedded service. A copy or a pickle shares the
    experiment, except in the last case: that service ends with its process, so the copy creates
    an experiment of its own, which starts from the latest values.

    Attributes:
        names: The framework's names for the experiment's parameters, in their order.
    """

    _earlier: Sequence[Outcome] = ()

    def __init__(self, experiment: Experiment | None, names: Sequence[str]) -> None:
        self.experiment = experiment
        self.names = names
        self._plan: dict[str, Any] = {}
        self._embedded = False
        self._latest: dict[str, list[Any]] = {}
        self._credited = self._uncredited = 0

    @property
    def ready(self) -> bool:
        """Whether there is an experiment, or a plan for one."""
        return bool(self.experiment or self._plan)

    def plan(
        self,
        kind: Kind | None,
        parameters: Mapping[str, Range | Choice],
        *,
        seed: int,
        round_size: int | None = None,
        budget: int | None = None,
        maximize: bool = False,
    ) -> None:
        """Give the settings of the experiment to create."""
        self._plan = {
            "kind": kind,
            "parameters": parameters,
            "round_size": round_size,
            "seed": seed,
            "budget": budget,
            "error_scale": 0,
            "maximize": maximize,
        }

    def sample(self, count: int | None = None) -> dict[str, NDArray[Any]]:
        """Draw `count` values of each parameter. Default: enough for a round."""
        experiment = self._open()
        drawn = experiment.sample_parameters(count or experiment.settings.round_size)
        return {name: drawn[own] for own, name in self._pairs(experiment)}

    def report(self, outcomes: Sequence[Outcome]) -> None:
        if not outcomes:
            return
        experiment = self._open()
        used = {
            own: [each.values[name] for each in outcomes] for own, name in self._pairs(experiment)
        }
        earlier = self._earlier[: max(_FRONT_SIZE - len(outcomes), 0)]
        rewards, errors = judge(outcomes, earlier, experiment.settings.error_scale)
        if errors and experiment.settings.maximize:
            errors = -errors[0], -errors[1]
        distances = [each.distance for each in outcomes if each.distance is not None]
        costs = [each.cost for each in outcomes if each.cost is not None]
        experiment._send(used, rewards, errors, distances or None, costs or None)
        self._earlier = [] if errors else [*reversed(outcomes), *earlier][:_FRONT_SIZE]
        self._latest = used
        self._credited += len(outcomes)

    def miss(self, count: int, advice: str) -> None:
        """Note children that cannot be credited, and warn once if that seems to be all of them."""
        before, self._uncredited = self._uncredited, self._uncredited + count
        if not self._credited and before < _PATIENCE <= self._uncredited:
            text = f"Ratewise has learned nothing from {self._uncredited} children: {advice}"
            warnings.warn(text, RuntimeWarning, stacklevel=2)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"experiment": None, "_embedded": False} if self._embedded else {})

    def __deepcopy__(self, memo: object) -> Self:
        return copy.copy(self)  # No attribute is ever changed in place.

    def _pairs(self, experiment: Experiment) -> list[tuple[str, str]]:
        return list(zip(experiment.settings.parameters, self.names, strict=True))

    def _open(self) -> Experiment:
        if self.experiment is None:
            settings = self._plan | self._progress()
            if _has_daemon():
                self.experiment = connect().experiment(**settings)
            else:
                self.experiment = _embedded_service(os.getpid()).experiment(settings)
                self._embedded = True
        return self.experiment

    def _progress(self) -> dict[str, Any]:
        """The settings with which a copy carries on."""
        parameters, budget = dict(self._plan["parameters"]), self._plan["budget"]
        for name, values in self._latest.items():
            if isinstance(parameters[name], Range):
                parameters[name] = replace(parameters[name], initial=float(np.median(values)))
        return {
            "parameters": parameters,
            "seed": self._plan["seed"] + self._credited,
            "budget": budget - self._credited if budget and budget > self._credited else None,
        }


def require_experiment(experiment: object) -> None:
    if experiment is not None and not isinstance(experiment, Experiment):
        raise InvalidArgumentError(
            f"experiment must come from Client.experiment, and cannot be {experiment!r:.80}"
        )


def require_function(name: str, given: object) -> None:
    if not (given is None or callable(given)):
        raise InvalidArgumentError(f"{name} must be a function or None, not {given!r:.80}")


def start_service() -> None:
    """Start the embedded service, which takes about a second, if it is going to be needed."""
    if not _has_daemon():
        _embedded_service(os.getpid())


def _has_daemon() -> bool:
    return bool(os.environ.get("RATEWISE_SERVER", "").strip())


class _EmbeddedService:
    """Serves all the runs of a process, and deletes the experiments that nobody holds any more."""

    def __init__(self) -> None:
        require_service()
        from ratewise_service import embedded  # Here, so that a daemon's clients never load it.

        self._client = embedded()
        self._abandoned: list[str] = []

    def experiment(self, settings: Mapping[str, Any]) -> Experiment:
        # The finalizer only takes a note, since it may run in the middle of another call.
        while self._abandoned:
            self._client.experiment(self._abandoned.pop()).delete()
        experiment = self._client.experiment(**settings)
        weakref.finalize(experiment, self._abandoned.append, experiment.name)
        return experiment


@functools.cache
def _embedded_service(pid: int) -> _EmbeddedService:
    """One for each process: a forked worker starts its own."""
    return _EmbeddedService()
