"""Every use of Numba beyond its public interface.

Each saves time or survives a bad disk, and none decides a result. So each is left out when Numba's
internals are not as expected.
"""

import inspect
from contextlib import suppress
from typing import Any

import numba


def known_options(**options: Any) -> dict[str, Any]:
    """Keep those of some undocumented options that this Numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def ignore_constants(dispatcher: Any) -> None:
    """Numba would compile a copy for each constant argument. LLVM does that far more cheaply."""
    resolve: Any = getattr(dispatcher, "get_call_template", None)
    if resolve and list(inspect.signature(resolve).parameters) == ["args", "kws"]:
        unliteral = numba.types.unliteral
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)


def cache_directory(dispatcher: Any) -> str | None:
    return getattr(getattr(dispatcher, "stats", None), "cache_path", None)


def forgive_cache(dispatcher: Any) -> None:
    """With `cache=True` alone, a full disk or a damaged file would fail the call."""
    with suppress(AttributeError):
        cache = dispatcher._cache
        load, save, flush = cache.load_overload, cache.save_overload, cache.flush

        def load_or_miss(*args: Any, **keywords: Any) -> Any:
            with suppress(Exception):  # unpickling a damaged file can raise anything
                return load(*args, **keywords)
            with suppress(Exception):
                flush()
            return None

        def save_if_possible(*args: Any, **keywords: Any) -> None:
            with suppress(Exception):
                save(*args, **keywords)

        cache.load_overload, cache.save_overload = load_or_miss, save_if_possible
