"""Rates from a Ratewise service, over gRPC."""

import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ratewise


class ServiceRates:
    """Asks an experiment for each generation's rates, and reports their rewards to it.

    A checkpoint holds the reports themselves (16 bytes a child). A controller is a function of its
    reports, so a run resumes exactly against any service, even an embedded one that starts empty.

    Args:
        join: Creates or joins the experiment of a name.
        name: The experiment's name. Default: one that no other run has.
    """

    def __init__(self, join: Callable[[str], ratewise.Experiment], name: str | None) -> None:
        self._join = join
        self._name = name
        self._rates: list[NDArray[np.float64]] = []
        self._rewards: list[NDArray[np.float64]] = []

    @cached_property
    def experiment(self) -> ratewise.Experiment:
        """Made on first use, so that a resumed run leaves no empty experiment behind."""
        if self._name is not None:
            return self._join(self._name)
        return self._join(f"gp-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}")

    def sample(self, parents: NDArray[np.int64]) -> NDArray[np.float64]:
        self._sampled = self.experiment.sample(len(parents))
        return self._sampled

    def report(self, rewards: NDArray[np.float64]) -> None:
        self._send(self._sampled, rewards)

    def advance(self, survivors: NDArray[np.int64]) -> None:
        """The rates belong to no individual."""

    def state(self) -> Mapping[str, NDArray[Any]]:
        return {
            "experiment": np.frombuffer(self.experiment.name.encode(), np.uint8),
            "rates": np.array(self._rates),
            "rewards": np.array(self._rewards),
        }

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if self._name is None:
            # The earlier experiment serves unless its settings differ (more generations, say) or
            # it has run ahead of the checkpoint.
            with suppress(ratewise.ConflictError):
                earlier = self._join(state["experiment"].tobytes().decode())
                if earlier.status().outcomes <= state["rates"].size:
                    self.experiment = earlier
        known = self.experiment.status().reports
        self._rates, self._rewards = list(state["rates"][:known]), list(state["rewards"][:known])
        for rates, rewards in zip(state["rates"][known:], state["rewards"][known:], strict=True):
            self._send(rates, rewards)

    def _send(self, rates: NDArray[np.float64], rewards: NDArray[np.float64]) -> None:
        self.experiment.report(rates, rewards)
        self._rates.append(rates.copy())
        self._rewards.append(rewards.copy())
