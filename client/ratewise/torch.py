"""A PyTorch scheduler that finds the learning rate during the run. Needs `ratewise[torch]`."""

from numbers import Real
from typing import Any, Literal, Self

try:
    from torch import Tensor
    from torch.optim import Optimizer
    from torch.optim.lr_scheduler import LRScheduler
except ModuleNotFoundError as error:
    if error.name != "torch":
        raise
    raise ModuleNotFoundError(
        "ratewise.torch needs PyTorch: pip install 'ratewise[torch]'", name="torch"
    ) from None

from ratewise._errors import InvalidArgumentError
from ratewise._experiment import Experiment
from ratewise._torch_gain import GainMeter
from ratewise._tuner import RATE_NAMES, LearningRateTuner

__all__ = ["AdaptiveLR"]


class AdaptiveLR(LRScheduler):
    """Sets an optimizer's learning rate from an experiment, step by step.

        scheduler = AdaptiveLR(optimizer, experiment)
        for batch in batches:
            ...
            optimizer.step()
            scheduler.step(loss)
        scheduler.close()

    The first parameter group gets the experiment's rate, and the others keep their ratio to it. Any
    further parameter of the experiment, such as "weight_decay", sets the optimizer's option of that
    name in the same way.

    Args:
        optimizer: Any optimizer with an "lr".
        experiment: Of kind "learning-rate", with its budget in steps.
        reward: "gain" scores an update by the next batch's gradient. "loss-drop" is the proposal of
            Ni and Spector (GECCO 2024): the drop in loss from one batch to the next.
        patience: As for `ratewise.LearningRateTuner`, which also says what happens in an outage.
    """

    def __init__(
        self,
        optimizer: Optimizer,
        experiment: Experiment,
        *,
        reward: Literal["gain", "loss-drop"] = "gain",
        patience: float = 0.5,
    ) -> None:
        # As in ReduceLROnPlateau, the base class is not initialized: it would step with no loss.
        if not isinstance(optimizer, Optimizer):
            raise InvalidArgumentError(f"optimizer must be an Optimizer, not {optimizer!r:.80}")
        if reward not in ("gain", "loss-drop"):
            raise InvalidArgumentError(f"reward must be 'gain' or 'loss-drop', not {reward!r}")
        self.optimizer = optimizer
        self._tuner = LearningRateTuner(experiment, patience=patience)
        self._options = {name: "lr" if name in RATE_NAMES else name for name in self._tuner.values}
        for option in self._options.values():
            if not all(isinstance(g.get(option), Real | Tensor) for g in optimizer.param_groups):
                raise InvalidArgumentError(
                    f"{type(optimizer).__name__} has no numeric option named {option!r}"
                )
        self._meter = GainMeter(optimizer) if reward == "gain" else None
        self.last_epoch = 0
        self._apply()

    def step(self, loss: Tensor | float) -> None:  # type: ignore[override]
        """Call after each `optimizer.step()`, with the loss that the step's gradient came from."""
        if isinstance(loss, Tensor):
            loss = loss.detach().squeeze().clone()
        self._tuner.step(loss, self._meter.read() if self._meter else None)
        self.last_epoch += 1
        self._apply()

    def get_last_lr(self) -> list[float | Tensor]:
        """Return each group's learning rate for the coming step."""
        return [float(group["lr"]) for group in self.optimizer.param_groups]

    def state_dict(self) -> dict[str, Any]:
        """Return what a checkpoint needs. It loads with `torch.load(weights_only=True)`."""
        return {
            **self._tuner.state_dict(),
            "watched_weights": self._meter.weights if self._meter else None,
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Carry on from a checkpoint of a run in the same experiment."""
        self._tuner.load_state_dict(state_dict)
        if self._meter:
            self._meter.weights = state_dict.get("watched_weights")
        self.last_epoch = state_dict["steps"]
        self._apply()

    def close(self, timeout: float = 5.0) -> None:
        """Let go of the optimizer and send what is held, unless the service is silent this long."""
        if self._meter:
            self._meter.detach()
        self._tuner.close(timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _apply(self) -> None:
        groups = self.optimizer.param_groups
        for name, value in self._tuner.values.items():
            option = self._options[name]
            # Kept in the groups, as PyTorch's schedulers do, to travel with the optimizer's state.
            initial = [g.setdefault(f"initial_{option}", float(g[option])) for g in groups]
            reference = next((float(first) for first in initial if first), None)
            for group, own in zip(groups, initial, strict=True):
                scaled = value * (float(own) / reference) if reference else value
                if isinstance(group[option], Tensor):
                    group[option].fill_(scaled)
                else:
                    group[option] = scaled
