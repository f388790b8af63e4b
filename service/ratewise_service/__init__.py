"""The Ratewise service. `embedded` is its only public name; the rest is `ratewise serve`."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import ratewise

__all__ = ["embedded"]


def embedded(db: str | os.PathLike[str] | None = None) -> "ratewise.Client":
    """Start a service inside this process, and return its client.

    The service stops when that client is closed, by `close` or by `with`, or when the process ends.
    Until then other processes reach it at the client's `address`, on loopback.

    Args:
        db: An SQLite file or a PostgreSQL URL. Default: a temporary file, deleted at the end.
    """
    # Imported here so that `ratewise --help` need not wait for them.
    import ratewise
    from ratewise.internal import DirectTransport
    from ratewise_service.rpc.embedding import EmbeddedService

    return ratewise.Client(DirectTransport(EmbeddedService(db)))
