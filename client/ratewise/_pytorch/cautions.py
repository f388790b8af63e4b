"""Warning of a fault in a training loop once, and not at every step."""

import warnings
from collections.abc import Callable

_TOPIC_LENGTH = 16


class Cautions:
    """Texts that begin alike are about the same fault, whatever figures follow."""

    def __init__(self, record: Callable[[str], None] | None = None) -> None:
        self._record = record
        self._given: set[str] = set()

    def give(self, text: str | None) -> None:
        if text and (topic := text[:_TOPIC_LENGTH]) not in self._given:
            self._given.add(topic)
            if self._record:
                self._record(text)
            warnings.warn(f"AdaptiveLR: {text}", stacklevel=3)
