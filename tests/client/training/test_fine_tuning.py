"""A real checkpoint through the Hugging Face Trainer, with every default."""
# ruff: noqa: E402

import math
from importlib.util import find_spec

import pytest

from tests.client.training.loops import torch
from tests.support import require

for package in ("transformers", "accelerate"):
    require(find_spec(package), package)

import transformers

from benchmarks.learning_rate import checkpoints, data
from ratewise.transformers import AdaptiveLRCallback

pytestmark = pytest.mark.filterwarnings("ignore", "error:AdaptiveLR")


def test_minilm_learns_twelve_topics_and_does_not_collapse_to_one(tmp_path):
    labels, _, texts = zip(*data.docstrings(), strict=True)
    transformers.set_seed(0)
    try:
        model = checkpoints.load("ForSequenceClassification", checkpoints.MINILM, num_labels=12)
    except OSError:
        require(False, f"the checkpoint {checkpoints.MINILM}")
    used, tokens = checkpoints.renumbered(checkpoints.tokenize(checkpoints.MINILM, [*texts], 12))
    train, test = (
        [
            {"input_ids": row, "attention_mask": (row != 0).long(), "labels": label}
            for row, label in zip(*part, strict=True)
        ]
        for part in data.split((tokens, torch.tensor(labels)), 200)
    )
    arguments = transformers.TrainingArguments(
        tmp_path,
        max_steps=150,
        per_device_train_batch_size=10,
        per_device_eval_batch_size=200,
        save_strategy="no",
        report_to=[],
        use_cpu=True,
    )
    trainer = transformers.Trainer(
        checkpoints.trimmed(model, used),
        arguments,
        train_dataset=train,
        callbacks=[AdaptiveLRCallback()],
    )
    trainer.train()
    result = trainer.predict(test)
    assert result.metrics["test_loss"] < 0.6 * math.log(12)
    assert (result.predictions.argmax(1) == result.label_ids).mean() > 0.5
