"""Resuming a run whose experiment has moved on since the checkpoint."""

import copy
import secrets
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import ratewise
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates.base import RATE, Columns, OtherRatesError
from ratewise_gp.rates.service import ServiceRates, _Report


class ResumableRates(ServiceRates):
    """One rate from the service, for a run that may have been killed at any moment.

    The experiment may hold generations that the checkpoint lacks. The run makes those again with
    the recorded rates, and reports none of them twice. Nothing is deleted from the experiment, as
    other runs may share it.

    Args:
        join: Creates or joins the experiment of a name, and takes `budget` as a keyword.
        name: The experiment's name. Default: a new one that starts with `problem`.
    """

    def __init__(
        self, join: Callable[..., ratewise.Experiment], name: str | None, problem: str
    ) -> None:
        super().__init__(join, name)
        self._problem = problem
        self._ahead: deque[tuple[Floats, Floats]] = deque()  # rates and rewards, by generation
        self._may_have_drawn = False

    @cached_property
    def experiment(self) -> ratewise.Experiment:
        return self._join(self._new_name() if self._name is None else self._name)

    def sample(self, parents: Words) -> Columns:
        if self._ahead and len(self._ahead[0][0]) == len(parents):
            self._sampled = {RATE: self._ahead[0][0]}
        elif self._may_have_drawn and self.experiment.status().reports == len(self._reports):
            self._sampled = {RATE: self._first_draw(len(parents))}
        else:
            super().sample(parents)
        return self._sampled

    def report(self, rewards: Floats, distances: Floats | None = None) -> None:
        if self._ahead and np.array_equal(self._ahead.popleft()[1], rewards, equal_nan=True):
            self._reports.append(_Report(self._sampled, rewards.copy(), copy.copy(distances)))
        else:  # whatever else lies ahead is another run's
            self._ahead.clear()
            self._may_have_drawn = False
            super().report(rewards, distances)

    def state(self) -> Mapping[str, NDArray[Any]]:
        """`position` is the number of the experiment's outcomes that lie behind the run."""
        ahead = sum(len(rewards) for _, rewards in self._ahead)
        return {**super().state(), "position": np.array(self.experiment.status().outcomes - ahead)}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if "experiment" not in state:
            raise OtherRatesError
        saved_name = state["experiment"].tobytes().decode()
        self._name = saved_name if self._name is None else self._name
        try:
            self.experiment = self._join(self._name)
        except ratewise.ConflictError:  # with other generations, it keeps the budget it began with
            join: Callable[..., ratewise.Experiment] = self._join
            self.experiment = join(self._name, budget=None)
        super().restore(state)
        if self._name == saved_name and not self.experiment.created:
            self._may_have_drawn = True
            self._ahead = self._recorded_from(int(state.get("position", state["rewards"].size)))

    def _recorded_from(self, position: int) -> deque[tuple[Floats, Floats]]:
        status = self.experiment.status()
        if not status.pruned_outcomes <= position < status.outcomes:
            return deque()
        pages = [
            np.array([page.reports, *page.values.values(), page.rewards])[:, skipped:]
            for page in self.experiment.outcomes()
            if (skipped := max(0, position - page.first)) < len(page.rewards)
        ]
        table = np.hstack(pages)
        reports = np.split(table, np.flatnonzero(np.diff(table[0])) + 1, axis=1)
        return deque((rates, rewards) for _, rates, rewards in reports)

    def _first_draw(self, count: int) -> Floats:
        """Return the first sample after the last report, which the killed run may have taken.

        An experiment never repeats a sample, so a short-lived twin of it draws this one.
        """
        join: Callable[..., ratewise.Experiment] = self._join
        twin = join(self._new_name(), budget=self.experiment.settings.budget)
        try:
            for columns, rewards, distances in self._reports:
                twin.report(columns[RATE], rewards, distances=distances)
            return twin.sample(count)
        finally:
            twin.delete()

    def _new_name(self) -> str:
        problem = "".join(char if char.isprintable() else "_" for char in self._problem[:100])
        return f"{problem.strip()}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}"
