"""A Hugging Face callback that finds the learning rate. Needs `ratewise[transformers]`."""

import warnings
from collections.abc import Mapping
from typing import Any

from ratewise._extras import needs

with needs("transformers", "Transformers"):
    from transformers import TrainerCallback, TrainerControl, TrainerState, TrainingArguments

from ratewise._errors import InvalidArgumentError
from ratewise.torch import AdaptiveLR

# isort: split
from torch import Tensor, nn  # After a missing PyTorch has been named.

__all__ = ["AdaptiveLRCallback"]

_KEY = "ratewise"


class AdaptiveLRCallback(TrainerCallback):
    """Runs an `AdaptiveLR` in place of the Trainer's own schedule.

        Trainer(model, args, callbacks=[AdaptiveLRCallback()])

    `learning_rate`, `lr_scheduler_type` and the warm-up arguments then have no effect. The logged
    "learning_rate" is the one in use, and the Trainer's checkpoints hold the schedule.
    """

    def __init__(self) -> None:
        self._scheduler: AdaptiveLR | None = None
        self._replaced: dict[str, Any] = {}
        self._losses = _Losses()

    def on_train_begin(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        if args.deepspeed:
            raise InvalidArgumentError("AdaptiveLRCallback does not work with DeepSpeed")
        self._let_go()
        # A callback cannot give the Trainer another scheduler, so it takes over the one there is.
        theirs = getattr(kwargs["lr_scheduler"], "scheduler", kwargs["lr_scheduler"])
        saved = vars(theirs).pop(_KEY, None)  # Loading a checkpoint has left it there.
        total = state.max_steps if saved else max(state.max_steps - state.global_step, 1)
        ours = self._scheduler = AdaptiveLR._for_trainer(kwargs["optimizer"], total)
        if saved:
            ours.load_state_dict(saved)
        elif state.global_step:
            warnings.warn(
                "this checkpoint holds no Ratewise schedule, so a new one begins, for the"
                f" {total:,} steps that are left",
                stacklevel=2,
            )
        self._losses.watch(kwargs["model"])
        idle = theirs.state_dict()
        self._replaced = vars(theirs)
        self._replaced.update(
            step=lambda *_: ours.step(),
            get_last_lr=ours.get_last_lr,
            state_dict=lambda: idle | {_KEY: ours.state_dict()},
        )

    def on_optimizer_step(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        if self._scheduler:
            self._scheduler._expect(self._losses.take())

    def on_step_end(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        if self._scheduler:
            self._scheduler.step()  # The Trainer steps some kinds of scheduler only on evaluation.

    def on_train_end(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        self._losses.stop()
        if self._scheduler:
            self._scheduler.close()

    def _let_go(self) -> None:
        for name in ("step", "get_last_lr", "state_dict"):
            self._replaced.pop(name, None)


class _Losses:
    """The losses that a model returns in training. The Trainer shows its own only when it logs."""

    def __init__(self) -> None:
        self._parts: list[Tensor] = []
        self._are_shares = False
        self._hook: Any = None

    def watch(self, model: nn.Module) -> None:
        self.stop()
        self._hook = model.register_forward_hook(self._hear, with_kwargs=True)

    def stop(self) -> None:
        self._parts = []
        if self._hook:
            self._hook.remove()

    def take(self) -> Tensor | None:
        """The loss of the micro-batches since the last call."""
        parts, self._parts = self._parts, []
        if not parts:
            return None
        total: Tensor = sum((part.to(parts[0].device) for part in parts[1:]), parts[0])
        return total if self._are_shares else total / len(parts)

    def _hear(self, model: nn.Module, _: Any, inputs: dict[str, Any], outputs: Any) -> None:
        loss = outputs.get("loss") if isinstance(outputs, Mapping) else None
        if model.training and isinstance(loss, Tensor) and loss.requires_grad:
            self._parts.append(loss.detach().float().mean())
            self._are_shares = inputs.get("num_items_in_batch") is not None
