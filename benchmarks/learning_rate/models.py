"""The networks of the tasks, with PyTorch's default initialization unless stated."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional


def perceptron(*widths: int) -> nn.Sequential:
    layers = [each for pair in pairwise(widths) for each in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def convolutions() -> nn.Sequential:
    """Three strided convolutions over 40 points, with no normalization."""
    return nn.Sequential(
        *(nn.Conv1d(1, 32, 5, 2, 2), nn.ReLU()),
        *(nn.Conv1d(32, 64, 3, 2, 1), nn.ReLU()),
        *(nn.Conv1d(64, 96, 3, 2, 1), nn.ReLU()),
        nn.Flatten(),
        perceptron(480, 160, 10),
    )


class Residual(nn.Sequential):
    def forward(self, x: Tensor) -> Tensor:
        return x + super().forward(x)


def resnet() -> nn.Sequential:
    def unit(inputs: int, outputs: int, stride: int = 1) -> nn.Sequential:
        convolution = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
        return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())

    return nn.Sequential(
        *(unit(1, 16, 2), unit(16, 32, 2), Residual(unit(32, 32))),
        *(unit(32, 64, 2), Residual(unit(64, 64), unit(64, 64))),
        *(nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(64, 10)),
    )


class Attention(nn.Module):
    def __init__(self, width: int, causal: bool) -> None:
        super().__init__()
        self.split, self.mix = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.causal = causal

    def forward(self, x: Tensor) -> Tensor:
        query, key, value = self.split(x).unflatten(2, (3, 2, -1)).permute(2, 0, 3, 1, 4)
        seen = functional.scaled_dot_product_attention(query, key, value, is_causal=self.causal)
        return self.mix(seen.transpose(1, 2).flatten(2))


class Transformer(nn.Module):
    """Pre-norm blocks. A causal one is initialized as GPT-2 is."""

    def __init__(
        self, symbols: int, context: int, causal: bool, width: int = 64, depth: int = 2
    ) -> None:
        super().__init__()
        self.symbols, self.places = nn.Embedding(symbols, width), nn.Embedding(context, width)
        self.layers = nn.Sequential()
        for _ in range(depth):
            feed = nn.Linear(width, 4 * width), nn.GELU(), nn.Linear(4 * width, width)
            self.layers.append(Residual(nn.LayerNorm(width), Attention(width, causal)))
            self.layers.append(Residual(nn.LayerNorm(width), *feed))
        self.layers.extend([nn.LayerNorm(width), nn.Linear(width, symbols)])
        if causal:
            for module in self.modules():
                if isinstance(module, nn.Linear | nn.Embedding):
                    nn.init.normal_(module.weight, std=0.02)
                if isinstance(module, nn.Linear):
                    nn.init.zeros_(module.bias)

    def forward(self, tokens: Tensor) -> Tensor:
        return self.layers(self.symbols(tokens) + self.places(torch.arange(tokens.shape[1])))


class Recurrent(nn.Module):
    def __init__(self, symbols: int) -> None:
        super().__init__()
        self.symbols = nn.Embedding(symbols, 32)
        self.memory = nn.LSTM(32, 144, batch_first=True)
        self.read = nn.Linear(144, symbols)

    def forward(self, tokens: Tensor) -> Tensor:
        return self.read(self.memory(self.symbols(tokens))[0])
