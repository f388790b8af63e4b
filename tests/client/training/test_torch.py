"""The scheduler in a hand-written loop."""

import math
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest

from ratewise import InvalidArgumentError, LearningRateTuner, Range
from tests.client.training.loops import AdaptiveLR, Training, batch, loss_of, network, nn, torch

# isort: split
from ratewise._pytorch.origin import is_untrained  # After the check for PyTorch.

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

OPTIMIZERS = {
    "adamw": torch.optim.AdamW,
    "momentum": lambda parameters: torch.optim.SGD(parameters, momentum=0.9),
    "plain": torch.optim.SGD,
}


def follow(optimizer, scheduler, backward, steps):
    """Return the first group's rate after each step."""
    rates = []
    for step in range(steps):
        optimizer.zero_grad()
        backward(step)
        optimizer.step()
        scheduler.step()
        rates.append(scheduler.get_last_lr()[0])
    return np.array(rates)


def plain_rates(steps=100, kind=torch.optim.AdamW, factor=1.0, **options):
    model = network()
    optimizer = kind(model.parameters(), **options)
    scheduler = AdaptiveLR(optimizer, total_steps=200)
    return follow(optimizer, scheduler, lambda s: (factor * loss_of(model, s)).backward(), steps)


class Clusters:
    """Ten clusters that a perceptron soon separates, after which its loss goes to 0."""

    def __init__(self):
        torch.manual_seed(0)
        self.centres = torch.randn(10, 32)
        self.model = nn.Sequential(
            nn.Linear(32, 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, 10)
        )

    def predict(self, count):
        labels = torch.randint(10, (count,))
        return self.model(self.centres[labels] + 0.7 * torch.randn(count, 32)), labels

    def loss(self):
        return nn.functional.cross_entropy(*self.predict(32))

    def accuracy(self):
        logits, labels = self.predict(2000)
        return (logits.argmax(1) == labels).float().mean()


def test_the_example_beats_the_default_rate():
    example = runpy.run_path(Path(__file__).parents[3] / "examples" / "pytorch" / "train.py")
    assert example["train"](adaptive=True) < example["train"](adaptive=False) / 2


@pytest.mark.parametrize("kind", OPTIMIZERS)
def test_a_loss_that_goes_to_zero_does_not_ruin_the_model(client, name, kind):
    # As gradients vanish, plain SGD could use more than the default range. That is so, and said.
    warnings.filterwarnings("ignore", "AdaptiveLR: the learning rate sits at its limit, high=1")
    task = Clusters()
    optimizer = OPTIMIZERS[kind](task.model.parameters())
    experiment = client.experiment(name, kind="learning-rate", budget=1500)
    follow(optimizer, AdaptiveLR(optimizer, experiment), lambda _: task.loss().backward(), 1500)
    assert task.accuracy() > 0.995


def test_nor_does_it_with_the_tuner_for_other_frameworks(client, name):
    task = Clusters()
    parameters = list(task.model.parameters())
    optimizer, flat = torch.optim.AdamW(parameters), nn.utils.parameters_to_vector
    experiment = client.experiment(name, kind="learning-rate", budget=1500, seed=0)
    previous = flat(parameters).detach()
    with LearningRateTuner(experiment, patience=60) as tuner:
        for _ in range(1500):
            optimizer.zero_grad()
            (loss := task.loss()).backward()
            weights = flat(parameters).detach()
            gain = flat([p.grad for p in parameters]) @ (previous - weights)
            previous, optimizer.param_groups[0]["lr"] = weights, tuner.rate
            optimizer.step()
            tuner.step(loss.detach(), gain)
    assert task.accuracy() > 0.995


@pytest.mark.parametrize("kind", ["momentum", "plain"])
def test_sgd_survives_the_edge_of_stability_with_no_noise_to_warn_it(kind):
    torch.manual_seed(1)
    x = torch.rand(200, 2) * 2 - 1
    y = (4 * x[:, :1]).sin() * (3 * x[:, 1:]).cos()
    model = nn.Sequential(
        nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh(), nn.Linear(32, 1)
    )
    optimizer = OPTIMIZERS[kind](model.parameters())
    scheduler = AdaptiveLR(optimizer, total_steps=800)
    follow(optimizer, scheduler, lambda _: (model(x) - y).square().mean().backward(), 800)
    assert (model(x) - y).square().mean() < 0.75 * y.var()


def test_an_untrained_network_is_told_from_a_trained_one():
    def untrained(model):
        parameters = list(model.parameters())
        return is_untrained(torch.optim.SGD(parameters), parameters)

    uniform = Clusters().model
    normal = nn.Sequential(nn.Embedding(50, 32), nn.LayerNorm(32))
    assert untrained(uniform)
    assert untrained(normal)
    for model in (uniform, normal):
        for parameter in model.parameters():
            parameter.data += 0.1 * torch.randn_like(parameter)
        assert not untrained(model)
    assert not untrained(nn.Sequential(uniform, nn.Linear(10, 3)))


def test_the_rate_warms_up_and_then_decays_to_nothing():
    rates = plain_rates(200)
    assert 50 < rates.argmax() < 110
    assert max(rates[0], rates[-1]) < 1e-6 < 1e-3 < rates.max()
    assert (np.diff(rates[110:]) < 0).mean() > 0.95


def test_neither_the_form_of_the_loss_nor_the_optimizers_own_rate_matters():
    expected = Training(total_steps=200).run(range(100))
    for passed in (lambda loss: loss.item(), lambda loss: loss.detach().reshape(1)):
        np.testing.assert_equal(Training(total_steps=200).run(range(100), passed), expected)
    np.testing.assert_allclose(plain_rates(lr=1e-6), plain_rates(lr=10.0))


def test_maximizing_is_minimizing_the_negative():
    np.testing.assert_equal(plain_rates(factor=-1, maximize=True), plain_rates())


def test_the_rate_of_sgd_makes_up_for_the_scale_of_the_gradient():
    small, large = (plain_rates(kind=torch.optim.SGD, factor=f)[-1] for f in (100, 10_000))
    assert 30 < small / large < 300


def test_a_subclass_that_calls_its_parents_step_is_heard_once():
    class Subclass(torch.optim.AdamW):
        def step(self, closure=None):
            return super().step(closure)

    np.testing.assert_equal(plain_rates(), plain_rates(kind=Subclass))


@pytest.mark.parametrize("style", ["closure", "keyword", "accumulated", "scaled", "fused"])
def test_every_way_to_take_a_step_gives_the_same_rates(style):
    def rates(style):
        model = network().float()
        optimizer = torch.optim.AdamW(model.parameters(), fused=style == "fused")
        scaler = torch.amp.GradScaler("cpu", enabled=style in ("scaled", "fused"))
        scheduler, parts = AdaptiveLR(optimizer, total_steps=200), 1 + (style == "accumulated")
        for step in range(60):

            def closure(step=step):
                optimizer.zero_grad()
                for x, y in zip(*(each.float().chunk(parts) for each in batch(step)), strict=True):
                    scaler.scale((model(x) - y).square().mean() / parts).backward()

            if style == "closure":
                optimizer.step(closure)
            elif style == "keyword":
                optimizer.step(closure=closure)
            else:
                closure()
                scaler.step(optimizer)
                scaler.update()
            scheduler.step()
            yield scheduler.get_last_lr()[0]

    np.testing.assert_allclose([*rates(style)][20:], [*rates("plain")][20:], rtol=0.02)


@pytest.mark.parametrize("fused", [False, True])
def test_steps_that_a_scaler_skips_do_no_harm(fused):
    model = network().float()
    optimizer = torch.optim.AdamW(model.parameters(), fused=fused)
    scaler = torch.amp.GradScaler("cpu", init_scale=2.0**127, backoff_factor=0.25)
    scheduler = AdaptiveLR(optimizer, total_steps=200)
    for step in range(80):
        x, y = (each.float() for each in batch(step))
        optimizer.zero_grad()
        scaler.scale(1e3 * (model(x) - y).square().mean()).backward()
        scaler.step(optimizer)
        scaler.update()
        scheduler.step()
    assert scaler.get_scale() < 2.0**120
    assert 1e-3 < scheduler.get_last_lr()[0] < 0.1


def test_sparse_gradients_give_the_rates_of_dense_ones():
    def rates(sparse):
        torch.manual_seed(0)
        table, goal = nn.Embedding(300, 64, sparse=sparse).double(), torch.randn(300, 64)
        optimizer = torch.optim.SGD(table.parameters())

        def backward(_):
            rows = torch.randint(300, (64,))
            (table(rows) - goal[rows]).square().sum().backward()

        return follow(optimizer, AdaptiveLR(optimizer, total_steps=100), backward, 60)

    np.testing.assert_allclose(rates(sparse=True), rates(sparse=False), rtol=1e-6)


def test_samples_are_brought_to_the_host_only_once_in_a_window(monkeypatch):
    model, reads = network(), []
    optimizer = torch.optim.SGD(model.parameters())
    scheduler = AdaptiveLR(optimizer, total_steps=10_000)
    follow(optimizer, scheduler, lambda step: loss_of(model, step).backward(), 30)
    for method in ("cpu", "item", "tolist", "__float__", "__bool__"):
        original = getattr(torch.Tensor, method)
        monkeypatch.setattr(torch.Tensor, method, lambda t, f=original: reads.append(f) or f(t))
    follow(optimizer, scheduler, lambda step: loss_of(model, step).backward(), 200)
    assert len(reads) == 4


@pytest.mark.parametrize("tensor", [False, True])
@pytest.mark.parametrize("added_at", [5, 200])
def test_an_added_group_keeps_its_ratio_to_the_rate_of_that_moment(added_at, tensor):
    model = network()
    rate = torch.tensor(1e-3) if tensor else 1e-3
    optimizer = torch.optim.AdamW(model[0].parameters(), lr=rate)
    scheduler = AdaptiveLR(optimizer, total_steps=400)
    follow(optimizer, scheduler, lambda step: loss_of(model, step).backward(), added_at)
    now = optimizer.param_groups[0]["lr"]
    optimizer.add_param_group({"params": model[2].weight, "lr": now * 0.1})
    optimizer.add_param_group({"params": model[2].bias})
    follow(optimizer, scheduler, lambda step: loss_of(model, step).backward(), 20)
    first, tenth, same = (float(group["lr"]) for group in optimizer.param_groups)
    assert [first, tenth, same] == pytest.approx(scheduler.get_last_lr())
    assert (tenth / first, same / first) == pytest.approx((0.1, 1))
    assert 1e-4 < first < 0.1
    assert not tensor or optimizer.param_groups[0]["lr"] is rate


def test_a_group_added_far_above_the_rate_keeps_its_ratio_to_the_optimizers_own():
    training = Training(total_steps=100)
    training.run(range(3))
    training.optimizer.add_param_group({"params": [nn.Parameter(torch.ones(2))], "lr": 0.005})
    with pytest.warns(UserWarning, match="far above the current"):
        training.run(range(3))
    first, _, added = training.scheduler.get_last_lr()
    assert added == pytest.approx(first / 2)


def test_groups_keep_their_ratios_of_rate_and_weight_decay(client, name):
    parameters = {"lr": Range(1e-4, 1.0), "weight_decay": Range(1e-5, 1e-2)}
    training = Training(client.experiment(name, kind="learning-rate", parameters=parameters))
    rates, decays = [], []
    for step in range(100):
        weights, biases = training.optimizer.param_groups
        assert (biases["lr"], biases["weight_decay"]) == (pytest.approx(weights["lr"] / 10), 0)
        decays.append(weights["weight_decay"])
        rates.extend(training.run([step]))
    training.scheduler.close()
    (page,) = training.scheduler.experiment.outcomes()
    np.testing.assert_equal(page.values["lr"][1:], rates[:-1])
    np.testing.assert_equal(page.values["weight_decay"][1:], decays[:-1])
    assert max(rates) > 10 * rates[0]
    assert len(set(decays)) > 50


def test_an_experiments_range_and_first_rate_are_kept(client, name):
    settings = {"low": 1e-4, "high": 2e-3, "initial": 1e-3, "budget": 100}
    with pytest.warns(UserWarning, match="sits at its limit, high=0.002"):
        rates = Training(client.experiment(name, kind="learning-rate", **settings)).run(range(100))
    assert (rates[0], rates.min(), rates.max()) == (1e-3, 1e-4, 2e-3)


def test_the_attributes_that_other_tools_read():
    training = Training(total_steps=100)
    training.run(range(30))
    scheduler, rates = training.scheduler, [g["lr"] for g in training.optimizer.param_groups]
    assert isinstance(scheduler, torch.optim.lr_scheduler.LRScheduler)
    assert scheduler.get_last_lr() == scheduler.get_lr() == scheduler._last_lr == rates
    assert (scheduler.last_epoch, scheduler._step_count) == (30, 31)
    assert (scheduler.base_lrs, scheduler.optimizer) == ([0.01, 0.001], training.optimizer)


@pytest.mark.parametrize(
    ("calls", "cause"),
    [(lambda step: step % 20 == 19, "once an epoch"), (lambda _: 4, "micro-batch")],
)
def test_stepping_at_the_wrong_pace_is_named_and_does_no_harm(calls, cause):
    model = network()
    optimizer = torch.optim.AdamW(model.parameters())
    scheduler = AdaptiveLR(optimizer, total_steps=200)

    def train():
        for step in range(100):
            optimizer.zero_grad()
            loss_of(model, step).backward()
            optimizer.step()
            for _ in range(calls(step)):
                scheduler.step()

    with pytest.warns(UserWarning, match=cause) as caught:
        train()
    assert len(caught) == 1
    assert scheduler.get_last_lr()[0] == plain_rates()[-1]


def test_another_scheduler_is_named_and_overruled():
    model = network()
    optimizer = torch.optim.AdamW(model.parameters())
    other = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, 50)
    scheduler = AdaptiveLR(optimizer, total_steps=200)

    def backward(step):
        if step:
            other.step()
        loss_of(model, step).backward()

    with pytest.warns(UserWarning, match="another scheduler") as caught:
        rates = follow(optimizer, scheduler, backward, 100)
    assert len(caught) == 1
    np.testing.assert_equal(rates, plain_rates())


def test_a_second_adaptive_scheduler_takes_the_optimizer_over():
    training = Training(total_steps=200)
    training.run(range(10))
    first, training.scheduler = training.scheduler, AdaptiveLR(training.optimizer, total_steps=50)
    training.run(range(20))
    assert (first.last_epoch, training.scheduler.last_epoch) == (10, 20)


def test_other_faults_of_a_run_are_named():
    with pytest.warns(UserWarning, match="passed its 20 steps"):
        Training(total_steps=20).run(range(21))
    with pytest.warns(UserWarning, match="no longer finite"):
        plain_rates(20, factor=math.nan)
    scheduler = Training(total_steps=100).scheduler
    with pytest.warns(UserWarning, match="last_epoch has no effect"):
        scheduler.last_epoch = 7
    with pytest.warns(UserWarning, match="never stepped"):
        [scheduler.step() for _ in range(60)]


def test_bad_input_is_named(client, name):
    training = Training(total_steps=10)
    with pytest.raises(InvalidArgumentError, match="loss must be one number"):
        training.scheduler.step(torch.ones(4))
    for total in (0, -5, 2.5, "10", math.inf, math.nan):
        with pytest.raises(InvalidArgumentError, match="total_steps must be a whole number"):
            Training(total_steps=total)
    parameters = {"lr": Range(), "decay": Range()}
    for arguments, complaint in [
        ({}, "give total_steps"),
        ({"experiment": 1000}, "as total_steps="),
        ({"total_steps": 10, "reward": "best"}, "reward must be"),
        ({"total_steps": 10, "reward": "loss-drop"}, "needs an experiment"),
        (
            {"experiment": client.experiment(name, kind="learning-rate", parameters=parameters)},
            "AdamW has no numeric option named 'decay'",
        ),
    ]:
        with pytest.raises(InvalidArgumentError, match=complaint):
            Training(**arguments)
    with pytest.raises(InvalidArgumentError, match="must be an Optimizer"):
        AdaptiveLR(training.model, total_steps=10)
