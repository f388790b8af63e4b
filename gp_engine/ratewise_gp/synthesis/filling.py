"""Writing a table back, with its empty outputs filled in and a mark on each row in doubt."""

import csv
import io
import itertools
import json
import os
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.solving import Solution
from ratewise_gp.synthesis.blanks import is_empty
from ratewise_gp.synthesis.examples import TableRows
from ratewise_gp.synthesis.verdicts import shown
from ratewise_gp.tables.table import Table

_MARKS = "check"  # the column
_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".jsonl")
# What a spreadsheet would compute. A signed number or amount is only a value.
_FORMULA = re.compile(r"\s*(=|[-+@](?![^\w\s=(]?[\d.,]*%?( ?[^\w\s])?$))")


def checked_path(file: str | os.PathLike[str], sources: Sequence[object]) -> Path:
    """Find out before the run that the table cannot be written, or would replace a source."""
    path = Path(file)
    if path.suffix.lower() not in _SUFFIXES:
        raise InvalidArgumentError(f"{path}: a table is filled in as .csv, .tsv or .jsonl")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InvalidArgumentError(f"{path} cannot be written")
    for source in sources if path.exists() else ():
        name = source if isinstance(source, os.PathLike) else getattr(source, "name", source)
        if isinstance(name, str | os.PathLike) and Path(name).exists() and path.samefile(name):
            raise InvalidArgumentError(f"the run needs {path} as it is: fill in another file")
    return path


def write_filled(path: Path, table: Table, rows: TableRows, solution: Solution) -> None:
    """Write every row and column of the table, and a last column of marks."""
    columns = {"": list(table.labels)} if table.is_text and table.labels else {}
    columns |= {name: list(cells) for name, cells in table.columns.items()}
    for place, name in enumerate(solution.model.outputs):
        style = _style(table, name)
        for row, answer in zip(rows.unanswered, solution.filled, strict=True):
            columns[name][row.place] = style(answer["outputs"][place])
    read = {row.place for row in (*rows.examples, *rows.unanswered)}.union(table.blank_rows())
    marks, names = _marks(solution), (f"{_MARKS}{n or ''}" for n in itertools.count())
    columns[next(name for name in names if name not in columns)] = [
        marks.get(number, "") if index in read else "left out: a value is missing"
        for index, number in enumerate(table.rows)
    ]
    lines, text = list(zip(*columns.values(), strict=True)), io.StringIO()
    if path.suffix.lower() == ".jsonl":
        records = ({k: None if x != x else x for k, x in zip(columns, y)} for y in lines)  # noqa: B905
        text.writelines(json.dumps(x, ensure_ascii=False, default=str) + "\n" for x in records)
    else:
        comma = ";" if table.decimal == "," else ","
        writer = csv.writer(text, delimiter="\t" if path.suffix.lower() == ".tsv" else comma)
        writer.writerows([_inert(_spelt(cell)) for cell in line] for line in (columns, *lines))
    path.write_text(text.getvalue(), "utf-8", "backslashreplace", newline="")


def _marks(solution: Solution) -> dict[int, str]:
    marks = {x["row"]: f"a slip? The others suggest {shown(x['outputs'])}" for x in solution.slips}
    for doubt in solution.doubts:
        others = "".join(f"; or {shown(answer)}" for answer in doubt["answers"][1:])
        marks[doubt["row"]] = f"unsure: {doubt['reason']}{others}"
    return marks


def _style(table: Table, name: str) -> Callable[[Any], Any]:
    """Write a number or a truth value as a file's examples are written."""
    cells = [cell.strip() for cell in table.columns[name] if table.is_text and cell]
    mark = table.decimal or "."
    decimals = min((len(cell.partition(mark)[2]) for cell in cells), default=0)
    truths = {cell.lower(): cell for cell in cells}

    def style(value: Any) -> Any:
        if not isinstance(value, float):
            return truths.get(_spelt(value), value) if isinstance(value, bool) else value
        whole, _, fraction = format(Decimal(format(value, ".15g")), "f").partition(".")
        return f"{whole}{mark}{fraction.ljust(decimals, '0')}".removesuffix(mark)

    return style if table.is_text else lambda value: value


def _spelt(cell: Any) -> str:
    if is_empty(cell):
        return ""
    is_json = isinstance(cell, bool | list | tuple)
    return json.dumps(cell, ensure_ascii=False, default=str) if is_json else str(cell)


def _inert(cell: str) -> str:
    """A spreadsheet shows a cell that begins with an apostrophe, and computes nothing."""
    return f"'{cell}" if _FORMULA.match(cell) else cell
