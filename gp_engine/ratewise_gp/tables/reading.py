"""A table from a file (CSV, JSON Lines or a JSON list), or from Python's own collections."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from ratewise import InvalidArgumentError
from ratewise_gp.tables import numerals
from ratewise_gp.tables.decoding import read_text, source_name
from ratewise_gp.tables.delimited import parse_delimited
from ratewise_gp.tables.table import Table, check_distinct, check_size, default_names

# A path; columns by name, as in a DataFrame; or rows, each a mapping or a sequence.
Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | Iterable[Any]


def read_table(
    source: Source,
    encoding: str | None = None,
    decimal: str | None = None,
    expected: Sequence[str] = (),
) -> Table:
    """Read any source. `expected` are names that help to find a file's header."""
    if decimal not in (None, *numerals.MARKS):
        raise InvalidArgumentError(f"decimal must be '.' or ',', not {decimal!r}")
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        name, text = source_name(path), read_text(path, encoding)
        if re.match(r'\s*(\[\s*)?\{\s*["}]', text) or re.search(r"json(l?)(\.gz)?$", path.lower()):
            return _from_rows(name, _json_rows(name, text))
        return parse_delimited(name, text, decimal, expected)
    if hasattr(source, "items"):
        return _from_columns(source)
    if not isinstance(source, Iterable):
        raise InvalidArgumentError(f"expected a file's path, columns or rows, not {source!r:.80}")
    return _from_rows("the data", enumerate(_plain(source), 1))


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


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _from_columns(source: Any) -> Table:
    pairs = [(str(name), _plain(cells)) for name, cells in source.items()]
    check_distinct("the data", [name for name, _ in pairs])
    columns: dict[str, Sequence[Any]] = {}
    for name, cells in pairs:
        if isinstance(cells, str) or not isinstance(cells, Iterable):
            raise InvalidArgumentError(f"column {name!r} must be a list, not {cells!r:.80}")
        columns[name] = [_plain(cell) for cell in cells]
    lengths = [len(cells) for cells in columns.values()]
    for name, length in zip(columns, lengths, strict=True):
        if length != lengths[0]:
            raise InvalidArgumentError(
                f"column {name!r} has {length} values, and {pairs[0][0]!r} has {lengths[0]}"
            )
    return Table("the data", columns, range(1, max(lengths, default=0) + 1))


def _from_rows(source: str, numbered: Iterable[tuple[int, Any]]) -> Table:
    numbers: list[int] = []
    records: list[dict[str, Any]] = []
    names: dict[str, None] = {}
    named = True
    for number, row in numbered:
        if isinstance(row, Mapping):
            record = {str(name).strip(): _plain(cell) for name, cell in row.items()}
        else:
            named, row = False, _plain(row)
            cells = row if isinstance(row, list | tuple) else [row]
            record = dict(zip(default_names(len(cells)), map(_plain, cells), strict=True))
        names.update(dict.fromkeys(record))
        numbers.append(number)
        records.append(record)
        check_size(source, len(records) * len(names))
    return Table(
        source, {name: [row.get(name) for row in records] for name in names}, numbers, named
    )
