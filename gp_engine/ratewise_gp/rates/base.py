"""The one interface through which every optimizer here gets its mutation rates."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words

Columns: TypeAlias = Mapping[str, NDArray[Any]]
"""By the name of a parameter, its value for each child: floats, or strings for a choice."""

RATE = "rate"
"""The column of a source that has only one: a positive mutation rate or step size."""


class OtherRatesError(Exception):
    """A source was asked to restore the state of another kind of source."""


class RateSource(Protocol):
    """Decides how each child is made, and learns from how it fared.

    A source serves one run. In each generation the optimizer calls, once each and in this order:

    1. `sample`, when it has chosen the parents;
    2. `report`, when it has made and scored the children;
    3. `advance`, when it knows who survives.

    Between generations it may call `state`. A resumed run makes the source as the first run did,
    and calls `restore` before the first `sample`.
    """

    def sample(self, parents: Words) -> Columns:
        """Return each child's parameters, given its parent's index in the population."""

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        """Learn each child's reward: higher is better, and NaN is a failed child.

        `distances` says how far each child lies from its parent. `errors` has two rows: the
        parents' and the children's. A source may do without either.
        """

    def advance(self, survivors: Words) -> None:
        """Note the next population, as indices into the old one followed by the children."""

    def state(self) -> Mapping[str, NDArray[Any]]:
        """Return plain arrays for a checkpoint."""

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a checkpoint, or raise `OtherRatesError`."""
