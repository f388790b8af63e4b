"""Explaining that an integration's framework is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs(package: str, title: str) -> Iterator[None]:
    """Wrap the imports of the module `ratewise.<package>`, whose extra has the same name."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name != package:
            raise
        raise ModuleNotFoundError(
            f"ratewise.{package} needs {title}: pip install 'ratewise[{package}]'", name=package
        ) from None
