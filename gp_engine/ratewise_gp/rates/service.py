"""Rates from a Ratewise service, for a run that may be killed at any moment and resumed."""

import copy
import secrets
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import ratewise
from ratewise.internal import report_with_errors
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates.base import RATE, Columns, OtherRatesError


class _Report(NamedTuple):
    columns: Columns
    rewards: Floats
    distances: Floats | None = None
    errors: Floats | None = None


class ServiceRates:
    """Asks an experiment for each generation's rates, and reports their rewards to it.

    A checkpoint holds the reports themselves (32 bytes a child, for one rate). A controller is a
    function of its reports, so a run resumes exactly against any service, even an embedded one that
    starts empty.

    The experiment may hold generations that the checkpoint lacks. The run makes those again with
    the recorded rates, and reports none of them twice. Nothing is deleted from the experiment, as
    other runs may share it.

    Args:
        join: Creates or joins the experiment of a name, and takes `budget` as a keyword.
        name: The experiment's name. Default: a new one that starts with `problem`.
        parameters: The experiment's parameters, each of which is a column. Default: it has one
            range, of any name, which is the column `RATE`.
    """

    def __init__(
        self,
        join: Callable[..., ratewise.Experiment],
        name: str | None,
        parameters: Sequence[str] = (),
        problem: str = "gp",
    ) -> None:
        self._join = join
        self._name = name
        self._problem = problem
        self._has_one_rate = not parameters
        # Where a checkpoint keeps each column.
        self._keys = {column: f"rates/{column}" for column in parameters} or {RATE: "rates"}
        self._reports: list[_Report] = []
        self._ahead: deque[_Report] = deque()  # what the experiment has beyond the checkpoint
        self._may_have_drawn = False

    @cached_property
    def experiment(self) -> ratewise.Experiment:
        """Made on first use, so that a resumed run leaves no empty experiment behind."""
        return self._join(self._new_name() if self._name is None else self._name)

    def sample(self, parents: Words) -> Columns:
        if self._ahead and len(self._ahead[0].rewards) == len(parents):
            self._sampled = self._ahead[0].columns
        elif self._may_have_drawn and self.experiment.status().reports == len(self._reports):
            self._sampled = self._first_draw(len(parents))
        else:
            self._sampled = self._draw(self.experiment, len(parents))
        return self._sampled

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        report = copy.deepcopy(_Report(self._sampled, rewards, distances, errors))
        if not (
            self._ahead and np.array_equal(self._ahead.popleft().rewards, rewards, equal_nan=True)
        ):
            self._ahead.clear()  # whatever else lies ahead is another run's
            self._may_have_drawn = False
            self._send(self.experiment, report)
        self._reports.append(report)

    def advance(self, survivors: Words) -> None:
        """The rates belong to no individual."""

    def state(self) -> Mapping[str, NDArray[Any]]:
        """`position` is the number of the experiment's outcomes that lie behind the run."""
        ahead = sum(len(each.rewards) for each in self._ahead)
        state = {
            "experiment": np.frombuffer(self.experiment.name.encode(), np.uint8),
            "position": np.array(self.experiment.status().outcomes - ahead),
            **{
                key: np.array([each.columns[name] for each in self._reports])
                for name, key in self._keys.items()
            },
            "rewards": np.array([each.rewards for each in self._reports]),
        }
        return state | _stacked("distances", self._reports) | _stacked("errors", self._reports)

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Send the experiment the reports that it lacks, which for a new one is all of them."""
        if "experiment" not in state:
            raise OtherRatesError
        saved_name = state["experiment"].tobytes().decode()
        self._name = saved_name if self._name is None else self._name
        try:
            self.experiment = self._join(self._name)
        except ratewise.ConflictError:  # with other generations, it keeps the budget it began with
            self.experiment = self._join(self._name, budget=None)
        self._reports = [
            _Report(
                {name: state[key][generation] for name, key in self._keys.items()},
                rewards,
                _unstacked("distances", state, generation),
                _unstacked("errors", state, generation),
            )
            for generation, rewards in enumerate(state["rewards"])
        ]
        for report in self._reports[self.experiment.status().reports :]:
            self._send(self.experiment, report)
        if self._name == saved_name and not self.experiment.created:
            self._may_have_drawn = True
            self._ahead = self._recorded_from(int(state.get("position", state["rewards"].size)))

    def _draw(self, experiment: ratewise.Experiment, count: int) -> Columns:
        if self._has_one_rate:
            return {RATE: experiment.sample(count)}
        return experiment.sample_parameters(count)

    def _send(self, experiment: ratewise.Experiment, report: _Report) -> None:
        values = report.columns[RATE] if self._has_one_rate else report.columns
        errors = None if report.errors is None else (report.errors[0], report.errors[1])
        report_with_errors(experiment, values, report.rewards, errors, report.distances)

    def _recorded_from(self, position: int) -> deque[_Report]:
        status = self.experiment.status()
        if not status.pruned_outcomes <= position < status.outcomes:
            return deque()
        pages = [p for p in self.experiment.outcomes() if p.first + len(p.rewards) > position]
        names = [RATE] if self._has_one_rate else list(pages[0].values)
        by_page = ((page.reports, page.rewards, *page.values.values()) for page in pages)
        numbers, *table = (
            np.concatenate(parts)[position - pages[0].first :]
            for parts in zip(*by_page, strict=True)
        )
        starts = np.flatnonzero(np.diff(numbers)) + 1
        return deque(
            _Report(dict(zip(names, columns, strict=True)), rewards)
            for rewards, *columns in zip(*(np.split(row, starts) for row in table), strict=True)
        )

    def _first_draw(self, count: int) -> Columns:
        """Return the first sample after the last report, which the killed run may have taken.

        An experiment never repeats a sample, so a short-lived twin of it draws this one.
        """
        twin = self._join(self._new_name(), budget=self.experiment.settings.budget)
        try:
            for report in self._reports:
                self._send(twin, report)
            return self._draw(twin, count)
        finally:
            twin.delete()

    def _new_name(self) -> str:
        problem = "".join(char if char.isprintable() else "_" for char in self._problem[:100])
        return f"{problem.strip()}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}"


def _stacked(field: str, reports: Sequence[_Report]) -> dict[str, Floats]:
    """Return an optional field of all the reports, if any has it. It is NaN in the others."""
    rows = [getattr(report, field) for report in reports]
    if (given := next((row for row in rows if row is not None), None)) is None:
        return {}
    missing = np.full(given.shape, np.nan)
    return {field: np.array([missing if row is None else row for row in rows])}


def _unstacked(field: str, state: Mapping[str, NDArray[Any]], generation: int) -> Floats | None:
    is_missing = field not in state or np.isnan(state[field][generation]).all()
    return None if is_missing else state[field][generation]
