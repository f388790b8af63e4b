"""The Numba decorator for controllers."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible.

    Numba watches only the function's own file, so keep whatever it calls in that file.
    """
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no cache directory is writable
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))
