"""Numba decorators for the engine: cached kernels, and the routines that they call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from ratewise_gp.compiling.cache import cached
from ratewise_gp.compiling.internals import ignore_constants, known_options

F = TypeVar("F", bound=Callable[..., Any])

_COMMON: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": False,  # if left unset, a routine takes it from whichever caller is compiled first
    **known_options(no_cfunc_wrapper=True),
}
# Without Numba's runtime nothing is reference counted, and nothing can be allocated.
_BARE = _COMMON | known_options(_nrt=False)
_ROUTINE = _BARE | known_options(no_cpython_wrapper=True)
_NUMERIC = _COMMON | known_options(_nrt=True) | {"nogil": True, "fastmath": {"reassoc", "contract"}}


def routine(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return _routine(function, forceinline=False)


def inline(function: F) -> F:
    """Compile a small routine that LLVM always inlines."""
    return _routine(function, forceinline=True)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return cast(F, cached(function, _BARE | {"nogil": True}))


def numeric(function: F) -> F:
    """Compile linear algebra, which may allocate and may reorder sums so that they vectorise."""
    return cast(F, numba.njit(**_NUMERIC)(function))


def numeric_kernel(function: F) -> F:
    """Like `numeric`, for a function that Python calls. It is cached on disk."""
    return cast(F, cached(function, _NUMERIC))


def named(name: str, function: F) -> F:
    """Name a closure, as cached kernels link their routines by name."""
    function.__name__ = function.__qualname__ = name
    return function


def _routine(function: F, *, forceinline: bool) -> F:
    dispatcher = numba.njit(forceinline=forceinline, **_ROUTINE)(function)
    ignore_constants(dispatcher)
    return cast(F, dispatcher)
