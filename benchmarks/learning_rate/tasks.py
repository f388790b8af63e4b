"""Five small training tasks, on data that a package ships or generates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pydoc_data.topics import topics

import torch
from torch import Tensor, nn
from torch.nn import functional

Batch = tuple[Tensor, Tensor]


@dataclass(frozen=True)
class Task:
    model: Callable[[], nn.Module]
    loss: Callable[[Tensor, Tensor], Tensor]
    draw: Callable[[], Batch]
    test: Batch
    steps: int


@cache
def mnist1d() -> Task:
    """A perceptron on Greydanus and Kobak's MNIST-1D."""
    from mnist1d.data import get_dataset_args, make_dataset

    arguments = get_dataset_args()
    arguments.num_samples = 40_000
    data = make_dataset(arguments)
    train = torch.tensor(data["x"]).float(), torch.tensor(data["y"])
    test = torch.tensor(data["x_test"]).float(), torch.tensor(data["y_test"])
    return Task(
        lambda: _perceptron(40, 96, 10),
        functional.cross_entropy,
        lambda: _draw(train, 128),
        test,
        steps=2000,
    )


@cache
def friedman() -> Task:
    """A perceptron on Friedman's first regression problem. Squared error can blow up."""
    from sklearn.datasets import make_friedman1

    inputs, targets = make_friedman1(30_000, noise=1.0, random_state=0)
    x = torch.tensor((inputs - inputs.mean()) / inputs.std()).float()
    y = torch.tensor((targets - targets.mean()) / targets.std()).float()[:, None]
    train, test = (x[:25_000], y[:25_000]), (x[25_000:], y[25_000:])
    return Task(
        lambda: _perceptron(10, 64, 1),
        functional.mse_loss,
        lambda: _draw(train, 32),
        test,
        steps=1500,
    )


@cache
def transformer() -> Task:
    """A character-level transformer on the language reference that ships with Python."""
    text = " ".join(" ".join(dict.fromkeys(topics.values())).lower().split())
    codes = torch.tensor(list(text.encode("ascii", "ignore"))) - ord(" ")
    windows = codes.unfold(0, _Transformer.CONTEXT + 1, _Transformer.CONTEXT)
    held = torch.arange(len(windows)) // 100 % 10 == 0
    train = windows[~held, :-1], windows[~held, 1:]
    return Task(
        _Transformer,
        lambda logits, targets: functional.cross_entropy(logits.flatten(0, 1), targets.flatten()),
        lambda: _draw(train, 16),
        (windows[held, :-1], windows[held, 1:]),
        steps=1000,
    )


@cache
def digits() -> Task:
    """A convolutional network with batch normalization on noisy copies of the UCI digits."""
    from sklearn.datasets import load_digits

    inputs, labels = load_digits(return_X_y=True)
    x, y = torch.tensor(inputs / 8 - 1).float().view(-1, 1, 8, 8), torch.tensor(labels)
    held = torch.arange(len(y)) % 4 == 0
    train = x[~held], y[~held]
    copies = x[held].repeat(10, 1, 1, 1)
    noise = torch.randn(copies.shape, generator=torch.Generator().manual_seed(0))

    def draw() -> Batch:
        images, targets = _draw(train, 32)
        return images + torch.randn_like(images), targets

    def model() -> nn.Module:
        return nn.Sequential(
            *(nn.Conv2d(1, 8, 3), nn.BatchNorm2d(8), nn.ReLU()),
            *(nn.Conv2d(8, 16, 3), nn.BatchNorm2d(16), nn.ReLU()),
            *(nn.Flatten(), nn.Linear(256, 10)),
        )

    test = copies + noise, y[held].repeat(10)
    return Task(model, functional.cross_entropy, draw, test, steps=1200)


@cache
def clusters() -> Task:
    """A residual network on scikit-learn's generated clusters. Kept out of tuning."""
    from sklearn.datasets import make_classification

    inputs, labels = make_classification(
        40_000, 32, n_informative=12, n_classes=8, n_clusters_per_class=4, random_state=0
    )
    x, y = torch.tensor(inputs / inputs.std(0)).float(), torch.tensor(labels)
    train, test = (x[:32_000], y[:32_000]), (x[32_000:], y[32_000:])
    return Task(
        lambda: nn.Sequential(nn.Linear(32, 48), _Residual(48), _Residual(48), nn.Linear(48, 8)),
        functional.cross_entropy,
        lambda: _draw(train, 64),
        test,
        steps=1500,
    )


TASKS = {task.__name__: task for task in (mnist1d, friedman, transformer, digits, clusters)}


class _Residual(nn.Sequential):
    def __init__(self, width: int) -> None:
        super().__init__(
            nn.LayerNorm(width), nn.Linear(width, width), nn.SiLU(), nn.Linear(width, width)
        )

    def forward(self, x: Tensor) -> Tensor:
        return x + super().forward(x)


class _Transformer(nn.Module):
    CONTEXT, WIDTH, HEADS, SYMBOLS = 16, 32, 4, 95

    def __init__(self) -> None:
        super().__init__()
        self.symbols = nn.Embedding(self.SYMBOLS, self.WIDTH)
        self.places = nn.Parameter(torch.randn(self.CONTEXT, self.WIDTH))
        self.attend = nn.Sequential(nn.LayerNorm(self.WIDTH), nn.Linear(self.WIDTH, 3 * self.WIDTH))
        self.mix = nn.Linear(self.WIDTH, self.WIDTH)
        self.feed = nn.Sequential(
            nn.LayerNorm(self.WIDTH),
            nn.Linear(self.WIDTH, 2 * self.WIDTH),
            nn.ReLU(),
            nn.Linear(2 * self.WIDTH, self.WIDTH),
        )
        self.read = nn.Sequential(nn.LayerNorm(self.WIDTH), nn.Linear(self.WIDTH, self.SYMBOLS))

    def forward(self, codes: Tensor) -> Tensor:
        x = self.symbols(codes) + self.places
        query, key, value = self.attend(x).unflatten(2, (3, self.HEADS, -1)).permute(2, 0, 3, 1, 4)
        seen = functional.scaled_dot_product_attention(query, key, value, is_causal=True)
        x = x + self.mix(seen.transpose(1, 2).flatten(2))
        return self.read(x + self.feed(x))


def _perceptron(inputs: int, width: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, width),
        nn.ReLU(),
        nn.Linear(width, width),
        nn.ReLU(),
        nn.Linear(width, outputs),
    )


def _draw(data: Batch, size: int) -> Batch:
    rows = torch.randint(len(data[0]), (size,))
    return data[0][rows], data[1][rows]
