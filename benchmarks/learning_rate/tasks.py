"""Every task by name, and which of them are held out from the tuning of the method."""

from collections.abc import Callable
from functools import cache

import torch

from benchmarks.learning_rate import pretrained, small, unusual
from benchmarks.learning_rate.task import Task


def _named(*makers: Callable[[], Task]) -> dict[str, Callable[[], Task]]:
    return {make.__name__.replace("_", "-"): make for make in makers}


SMALL = _named(
    *(small.clusters, small.mixture, small.mixture_fine_tuning, small.code),
    *(small.prose_fine_tuning, small.mnist1d, small.friedman, small.long_run, small.lstm),
    *(small.resnet, small.resnet_fine_tuning, small.sorting),
)
TUNED_ON = _named(
    *(pretrained.minilm, pretrained.minilm_lora, pretrained.minilm_few_rows),
    *(pretrained.minilm_valence, pretrained.minilm_head, pretrained.minilm_token),
    *(pretrained.gpt2, pretrained.gpt2_lora, pretrained.gpt2_prompt, pretrained.dino),
    *(unusual.curve, unusual.logistic, unusual.two_optimizers, unusual.wide_transformer),
)
HELD_OUT = _named(
    *(pretrained.t5, pretrained.t5_lora, pretrained.resnet50, pretrained.resnet50_head),
    *(pretrained.distilbert, pretrained.roberta_lora, unusual.gaussians),
)
"""No model of these families is among the other tasks."""

TASKS = TUNED_ON | HELD_OUT | SMALL


@cache
def task(name: str) -> Task:
    """Build a task, with the same data every time."""
    torch.manual_seed(12345)
    return TASKS[name]()


def first_rate(name: str, optimizer: str) -> float:
    """Where the grid's walk begins: at what is customary for such a task."""
    if name in SMALL:
        usual = {"adamw": 3e-3, "sgd": 0.1, "plain-sgd": 0.3}[optimizer]
        return usual / 3 if name.endswith("fine-tuning") else usual
    if name.endswith(("head", "token", "prompt")) or name in ("curve", "logistic", "gaussians"):
        return 0.03
    if name.endswith(("lora", "optimizers")):
        return 3e-3
    return 1e-3 if name in ("t5", "resnet50", "wide-transformer") else 3e-4
