"""Which columns the names in a user's formula stand for."""

import difflib
import logging
from collections.abc import Sequence

from ratewise import InvalidArgumentError
from ratewise_gp.formulas.equation import Equation, Written
from ratewise_gp.regression.columns import Columns
from ratewise_gp.tables.coding import Category
from ratewise_gp.tables.table import column_for

_log = logging.getLogger(__name__)


def bound(written: Written, columns: Columns) -> Equation:
    """A name is the column that it spells, and x the only input. All others are constants."""
    owners = [
        name
        for name, how in zip(columns.inputs, columns.codings, strict=True)
        for _ in how.variables("")
    ]
    usable = [
        name
        for name, how in zip(columns.inputs, columns.codings, strict=True)
        if not isinstance(how, Category)
    ]
    places = {}
    for name in written.names:
        column = column_for(name, columns.table.columns)
        if column is None and name == "x" and len(usable) == 1:
            column = usable[0]
        if column in usable:
            places[name] = owners.index(column)
        elif column is not None:
            why = "the target" if column == columns.target else "no input column of numbers"
            raise InvalidArgumentError(f"the formula has {name!r}, which is {why}")
    equation = written.bound(places, len(owners))
    if not places or "x" in equation.constants:
        raise InvalidArgumentError(
            f"the formula must call its inputs by their names: {_listed(usable)}. A name with"
            " spaces or signs goes between backticks"
        )
    for name in equation.constants:
        unused = {
            each.casefold(): each for each in usable if owners.index(each) not in places.values()
        }
        if alike := difflib.get_close_matches(name.casefold(), unused, 1, 0.75):
            _log.warning(f"In your formula {name!r} is a constant, and not {unused[alike[0]]!r}.")
    return equation


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)
