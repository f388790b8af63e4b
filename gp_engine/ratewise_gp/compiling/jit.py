"""Numba decorators for the engine: cached kernels, and the routines that they call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.types import unliteral

from ratewise_gp.compiling.cache import cached

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime nothing is reference counted, and nothing can be allocated.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": False,  # if left unset, a routine takes it from whichever caller is compiled first
}


def routine(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return _routine(function, forceinline=False)


def inline(function: F) -> F:
    """Compile a small routine that LLVM always inlines."""
    return _routine(function, forceinline=True)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    return cast(F, cached(dispatcher))


def numeric(function: F) -> F:
    """Compile linear algebra, which may allocate and may reorder sums so that they vectorise."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": True, "fastmath": {"reassoc", "contract"}}
    return cast(F, numba.njit(nogil=True, **options)(function))


def numeric_kernel(function: F) -> F:
    """Like `numeric`, for a function that Python calls. It is cached on disk."""
    return cast(F, cached(numeric(function)))


def named(name: str, function: F) -> F:
    """Name a closure, as cached kernels link their routines by name."""
    function.__name__ = function.__qualname__ = name
    return function


def _routine(function: F, *, forceinline: bool) -> F:
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
    dispatcher: Any = numba.njit(**options)(function)
    resolve = dispatcher.get_call_template
    # Numba would compile a copy for each constant argument. LLVM does that far more cheaply.
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return cast(F, dispatcher)
