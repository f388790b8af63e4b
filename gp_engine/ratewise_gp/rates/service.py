"""Rates from a Ratewise service, over gRPC."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import ratewise
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates.base import RATE, Columns


class _Report(NamedTuple):
    columns: Columns
    rewards: Floats
    distances: Floats | None


class ServiceRates:
    """Asks an experiment for each generation's rates, and reports their rewards to it.

    A checkpoint holds the reports themselves (16 bytes a child, for one rate). A controller is a
    function of its reports, so a run resumes exactly against any service, even an embedded one that
    starts empty.

    Args:
        join: Creates or joins the experiment of a name.
        name: The experiment's name. Default: one that no other run has.
        parameters: The experiment's parameters, each of which is a column. Default: it has one
            range, of any name, which is the column `RATE`.
    """

    def __init__(
        self,
        join: Callable[[str], ratewise.Experiment],
        name: str | None,
        parameters: Sequence[str] = (),
    ) -> None:
        self._join = join
        self._name = name
        self._has_one_rate = not parameters
        # Where a checkpoint keeps each column.
        self._keys = {column: f"rates/{column}" for column in parameters} or {RATE: "rates"}
        self._reports: list[_Report] = []

    @cached_property
    def experiment(self) -> ratewise.Experiment:
        """Made on first use, so that a resumed run leaves no empty experiment behind."""
        if self._name is not None:
            return self._join(self._name)
        return self._join(f"gp-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}")

    def sample(self, parents: Words) -> Columns:
        if self._has_one_rate:
            self._sampled = {RATE: self.experiment.sample(len(parents))}
        else:
            self._sampled = self.experiment.sample_parameters(len(parents))
        return self._sampled

    def report(self, rewards: Floats, distances: Floats | None = None) -> None:
        self._send(self._sampled, rewards, distances)

    def advance(self, survivors: Words) -> None:
        """The rates belong to no individual."""

    def state(self) -> Mapping[str, NDArray[Any]]:
        state = {
            "experiment": np.frombuffer(self.experiment.name.encode(), np.uint8),
            **{
                key: np.array([each.columns[name] for each in self._reports])
                for name, key in self._keys.items()
            },
            "rewards": np.array([each.rewards for each in self._reports]),
        }
        if any(each.distances is not None for each in self._reports):
            missing = np.full(state["rewards"].shape[1], np.nan)
            rows = [missing if each.distances is None else each.distances for each in self._reports]
            state["distances"] = np.array(rows)
        return state

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Send the experiment the reports that it lacks, which for a new one is all of them."""
        known = self.experiment.status().reports
        distances = state.get("distances", np.full(state["rewards"].shape, np.nan))
        reports = [
            _Report(
                {name: state[key][generation] for name, key in self._keys.items()},
                rewards,
                None if np.isnan(distances[generation]).all() else distances[generation],
            )
            for generation, rewards in enumerate(state["rewards"])
        ]
        self._reports = reports[:known]
        for report in reports[known:]:
            self._send(*report)

    def _send(self, columns: Columns, rewards: Floats, distances: Floats | None) -> None:
        values = columns[RATE] if self._has_one_rate else columns
        self.experiment.report(values, rewards, distances=distances)
        copies = {name: column.copy() for name, column in columns.items()}
        kept = None if distances is None else distances.copy()
        self._reports.append(_Report(copies, rewards.copy(), kept))
