"""The flag that names the database."""

from typing import Annotated

import typer

Db = Annotated[
    str | None,
    typer.Option(
        envvar="RATEWISE_DB",
        metavar="FILE_OR_URL",
        help="An SQLite file, or PostgreSQL's URL or connection string. Default: ratewise.db in"
        " your data directory.",
    ),
]


def or_default(db: str | None) -> str:
    from platformdirs import user_data_path

    return str(user_data_path("ratewise", appauthor=False) / "ratewise.db") if db is None else db
