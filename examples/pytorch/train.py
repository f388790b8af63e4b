"""Fit a small network with no learning rate chosen, beside Adam's default of 0.001.

Usage: python train.py [HOST:PORT]
"""

import sys
import uuid

import torch
from torch import nn

import ratewise
from ratewise.torch import AdaptiveLR

STEPS = 1500


def draw(count):
    x = 2 * torch.rand(count, 2) - 1
    return x, torch.sin(4 * x[:, :1]) * torch.cos(3 * x[:, 1:])


def train(experiment=None):
    torch.manual_seed(0)
    model = nn.Sequential(
        nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh(), nn.Linear(32, 1)
    )
    optimizer = torch.optim.Adam(model.parameters())
    scheduler = AdaptiveLR(optimizer, experiment) if experiment else None
    for _ in range(STEPS):
        x, y = draw(64)
        loss = nn.functional.mse_loss(model(x), y)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        if scheduler:
            scheduler.step(loss)
    if scheduler:
        scheduler.close()
    x, y = draw(10_000)
    return nn.functional.mse_loss(model(x), y).item()


if __name__ == "__main__":
    with ratewise.connect(*sys.argv[1:]) as client:
        experiment = client.experiment(
            f"pytorch-{uuid.uuid4().hex[:8]}", kind="learning-rate", budget=STEPS, seed=0
        )
        print(f"test loss with Ratewise: {train(experiment):.2e}")
    print(f"test loss at 0.001: {train():.2e}")
