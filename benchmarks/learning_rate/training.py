"""One training run under one way of setting the learning rate."""

import math
from collections.abc import Callable, Iterable

import torch
from torch import Tensor, nn
from torch.optim import Optimizer

from benchmarks.learning_rate.tasks import Task

GRIDS = {
    "adam": (1e-5, 1e-4, 1e-3, 1e-2, 1e-1),
    "sgd": (1e-4, 1e-3, 1e-2, 1e-1, 1.0),
    "plain-sgd": (1e-3, 1e-2, 1e-1, 1.0, 10.0),
}
"""Five rates over four decades. Ratewise gets the same two ends as its range."""

Schedule = Callable[[Optimizer], Callable[[Tensor], None]]
"""Given the optimizer, returns what to call with the loss after each step."""


def train(task: Task, optimizer_name: str, rate: float, seed: int, schedule: Schedule) -> float:
    """Return the test loss after the last step, or infinity if the loss stops being finite."""
    torch.manual_seed(seed)
    model = task.model()
    optimizer = _optimizer(optimizer_name, model.parameters(), rate)
    after_step = schedule(optimizer)
    for _ in range(task.steps):
        inputs, targets = task.draw()
        optimizer.zero_grad()
        loss = task.loss(model(inputs), targets)
        if not math.isfinite(loss.item()):
            return math.inf
        loss.backward()
        optimizer.step()
        after_step(loss)
    model.eval()
    with torch.no_grad():
        test_loss = task.loss(model(task.test[0]), task.test[1]).item()
    return test_loss if math.isfinite(test_loss) else math.inf


def constant(_: Optimizer) -> Callable[[Tensor], None]:
    return lambda _: None


def linear_decay(steps: int) -> Schedule:
    def schedule(optimizer: Optimizer) -> Callable[[Tensor], None]:
        scheduler = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: 1 - step / steps)
        return lambda _: scheduler.step()

    return schedule


def _optimizer(name: str, parameters: Iterable[nn.Parameter], rate: float) -> Optimizer:
    if name == "adam":
        return torch.optim.Adam(parameters, rate, fused=True)
    if name == "sgd":
        return torch.optim.SGD(parameters, rate, momentum=0.9, fused=True)
    if name == "plain-sgd":
        return torch.optim.SGD(parameters, rate, fused=True)
    from prodigyopt import Prodigy

    return Prodigy(parameters, rate)
