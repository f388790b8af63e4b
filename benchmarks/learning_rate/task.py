"""What a training task consists of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from torch import Tensor, nn
from torch.nn import functional

from benchmarks.learning_rate.data import Batch


def cross_entropy(logits: Tensor, labels: Tensor) -> Tensor:
    return functional.cross_entropy(logits.flatten(0, -2).float(), labels.flatten())


def error_rate(logits: Tensor, labels: Tensor) -> Tensor:
    return (logits.argmax(-1) != labels).float().mean()


def together(model: nn.Module) -> list[Iterable[nn.Parameter]]:
    return [[p for p in model.parameters() if p.requires_grad]]


@dataclass(frozen=True)
class Task:
    """A run is judged on `test` by `score`, or by its loss if there is no score.

    `shares` gives the parameters of each optimizer. With `autocast`, products are in bfloat16.
    """

    model: Callable[[], nn.Module]
    draw: Callable[[], Batch]
    test: Batch
    steps: int
    loss: Callable[[Tensor, Tensor], Tensor] = cross_entropy
    score: Callable[[Tensor, Tensor], Tensor] | None = None
    shares: Callable[[nn.Module], list[Iterable[nn.Parameter]]] = together
    autocast: bool = False
