"""Numbers that came as JSON, flat or in rows, laid out as a request has them."""

import math
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from google.protobuf.message import Message

from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits

_ERRORS = ("parent_errors", "child_errors")
_SLICE = 2**16  # Between slices, other threads get their turn.


class Table:
    """The numbers of one field.

    Attributes:
        key: The field as the caller spelled it.
        values: All its numbers, in order.
        rows: Where each inner array starts and ends among them.
    """

    def __init__(self, key: str, *values: float) -> None:
        self.key = key
        self.values = array("d", values)
        self.rows: list[tuple[int, int]] = []

    def is_vector(self) -> bool:
        """Whether it is flat, or a matrix of one row or one column."""
        one_row = self.rows == [(0, len(self.values))]
        return one_row or all(end - start == 1 for start, end in self.rows)

    def matrix(self) -> Any:
        """Return a row for each entry. One failure may stand for a whole row of them."""
        values = np.frombuffer(self.values)
        lengths = [end - start for start, end in self.rows]
        width, count = max(lengths, default=1), len(values) - sum(lengths) + len(lengths)
        if count * width == len(values):
            return values.reshape(count, width)
        whole = np.zeros(len(values), bool)
        for start, end in self.rows:
            whole[start:end] = end - start == width
        if set(lengths) - {1, width} or np.isfinite(values[~whole]).any():
            raise ValueError(f"the rows of {self.key} must all have the same length")
        _check_size(self.key, count * width)
        return np.repeat(values, np.where(whole, 1, width)).reshape(count, width)


def fill(message: Message, tables: Mapping[str, Table | None]) -> None:
    """Set fields that take one number for each outcome."""
    for name, table in tables.items():
        if table is not None:
            if not table.is_vector():
                raise ValueError(f"{table.key} takes one number per outcome, not rows of several")
            _extend(message, name, table.values)


def fill_report(request: rpc.ReportOutcomeRequest, tables: dict[str, Table | None]) -> None:
    """As `fill`, with errors that may be rows. A table is None where the body has null."""
    errors = {name: tables.pop(name) for name in _ERRORS if name in tables}
    fill(request, tables)
    if request.rewards and not errors:
        return
    count = len(request.rates) or sum(len(c.values) + len(c.labels) for c in request.columns[:1])
    if count == 1 and not request.rewards:  # Without its brackets, a lone failure is null.
        if any(table and table.values for table in errors.values()):
            errors = {name: table or Table(name, math.nan) for name, table in errors.items()}
        elif tables.get("rewards", ()) is None or errors.get("child_errors", ()) is None:
            request.rewards.append(math.nan)
    given = {name: table for name, table in errors.items() if table is not None}
    if not any(table.rows for table in given.values()):
        fill(request, given)
        return
    matrices = {name: table.matrix() for name, table in given.items()}
    width = max(matrices[name].shape[1] for name, table in given.items() if table.rows)
    for name, table in given.items():
        matrix = matrices[name]
        all_failed = matrix.shape == (count, 1) and not np.isfinite(matrix).any()
        shared = name == "parent_errors" and table.rows and matrix.shape == (1, width)
        if all_failed or shared:
            _check_size(table.key, count * width)
            matrix = np.broadcast_to(matrix, (count, width))
        elif table.rows and matrix.shape != (count, width):
            raise ValueError(
                f"{table.key} has {len(matrix):,} rows of {matrix.shape[1]:,}, but there are"
                f" {count:,} outcomes: give one row for each, as long for parents as for children"
            )
        _extend(request, name, matrix.ravel())


def _check_size(key: str, size: int) -> None:
    if size > (most := limits.JSON_VALUES // 2):
        raise ValueError(f"{key} stands for {size:,} errors; the limit is {most:,}")


def _extend(message: Message, name: str, values: Any) -> None:
    field = getattr(message, name)
    for start in range(0, len(values), _SLICE):
        field.extend(values[start : start + _SLICE].tolist())
