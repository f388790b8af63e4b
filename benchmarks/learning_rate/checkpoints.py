"""Hugging Face checkpoints, made small enough to train on one core."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.learning_rate.data import Batch

MINILM, GPT2 = "sentence-transformers/all-MiniLM-L6-v2", "distilbert/distilgpt2"
DISTILBERT, ROBERTA = "distilbert/distilbert-base-uncased", "FacebookAI/roberta-base"
T5, DINO, RESNET = "google-t5/t5-small", "facebook/dinov2-small", "microsoft/resnet-50"


class Called(nn.Module):
    """A model, with the way to get one tensor of outputs from one tensor of inputs."""

    def __init__(self, model: nn.Module, call: Callable[[Any, Tensor], Tensor]) -> None:
        super().__init__()
        self.model, self.call = model, call

    def forward(self, inputs: Tensor) -> Tensor:
        return self.call(self.model, inputs).float()


def load(kind: str, name: str, **settings: Any) -> Any:
    """Load a checkpoint with the class `AutoModel{kind}`, ready to train."""
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    maker = getattr(transformers, f"AutoModel{kind}")
    return maker.from_pretrained(name, ignore_mismatched_sizes=True, **settings).train()


def tokenize(name: str, texts: list[str], length: int | None) -> Tensor:
    """Return rows of this length, or as they come."""
    from transformers import AutoTokenizer

    fitted = {"padding": "max_length", "truncation": True, "max_length": length} if length else {}
    return torch.tensor(AutoTokenizer.from_pretrained(name)(texts, **fitted)["input_ids"])


def renumbered(tokens: Tensor) -> tuple[Tensor, Tensor]:
    """Return the tokens in use and the rows as indices of those. Padding keeps its number."""
    used = torch.cat([tokens.flatten(), torch.arange(3)]).unique()
    return used, torch.searchsorted(used, tokens.contiguous())


def trimmed(model: Any, used: Tensor) -> Any:
    """Drop the tokens that the data never uses from the vocabulary."""
    with torch.no_grad():
        weight = model.get_input_embeddings().weight
        weight[: len(used)] = weight[used]
    model.resize_token_embeddings(len(used))
    return model


def with_lora(model: Any, task: str, **settings: Any) -> Any:
    from peft import LoraConfig, get_peft_model

    return halved(get_peft_model(model, LoraConfig(task_type=task, r=8, **settings)))


def halved(model: Any) -> Any:
    """Keep frozen layers in bfloat16, which autocast would otherwise convert in every step."""
    from transformers.pytorch_utils import Conv1D

    for module in model.modules():
        if isinstance(module, nn.Linear | Conv1D) and not module.weight.requires_grad:
            module.bfloat16()
    return model


def unpadded(model: Any, tokens: Tensor) -> dict[str, Tensor]:
    return {"input_ids": tokens, "attention_mask": tokens != model.config.pad_token_id}


def pooled(model: Any, tokens: Tensor) -> Tensor:
    """The mean of a text's last hidden states."""
    inputs = unpadded(model, tokens)
    mask = inputs["attention_mask"][..., None]
    return (model(**inputs).last_hidden_state * mask).sum(1) / mask.sum(1)


def in_colour(digits: Batch, size: int) -> Batch:
    images = functional.interpolate(digits[0], size=size, mode="bilinear")
    return ((images - 0.45) / 0.225).expand(-1, 3, -1, -1), digits[1]
