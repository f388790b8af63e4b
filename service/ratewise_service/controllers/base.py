"""What a controller is told, and what it must do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
State = Mapping[str, NDArray[Any]]

LINEAR_SPAN = 10.0
"""A linear range is stretched onto [0, LINEAR_SPAN], as wide as the paper's mutation-rate axis."""


def state_under(prefix: str, state: State) -> State:
    """Return one part's arrays from a state that holds several, each under its prefix."""
    return {key.removeprefix(prefix): a for key, a in state.items() if key.startswith(prefix)}


@dataclass(frozen=True)
class PaperSettings:
    """The paper's table of settings (appendix D). Noise, widths and offsets count base tiles."""

    bandits: int = 5
    history: int = 100
    learning_rate_low: float = 1e-4
    learning_rate_high: float = 1e-3
    momentum: float = 0.9
    epsilon_start: float = 1.0
    epsilon_end: float = 0.01
    epsilon_rounds: int = 5
    noise: float = 3.0
    codings: int = 20
    resolution: float = 0.03
    widths: tuple[int, ...] = (6, 7, 8, 9, 10, 11, 12, 13)
    offsets: tuple[int, ...] = (0, 1, 2, 3, 4, 5)


@dataclass(frozen=True)
class Setup:
    """Everything that one parameter's controller is built from, already validated.

    Controllers work with *positions* on the axis [low, high]: natural logarithms of the rate on a
    log scale, a stretched range on a linear one (`linear` is set), and the whole numbers 0 to
    `high` for a choice among labels (`choice` is set). `initial` is the position that the caller
    would have used: for a choice, the index of its label. With `infer_round_size` the caller gave
    no round size, and `round_size` is only the default.
    """

    kind: str
    low: float
    high: float
    round_size: int
    seed: int
    budget: int | None = None
    initial: float | None = None
    linear: bool = False
    paper: PaperSettings = PaperSettings()
    choice: bool = False
    infer_round_size: bool = False


class Outcomes(NamedTuple):
    """A report, with None for what it left out. A reward or an error is NaN for a failure.

    Attributes:
        positions: A row for each parameter.
        errors: The parents' and the children's, as two rows. Lower is better.
    """

    positions: Sequence[Floats]
    rewards: Floats
    distances: Floats | None = None
    errors: Floats | None = None
    costs: Floats | None = None


@dataclass(frozen=True)
class Curve:
    """The learned score of each position, in ascending order, and where sampling is centred.

    Scores are finite, or NaN where nothing is known. `centre` is None while no position is
    preferred.
    """

    positions: Floats
    scores: Floats
    centre: float | None


@dataclass(frozen=True)
class Interaction:
    """The scores of two parameters together, with a row for each position of the first."""

    parameters: tuple[int, int]
    rows: Floats
    columns: Floats
    scores: Floats
    trials: NDArray[np.int64]


class Controller(Protocol):
    """Learns which positions pay. Not thread-safe: the caller holds a lock.

    The state is a pure function of the setup and the sequence of `update` calls, because the
    service rebuilds it by replaying its log.
    """

    def __init__(self, setup: Setup) -> None: ...

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw positions within [low, high], leaving the state as it is."""

    def update(self, positions: Floats, rewards: Floats) -> None:
        """Learn from outcomes. A reward is any finite float, or NaN for a failed outcome.

        The arrays may be read-only, and are not kept.
        """

    def curve(self) -> Curve:
        """Describe what has been learned."""

    def state(self) -> State:
        """Return plain numeric arrays that `restore` accepts, valid until the next `update`."""

    def restore(self, state: State) -> None:
        """Take over the state of a controller with the same setup. The arrays are ours to keep."""

    @property
    def nbytes(self) -> int:
        """Roughly the memory held now, cheap to ask."""
