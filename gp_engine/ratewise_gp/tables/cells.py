"""Python objects of any library as plain cells."""

import datetime
import decimal
from collections.abc import Sequence
from typing import Any

import numpy as np

_PLAIN = frozenset({int, float, bool, str, type(None)})


def plain(value: Any) -> Any:
    """Return arrays and series as lists, decimals as numbers, and any missing value as None."""
    if type(value) in _PLAIN:
        return value
    if type(value).__name__ in ("NAType", "NaTType"):  # pandas' own
        return None
    if isinstance(value, decimal.Decimal):
        if not value.is_finite():
            return None if value.is_nan() else float(value)
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "Mm":
        value = value.astype(f"{value.dtype.kind}8[us]")  # finer units would become integers
    for method in ("tolist", "to_list", "to_pylist"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, list | tuple) and not _PLAIN.issuperset(map(type, value)):
        return [plain(item) for item in value]
    return value


def is_many(value: Any) -> bool:
    """Tell a list, an array or a series from a single value."""
    if isinstance(value, str | bytes | datetime.date):
        return False
    return isinstance(value, Sequence) or len(getattr(value, "shape", ())) > 0
