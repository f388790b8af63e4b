"""Hearing of each step of an optimizer, at the moment when its gradients are ready."""

from collections.abc import Callable
from typing import Any

from torch.optim import Optimizer

_Arguments = tuple[tuple[Any, ...], dict[str, Any]]


class StepHooks:
    """Calls `before` once for each `optimizer.step`, and `loaded` after its `load_state_dict`."""

    def __init__(
        self, optimizer: Optimizer, before: Callable[[], None], loaded: Callable[[], None]
    ) -> None:
        self._before = before
        self._stepping = False  # A subclass that calls `super().step()` runs the hooks twice.
        self._handles = [
            optimizer.register_step_pre_hook(self._enter),
            optimizer.register_step_post_hook(lambda *_: self.leave()),
            optimizer.register_load_state_dict_post_hook(lambda _: loaded()),
        ]

    def leave(self) -> None:
        self._stepping = False

    def remove(self) -> None:
        for handle in self._handles:
            handle.remove()

    def _enter(
        self, _: Optimizer, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> _Arguments | None:
        if self._stepping:
            return None
        self._stepping = True
        closure: Callable[[], Any] | None = args[1] if len(args) > 1 else kwargs.get("closure")
        if not callable(closure):
            self._before()
            return None
        called = False

        def observed_closure() -> Any:
            nonlocal called
            loss = closure()
            if not called:
                called = True
                self._before()
            return loss

        if len(args) > 1:
            return (args[0], observed_closure, *args[2:]), kwargs
        return args, {**kwargs, "closure": observed_closure}


def innermost(optimizer: Optimizer) -> Optimizer:
    """The optimizer inside Accelerate's and Lightning's wrappers, which run no hooks themselves."""
    for name in ("optimizer", "_optimizer"):
        inner = vars(optimizer).get(name)
        if isinstance(inner, Optimizer) and inner.param_groups is optimizer.param_groups:
            return innermost(inner)
    return optimizer
