"""Warning of a fault in a training loop once, and not at every step."""

import warnings

_TOPIC_LENGTH = 16


class Cautions:
    """Texts that begin alike are about the same fault, whatever figures follow."""

    def __init__(self) -> None:
        self._given: set[str] = set()

    def give(self, text: str | None) -> None:
        if text and (topic := text[:_TOPIC_LENGTH]) not in self._given:
            self._given.add(topic)
            warnings.warn(f"AdaptiveLR: {text}", stacklevel=3)
