"""Tasks on small networks of our own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.learning_rate import data, models
from benchmarks.learning_rate.data import Batch
from benchmarks.learning_rate.task import Task, error_rate


def clusters() -> Task:
    centres = torch.randn(10, 32)

    def draw(count: int = 32) -> Batch:
        labels = torch.randint(10, (count,))
        return centres[labels] + 0.7 * torch.randn(count, 32), labels

    model = partial(models.perceptron, 32, 128, 128, 10)
    return Task(model, draw, draw(10_000), steps=1500, score=error_rate)


def mixture(drift: float = 0.0) -> Task:
    """Twenty classes of ten overlapping clusters each, whose centres move by `drift`."""
    centres = torch.randn(200, 64, generator=torch.Generator().manual_seed(0))
    centres = (centres + drift * torch.randn(200, 64)) / (1 + drift**2) ** 0.5

    def draw(count: int = 32) -> Batch:
        cluster = torch.randint(200, (count,))
        return (centres[cluster] + 1.3 * torch.randn(count, 64)) / 1.6, cluster % 20

    return Task(partial(models.perceptron, 64, 640, 640, 20), draw, draw(10_000), steps=1200)


def mixture_fine_tuning() -> Task:
    return replace(mixture(drift=0.5), model=_pretrained(mixture, 4000), steps=400)


def code(text: str = "code words") -> Task:
    train, test = data.windows(data.texts()[text], 24, tested=500)
    model = partial(models.Transformer, data.WORDS, 24, causal=True)
    return Task(model, partial(data.rows, train, 8), test, steps=1000)


def prose_fine_tuning() -> Task:
    return replace(code("prose words"), model=_pretrained(code, 5000), steps=300)


def mnist1d() -> Task:
    train, test = data.mnist1d()
    return Task(models.convolutions, partial(data.rows, train, 32), test, steps=1200)


def friedman() -> Task:
    """Friedman's first regression problem, standardized."""

    def draw(count: int = 32) -> Batch:
        x = torch.rand(count, 10)
        y = 10 * (torch.pi * x[:, 0] * x[:, 1]).sin() + 20 * (x[:, 2] - 0.5) ** 2
        y += 10 * x[:, 3] + 5 * x[:, 4] + torch.randn(count)
        return (x - 0.5) * 12**0.5, (y[:, None] - 14.4) / 5

    model = partial(models.perceptron, 10, 320, 320, 1)
    return Task(model, draw, draw(10_000), steps=2000, loss=functional.mse_loss)


def long_run() -> Task:
    """The next character of source code, from the eight before it."""
    train, test = data.windows(data.texts()["code characters"], 8, tested=20_000)
    train, test = ((x, y[:, -1]) for x, y in (train, test))

    def model() -> nn.Module:
        embedding = nn.Embedding(data.CHARACTERS, 16)
        return nn.Sequential(embedding, nn.Flatten(), models.perceptron(128, 224, 224, 96))

    return Task(model, partial(data.rows, train, 16), test, steps=20_000)


def lstm() -> Task:
    train, test = data.windows(data.texts()["prose characters"], 24, tested=1000)
    model = partial(models.Recurrent, data.CHARACTERS)
    return Task(model, partial(data.rows, train, 12), test, steps=1000)


def resnet(source: Callable[[], Batch] = data.mnist) -> Task:
    """Digits under noise, which is drawn afresh for each batch."""
    images, labels = source()
    held = torch.arange(len(labels)) % 4 == 0
    train = images[~held], labels[~held]

    def noisy(batch: Batch) -> Batch:
        return batch[0] + 0.4 * torch.randn_like(batch[0]), batch[1]

    test = noisy((images[held].repeat(5, 1, 1, 1), labels[held].repeat(5)))
    return Task(models.resnet, lambda: noisy(data.rows(train, 32)), test, steps=800)


def resnet_fine_tuning() -> Task:
    return replace(resnet(data.uci_digits), model=_pretrained(resnet, 2500), steps=300)


def sorting() -> Task:
    """Sorting twelve symbols of sixteen."""

    def draw(count: int = 16) -> Batch:
        symbols = torch.randint(16, (count, 12))
        return symbols, symbols.sort().values

    model = partial(models.Transformer, 16, 12, causal=False)
    return Task(model, draw, draw(1000), steps=1000, score=error_rate)


def _pretrained(make: Callable[[], Task], steps: int) -> Callable[[], nn.Module]:
    """Return a maker of the model as this many steps of AdamW on another task leave it."""
    earlier = make()

    def pretrain() -> dict[str, Tensor]:
        torch.manual_seed(12345)
        model = earlier.model()
        optimizer = torch.optim.AdamW(model.parameters(), fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 2e-3, steps, pct_start=0.1)
        for _ in range(steps):
            inputs, targets = earlier.draw()
            optimizer.zero_grad()
            earlier.loss(model(inputs), targets).backward()
            optimizer.step()
            schedule.step()
        return model.state_dict()

    pretrain.__name__ = f"pretrained-{make.__name__}"
    with torch.random.fork_rng():
        weights = data.kept(pretrain)()

    def model() -> nn.Module:
        fresh = earlier.model()
        fresh.load_state_dict(weights)
        return fresh

    return model
