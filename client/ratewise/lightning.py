"""A Lightning callback that finds the learning rate. Needs `ratewise[lightning]`."""

from __future__ import annotations

import math
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ratewise._extras import needs

if TYPE_CHECKING:
    from lightning.pytorch import Callback, LightningModule, Trainer
    from lightning.pytorch.utilities.types import LRSchedulerConfig
    from torch import Tensor
    from torch.optim import Optimizer
else:
    with needs("lightning", "Lightning"):
        # Lightning has two names, and either may be the only one installed or in use.
        _OLD = "pytorch_lightning"
        _is_old = "lightning" not in sys.modules and (
            _OLD in sys.modules or (not find_spec("lightning") and find_spec(_OLD))
        )
        _package = import_module(_OLD if _is_old else "lightning.pytorch")
    Callback, LRSchedulerConfig = _package.Callback, _package.utilities.types.LRSchedulerConfig

from ratewise._errors import InvalidArgumentError
from ratewise.torch import AdaptiveLR

__all__ = ["AdaptiveLRCallback"]


class AdaptiveLRCallback(Callback):
    """Puts an `AdaptiveLR` on each optimizer, in place of the module's own schedulers.

        Trainer(max_epochs=10, callbacks=[AdaptiveLRCallback()])

    The trainer then saves and restores the schedule with its checkpoints. The rate is logged as
    "learning_rate", or "learning_rate_0" and so on if there are several optimizers.

    Args:
        total_steps: Each optimizer's steps in the whole run. Default: as the trainer reckons.
    """

    def __init__(self, total_steps: int | None = None) -> None:
        self._total_steps = total_steps
        self._schedulers: list[AdaptiveLR] = []
        self._loss: Tensor | None = None

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if getattr(trainer.strategy, "strategy_name", None) == "deepspeed":
            raise InvalidArgumentError("AdaptiveLRCallback does not work with DeepSpeed")
        total = self._count_steps(trainer) if self._total_steps is None else self._total_steps
        self._schedulers = [AdaptiveLR._for_trainer(each, total) for each in trainer.optimizers]
        trainer.strategy.lr_scheduler_configs = [
            LRSchedulerConfig(scheduler, interval="step") for scheduler in self._schedulers
        ]

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, *_: object
    ) -> None:
        for index, scheduler in enumerate(self._schedulers):
            scheduler.step()  # Under manual optimization nobody else may. A second call is ignored.
            name = "learning_rate" if len(self._schedulers) == 1 else f"learning_rate_{index}"
            pl_module.log(
                name,
                scheduler.get_last_lr()[0],
                on_step=True,
                on_epoch=False,
                logger=bool(trainer.loggers),
                batch_size=1,
            )

    def on_before_backward(
        self, trainer: Trainer, pl_module: LightningModule, loss: Tensor
    ) -> None:
        loss = loss.detach().sum()
        if scaler := getattr(trainer.precision_plugin, "scaler", None):
            loss = loss / scaler.scale(loss.new_ones(()))
        self._loss = loss if self._loss is None else self._loss + loss

    def on_before_optimizer_step(
        self, trainer: Trainer, pl_module: LightningModule, optimizer: Optimizer
    ) -> None:
        loss, self._loss = self._loss, None
        for scheduler in self._schedulers:
            if scheduler.optimizer.param_groups is optimizer.param_groups:
                scheduler._expect(loss)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        for scheduler in self._schedulers:
            scheduler.close()

    @staticmethod
    def _count_steps(trainer: Trainer) -> int:
        steps = trainer.estimated_stepping_batches
        if not 0 < steps < math.inf:
            raise InvalidArgumentError(
                "the length of this run is unknown: give the Trainer max_steps, or the callback"
                " total_steps"
            )
        optimizers = max(len(trainer.optimizers), 1)
        if trainer.max_steps > 0:  # It counts the steps of all the optimizers together.
            steps = min(steps, math.ceil(trainer.max_steps / optimizers))
        # A second `fit` of one trainer has new optimizers, and only the steps that are left.
        return max(int(steps) - trainer.global_step // optimizers, 1)
