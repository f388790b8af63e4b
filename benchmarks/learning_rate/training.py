"""One training run under one way of setting the learning rate."""

import math
from collections.abc import Callable, Iterable

import torch
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR

from benchmarks.learning_rate.records import Run
from benchmarks.learning_rate.tasks import task

AfterStep = Callable[[Tensor], object]


def train(run: Run) -> float:
    """Return the held-out score after the last step, or infinity if the run diverged."""
    problem = task(run.task)
    torch.manual_seed(run.seed)
    model = problem.model()
    optimizer, after_step = METHODS[run.method](model.parameters(), run, problem.steps)
    for _ in range(problem.steps):
        inputs, targets = problem.draw()
        optimizer.zero_grad()
        loss = problem.loss(model(inputs), targets)
        if not math.isfinite(loss.item()):
            return math.inf
        loss.backward()
        optimizer.step()
        after_step(loss)
    with torch.no_grad():
        if run.method == "schedule-free":
            # It is judged at its averaged weights, for which batch normalization needs statistics.
            optimizer.eval()
            for _ in range(50):
                model(problem.draw()[0])
        outputs, targets = model.eval()(problem.test[0]), problem.test[1]
        if not math.isfinite(problem.loss(outputs, targets)):
            return math.inf
        return (problem.score or problem.loss)(outputs, targets).item()


def _optimizer(parameters: Iterable[nn.Parameter], run: Run) -> Optimizer:
    rate = {"lr": run.rate} if run.rate else {}
    if run.optimizer == "adamw":
        return torch.optim.AdamW(parameters, **rate, fused=True)
    momentum = {"sgd": 0.9, "plain-sgd": 0.0}[run.optimizer]
    return torch.optim.SGD(parameters, **rate, momentum=momentum, fused=True)


def _ratewise(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    from ratewise.torch import AdaptiveLR

    optimizer = _optimizer(parameters, run)
    return optimizer, AdaptiveLR(optimizer, total_steps=steps).step


def _grid(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    optimizer, warm_up = _optimizer(parameters, run), steps // 10
    scheduler = LambdaLR(
        optimizer, lambda step: min((step + 1) / warm_up, (steps - step) / (steps - warm_up))
    )
    return optimizer, lambda _: scheduler.step()


def _prodigy(parameters: Iterable[nn.Parameter], _: Run, steps: int):
    from prodigyopt import Prodigy

    optimizer = Prodigy(parameters)
    scheduler = LambdaLR(optimizer, lambda step: 1 - step / steps)
    return optimizer, lambda _: scheduler.step()


def _schedule_free(parameters: Iterable[nn.Parameter], *_: object):
    from schedulefree import AdamWScheduleFree

    optimizer = AdamWScheduleFree(parameters)
    optimizer.train()
    return optimizer, lambda _: None


def _greedy(parameters: Iterable[nn.Parameter], run: Run, _: int):
    from transformers.optimization import GreedyLR

    optimizer = _optimizer(parameters, run)
    scheduler = GreedyLR(optimizer, min_lr=1e-4, smooth=True)
    return optimizer, lambda loss: scheduler.step(loss.item())


METHODS: dict[str, Callable[..., tuple[Optimizer, AfterStep]]] = {
    "ratewise": _ratewise,
    "grid": _grid,
    "prodigy": _prodigy,
    "schedule-free": _schedule_free,
    "greedy": _greedy,
}
