"""Statements that need more than SQLAlchemy's plain execution, for speed or for both databases."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import ClauseElement, Dialect, Insert, PoolProxiedConnection, Select, Table, Update
from sqlalchemy.sql.compiler import SQLCompiler


class Prepared:
    """A statement of the two hot calls, compiled by SQLAlchemy once and then run on the driver.

    SQLAlchemy's execution takes several times as long as these statements do. Values are not
    converted on the way, so they must be plain numbers, text or bytes.
    """

    def __init__(self, statement: ClauseElement, dialect: Dialect) -> None:
        compiled = statement.compile(dialect=dialect)
        assert isinstance(compiled, SQLCompiler)
        self._text = compiled.string
        self._constants = compiled.params
        self._order = compiled.positiontup

    def first(self, connection: PoolProxiedConnection, values: Mapping[str, Any]) -> Any:
        """Run the statement to its end, and return its first row, or None."""
        cursor = self._execute(connection, values)
        rows = cursor.fetchall() if cursor.description else None
        return rows[0] if rows else None

    def _execute(self, connection: PoolProxiedConnection, values: Mapping[str, Any]) -> Any:
        named = {**self._constants, **values}
        cursor = connection.cursor()
        cursor.execute(self._text, [named[key] for key in self._order] if self._order else named)
        return cursor


class PreparedUpdate(Prepared):
    """An update of at most one row, which returns what `result` selects from that row.

    SQLite has RETURNING only since 3.35. Its write lock covers the file, so it can read afterwards.
    """

    def __init__(self, update: Update, result: Select[Any, Any], dialect: Dialect) -> None:
        self._result = Prepared(result, dialect) if dialect.name == "sqlite" else None
        statement = update if self._result else update.returning(*result.selected_columns)
        super().__init__(statement, dialect)

    def first(self, connection: PoolProxiedConnection, values: Mapping[str, Any]) -> Any:
        if self._result is None:
            return super().first(connection, values)
        changed = self._execute(connection, values).rowcount
        return self._result.first(connection, values) if changed else None


def insert_new(table: Table, dialect: Dialect) -> Insert:
    """An insert that skips a row whose key is taken, and whose `rowcount` tells."""
    statement: Insert
    if dialect.name == "sqlite":
        from sqlalchemy.dialects import sqlite

        statement = sqlite.insert(table).on_conflict_do_nothing()
    else:
        from sqlalchemy.dialects import postgresql

        statement = postgresql.insert(table).on_conflict_do_nothing()
    # Inline, or the new id would be fetched with RETURNING.
    return statement.inline().execution_options(preserve_rowcount=True)
