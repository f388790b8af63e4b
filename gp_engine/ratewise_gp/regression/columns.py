"""The columns of numbers that a fit uses."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.tables.reading import Source, read_table
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import floats

_SMALLEST, _LARGEST = 1e-50, 1e50  # products of several such numbers are still floats


@dataclass(frozen=True, eq=False)
class Columns:
    inputs: list[str]
    target: str
    values: Floats  # a row for each input, and then the target
    test_values: Floats


def read_columns(
    source: Source,
    target: str | Iterable[float] | None,
    ignore: Iterable[str] | None,
    test: Source | None,
    encoding: str | None,
    decimal: str | None,
) -> Columns:
    table = read_table(source, encoding, decimal, [target] if isinstance(target, str) else [])
    if not isinstance(target, str | None):
        table = _with_target(table, target)
    ignored = {table.find(name) for name in ([ignore] if isinstance(ignore, str) else ignore or ())}
    names = [name for name in table.columns if name not in ignored]
    if len(names) < 2:
        raise InvalidArgumentError(
            f"a fit needs an input column and a target, but {table.source} has only {names}"
        )
    output = table.find(target) if isinstance(target, str) else names[-1]
    if output in ignored:
        raise InvalidArgumentError(f"{output!r} cannot be both the target and ignored")
    inputs = [name for name in names if name != output]
    values = _numbers(table, [*inputs, output])
    if test is None:
        return Columns(inputs, output, values, values[:, :0])
    other = read_table(test, encoding, decimal, names)
    own = names if other.named else list(table.columns)
    matched = dict(zip(own, other.match(own), strict=True))
    return Columns(inputs, output, values, _numbers(other, [matched[n] for n in (*inputs, output)]))


def _with_target(table: Table, target: Iterable[float]) -> Table:
    name = str(getattr(target, "name", None) or "y")
    if table.is_text or not isinstance(target, Iterable):
        raise InvalidArgumentError(f"target must be the name of a column, not {target!r:.80}")
    is_upright = getattr(target, "shape", ())[1:] == (1,)
    given = read_table({name: np.ravel(np.asarray(target)) if is_upright else target})
    if len(given.rows) != len(table.rows) or name in table.columns:
        raise InvalidArgumentError(
            f"target must be a column's name, or {len(table.rows)} values for a new column {name!r}"
        )
    return Table(table.source, table.columns | given.columns, table.rows, table.named)


def _numbers(table: Table, names: list[str]) -> Floats:
    table = table.without(table.blank_rows())
    values = np.array([floats(table, name) for name in names])
    for name, sizes in zip(names, np.abs(values), strict=True):
        if sizes.any() and not _SMALLEST <= sizes.max() <= _LARGEST:
            problem = f"the column's largest size must be from {_SMALLEST} to {_LARGEST}"
            raise table.error(int(sizes.argmax()), name, problem)
    return values
