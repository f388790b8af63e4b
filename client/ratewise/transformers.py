"""A Hugging Face callback that finds the learning rate. Needs `ratewise[transformers]`."""

import warnings
from typing import Any

from ratewise._extras import needs

with needs("transformers", "Transformers"):
    from transformers import TrainerCallback, TrainerControl, TrainerState, TrainingArguments

from ratewise._errors import InvalidArgumentError
from ratewise.torch import AdaptiveLR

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
        idle = theirs.state_dict()
        self._replaced = vars(theirs)
        self._replaced.update(
            step=lambda *_: ours.step(),
            get_last_lr=ours.get_last_lr,
            state_dict=lambda: idle | {_KEY: ours.state_dict()},
        )

    def on_step_end(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        if self._scheduler:
            self._scheduler.step()  # The Trainer steps some kinds of scheduler only on evaluation.

    def on_train_end(
        self, args: TrainingArguments, state: TrainerState, control: TrainerControl, **kwargs: Any
    ) -> None:
        if self._scheduler:
            self._scheduler.close()

    def _let_go(self) -> None:
        for name in ("step", "get_last_lr", "state_dict"):
            self._replaced.pop(name, None)
