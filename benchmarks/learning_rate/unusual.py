"""Tasks beyond a small network under one optimizer: few parameters, many, or two optimizers."""

from dataclasses import replace
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.learning_rate import data, models, small
from benchmarks.learning_rate.data import Batch
from benchmarks.learning_rate.task import Task


class Curve(nn.Module):
    """A decay to a level, with three parameters."""

    def __init__(self) -> None:
        super().__init__()
        self.height, self.speed, self.level = (
            nn.Parameter(torch.tensor(x)) for x in (1.0, 1.0, 0.0)
        )

    def forward(self, x: Tensor) -> Tensor:
        return self.height * (-self.speed * x).exp() + self.level


class Mixture(nn.Module):
    """Six Gaussians with diagonal covariances. Returns each row's negative log density."""

    def __init__(self, columns: int) -> None:
        super().__init__()
        self.shares = nn.Parameter(torch.zeros(6))
        self.means = nn.Parameter(torch.randn(6, columns))
        self.log_spreads = nn.Parameter(torch.zeros(6, columns))

    def forward(self, x: Tensor) -> Tensor:
        normal = torch.distributions.Normal(self.means, self.log_spreads.exp(), validate_args=False)
        return -(normal.log_prob(x[:, None]).sum(2) + self.shares.log_softmax(0)).logsumexp(1)


def curve() -> Task:
    def draw(count: int = 32) -> Batch:
        x = 4 * torch.rand(count)
        return x, 5 * (-2.5 * x).exp() + 2 + 0.2 * torch.randn(count)

    return Task(Curve, draw, draw(10_000), steps=300, loss=functional.mse_loss)


def logistic() -> Task:
    train, test = _tumours()
    return Task(partial(nn.Linear, 30, 2), partial(data.rows, train, 16), test, steps=200)


def gaussians() -> Task:
    train, test = _tumours()
    draw = partial(data.rows, train, 32)
    return Task(partial(Mixture, 30), draw, test, steps=400, loss=lambda each, _: each.mean())


def two_optimizers() -> Task:
    """One optimizer for the embeddings, and another for the rest."""

    def shares(model: nn.Module) -> list:
        return [[model.symbols.weight, model.places.weight], model.layers.parameters()]

    return replace(small.code(), steps=500, shares=shares)


def wide_transformer() -> Task:
    """5.3 million weights from scratch."""
    model = partial(models.Transformer, data.WORDS, 24, causal=True, width=320, depth=4)
    return replace(small.code(), model=model, steps=200, autocast=True)


def _tumours() -> tuple[Batch, Batch]:
    """The Wisconsin breast cancer data (Wolberg, Street and Mangasarian), standardized."""
    from sklearn.datasets import load_breast_cancer

    x, y = map(torch.tensor, load_breast_cancer(return_X_y=True))
    return data.split((((x - x.mean(0)) / x.std(0)).float(), y), 200)
