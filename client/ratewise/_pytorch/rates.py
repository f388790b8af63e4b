"""What the scheduler asks of any source of rates."""

from typing import TYPE_CHECKING, Any, Protocol

from torch import Tensor

if TYPE_CHECKING:
    from ratewise._experiments.experiment import Experiment

Loss = Tensor | float | None


class Rates(Protocol):
    """A step is `observe`, the optimizer's update, and `advance`."""

    @property
    def experiment(self) -> "Experiment | None":
        """Where this process records the run."""

    @property
    def steps(self) -> int:
        """The number of steps taken."""

    def values(self) -> dict[str, float]:
        """The rate, and any further options of the optimizer, for the coming step."""

    def observe(self) -> None:
        """Look at the gradients, which are ready, before the optimizer uses them."""

    def advance(self, loss: Loss) -> None:
        """Hear a call of the scheduler's `step`, which need not follow a step of the optimizer."""

    def catch_up(self) -> None:
        """Deal with a step of the optimizer that no such call has followed."""

    def state(self) -> dict[str, Any]:
        """Return plain values for a checkpoint."""

    def restore(self, state: dict[str, Any]) -> None:
        """Carry on from `state`, or raise and change nothing."""

    def close(self, timeout: float) -> None:
        """Send what is held."""
