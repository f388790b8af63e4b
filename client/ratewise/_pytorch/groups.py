"""Setting an option, such as "lr", in all of an optimizer's parameter groups."""

import warnings
from typing import Any

from torch import Tensor
from torch.optim import Optimizer

_LARGEST_RATIO = 10.0


class Option:
    """Gives the first group a value, and the others their ratio to it.

    The ratios are kept in the groups under "initial_lr" and the like, as PyTorch's schedulers do,
    so that they travel with the optimizer's state.
    """

    def __init__(self, optimizer: Optimizer, name: str) -> None:
        self._optimizer, self._name, self._initial = optimizer, name, f"initial_{name}"
        self.last: list[float] = []
        self._marks: list[object] = []

    @property
    def initial(self) -> list[float]:
        return [float(g[self._initial]) for g in self._optimizer.param_groups if self._initial in g]

    def set(self, value: float) -> None:
        groups = self._optimizer.param_groups
        running = self.last and self._initial in groups[0]
        for group in groups:
            if self._initial not in group:
                own = self._initial_of_added(group) if running else float(group[self._name])
                group[self._initial] = own
        initial = self.initial
        reference = next(filter(None, initial), None)
        self.last = [value * (own / reference) if reference else value for own in initial]
        for group, scaled in zip(groups, self.last, strict=True):
            if isinstance(group[self._name], Tensor):
                group[self._name].fill_(scaled)
            else:
                group[self._name] = scaled
        self._marks = [self._mark(group) for group in groups]

    def was_changed(self) -> bool:
        """Whether something else has set it. A tensor is not read, as that waits for its device."""
        groups = self._optimizer.param_groups
        return any(self._mark(g) != mark for g, mark in zip(groups, self._marks, strict=False))

    def is_zeroed(self) -> bool:
        """Whether it is 0 for the dummy step that `torch.distributed.checkpoint` takes."""
        if self._optimizer.state:
            return False
        return not any(float(group[self._name]) for group in self._optimizer.param_groups)

    def _mark(self, group: dict[str, Any]) -> object:
        value = group[self._name]
        return (id(value), value._version) if isinstance(value, Tensor) else value

    def _initial_of_added(self, group: dict[str, Any]) -> float:
        """A group that `add_param_group` brought keeps its ratio to the value of that moment."""
        given = group[self._name]
        earlier = [g for g in self._optimizer.param_groups if self._initial in g]
        for other in earlier:
            if isinstance(given, Tensor) and other[self._name] is given:
                return float(other[self._initial])
        now, first = (next(filter(None, each), 0.0) for each in (self.last, self.initial))
        if not now or given is self._optimizer.defaults.get(self._name):
            return float(given)
        if float(given) <= _LARGEST_RATIO * now:
            return float(given) / now * first if first else float(given)
        warnings.warn(
            f"AdaptiveLR: the added group's {self._name} of {float(given):.3g} is far above the"
            f" current {now:.3g}, so it keeps its ratio to the optimizer's original {first:.3g}",
            stacklevel=2,
        )
        return float(given)


def rate_ratios(optimizer: Optimizer) -> dict[str, float]:
    """Each group's share of the scheduled rate, by name; nothing if all have the same."""
    rates = {
        str(group.get("name", f"group {number}")): float(group["initial_lr"])
        for number, group in enumerate(optimizer.param_groups)
        if "initial_lr" in group
    }
    if len(set(rates.values())) < 2:
        return {}
    reference = next(filter(None, rates.values()))
    return {name: rate / reference for name, rate in rates.items()}
