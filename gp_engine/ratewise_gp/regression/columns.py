"""From a table to the numbers that a fit uses, with a note for each guess on the way."""

import logging
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.formulas.equation import Written
from ratewise_gp.regression.guessing import COUNTER, TYPES, coding_for, default_target, guess_type
from ratewise_gp.tables.cells import is_many, plain
from ratewise_gp.tables.coding import Category, Clock, Coding, Date, Number, note_spelling
from ratewise_gp.tables.layout import RULES, Layout
from ratewise_gp.tables.reading import Source, read_table
from ratewise_gp.tables.screening import note_gaps, without_codes, without_totals
from ratewise_gp.tables.table import Table, check_size, column_for, for_each_column, name_key

_SMALLEST, _LARGEST = 1e-50, 1e50  # products of several such numbers are still floats
_ADVICE = "Mend the cells, or change a column's use with --ignore, --type or --target."

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Columns:
    inputs: list[str]
    codings: list[Coding]  # for each input
    target: str
    values: Floats  # a row for each variable of the inputs, and then the target
    test_values: Floats
    weights: Floats  # for each column of `values`; all are above 0
    test_weights: Floats
    table: Table
    indices: Words  # for each column of `values`, its row in the table


def read_columns(
    source: Source,
    target: str | Iterable[float] | None,
    layout: Layout,
    *,
    ignore: Iterable[str] | None = None,
    types: Mapping[str, str] | None = None,
    keep_totals: bool = False,
    keep_codes: bool = False,
    written: Written | None = None,
    weights: str | Iterable[float] | None = None,
    test: Source | None = None,
) -> Columns:
    def data_rows(table: Table) -> Table:
        table = table.without(table.blank_rows())
        return table if keep_totals or layout.literal else without_totals(table)

    expected = [name for name in (target, weights) if isinstance(name, str)]
    table = read_table(source, replace(layout, expected=expected))
    if not isinstance(target, str | None):
        table, target = _with_target(table, target)
    own_names = list(table.columns)
    table, weight = _with_weights(table, weights)
    table = data_rows(table)
    ignored = {table.find(name) for name in ([ignore] if isinstance(ignore, str) else ignore or ())}
    names = [name for name in table.columns if name not in ignored and name != weight]
    if len(names) < 2:
        raise InvalidArgumentError(
            f"a fit needs an input column and a target, but {table.source} has only {names}"
        )
    given = _given_types(table, types or {})
    kinds = {
        name: given.get(name) or ("number" if layout.literal else guess_type(table, name))
        for name in names
    }
    output = _target(table, kinds, target, written, layout)
    if output in ignored:
        raise InvalidArgumentError(f"{output!r} cannot be both the target and ignored")
    if output == weight:
        raise InvalidArgumentError(f"{output!r} cannot be both the target and the weights")
    if given.get(output, "number") != "number":
        raise InvalidArgumentError(f"the target {output!r} must be of type number")
    for name in written.names if written else ():  # what the user names is not guessed away
        if kinds.get(meant := column_for(name, names) or "") == COUNTER:
            kinds[meant] = "number"
    used = _inputs(table, {name: kinds[name] for name in names if name != output})

    def coded(name: str) -> tuple[Coding, Floats]:
        coding = coding_for(table, name, used.get(name, "number"))
        check_size(table.source, len(table.rows) * len(coding.variables(name)))
        rows = _encoded(table, name, coding)
        if isinstance(coding, Number):
            note_spelling(table, name)
        return coding, rows if keep_codes else without_codes(table, name, rows)

    found = for_each_column([*used, output], coded, _ADVICE)
    codings = {name: coding for name, (coding, _) in found.items()}
    for name in used:
        if name not in given:
            _note_coding(table, name, codings[name])
    values, indices = _complete(table, {name: rows for name, (_, rows) in found.items()}, weight)
    test_values = values[:, :0]
    if test is not None:
        other = _test_table(test, output, len(own_names), replace(layout, expected=[*codings]))
        column = weight if isinstance(weights, str) else None
        test_values = _test_values(data_rows(other), own_names, codings, column)
    how = [codings[name] for name in used]
    numbers = values[:-1], test_values[:-1], values[-1], test_values[-1]
    return Columns([*used], how, output, *numbers, table, indices)


def _with_weights(table: Table, weights: Any) -> tuple[Table, str | None]:
    """Return the table with a column of weights, if there are any, and that column's name."""
    if weights is None or isinstance(weights, str):
        return table, None if weights is None else table.find(weights)
    name = "weights"
    while name in table.columns:
        name += "_"
    cells = _cells_of("weights", table, weights)
    return replace(table, columns=table.columns | {name: cells}), name


def _weights(table: Table, name: str) -> Floats:
    rows = _encoded(table, name, Number())
    if (rows < 0).any():
        raise table.error(int((rows[0] < 0).argmax()), name, "a weight cannot be negative")
    if not (rows > 0).any():
        raise InvalidArgumentError(f"{table.source}: every weight in {name!r} is zero or missing")
    return rows


def _given_types(table: Table, types: Mapping[str, str]) -> dict[str, str]:
    for name, type_name in types.items():
        if type_name not in TYPES:
            raise InvalidArgumentError(
                f"the type of {name!r} must be one of {', '.join(TYPES)}, not {type_name!r}"
            )
    return {table.find(name): type_name for name, type_name in types.items()}


def _target(
    table: Table, kinds: dict[str, str], target: str | None, written: Written | None, layout: Layout
) -> str:
    """A formula's left side names the target, and its right side names what is not."""
    left = written.target if written else None
    column = column_for(left, table.columns) if left else None
    if target is not None:
        if column not in (None, table.find(target)):
            raise InvalidArgumentError(f"the target is {target!r}, but the formula is for {left!r}")
        return table.find(target)
    if left and (column or left != "y"):
        return column or table.find(left)
    named = {column_for(name, kinds) for name in (written.names if written else ())}
    others = {name: kind for name, kind in kinds.items() if name not in named}
    return default_target(table, others or kinds, by_name=layout.rules == RULES)


def _inputs(table: Table, kinds: dict[str, str]) -> dict[str, str]:
    """Return the type of each column that can be an input."""
    if list(kinds.values()) == [COUNTER]:
        _log.warning(
            f"{table.source}: the only input, {next(iter(kinds))!r}, looks like {COUNTER}."
        )
        return dict.fromkeys(kinds, "number")
    unused = "; ".join(f"{name!r} ({why})" for name, why in kinds.items() if why not in TYPES)
    used = {name: kind for name, kind in kinds.items() if kind in TYPES}
    advice = "--type COLUMN=number or COLUMN=category keeps a column"
    if not used:
        raise InvalidArgumentError(f"{table.source} has no column to fit with: {unused}. {advice}")
    if unused:
        _log.warning(f"{table.source}: left out {unused}. {advice}.")
    return used


def _note_coding(table: Table, name: str, coding: Coding) -> None:
    if isinstance(coding, Category):
        what = f"a category ({textwrap.shorten(', '.join(coding.levels), 80, placeholder=' ...')})"
        keys = [level.casefold().rstrip(".") for level in coding.levels]
        if alike := [
            level for level, key in zip(coding.levels, keys, strict=True) if keys.count(key) > 1
        ]:
            what += f", in which {' and '.join(map(repr, alike))} count as different"
    elif isinstance(coding, Clock):
        what = (
            f"a time of day, counted in hours from midnight{', over several days' * coding.wraps}"
        )
    elif isinstance(coding, Date):
        order = f" in the order {coding.order}" if coding.order else ""
        what = f"a date{order}, counted in days from {coding.origin}"
    else:
        return
    _log.warning(f"{table.source}: {name!r} is {what}; --type or --ignore changes that.")


def _encoded(table: Table, name: str, coding: Coding) -> Floats:
    rows = coding.encode(table, name)
    sizes = np.abs(np.nan_to_num(rows[0]))
    if sizes.any() and not _SMALLEST <= sizes.max() <= _LARGEST:
        problem = f"the column's largest size must be from {_SMALLEST} to {_LARGEST}"
        raise table.error(int(sizes.argmax()), name, problem)
    return rows


def _complete(table: Table, encoded: dict[str, Floats], weight: str | None) -> tuple[Floats, Words]:
    """Stack the variables and the weights of rows with a weight and no gap, and say which."""
    encoded = encoded | ({} if weight is None else {weight: _weights(table, weight)})
    gaps = {name: np.flatnonzero(np.isnan(rows[0])).tolist() for name, rows in encoded.items()}
    note_gaps(table, gaps)
    values = np.vstack([*encoded.values(), *[np.ones(len(table.rows))] * (weight is None)])
    indices = np.flatnonzero(~np.isnan(values).any(axis=0) & (values[-1] > 0))
    return np.ascontiguousarray(values[:, indices]), indices


def _test_table(test: Any, target: str, width: int, layout: Layout) -> Table:
    if not _is_pair(test, width):
        return read_table(test, layout)
    table = read_table(test[0], replace(layout, expected=layout.expected[:-1]))
    columns = {name: cells for name, cells in table.columns.items() if name != target}
    return replace(table, columns=columns | {target: _cells_of("target", table, test[1])})


def _is_pair(test: Any, width: int) -> bool:
    """Tell (X, y) from two rows, each of which holds `width` single values."""
    if not (isinstance(test, tuple) and len(test) == 2 and is_many(test[1])):
        return False
    if not is_many(test[0]) or len(getattr(test[0], "shape", ())) > 1:
        return True
    rows = plain(test[0])
    return len(rows) != width or is_many(rows[0]) or isinstance(rows[0], Mapping)


def _test_values(
    table: Table, all_names: list[str], codings: dict[str, Coding], weight: str | None
) -> Floats:
    """Test rows weigh the same, unless they have the column of weights too."""
    wanted = list(codings) if table.named else all_names
    matched = dict(zip(wanted, table.match(wanted), strict=True))
    encoded = for_each_column(codings, lambda name: _encoded(table, matched[name], codings[name]))
    if weight is not None and table.named:
        weight = next((name for name in table.columns if name_key(name) == name_key(weight)), None)
    elif weight is not None:
        weight = matched[weight]
    return _complete(table, encoded, weight)[0]


def _with_target(table: Table, target: Any) -> tuple[Table, str]:
    """Add the target's values as a column, under a name that no other column has."""
    cells = _cells_of("target", table, target)
    name = str(getattr(target, "name", None) or "y")
    if getattr(target, "name", None) and repr(table.columns.get(name)) == repr(cells):
        return table, name  # the table has this very column, which must not predict itself
    if name in table.columns:
        name = "target"
    while name in table.columns:
        name += "_"
    return replace(table, columns=table.columns | {name: cells}), name


def _cells_of(argument: str, table: Table, values: Any) -> list[Any]:
    """Return the cells of a column that an argument gives by its values."""
    if table.is_text or not isinstance(values, Iterable):
        raise InvalidArgumentError(f"{argument} must be the name of a column, not {values!r:.80}")
    is_upright = getattr(values, "shape", ())[1:] == (1,)
    given = read_table({argument: np.ravel(np.asarray(values)) if is_upright else values})
    if len(given.rows) != len(table.rows):
        raise InvalidArgumentError(
            f"{argument} must be a column's name or {len(table.rows)} values, not {len(given.rows)}"
        )
    return list(given.columns[argument])
