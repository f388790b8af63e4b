"""A table of raw cells, which knows where each one came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ratewise import InvalidArgumentError

MAX_CELLS = 10_000_000
_MOST_NAMES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # what messages call it
    columns: dict[str, Sequence[Any]]  # None is a missing cell
    rows: Sequence[int]  # each row's number in the source
    named: bool = True  # the source gave the columns' names
    decimal: str | None = None  # the decimal mark, if the file or the user settled it
    is_text: bool = False  # every cell is text, whose type is still to be found

    def __post_init__(self) -> None:
        if not self.rows or not self.columns:
            raise InvalidArgumentError(f"{self.source} has no rows of data")
        check_size(self.source, len(self.rows) * len(self.columns))

    def error(self, index: int, column: str, problem: str) -> InvalidArgumentError:
        return InvalidArgumentError(
            f"{self.source}, row {self.rows[index]}, column {column!r}: {problem}"
        )

    def find(self, name: str) -> str:
        """Return the column of that name, in any letter case if that is not ambiguous."""
        if name in self.columns:
            return name
        alike = [own for own in self.columns if own.casefold() == str(name).strip().casefold()]
        if len(alike) == 1:
            return alike[0]
        shown = ", ".join(map(repr, list(self.columns)[:_MOST_NAMES_SHOWN]))
        more = ", ..." if len(self.columns) > _MOST_NAMES_SHOWN else ""
        raise InvalidArgumentError(f"{self.source} has no column {name!r}; it has {shown}{more}")

    def match(self, names: Sequence[str]) -> list[str]:
        """Return the columns that stand for `names`: by name, or in order if there is no header."""
        if self.named:
            return [self.find(name) for name in names]
        if len(self.columns) != len(names):
            raise InvalidArgumentError(
                f"{self.source} has {len(self.columns)} columns without names, but needs"
                f" {len(names)}: {', '.join(names)}"
            )
        return list(self.columns)

    def without(self, indices: Sequence[int]) -> "Table":
        if not indices:
            return self
        kept = sorted(set(range(len(self.rows))) - set(indices))
        columns = {name: [cells[i] for i in kept] for name, cells in self.columns.items()}
        rows = [self.rows[i] for i in kept]
        return Table(self.source, dict(columns), rows, self.named, self.decimal, self.is_text)

    def blank_rows(self) -> list[int]:
        """Return the indices of rows of nothing but delimiters and spaces."""
        blank = list(range(len(self.rows))) if self.is_text and len(self.columns) > 1 else []
        for cells in self.columns.values():
            blank = [i for i in blank if not (cells[i] or "").strip()]
        return blank


def check_size(source: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InvalidArgumentError(f"{source} has more cells than the limit of {MAX_CELLS:,}")


def default_names(count: int) -> list[str]:
    return [f"x{i + 1}" for i in range(count)]


def check_distinct(source: str, names: Sequence[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InvalidArgumentError(f"{source} has two columns called {name!r}")
        seen.add(name)
