"""Numba decorators for the engine: cached kernels, and the routines that they call."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.types import unliteral

F = TypeVar("F", bound=Callable[..., Any])

# Without Numba's runtime nothing is reference counted, and nothing can be allocated.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def routine(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return _routine(function, forceinline=False)


def inline(function: F) -> F:
    """Compile a small routine that LLVM always inlines."""
    return _routine(function, forceinline=True)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    return cast(F, _cached(dispatcher, [Path(inspect.getfile(function))]))


def numeric(function: F) -> F:
    """Compile linear algebra, which may allocate and may reorder sums so that they vectorise."""
    options: dict[str, Any] = _OPTIONS | {"_nrt": True, "fastmath": {"reassoc", "contract"}}
    return cast(F, numba.njit(nogil=True, **options)(function))


def numeric_kernel(function: F) -> F:
    """Like `numeric`, and cached on disk until a module of the function's package changes."""
    package = Path(inspect.getfile(function)).parent
    return cast(F, _cached(numeric(function), sorted(package.glob("*.py"))))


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


def _cached(dispatcher: Any, sources: list[Path]) -> Any:
    try:
        dispatcher._cache = _EngineCache(dispatcher.py_func, sources)
    except RuntimeError:  # no directory is writable
        dispatcher._cache = _NoCache()
    return dispatcher


class _EngineCache(FunctionCache):
    """Numba watches only a kernel's own file. This cache watches what the kernel calls, too."""

    def __init__(self, function: Callable[..., Any], sources: list[Path]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        source = b"".join(file.read_bytes() for file in sources)
        self._cache_file._source_stamp = hashlib.sha256(_engine_digest() + source).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        cached = super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        if cached is None:
            _announce("later runs start at once")
        return cached


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable directory to do so only once")


@functools.cache
def _engine_digest() -> bytes:
    push = Path(__file__).parent.parent
    files = sorted(push.glob("*/*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


@functools.cache
def _announce(advice: str) -> None:
    print(f"Compiling the Push engine; {advice}.", file=sys.stderr, flush=True)
