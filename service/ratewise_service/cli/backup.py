"""`ratewise backup`."""

from pathlib import Path
from typing import Annotated

import typer

from ratewise_service.cli.database import Db, or_default


def backup(
    target: Annotated[Path, typer.Argument(metavar="FILE", dir_okay=False, help="The copy.")],
    db: Db = None,
    force: Annotated[
        bool, typer.Option("--force", envvar="RATEWISE_FORCE", help="Replace FILE if it exists.")
    ] = False,
) -> None:
    """Copy an SQLite database, also while a daemon is writing to it.

    To restore, serve the copy.

    \b
    Examples:
      ratewise backup monday.db
      ratewise backup monday.db --db /var/lib/ratewise/ratewise.db
      ratewise serve --db monday.db
    """
    from ratewise_service.storage.backup import back_up
    from ratewise_service.storage.location import locate

    source = locate(or_default(db))
    if not isinstance(source, Path):
        raise typer.BadParameter("back PostgreSQL up with pg_dump", param_hint="--db")
    if target.exists() and not force:
        raise typer.BadParameter(f"{target} exists; --force replaces it", param_hint="FILE")
    back_up(source, target)
    print(f"copied {source} to {target} ({target.stat().st_size:,} bytes)")
