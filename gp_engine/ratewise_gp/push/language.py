"""What Push can hold of a table's values."""

from collections.abc import Sequence
from typing import Any

from ratewise_gp.push.machine.items import MAX_LENGTH, MAX_NUMBER, MIN_FLOAT
from ratewise_gp.values.types import TYPES, Language


def beyond_limits(value: Any) -> str | None:
    """Say why Push cannot hold a value, if it cannot."""
    if isinstance(value, Sequence):
        if len(value) > MAX_LENGTH:
            return f"the length {len(value):,} is beyond Push's limit of {MAX_LENGTH:,}"
        return (
            None if isinstance(value, str) else next(filter(None, map(beyond_limits, value)), None)
        )
    if abs(value) > MAX_NUMBER:
        return f"{value} is beyond Push's limits of -{MAX_NUMBER:,} to {MAX_NUMBER:,}"
    if 0 < abs(value) < MIN_FLOAT:
        return f"{value} is nearer to 0 than Push's limit of {MIN_FLOAT}"
    return None


PUSH = Language(TYPES, MAX_NUMBER, beyond_limits)
