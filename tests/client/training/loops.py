"""Small training runs whose batches depend on the step alone, so that they can be resumed."""

import io
from importlib.util import find_spec

import numpy as np

from tests.support import require

require(find_spec("torch"), "PyTorch")

import torch  # noqa: E402
from torch import nn  # noqa: E402

from ratewise.torch import AdaptiveLR  # noqa: E402

torch.set_num_threads(1)


def network(width=16):
    torch.manual_seed(0)
    return nn.Sequential(nn.Linear(8, width), nn.Tanh(), nn.Linear(width, 1)).double()


def batch(step, size=16):
    x = torch.randn(size, 9, generator=torch.Generator().manual_seed(step), dtype=torch.float64)
    return x[:, :8], x[:, :1].sin() * x[:, 1:2] + 0.1 * x[:, 8:]


def loss_of(model, step):
    x, y = batch(step)
    return (model(x) - y).square().mean()


class Training:
    """A perceptron whose biases have a tenth of the rate, and no weight decay."""

    def __init__(self, experiment=None, kind=torch.optim.AdamW, options=None, **arguments):
        self.model = network()
        weights, biases = ([p for p in self.model.parameters() if p.dim() == n] for n in (2, 1))
        groups = [
            {"params": weights, "weight_decay": 0.01},
            {"params": biases, "weight_decay": 0, "lr": 0.001},
        ]
        self.optimizer = kind(groups, lr=0.01, **options or {})
        self.scheduler = AdaptiveLR(self.optimizer, experiment, patience=60, **arguments)

    def run(self, steps, passed=lambda loss: loss):
        """Return each step's rate."""
        rates = []
        for step in steps:
            loss = loss_of(self.model, step)
            loss.backward()
            rates.append(self.optimizer.param_groups[0]["lr"])
            self.optimizer.step()
            self.optimizer.zero_grad()
            self.scheduler.step(passed(loss))
        return np.array(rates)

    def save(self):
        file = io.BytesIO()
        torch.save([part.state_dict() for part in self._parts()], file)
        return file.getvalue()

    def load(self, saved):
        states = torch.load(io.BytesIO(saved), weights_only=True)
        for part, state in zip(self._parts(), states, strict=True):
            part.load_state_dict(state)
        return self

    def _parts(self):
        return self.model, self.optimizer, self.scheduler


def recorded_rates(experiment):
    """An outcome has the rate of the step before it, so the first is there twice."""
    return np.concatenate([page.values["rate"] for page in experiment.outcomes()])[1:]
