"""What a caller knows of a file before it is read."""

from collections.abc import Sequence
from dataclasses import dataclass

from ratewise import InvalidArgumentError
from ratewise_gp.tables import numerals

RULES = 3  # the version of the rules for reading tables


@dataclass(frozen=True, kw_only=True)
class Layout:
    """None stands for what is to be detected."""

    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    expected: Sequence[str] = ()  # names that the header probably has
    one_column: bool = False  # one column is enough, so spaces may belong to its cells
    every_row: bool = False  # empty rows count, as each must get an answer
    # Read as release 0.1.0 did, whose checkpoints fit no other reading: a first row is the header
    # unless it is all numbers, and no row or column is left out.
    literal: bool = False
    rules: int = RULES  # those of 2 leave out no codes or outliers, and read pandas' index as data
    numeric: bool = False  # the columns are measurements, so text around the numbers is no data

    def __post_init__(self) -> None:
        if self.decimal not in (None, *numerals.MARKS):
            raise InvalidArgumentError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.header is not None and not isinstance(self.header, bool):
            raise InvalidArgumentError(f"header must be True, False or None, not {self.header!r}")
