"""Keeping compiled kernels on disk for as long as their sources stay the same.

Numba watches only a kernel's own file, though it compiles in the routines and constants of other
modules. Those can only come from what that file imports, so this cache follows the imports.
"""

import ast
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache

_ENGINE = Path(__file__).parents[1]
# An unindented import from the engine, on one line or in brackets.
_IMPORT = re.compile(r"^(?:from|import) ratewise_gp\b(?:.* import \([^)]*\)|.*)", re.MULTILINE)


def cached(dispatcher: Any) -> Any:
    """Give a Numba function this cache, and return the function."""
    try:
        dispatcher._cache = _EngineCache(dispatcher.py_func)
    except RuntimeError:  # no directory is writable
        dispatcher._cache = _NoCache()
    return dispatcher


def sources_of(file: Path) -> list[Path]:
    """Return a module's file, and each file of the engine that importing it would run."""
    found, waiting = set(), [file]
    while waiting:
        if (source := waiting.pop()) not in found:
            found.add(source)
            waiting += _imported_by(source)
    return sorted(found)


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    """Parse only the imports, as parsing whole modules would slow every start."""
    statements = ast.parse("\n".join(_IMPORT.findall(file.read_text("utf-8")))).body
    names = (name for statement in statements for name in _names_in(statement))
    return [source for name in names for source in _files_behind(name)]


def _names_in(statement: ast.stmt) -> list[str]:
    """Return the dotted names that a statement imports."""
    if isinstance(statement, ast.ImportFrom):
        return [f"{statement.module}.{alias.name}" for alias in statement.names]
    return [alias.name for alias in statement.names] if isinstance(statement, ast.Import) else []


@functools.cache
def _files_behind(name: str) -> list[Path]:
    """Return the packages and the module along a dotted name, below `ratewise_gp` itself."""
    parent = name.rpartition(".")[0]
    if not parent:
        return []
    path = _ENGINE.joinpath(*name.split(".")[1:])
    own = filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py")))
    return [*_files_behind(parent), *own]


@functools.cache
def _digest(file: Path) -> str:
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources_of(file))).hexdigest()


class _EngineCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._cache_file._source_stamp = _digest(Path(inspect.getfile(function)))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            compiled = super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # unpickling a damaged file can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
        if compiled is None:
            _announce("later runs start at once")
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("set NUMBA_CACHE_DIR to a writable directory to do so only once")


@functools.cache
def _announce(advice: str) -> None:
    print(f"Compiling the engine; {advice}.", file=sys.stderr, flush=True)
