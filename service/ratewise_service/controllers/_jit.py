"""The Numba decorator for controllers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compiled(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible.

    Numba watches only the function's own file, so keep whatever it calls in that file.
    """
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No directory is writable.
        return cast(F, numba.njit(**_OPTIONS)(function))
    with suppress(AttributeError):  # With other internals, Numba's cache serves as it is.
        _forgive(cast(Any, dispatcher)._cache)
    return cast(F, dispatcher)


def _forgive(cache: Any) -> None:
    """With `cache=True` alone, a full disk or a damaged file would fail the call."""
    flush = cache.flush

    def or_start_afresh(method: Callable[..., Any]) -> Callable[..., Any]:
        def attempt(*args: Any, **keywords: Any) -> Any:
            with suppress(Exception):  # Unpickling a damaged file can raise anything.
                return method(*args, **keywords)
            with suppress(Exception):  # After half a save, the index may name older code.
                flush()
            return None

        return attempt

    load, save = cache.load_overload, cache.save_overload
    cache.load_overload, cache.save_overload = or_start_afresh(load), or_start_afresh(save)
