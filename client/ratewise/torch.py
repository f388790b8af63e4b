"""A PyTorch scheduler that finds the learning rate during the run. Needs `ratewise[torch]`."""

from __future__ import annotations

import json
import weakref
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, Self

from ratewise._extras import needs

with needs("torch", "PyTorch"):
    from torch import Tensor
    from torch.optim import Optimizer
    from torch.optim.lr_scheduler import LRScheduler

from ratewise._errors import InvalidArgumentError
from ratewise._pytorch.cautions import Cautions
from ratewise._pytorch.groups import Option
from ratewise._pytorch.hooks import StepHooks, innermost
from ratewise._pytorch.pacing import Pacing
from ratewise._pytorch.rates import Loss, Rates
from ratewise._pytorch.scheduled import ScheduledRates
from ratewise._training.checks import RATE_NAMES, check_number, check_patience

if TYPE_CHECKING:  # gRPC is loaded only for a run that is recorded.
    from ratewise._experiments.experiment import Experiment

__all__ = ["AdaptiveLR"]

_STATE_VERSION = 2

_attached: weakref.WeakValueDictionary[int, AdaptiveLR] = weakref.WeakValueDictionary()


class AdaptiveLR(LRScheduler):
    """Warms an optimizer's learning rate up to a peak that it finds itself, then decays it.

        scheduler = AdaptiveLR(optimizer, total_steps=len(batches))
        for batch in batches:
            ...
            optimizer.step()
            scheduler.step()

    The optimizer's own rates only set the ratios between its parameter groups. No service is
    needed; with RATEWISE_SERVER set, the run is recorded there. Not thread-safe.

    Args:
        optimizer: Any optimizer with an "lr".
        experiment: Of kind "learning-rate", to record the run under a name, or to set its range.
            Any further parameter, such as "weight_decay", is tuned by the service and sets the
            optimizer's option of that name.
        total_steps: The number of optimizer steps in the whole run. Default: the experiment's
            budget. With a checkpoint of fewer, it extends that run.
        reward: "loss-drop" is the proposal of Ni and Spector (GECCO 2024): the service draws the
            rates, and is rewarded with the drop in loss from one batch to the next.
        patience: As for `ratewise.LearningRateTuner`, for values that the service draws.
    """

    def __init__(
        self,
        optimizer: Optimizer,
        experiment: Experiment | None = None,
        *,
        total_steps: int | None = None,
        reward: Literal["gain", "loss-drop"] = "gain",
        patience: float = 0.5,
    ) -> None:
        # As in ReduceLROnPlateau, the base class is not initialized: it would take a step.
        if not isinstance(optimizer, Optimizer):
            raise InvalidArgumentError(f"optimizer must be an Optimizer, not {optimizer!r:.80}")
        if reward not in ("gain", "loss-drop"):
            raise InvalidArgumentError(f"reward must be 'gain' or 'loss-drop', not {reward!r}")
        if experiment is None and (total_steps is None or reward != "gain"):
            raise InvalidArgumentError(
                "give total_steps, the number of optimizer steps in the whole run"
                if reward == "gain"
                else "reward='loss-drop' needs an experiment"
            )
        if experiment is not None:
            _check_experiment(experiment)
        check_patience(patience)
        self.optimizer = optimizer
        self._inner = innermost(optimizer)
        self._experiment, self._reward, self._patience = experiment, reward, patience
        self._total = None if total_steps is None else _whole(total_steps)
        paper = experiment is not None and experiment.settings.controller == "paper"
        self._served = paper or reward == "loss-drop"
        self._rates = self._make_rates(served=self._served)
        self._options = self._find_options()
        self._pacing: Pacing | None = Pacing()
        self._cautions = Cautions()
        self._loss: Loss = None
        if earlier := _attached.get(id(self._inner)):
            earlier.close()
        _attached[id(self._inner)] = self
        self._hooks = StepHooks(self._inner, self._before_step, self._apply)
        self._apply()

    @property
    def experiment(self) -> Experiment | None:
        """The experiment in which this process records the run, if any."""
        return self._rates.experiment

    @property
    def last_epoch(self) -> int:
        """The number of steps taken."""
        return self._rates.steps

    @last_epoch.setter
    def last_epoch(self, steps: int) -> None:
        if steps != self._rates.steps:
            self._cautions.give(
                "setting last_epoch has no effect: resume a run with load_state_dict"
            )

    @property
    def base_lrs(self) -> list[float]:  # type: ignore[override]
        """The optimizer's own rates, which set the ratios between its groups."""
        return self._lr.initial

    def step(self, loss: Tensor | float | None = None) -> None:
        """Call after each `optimizer.step()`. The loss is optional, unless the service draws rates.

        With it, a run that collapses is noticed, and the record shows the loss.
        """
        if loss is not None:
            check_number("loss", loss.squeeze() if isinstance(loss, Tensor) else loss)
        self._hooks.leave()
        if self._pacing:
            self._cautions.give(self._pacing.scheduler_stepped())
        if self._lr.was_changed():
            self._overrule()
        expected, self._loss = self._loss, None
        self._rates.advance(expected if loss is None else loss)
        self._apply()

    def get_last_lr(self) -> list[float | Tensor]:
        """Return each group's learning rate for the coming step."""
        if len(self._lr.last) != len(self._inner.param_groups):
            self._apply()
        return list(self._lr.last)

    get_lr = get_last_lr
    _last_lr = property(get_last_lr)

    def state_dict(self) -> dict[str, Any]:
        """Return the whole schedule as plain values, under keys that never change."""
        self._catch_up()
        return {
            "version": _STATE_VERSION,
            "last_epoch": self.last_epoch,
            "_last_lr": self.get_last_lr(),
            "state": json.dumps(self._rates.state()),
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Carry on from a checkpoint, as its run would have."""
        version = state_dict.get("version")
        if version not in (1, _STATE_VERSION):
            raise InvalidArgumentError(
                "this is not a state from AdaptiveLR.state_dict of this release or an earlier one:"
                f" its version is {version!r}"
            )
        try:
            state = state_dict if version == 1 else json.loads(state_dict["state"])
            served = "algorithm" not in state
            rates = self._rates if served == self._served else self._make_rates(served=served)
            rates.restore(state)
        except (KeyError, TypeError, json.JSONDecodeError) as error:
            raise InvalidArgumentError(f"the scheduler's state is damaged: {error!r}") from error
        self._rates, self._served, self._loss = rates, served, None
        self._apply()

    def close(self, timeout: float = 5.0) -> None:
        """Let go of the optimizer and send what is held, unless the service is silent this long."""
        self._catch_up()
        self._hooks.remove()
        self._rates.close(timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        arguments = {
            "optimizer": self.optimizer,
            "experiment": self._experiment,
            "total_steps": self._total,
            "reward": self._reward,
            "patience": self._patience,
        }
        return {"arguments": arguments, "state": self.state_dict()}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        AdaptiveLR.__init__(self, **pickled["arguments"])
        self.load_state_dict(pickled["state"])

    @classmethod
    def _for_trainer(cls, optimizer: Optimizer, total_steps: int) -> Self:
        """A scheduler that a trainer steps at its own pace, of which users need not hear."""
        scheduler = cls(optimizer, total_steps=total_steps)
        scheduler._pacing = None
        return scheduler

    @property
    def _lr(self) -> Option:
        return self._options["lr"]

    @property
    def _step_count(self) -> int:  # type: ignore[override]
        return self.last_epoch + 1

    def _expect(self, loss: Loss) -> None:
        """Take the loss of the step under way, from a trainer that will call `step` without it."""
        self._loss = loss

    def _make_rates(self, *, served: bool) -> Rates:
        if not served:
            return ScheduledRates(self._inner, self._experiment, self._total, self._patience)
        if self._experiment is None:
            raise InvalidArgumentError(
                "this checkpoint's rates come from the service: give AdaptiveLR its experiment"
            )
        from ratewise._pytorch.served import ServedRates

        gains = self._reward == "gain"
        return ServedRates(self._inner, self._experiment, gains=gains, patience=self._patience)

    def _find_options(self) -> dict[str, Option]:
        names = ["lr", *(name for name in self._rates.values() if name not in RATE_NAMES)]
        for name in names:
            if not all(isinstance(g.get(name), Real | Tensor) for g in self._inner.param_groups):
                raise InvalidArgumentError(
                    f"{type(self._inner).__name__} has no numeric option named {name!r}"
                )
        return {name: Option(self._inner, name) for name in names}

    def _before_step(self) -> None:
        if self._lr.was_changed():
            if self._lr.is_zeroed():
                return
            self._overrule()
        self._catch_up()
        if self._pacing:
            self._cautions.give(self._pacing.optimizer_stepped())
        self._rates.observe()
        if not self.last_epoch or len(self._lr.last) != len(self._inner.param_groups):
            self._apply()

    def _catch_up(self) -> None:
        steps = self.last_epoch
        self._rates.catch_up()
        if self.last_epoch != steps:
            self._apply()

    def _apply(self) -> None:
        for name, value in self._rates.values().items():
            self._options["lr" if name in RATE_NAMES else name].set(value)

    def _overrule(self) -> None:
        self._cautions.give(
            "something else, such as another scheduler, also sets this optimizer's learning rate."
            " It is overruled: remove it"
        )
        self._apply()


def _check_experiment(experiment: object) -> None:
    from ratewise._experiments.experiment import Experiment

    if not isinstance(experiment, Experiment):
        raise InvalidArgumentError(
            f"experiment must come from Client.experiment, not {experiment!r:.80};"
            " give a number of steps as total_steps=..."
        )


def _whole(total_steps: Any) -> int:
    try:
        steps = int(total_steps)
    except (TypeError, ValueError, OverflowError):
        steps = 0
    if steps < 1 or steps != total_steps:
        raise InvalidArgumentError(
            f"total_steps must be a whole number above 0, not {total_steps!r}"
        )
    return steps
