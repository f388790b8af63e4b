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

TRAINER_RATE = 5e-5


def train(run: Run) -> float:
    """Return the held-out score after the last step, or infinity if the run diverged."""
    problem = task(run.task)
    torch.manual_seed(run.seed)
    model = problem.model()
    forward = torch.autocast("cpu", enabled=problem.autocast)(model)
    methods = [METHODS[run.method](share, run, problem.steps) for share in problem.shares(model)]
    for _ in range(problem.steps):
        inputs, targets = problem.draw()
        model.zero_grad()
        loss = problem.loss(forward(inputs), targets)
        if not math.isfinite(loss.item()):
            return math.inf
        loss.backward()
        for optimizer, after_step in methods:
            optimizer.step()
            after_step(loss)
    with torch.no_grad():
        if run.method == "schedule-free":
            # It is judged at its averaged weights, for which batch normalization needs statistics.
            for optimizer, _ in methods:
                optimizer.eval()
            if any(isinstance(module, nn.BatchNorm2d) for module in model.modules()):
                for _ in range(50):
                    forward(problem.draw()[0])
        model.eval()
        outputs, targets = forward(problem.test[0]), problem.test[1]
        if not math.isfinite(problem.loss(outputs, targets)):
            return math.inf
        return (problem.score or problem.loss)(outputs, targets).item()


def _rate(run: Run) -> dict[str, float]:
    return {"lr": run.rate} if run.rate else {}


def _optimizer(parameters: Iterable[nn.Parameter], run: Run) -> Optimizer:
    if run.optimizer == "adamw":
        return torch.optim.AdamW(parameters, **_rate(run), fused=True)
    momentum = {"sgd": 0.9, "plain-sgd": 0.0}[run.optimizer]
    return torch.optim.SGD(parameters, **_rate(run), momentum=momentum, fused=True)


def _linear(optimizer: Optimizer, steps: int, warm_up: int = 1) -> tuple[Optimizer, AfterStep]:
    scheduler = LambdaLR(
        optimizer, lambda step: min((step + 1) / warm_up, (steps - step) / (steps - warm_up))
    )
    return optimizer, lambda _: scheduler.step()


def _ratewise(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    from ratewise.torch import AdaptiveLR

    optimizer = _optimizer(parameters, run)
    return optimizer, AdaptiveLR(optimizer, total_steps=steps).step


def _grid(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    return _linear(_optimizer(parameters, run), steps, warm_up=steps // 10)


def _trainer(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    """The Hugging Face Trainer's defaults: no warm-up or weight decay, and clipping at 1."""
    parameters = list(parameters)
    optimizer = torch.optim.AdamW(parameters, TRAINER_RATE, weight_decay=0.0, fused=True)

    def clip(*_: object) -> None:
        nn.utils.clip_grad_norm_(parameters, 1.0, foreach=True)

    optimizer.register_step_pre_hook(clip)
    return _linear(optimizer, steps)


def _prodigy(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    """On the grid, the rate is `d_coef`, which its authors advise tuning in place of `lr`."""
    from prodigyopt import Prodigy

    optimizer = Prodigy(parameters, d_coef=run.rate or 1.0)
    scheduler = LambdaLR(optimizer, lambda step: 1 - step / steps)
    return optimizer, lambda _: scheduler.step()


def _schedule_free(parameters: Iterable[nn.Parameter], run: Run, steps: int):
    from schedulefree import AdamWScheduleFree

    warm_up = steps // 10 if run.rate else 0
    optimizer = AdamWScheduleFree(parameters, **_rate(run), warmup_steps=warm_up)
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
    "trainer": _trainer,
    "prodigy": _prodigy,
    "schedule-free": _schedule_free,
    "greedy": _greedy,
}
