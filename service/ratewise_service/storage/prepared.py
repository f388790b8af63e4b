"""Statements of the two hot calls, compiled by SQLAlchemy once and then run on the driver."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Dialect, Insert, PoolProxiedConnection, Select, Update


class Prepared:
    """SQLAlchemy's execution takes several times as long as these statements do.

    Values are not converted on the way, so they must be plain numbers, text or bytes.
    """

    def __init__(self, statement: Select[Any, Any] | Insert | Update, dialect: Dialect) -> None:
        compiled = statement.compile(dialect=dialect)
        self._text = compiled.string
        self._constants = compiled.params
        self._order = compiled.positiontup

    def first(self, connection: PoolProxiedConnection, values: Mapping[str, Any]) -> Any:
        """Run the statement to its end, and return its first row, or None."""
        named = {**self._constants, **values}
        cursor = connection.cursor()
        cursor.execute(self._text, [named[key] for key in self._order] if self._order else named)
        rows = cursor.fetchall() if cursor.description else None
        return rows[0] if rows else None
