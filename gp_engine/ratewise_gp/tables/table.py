"""A table of raw cells, which knows where each one came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats

MAX_CELLS = 10_000_000
_MOST_NAMES_SHOWN, _MOST_ROWS_SHOWN = 12, 5
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Table:
    source: str  # what messages call it
    columns: dict[str, Sequence[Any]]  # None is a missing cell
    rows: Sequence[int]  # each row's number in the source
    named: bool = True  # the source gave the columns' names
    decimal: str | None = None  # the decimal mark, if the file or the user settled it
    is_text: bool = False  # every cell is text, whose type is still to be found
    labels: Sequence[Any] = ()  # of the rows, if the source has any
    # What `plain_numbers` has found of each column.
    numbers: dict[str, Floats | None] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        if not self.rows or not self.columns:
            raise InvalidArgumentError(f"{self.source} has no rows of data")
        check_size(self.source, len(self.rows) * len(self.columns))

    def error(self, index: int, column: str, problem: str) -> InvalidArgumentError:
        return InvalidArgumentError(
            f"{self.source}, row {self.rows[index]}, column {column!r}: {problem}"
        )

    def row_list(self, indices: Sequence[int]) -> str:
        numbers = ", ".join(str(self.rows[i]) for i in indices[:_MOST_ROWS_SHOWN])
        rest = len(indices) - _MOST_ROWS_SHOWN
        more = f" and {rest:,} more" if rest > 0 else ""
        return f"row{'s' if len(indices) > 1 else ''} {numbers}{more}"

    def find(self, name: str) -> str:
        """Return the column of that name, in any case and spacing if that is not ambiguous."""
        if name in self.columns:
            return name
        alike = [column for column in self.columns if name_key(column) == name_key(name)]
        if len(alike) == 1:
            return alike[0]
        shown = ", ".join(map(repr, list(self.columns)[:_MOST_NAMES_SHOWN]))
        more = ", ..." if len(self.columns) > _MOST_NAMES_SHOWN else ""
        raise InvalidArgumentError(f"{self.source} has no column {name!r}; it has {shown}{more}")

    def match(self, names: Sequence[str]) -> list[str]:
        """Return the columns that stand for `names`: by name, or in order if there is no header."""
        if self.named:
            return list(for_each_column(names, self.find).values())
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
        labels = [self.labels[i] for i in kept] if self.labels else ()
        return replace(self, columns=dict(columns), rows=rows, labels=labels)

    def blank_rows(self) -> list[int]:
        """Return the indices of rows of nothing but delimiters and spaces."""
        if not self.is_text or len(self.columns) == 1:
            return []
        blank: Iterable[int] = range(len(self.rows))
        for cells in self.columns.values():
            blank = [i for i in blank if not (cells[i] or "").strip()]
        return list(blank)


def name_key(name: str) -> str:
    """Return what two spellings of a column's name share. NumPy puts "# " before the first."""
    return " ".join(str(name).split()).casefold().removeprefix("# ")


def column_for(name: str, columns: Iterable[str]) -> str | None:
    """Return the column that a formula means. `t` will do for "t (s)", but not for "T"."""
    columns = list(columns)
    stems = [column for column in columns if _UNIT.sub("", column) == name]
    return name if name in columns else stems[0] if len(stems) == 1 else None


def for_each_column(
    names: Iterable[str], work: Callable[[str], T], advice: str = ""
) -> dict[str, T]:
    """Do the work for each column, and name all those that it refuses in one error."""
    done, problems = {}, []
    for name in names:
        try:
            done[name] = work(name)
        except InvalidArgumentError as error:
            problems.append(str(error))
    if problems:
        raise InvalidArgumentError("\n".join([*problems, advice]).rstrip())
    return done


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
