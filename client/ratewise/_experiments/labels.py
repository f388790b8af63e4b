"""A choice's labels: the caller's own values, and the text that stands for them on the wire."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise._errors import InvalidArgumentError


def plain_label(label: object) -> Any:
    """Admit only values whose text is the same in every process."""
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, bytes):
        label = label.decode(errors="replace")
    if not (label is None or isinstance(label, str | int | float)):
        raise InvalidArgumentError(
            f"a label must be a string or a number, not {label!r:.80}: give it a name, and look"
            " that up"
        )
    return label


def label_texts(labels: Sequence[Any]) -> list[str]:
    texts = [_text(label) for label in labels]
    if len(set(labels)) < len(set(texts)):
        raise InvalidArgumentError(f"labels must all differ, but {labels!r:.200} has equal ones")
    return texts


def encode_labels(labels: Sequence[Any], used: Any) -> list[str]:
    """Return the text of each label that was used. 2.0 will do for 2, and so will "2"."""
    texts = {label: _text(label) for label in labels}
    values = np.atleast_1d(
        used if isinstance(used, np.ndarray) else np.array(used, object)
    ).tolist()
    try:
        return [texts[each] for each in values]
    except (KeyError, TypeError):  # The service says which of them it does not know.
        return [texts.get(each) or _text(each) for each in map(plain_label, values)]


def decode_labels(labels: Sequence[Any], texts: list[str]) -> NDArray[Any]:
    if all(isinstance(label, str) for label in labels):
        return np.array(texts)
    by_text = {_text(label): label for label in labels}
    mixed = len(set(map(type, labels))) > 1
    return np.array([by_text.get(text, text) for text in texts], object if mixed else None)


def _text(label: object) -> str:
    return label if isinstance(label, str) else str(label)
