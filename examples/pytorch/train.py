"""Fit a small network with no learning rate chosen, beside Adam's default of 0.001.

With RATEWISE_SERVER set to a daemon's address, its dashboard shows the run.
"""

import torch
from torch import nn

from ratewise.torch import AdaptiveLR

STEPS = 1500


def draw(count):
    x = 2 * torch.rand(count, 2) - 1
    return x, torch.sin(4 * x[:, :1]) * torch.cos(3 * x[:, 1:])


def train(adaptive):
    torch.manual_seed(0)
    model = nn.Sequential(
        nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh(), nn.Linear(32, 1)
    )
    optimizer = torch.optim.Adam(model.parameters())
    scheduler = AdaptiveLR(optimizer, total_steps=STEPS) if adaptive else None
    for _ in range(STEPS):
        x, y = draw(64)
        loss = nn.functional.mse_loss(model(x), y)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        if scheduler:
            scheduler.step(loss)
    x, y = draw(10_000)
    return nn.functional.mse_loss(model(x), y).item()


if __name__ == "__main__":
    print(f"test loss with Ratewise: {train(adaptive=True):.2e}")
    print(f"test loss at 0.001: {train(adaptive=False):.2e}")
