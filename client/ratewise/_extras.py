"""Explaining that a framework, or the service, is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec


@contextmanager
def needs(package: str, title: str) -> Iterator[None]:
    """Wrap the imports of the module `ratewise.<package>`, whose extra has the same name."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        distribution = "ratewise" if find_spec("ratewise_service") else "ratewise-client"
        raise ModuleNotFoundError(
            f"ratewise.{package} needs {title}: pip install '{distribution}[{package}]'",
            name=package,
        ) from None


def require_service() -> None:
    """Call this before importing `ratewise_service`, which the light distribution lacks."""
    if not find_spec("ratewise_service"):
        raise ModuleNotFoundError(
            "this needs a service, and ratewise-client has none to embed. Set RATEWISE_SERVER to a"
            " daemon's HOST:PORT, or uninstall ratewise-client and install the package ratewise",
            name="ratewise_service",
        )
