"""Workbooks and Parquet files, which need the extra `tables`."""

import csv
import datetime
import importlib
import io
import logging
import zipfile
from dataclasses import replace
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.tables import decoding, numerals
from ratewise_gp.tables.delimited import parse_delimited
from ratewise_gp.tables.layout import RULES, Layout
from ratewise_gp.tables.table import Table, check_distinct, check_size

WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
PARQUET = b"PAR1\x15"

_log = logging.getLogger(__name__)


def read_parquet(source: str, data: bytes, layout: Layout) -> dict[str, list[Any]]:
    """Return the columns by name. pandas' index comes first if it has a name, as in its CSV."""
    parquet = _library(source, "a Parquet file", "pyarrow.parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        check_size(source, file.metadata.num_rows * file.metadata.num_columns)
        check_distinct(source, file.schema_arrow.names)
        columns = file.read(use_threads=False).to_pydict()
        indices = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        named = {}
        for index in indices if layout.rules == RULES else ():
            if isinstance(index, str):
                named[index] = columns[index]
            elif index["name"] is not None and index["name"] not in columns:  # stored as a range
                named[str(index["name"])] = range(index["start"], index["stop"], index["step"])
    except InvalidArgumentError:
        raise
    except Exception as error:
        raise InvalidArgumentError(f"{source} is a damaged Parquet file: {error}") from None
    columns = {
        n: list(c) for n, c in (named | columns).items() if not n.startswith("__index_level_")
    }
    if names := [name for name in named if name in columns]:
        _log.warning(
            f"{source}: the index {', '.join(map(repr, names))} is read as the first column;"
            " --ignore leaves it out."
        )
    return columns


def read_workbook(source: str, data: bytes, layout: Layout) -> Table:
    """Read one sheet as its CSV would be read, but with every digit of its numbers."""
    rows = _sheet(source, data, layout.sheet)
    texts = [cell for row in rows for cell in row if isinstance(cell, str)]
    mark = layout.decimal or numerals.proven_mark(texts)
    for cell in () if mark else texts:
        if "," in cell and numerals.is_number(cell):
            raise InvalidArgumentError(
                f"{source}: the text {cell!r} can be read in two ways; name the mark with --decimal"
            )

    def written(cell: Any) -> str:
        if isinstance(cell, datetime.timedelta):  # as hours, and not as "1 day, 2:00:00"
            minutes, seconds = divmod(cell.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", mark or ".")
        return str(cell)

    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        map(written, row) for row in rows
    )
    return parse_delimited(source, text.getvalue(), replace(layout, decimal=mark or "."), "\t")


def _sheet(source: str, data: bytes, wanted: str | None) -> list[list[Any]]:
    calamine = _library(source, "a workbook or a zip archive", "python_calamine")
    try:
        if zipfile.is_zipfile(io.BytesIO(data)):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                decoding.check_bytes(source, sum(each.file_size for each in archive.infolist()))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = calamine.SheetVisibleEnum.Visible
        names = [each.name for each in book.sheets_metadata if each.visible == shown]
        listed = ", ".join(map(repr, names))
        if wanted is not None and wanted not in book.sheet_names:
            raise InvalidArgumentError(f"{source} has no sheet {wanted!r}; it has {listed}")
        sheets = map(book.get_sheet_by_name, names if wanted is None else [wanted])
        sheet = max(
            sheets, key=lambda each: min(each.height, 2) * min(each.width, 2)
        )  # not a cover
        if sheet.height:
            check_size(source, (sheet.start[0] + sheet.height) * sheet.width)
            if wanted is None and len(names) > 1:
                _log.warning(
                    f"{source}: of {listed}, {sheet.name!r} is read; --sheet picks another."
                )
            # Empty rows above the table keep the rows' numbers as the user sees them.
            return [*[[]] * sheet.start[0], *sheet.to_python(skip_empty_area=True)]
    except InvalidArgumentError:
        raise
    except Exception as error:
        raise InvalidArgumentError(
            f"{source} is not a workbook that can be read ({error}): save the table as CSV"
        ) from None
    return []


def _library(source: str, kind: str, module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InvalidArgumentError(
            f"{source} is {kind}: install Ratewise with its 'tables' extra, or save it as CSV"
        ) from None
