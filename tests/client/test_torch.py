"""The PyTorch scheduler, against a real daemon."""
# ruff: noqa: E402

import io
import math
import runpy
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from ratewise import InvalidArgumentError, Range
from tests.support import require

require(find_spec("torch"), "PyTorch")

import torch
from torch import nn

from ratewise._torch_gain import GainMeter
from ratewise.torch import AdaptiveLR

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
torch.set_num_threads(1)


class Training:
    """Linear regression, with the bias at a tenth of the rate and with no weight decay."""

    def __init__(self, client, name, settings=None, **options):
        torch.manual_seed(0)
        self.model = nn.Linear(8, 1)
        groups = [
            {"params": [self.model.weight], "weight_decay": 0.01},
            {"params": [self.model.bias], "lr": 0.1},
        ]
        self.optimizer = torch.optim.SGD(groups, lr=1.0, momentum=0.9)
        self.experiment = client.experiment(name, kind="learning-rate", seed=1, **settings or {})
        self.scheduler = AdaptiveLR(self.optimizer, self.experiment, patience=60, **options)

    def run(self, steps):
        """Return each step's loss, and the groups' options after it."""
        log = []
        for step in steps:
            x = torch.randn(16, 8, generator=torch.Generator().manual_seed(step))
            loss = (self.model(x) - x.sum(1, keepdim=True).tanh()).square().mean()
            loss.backward()
            self.optimizer.step()
            self.optimizer.zero_grad()
            self.scheduler.step(loss)
            groups = self.optimizer.param_groups
            log.append([loss.item(), *(g[key] for key in ("lr", "weight_decay") for g in groups)])
        return np.array(log)

    def parts(self):
        return self.model, self.optimizer, self.scheduler


def test_the_example_beats_the_default_rate(client, name):
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "pytorch" / "train.py")
    experiment = client.experiment(name, kind="learning-rate", budget=example["STEPS"], seed=0)
    assert example["train"](experiment) < example["train"]() / 2
    assert experiment.status().outcomes == example["STEPS"]


def test_groups_keep_their_ratios_of_rate_and_weight_decay(client, name):
    parameters = {"lr": Range(1e-4, 1.0), "weight_decay": Range(1e-5, 1e-2)}
    training = Training(client, name, {"parameters": parameters})
    _, rates, bias_rates, decays, bias_decays = training.run(range(100)).T
    np.testing.assert_allclose(bias_rates, rates / 10)
    assert rates.max() > 10 * rates[0]
    assert (bias_decays == 0).all()
    assert training.scheduler.get_last_lr() == [rates[-1], bias_rates[-1]]
    training.scheduler.close()
    (page,) = training.experiment.outcomes()
    np.testing.assert_equal(page.values["weight_decay"][2:], decays[:-2])
    assert len(set(decays)) > 50


def test_a_group_added_later_keeps_its_ratio_too(client, name):
    training = Training(client, name)
    training.run(range(3))
    training.optimizer.add_param_group({"params": [nn.Parameter(torch.ones(2))], "lr": 0.5})
    training.run(range(3))
    first, _, added = training.scheduler.get_last_lr()
    assert added == pytest.approx(first / 2)


def test_a_rate_held_in_a_tensor_is_set_in_place(client, name):
    rate = torch.tensor(0.5)
    optimizer = torch.optim.Adam([nn.Parameter(torch.ones(2))], lr=rate)
    AdaptiveLR(optimizer, client.experiment(name, kind="learning-rate", initial=1e-3))
    assert optimizer.param_groups[0]["lr"] is rate
    assert 4e-4 < rate < 3e-3


def test_a_resumed_run_is_the_same_as_an_unbroken_one(client, name):
    settings = {"budget": 200}
    unbroken = Training(client, f"{name}-unbroken", settings).run(range(200))
    first, file = Training(client, name, settings), io.BytesIO()
    first.run(range(73))
    torch.save([part.state_dict() for part in first.parts()], file)
    file.seek(0)
    second = Training(client, name, settings)
    for part, state in zip(second.parts(), torch.load(file, weights_only=True), strict=True):
        part.load_state_dict(state)
    np.testing.assert_equal(second.run(range(73, 200)), unbroken[73:])
    assert second.experiment.status().outcomes == second.scheduler.last_epoch == 200


def test_the_papers_reward_is_the_drop_in_loss(client, name):
    training = Training(client, name, {"controller": "paper", "high": 0.01}, reward="loss-drop")
    with training.scheduler:
        losses = training.run(range(25))[:, 0]
    (page,) = training.experiment.outcomes()
    np.testing.assert_equal(page.rewards[1:], -np.diff(losses))


def test_nan_losses_are_failed_outcomes_and_lower_the_rate(client, name):
    training = Training(client, name, {"initial": 0.01})
    with training.scheduler as scheduler:
        for _ in range(40):
            scheduler.step(torch.tensor([math.nan]))
    assert training.experiment.status().failed_outcomes == 40
    assert training.experiment.current()["rate"] < 0.004


def test_bad_input_is_named(client, name):
    training = Training(client, name)
    with pytest.raises(InvalidArgumentError, match="loss must be one number"):
        training.scheduler.step(torch.ones(4))
    with pytest.raises(InvalidArgumentError, match="reward must be"):
        AdaptiveLR(training.optimizer, training.experiment, reward="best")
    with pytest.raises(InvalidArgumentError, match="must be an Optimizer"):
        AdaptiveLR(training.model, training.experiment)
    with pytest.raises(InvalidArgumentError, match="SGD has no numeric option named 'decay'"):
        Training(client, f"{name}-2", {"parameters": {"lr": Range(), "decay": Range()}})


@pytest.mark.parametrize(
    ("rows", "style"),
    [
        *((20, style) for style in ("plain", "closure", "keyword", "scaled", "sparse")),
        *((2000, style) for style in ("plain", "sparse")),
    ],
)
def test_the_gain_is_the_drop_in_a_linear_loss(rows, style):
    torch.manual_seed(0)
    table, unused = nn.Embedding(rows, 64, sparse=style == "sparse"), nn.Parameter(torch.ones(3))
    slopes = torch.randn(rows, 64)
    optimizer = torch.optim.SGD([table.weight, unused], lr=0.1, fused=style == "scaled")
    scaler = torch.amp.GradScaler("cpu", enabled=style == "scaled")
    meter, losses = GainMeter(optimizer), []

    def closure():
        optimizer.zero_grad()
        loss = (table(torch.arange(rows)) * slopes).sum()
        scaler.scale(loss).backward()
        losses.append(loss.item())
        return loss

    for _ in range(2):
        assert math.isnan(meter.read())
        if style == "closure":
            optimizer.step(closure)
        elif style == "keyword":
            optimizer.step(closure=closure)
        else:
            closure()
            scaler.step(optimizer)
            scaler.update()
    # The larger table is sampled.
    assert meter.read() == pytest.approx(losses[0] - losses[1], rel=1e-4 if rows == 20 else 0.06)
    assert math.isnan(meter.read())
