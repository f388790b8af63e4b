"""A table from a file of any format, or from Python's collections and data frames."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, TypeAlias

from ratewise import InvalidArgumentError
from ratewise_gp.tables import binary
from ratewise_gp.tables.cells import plain
from ratewise_gp.tables.decoding import read_file, read_open, source_name, text_of
from ratewise_gp.tables.delimited import parse_delimited
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.table import Table, check_distinct, check_size, default_names

# A path or an open file; columns by name, as in a DataFrame; or rows, each a mapping or a sequence.
Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any]


def read_table(source: Source, layout: Layout | None = None) -> Table:
    """Read any source."""
    layout = layout or Layout()
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        return _from_file(source_name(path), read_file(path), layout)
    if callable(getattr(source, "read", None)):
        return _from_open_file(source, layout)
    if len(getattr(source, "shape", ())) == 1 and hasattr(source, "name"):
        return _from_series(source, layout)
    if hasattr(source, "items"):
        table = _from_columns("the data", source.items())
        index = plain(getattr(source, "index", ()))  # of a DataFrame, where "Total" may stand
        return replace(table, labels=index) if isinstance(index, list) else table
    if hasattr(type(source), "schema") and hasattr(type(source), "columns"):  # Polars or Arrow
        frame: Any = source.collect() if hasattr(source, "collect") else source
        names = getattr(frame, "column_names", frame.columns)
        return _from_columns("the data", ((name, frame[name]) for name in names))
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InvalidArgumentError(f"expected a file, columns or rows, not {source!r:.80}")
    return _from_rows("the data", enumerate(plain(source), 1))


def _from_file(name: str, content: bytes | str, layout: Layout) -> Table:
    if isinstance(content, bytes) and content.startswith(binary.WORKBOOK):
        return binary.read_workbook(name, content, layout)
    if isinstance(content, bytes) and content.startswith(binary.PARQUET):
        return _from_columns(name, binary.read_parquet(name, content, layout).items())
    text = text_of(name, content, layout.encoding)
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text) or re.search(r"json(l?)(\.gz)?$", name.lower()):
        table = _from_rows(name, _json_rows(name, text))
        cells = {column: values[0] for column, values in table.columns.items()}
        by_column = len(table.rows) == 1 and all(isinstance(cell, dict) for cell in cells.values())
        return _from_columns(name, cells.items()) if by_column else table  # as pandas writes it
    return parse_delimited(name, text, layout)


def _from_open_file(file: Any, layout: Layout) -> Table:
    name = file.name if isinstance(getattr(file, "name", None), str) else "the file"
    return _from_file(name, read_open(name, file), layout)


def _from_series(series: Any, layout: Layout) -> Table:
    """A series is one column, unless its labels are the names of columns."""
    if hasattr(series, "items") and any(name in series.index for name in layout.expected):
        return _from_rows("the data", [(1, dict(series.items()))])
    if series.name in (None, ""):
        return _from_rows("the data", enumerate(([cell] for cell in plain(series)), 1))
    return _from_columns("the data", [(series.name, series)])


def _json_rows(source: str, text: str) -> Iterator[tuple[int, Any]]:
    """Yield the objects of a list, or those that follow each other, with their numbers."""

    def checked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        check_distinct(f"{source}, row {line},", [name for name, _ in pairs])
        return dict(pairs)

    decoder, space = json.JSONDecoder(object_pairs_hook=checked), re.compile(r"[\s,\ufeff]*")
    line, begin, end = 1, 0, 0
    while (gap := space.match(text, end)) and gap.end() < len(text):
        line, begin = line + text.count("\n", begin, gap.end()), gap.end()
        try:
            value, end = decoder.raw_decode(text, begin)
        except json.JSONDecodeError as error:
            raise InvalidArgumentError(
                f"{source}, row {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
            ) from None
        except InvalidArgumentError:
            raise
        except (RecursionError, ValueError):
            raise InvalidArgumentError(f"{source}, row {line}: a value is too large") from None
        is_list = isinstance(value, list) and all(isinstance(each, dict) for each in value)
        yield from enumerate(value, 1) if is_list else [(line, value)]


def _from_columns(source: str, items: Iterable[tuple[Any, Any]]) -> Table:
    given = list(items)
    pairs = [(str(name), plain(cells)) for name, cells in given]
    check_distinct(source, [name for name, _ in pairs])
    # A column may map row labels to cells, as in a DataFrame's `to_dict()`.
    labels = dict.fromkeys(key for _, cells in pairs if isinstance(cells, Mapping) for key in cells)
    if set(map(type, labels)) == {str} and not any(isinstance(name, str) for name, _ in given):
        raise InvalidArgumentError(
            f"{source} seems to map row labels to rows: pass a list of rows, or columns by name"
        )
    columns: dict[str, Sequence[Any]] = {}
    for name, cells in pairs:
        if isinstance(cells, str) or not isinstance(cells, Iterable) or isinstance(cells, Set):
            raise InvalidArgumentError(f"column {name!r} must be a list, not {cells!r:.80}")
        ordered = map(cells.get, labels) if isinstance(cells, Mapping) else cells
        columns[name] = plain(list(ordered))
    lengths = [len(cells) for cells in columns.values()]
    for name, length in zip(columns, lengths, strict=True):
        if length != lengths[0]:
            raise InvalidArgumentError(
                f"column {name!r} has {length} values, and {pairs[0][0]!r} has {lengths[0]}"
            )
    return Table(source, columns, range(1, max(lengths, default=0) + 1))


def _from_rows(source: str, numbered: Iterable[tuple[int, Any]]) -> Table:
    numbers: list[int] = []
    records: list[dict[str, Any]] = []
    names: dict[str, None] = {}
    named = True
    for number, row in numbered:
        if isinstance(row, Mapping):
            record = {str(name).strip(): plain(cell) for name, cell in row.items()}
        else:
            named, row = False, plain(row)
            cells = row if isinstance(row, list | tuple) else [row]
            record = dict(zip(default_names(len(cells)), map(plain, cells), strict=True))
        names.update(dict.fromkeys(record))
        numbers.append(number)
        records.append(record)
        check_size(source, len(records) * len(names))
    return Table(
        source, {name: [row.get(name) for row in records] for name in names}, numbers, named
    )
