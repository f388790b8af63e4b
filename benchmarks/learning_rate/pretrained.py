"""Tasks that start from real checkpoints."""

from collections.abc import Callable
from functools import partial
from pydoc_data.topics import topics
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.learning_rate import data
from benchmarks.learning_rate.checkpoints import (
    DINO,
    DISTILBERT,
    GPT2,
    MINILM,
    RESNET,
    ROBERTA,
    T5,
    Called,
    halved,
    in_colour,
    load,
    pooled,
    renumbered,
    tokenize,
    trimmed,
    unpadded,
    with_lora,
)
from benchmarks.learning_rate.data import Batch
from benchmarks.learning_rate.task import Task

Adapt = Callable[[Any], Any]


def minilm() -> Task:
    return _classifier(MINILM, steps=200, batch=10)


def minilm_lora() -> Task:
    adapt = partial(with_lora, task="SEQ_CLS")
    return _classifier(MINILM, steps=150, batch=10, adapt=adapt)


def minilm_few_rows() -> Task:
    """Twenty epochs of 96 rows, with a head on the mean of the hidden states."""
    tokens, labels = _topics(MINILM)
    used, tokens = renumbered(tokens)
    (tokens, labels), test = data.split((tokens, labels), 400)

    def model() -> nn.Module:
        encoder = trimmed(load("", MINILM, num_hidden_layers=2, add_pooling_layer=False), used)
        return nn.Sequential(Called(encoder, pooled), nn.Linear(384, len(data.TOPICS)))

    return Task(model, partial(data.rows, (tokens[:96], labels[:96]), 16), test, 120, autocast=True)


def minilm_valence() -> Task:
    return _valence(MINILM, steps=500, num_hidden_layers=1)


def minilm_head() -> Task:
    """A linear head that starts at zero, on frozen sentence embeddings."""

    def model() -> nn.Module:
        head = nn.Linear(384, len(data.TOPICS))
        nn.init.zeros_(head.weight)
        nn.init.zeros_(head.bias)
        return head

    train, test = data.split(_minilm_features(), 400)
    return Task(model, partial(data.rows, train, 32), test, steps=300)


def minilm_token() -> Task:
    """Textual inversion: one row of the whole vocabulary learns to stand for a phrase."""
    texts, token = [text for *_, text in data.docstrings()[::3]], 1
    encoder = partial(load, "", MINILM, num_hidden_layers=2)
    with torch.no_grad():
        wanted = pooled(encoder().eval(), tokenize(MINILM, [f"red fox {t}" for t in texts], 13))
    inputs = tokenize(MINILM, [f"the {text}" for text in texts], 12)
    inputs[:, 1] = token

    def model() -> nn.Module:
        frozen = encoder(hidden_dropout_prob=0.0).requires_grad_(False)
        weight = frozen.get_input_embeddings().weight.requires_grad_()
        mask = (torch.arange(len(weight)) == token)[:, None]
        weight.register_hook(lambda gradient: gradient.mul_(mask))
        return Called(frozen, pooled)

    train, test = data.split((inputs, wanted), 200)
    return Task(model, partial(data.rows, train, 4), test, 100, functional.mse_loss)


def gpt2() -> Task:
    return _language_model(steps=50)


def gpt2_lora() -> Task:
    return _language_model(80, partial(with_lora, task="CAUSAL_LM", fan_in_fan_out=True))


def gpt2_prompt() -> Task:
    from peft import PromptTuningConfig, get_peft_model

    settings = PromptTuningConfig(task_type="CAUSAL_LM", num_virtual_tokens=4)
    return _language_model(60, lambda model: halved(get_peft_model(model, settings)))


def dino() -> Task:
    return _image_classifier(DINO, size=42, steps=80, batch=12, num_hidden_layers=4)


def t5() -> Task:
    return _namer(steps=50)


def t5_lora() -> Task:
    return _namer(60, partial(with_lora, task="SEQ_2_SEQ_LM"))


def resnet50() -> Task:
    return _image_classifier(RESNET, size=32, steps=60, batch=16)


def resnet50_head() -> Task:
    train, test = data.split(_resnet_features(), 500)
    return Task(partial(nn.Linear, 2048, 10), partial(data.rows, train, 32), test, steps=1000)


def distilbert() -> Task:
    return _classifier(DISTILBERT, steps=100, batch=8, n_layers=2)


def roberta_lora() -> Task:
    adapt = partial(with_lora, task="SEQ_CLS")
    return _valence(ROBERTA, steps=200, adapt=adapt, num_hidden_layers=2)


def _whole(model: Any) -> Any:
    return model


def _encoder(name: str, used: Tensor, adapt: Adapt, **settings: Any) -> nn.Module:
    model = adapt(trimmed(load("ForSequenceClassification", name, **settings), used))
    return Called(model, lambda model, tokens: model(**unpadded(model, tokens)).logits)


def _topics(name: str) -> Batch:
    labels, _, texts = zip(*data.docstrings(), strict=True)
    return tokenize(name, list(texts), 14), torch.tensor(labels)


def _classifier(name: str, steps: int, batch: int, adapt: Adapt = _whole, **cut: int) -> Task:
    """Which part of Python's standard library a docstring is from."""
    tokens, labels = _topics(name)
    used, tokens = renumbered(tokens)
    train, test = data.split((tokens, labels), 400)
    model = partial(_encoder, name, used, adapt, num_labels=len(data.TOPICS), **cut)
    return Task(model, partial(data.rows, train, batch), test, steps, autocast=True)


def _valence(name: str, steps: int, adapt: Adapt = _whole, **cut: int) -> Task:
    words, valences = data.valences()
    used, tokens = renumbered(tokenize(name, [f" {word}" for word in words], 4))
    train, test = data.split((tokens, valences), 1000)
    model = partial(_encoder, name, used, adapt, num_labels=1, **cut)
    draw = partial(data.rows, train, 16)
    return Task(model, draw, test, steps, functional.mse_loss, autocast=True)


def _language_model(steps: int, adapt: Adapt = _whole) -> Task:
    """The next token of Python's language reference."""
    text = " ".join(" ".join(dict.fromkeys(topics.values())).split()[:20_000])
    used, tokens = renumbered(tokenize(GPT2, [text], None)[0])
    train, test = data.windows(tokens, 16, tested=80)

    def model() -> nn.Module:
        adapted = adapt(trimmed(load("ForCausalLM", GPT2), used))
        return Called(adapted, lambda model, x: model(input_ids=x).logits[:, -x.shape[1] :])

    return Task(model, partial(data.rows, train, 3), test, steps, autocast=True)


def _namer(steps: int, adapt: Adapt = _whole) -> Task:
    """The name of a function, from its docstring."""
    _, names, texts = zip(*data.docstrings(), strict=True)
    names = tokenize(T5, [name.replace("_", " ").strip().lower() for name in names], 4)
    used, tokens = renumbered(torch.cat([tokenize(T5, list(texts), 12), names], 1))
    train, test = data.split((tokens, tokens[:, 12:].masked_fill(names == 0, -100)), 200)

    def call(model: Any, tokens: Tensor) -> Tensor:
        shifted = functional.pad(tokens[:, 12:-1], (1, 0))
        return model(**unpadded(model, tokens[:, :12]), decoder_input_ids=shifted).logits

    def model() -> nn.Module:
        return Called(adapt(trimmed(load("ForSeq2SeqLM", T5), used)), call)

    return Task(model, partial(data.rows, train, 6), test, steps, autocast=True)


def _image_classifier(name: str, size: int, steps: int, batch: int, **cut: int) -> Task:
    train, test = data.split(in_colour(data.mnist(), size), 300)

    def model() -> nn.Module:
        stages = {"out_features": None, "out_indices": None} if cut else {}
        loaded = load("ForImageClassification", name, num_labels=10, **cut, **stages)
        return Called(loaded, lambda model, images: model(images).logits)

    return Task(model, partial(data.rows, train, batch), test, steps, autocast=True)


@data.kept
@torch.no_grad()
def _minilm_features() -> Batch:
    tokens, labels = _topics(MINILM)
    return functional.normalize(pooled(load("", MINILM).eval(), tokens)), labels


@data.kept
@torch.no_grad()
def _resnet_features() -> Batch:
    images, labels = in_colour(data.uci_digits(), 32)
    return load("", RESNET).eval()(images).pooler_output.flatten(1), labels
