"""What a task is, and what it may ask of whatever chooses its settings."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchmarks.optimizers.split import HELD_OUT
from ratewise import Choice, Range

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Columns = Mapping[str, NDArray[Any]]
Setting = Mapping[str, Any]
"""One value for each parameter."""


class Control(Protocol):
    """The part of `ratewise.Experiment` that an optimizer's loop uses."""

    def sample_parameters(self, count: int = 1) -> Columns: ...

    def report(
        self,
        rates: Mapping[str, ArrayLike],
        *,
        parent_errors: ArrayLike,
        child_errors: ArrayLike,
        distances: ArrayLike | None = None,
        costs: ArrayLike | None = None,
    ) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Task:
    """An optimizer on a problem.

    Attributes:
        run: Returns the final error of one run. The seed decides the start and the instance.
        budget: The outcomes of a run, if they are known beforehand.
        floor: With one, runs are compared by the logarithm of their error, and errors below it tie.
            Without, they are compared by the error itself.
        customary: The constant that the field would use, if it has one.
        far: The same with one value ten times too large or too small, if a range allows that.
        rule: The name of the field's own adaptive rule, and what makes one for a run.
        own_arms: Runs that take the place of an arm, where the library has its own way to do it.
        timed: A run ends after a fixed CPU time, so its result depends on the machine.
    """

    run: Callable[[Control, int], float]
    parameters: Mapping[str, Range | Choice]
    kind: str | None = None
    budget: int | None = None
    floor: float | None = None
    customary: Setting | None = None
    far: Setting | None = None
    rule: tuple[str, Callable[[np.random.Generator], Control] | None] | None = None
    own_arms: Mapping[str, Callable[[int], float]] = field(default_factory=dict)
    timed: bool = False
    seeds: int = 40

    def measure(self, errors: ArrayLike) -> Floats:
        """The figures whose mean and paired differences count. Lower is better."""
        errors = np.asarray(errors, float)
        return errors if self.floor is None else np.log10(np.maximum(errors, self.floor))


def tasks_of(family: str) -> dict[str, Task]:
    """Import a family, and with it its library. Its tasks are named FAMILY/TASK."""
    package = "held_out" if family in HELD_OUT else "tuning"
    module = importlib.import_module(f"benchmarks.optimizers.{package}.{family}")
    return {f"{family}/{name}": task for name, task in module.TASKS.items()}
