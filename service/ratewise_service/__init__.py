"""The Ratewise service. `embedded` is its only public name; the rest is `ratewise serve`."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import ratewise

__all__ = ["embedded"]


@contextmanager
def embedded(db: str | os.PathLike[str] | None = None) -> Iterator["ratewise.Client"]:
    """Run a service inside this process, on a free loopback port, and yield a client of it.

    Args:
        db: An SQLite file or a PostgreSQL URL. Default: a temporary file, deleted at the end.
    """
    # Imported here so that `ratewise --help` need not wait for them.
    import tempfile

    import ratewise
    from ratewise_service.rpc.security import Security
    from ratewise_service.rpc.server import serve_grpc
    from ratewise_service.rpc.service import open_service

    with ExitStack() as stack:
        if db is None:
            directory = stack.enter_context(tempfile.TemporaryDirectory(prefix="ratewise-"))
            service = open_service(f"{directory}/ratewise.db", durable=False)
        else:
            service = open_service(db)
        port = stack.enter_context(
            serve_grpc(stack.enter_context(service), "127.0.0.1", 0, Security())
        )
        yield stack.enter_context(ratewise.connect(f"127.0.0.1:{port}", tls=False))
