"""Lightning, the Hugging Face Trainer and Accelerate, against a hand-written loop."""
# ruff: noqa: E402

import csv
import itertools
from importlib.util import find_spec

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from tests.client.training.loops import AdaptiveLR, batch, loss_of, network, nn, torch
from tests.support import require

for package in ("lightning", "pytorch_lightning", "transformers", "accelerate"):
    require(find_spec(package), package)

import lightning
import pytorch_lightning
import transformers
from accelerate import Accelerator
from lightning.pytorch.callbacks import LearningRateMonitor, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger

import ratewise.lightning
import ratewise.transformers

pytestmark = pytest.mark.filterwarnings("ignore", "error:AdaptiveLR")

EPOCH, STEPS = 20, 60
X, Y = (torch.cat(each) for each in zip(*map(batch, range(EPOCH)), strict=True))


def halves():
    """Two micro-batches for each step."""
    return torch.utils.data.DataLoader(torch.utils.data.TensorDataset(X, Y), batch_size=8)


@pytest.fixture(scope="module")
def expected():
    model, rates = network(), []
    optimizer = torch.optim.AdamW(model.parameters())
    scheduler = AdaptiveLR(optimizer, total_steps=STEPS)
    for step in range(STEPS):
        optimizer.zero_grad()
        (loss := loss_of(model, step % EPOCH)).backward()
        rates.append(scheduler.get_last_lr()[0])
        optimizer.step()
        scheduler.step(loss)
    return rates


def watched(optimizer, rates):
    optimizer.register_step_post_hook(lambda it, *_: rates.append(it.param_groups[0]["lr"]))
    return optimizer


class Module(lightning.LightningModule):
    def __init__(self):
        super().__init__()
        self.network, self.rates = network(), []

    def training_step(self, data, _):
        return (self.network(data[0]) - data[1]).square().mean()

    def configure_optimizers(self):
        optimizer = watched(torch.optim.AdamW(self.parameters()), self.rates)
        return [optimizer], [torch.optim.lr_scheduler.StepLR(optimizer, 1)]


class ManualModule(Module):
    def __init__(self):
        super().__init__()
        self.automatic_optimization = False

    def training_step(self, data, index):
        self.manual_backward(super().training_step(data, index) / 2)
        if index % 2:
            self.optimizers().step()
            self.optimizers().zero_grad()


def fit(directory, module, data=None, resume=None, **settings):
    lightning.Trainer(
        callbacks=[
            ratewise.lightning.AdaptiveLRCallback(),
            LearningRateMonitor("step"),
            ModelCheckpoint(directory, "{step}", save_top_k=-1),
        ],
        logger=CSVLogger(directory, "", ""),
        log_every_n_steps=1,
        precision="64-true",
        accelerator="cpu",
        enable_progress_bar=False,
        enable_model_summary=False,
        **{"max_epochs": 3, "accumulate_grad_batches": 2} | settings,
    ).fit(module, data or halves(), ckpt_path=resume)
    return module.rates


def test_lightning_accumulates_logs_resumes_and_extends(tmp_path, expected):
    np.testing.assert_allclose(fit(tmp_path, Module()), expected, rtol=1e-4)
    with (tmp_path / "metrics.csv").open() as file:
        rows = list(csv.DictReader(file))
    for column in ("learning_rate", "lr-AdamW"):
        logged = {row["step"]: float(row[column]) for row in rows if row[column]}
        np.testing.assert_allclose([*logged.values()], expected, rtol=1e-4)
    resumed = fit(tmp_path / "resumed", Module(), resume=tmp_path / "step=20.ckpt")
    np.testing.assert_allclose(resumed, expected[20:], rtol=1e-4)
    longer = fit(tmp_path / "longer", Module(), resume=tmp_path / "step=60.ckpt", max_epochs=6)
    assert len(longer) == 60
    assert longer[-1] < max(expected) / 10 < max(longer)


def test_lightning_under_manual_optimization(tmp_path, expected):
    rates = fit(tmp_path, ManualModule(), max_steps=STEPS, accumulate_grad_batches=1)
    np.testing.assert_allclose(rates, expected, rtol=1e-4)


def test_lightning_under_its_older_name(expected):
    class OlderModule(pytorch_lightning.LightningModule):
        training_step, configure_optimizers = Module.training_step, Module.configure_optimizers

    module = OlderModule()
    module.network, module.rates = network(), []
    pytorch_lightning.Trainer(
        callbacks=[ratewise.lightning.AdaptiveLRCallback()],
        max_epochs=3,
        accumulate_grad_batches=2,
        precision="64-true",
        accelerator="cpu",
        barebones=True,
    ).fit(module, halves())
    np.testing.assert_allclose(module.rates, expected, rtol=1e-4)


def test_lightning_asks_for_the_length_of_an_endless_run(tmp_path):
    with pytest.raises(InvalidArgumentError, match="give the Trainer max_steps"):
        fit(tmp_path, Module(), itertools.cycle(halves()))


class Model(nn.Module):
    def __init__(self):
        super().__init__()
        self.network = network()

    def forward(self, x, labels):
        return {"loss": (self.network(x) - labels).square().mean()}


class OrderedTrainer(transformers.Trainer):
    def _get_train_sampler(self, *_):
        return torch.utils.data.SequentialSampler(self.train_dataset)


def train(directory, resume=None, callback=True, **settings):
    """Return the rates that the optimizer used, and those that were logged."""
    arguments = transformers.TrainingArguments(
        directory,
        per_device_train_batch_size=8,
        gradient_accumulation_steps=2,
        max_grad_norm=0,
        logging_steps=1,
        save_steps=25,
        report_to=[],
        disable_tqdm=True,
        use_cpu=True,
        **{"num_train_epochs": 3, "warmup_steps": 10} | settings,
    )
    model, used = Model(), []
    data = [{"x": x, "labels": y} for x, y in zip(X, Y, strict=True)]
    trainer = OrderedTrainer(
        model,
        arguments,
        train_dataset=data,
        eval_dataset=data[:8],
        optimizers=(watched(torch.optim.AdamW(model.parameters()), used), None),
        callbacks=[ratewise.transformers.AdaptiveLRCallback()] * callback,
    )
    trainer.train(resume and str(resume))
    history = trainer.state.log_history
    return used, [entry["learning_rate"] for entry in history if "learning_rate" in entry]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lr_scheduler_type": "reduce_lr_on_plateau", "eval_strategy": "steps", "eval_steps": 7},
    ],
)
def test_the_hugging_face_trainer_accumulates_logs_and_resumes(tmp_path, expected, settings):
    for rates in train(tmp_path, **settings):
        np.testing.assert_allclose(rates, expected, rtol=1e-4)
    used, logged = train(tmp_path / "resumed", tmp_path / "checkpoint-25", **settings)
    np.testing.assert_allclose(used, expected[25:], rtol=1e-4)
    np.testing.assert_allclose(logged, expected, rtol=1e-4)


def test_a_hugging_face_checkpoint_without_a_schedule_gets_one_for_the_rest(tmp_path):
    train(tmp_path, callback=False)
    with pytest.warns(UserWarning, match="for the 35 steps that are left"):
        used, _ = train(tmp_path / "resumed", tmp_path / "checkpoint-25")
    assert max(used[0], used[-1]) < max(used) / 5


@pytest.mark.parametrize("prepared_first", [False, True])
def test_accelerate_accumulates_and_resumes(tmp_path, expected, prepared_first):
    def run(steps):
        accelerator, model, rates = (
            Accelerator(cpu=True, gradient_accumulation_steps=2),
            network(),
            [],
        )
        optimizer = watched(torch.optim.AdamW(model.parameters()), rates)
        if prepared_first:
            model, optimizer = accelerator.prepare(model, optimizer)
            scheduler = accelerator.prepare(AdaptiveLR(optimizer, total_steps=STEPS))
        else:
            scheduler = AdaptiveLR(optimizer, total_steps=STEPS)
            model, optimizer, scheduler = accelerator.prepare(model, optimizer, scheduler)
        if steps.start:
            accelerator.load_state(tmp_path)
        for x, y in itertools.islice(itertools.cycle(halves()), 2 * steps.start, 2 * steps.stop):
            with accelerator.accumulate(model):
                accelerator.backward((model(x) - y).square().mean())
                with torch.no_grad():  # Of both micro-batches.
                    loss = loss_of(model, (steps.start + len(rates)) % EPOCH)
                optimizer.step()
                scheduler.step(loss)
                optimizer.zero_grad()
        accelerator.save_state(tmp_path)
        return rates

    rates = run(range(25)) + run(range(25, STEPS))
    np.testing.assert_allclose(rates, expected, rtol=1e-4)
