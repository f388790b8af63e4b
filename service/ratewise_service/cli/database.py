"""The flag that names the database."""

import re
import sys
from typing import Annotated

import typer


def _check_quoted(db: str | None) -> str | None:
    """The shell splits a connection string at its spaces, and a usage error would echo the rest."""
    if db and any(each != db and re.match(r"\w*password=", each) for each in sys.argv):
        raise typer.BadParameter("put the whole connection string in quotes")
    return db


Db = Annotated[
    str | None,
    typer.Option(
        envvar="RATEWISE_DB",
        callback=_check_quoted,
        metavar="FILE_OR_URL",
        help="An SQLite file, or PostgreSQL's URL or connection string. Default: ratewise.db in"
        " your data directory.",
    ),
]


def or_default(db: str | None) -> str:
    from platformdirs import user_data_path

    return str(user_data_path("ratewise", appauthor=False) / "ratewise.db") if db is None else db
