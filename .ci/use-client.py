"""What a user of ratewise-client does. Arguments: a daemon's address, and a folder with PyTorch."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec

import numpy as np

import ratewise
from ratewise._evolution.steering import _embedded_service


def complaint(action: Callable[[], object]) -> str:
    try:
        action()
    except ModuleNotFoundError as error:
        return str(error)
    return "none"


def call_a_daemon(address: str) -> None:
    rng, x = np.random.default_rng(0), np.full(5, 3.0)
    with ratewise.connect(address) as client:
        experiment = client.experiment(kind="step-size", round_size=30, seed=0)
        for _ in range(60):
            steps = experiment.sample(30)
            children = x + steps[:, None] * rng.normal(size=(30, 5))
            rewards = np.sum(x**2) - np.sum(children**2, axis=1)
            experiment.report(steps, rewards)
            x = children[rewards.argmax()] if rewards.max() > 0 else x
        assert experiment.status().outcomes == 1800
    assert np.sum(x**2) < 1e-3, x


def train_a_network() -> None:
    import torch

    from ratewise.torch import AdaptiveLR

    torch.manual_seed(0)
    inputs = torch.randn(256, 4)
    targets = (inputs[:, :1] * inputs[:, 1:2]).tanh()
    model = torch.nn.Sequential(torch.nn.Linear(4, 32), torch.nn.Tanh(), torch.nn.Linear(32, 1))
    optimizer = torch.optim.Adam(model.parameters())
    scheduler = AdaptiveLR(optimizer, total_steps=400)
    for _ in range(400):
        optimizer.zero_grad()
        loss = torch.nn.functional.mse_loss(model(inputs), targets)
        loss.backward()
        optimizer.step()
        scheduler.step()
    assert loss < targets.var() / 5, loss


assert not any(map(find_spec, ["ratewise_service", "ratewise_gp", "numba", "scipy", "torch"]))
assert "'ratewise-client[torch]'" in complaint(lambda: import_module("ratewise.torch"))
assert "install the package ratewise" in complaint(lambda: _embedded_service(0))
call_a_daemon(sys.argv[1])
sys.path.append(sys.argv[2])
train_a_network()
