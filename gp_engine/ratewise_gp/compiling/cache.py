"""Keeping compiled kernels on disk for as long as their sources stay the same.

Numba watches only a kernel's own file, though it compiles in the routines and constants of other
modules. Those can only come from what that file imports, so a kernel's name, by which Numba
finds it on disk, ends in a digest of them all.
"""

import ast
import functools
import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from ratewise_gp.compiling.internals import cache_directory, forgive_cache
from ratewise_gp.compiling.pointers import CHECKED

_DIGITS = 16
_NOWHERE = "set NUMBA_CACHE_DIR to a writable directory to do so only once"
_ENGINE = Path(__file__).parents[1]
# An unindented import from the engine, on one line or in brackets.
_IMPORT = re.compile(r"^(?:from|import) ratewise_gp\b(?:.* import \([^)]*\)|.*)", re.MULTILINE)


def cached(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """Return a Numba function that is kept on disk wherever that is possible."""
    digest = _digest(Path(inspect.getfile(function)))
    function.__qualname__ += f"_{digest}"
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no directory is writable
        dispatcher = numba.njit(**options)(function)
        _compilations.advice[dispatcher] = _NOWHERE
    else:
        forgive_cache(dispatcher)
        _compilations.advice[dispatcher] = "later runs start at once"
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
    files = filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py")))
    return [*_files_behind(parent), *files]


@functools.cache
def _digest(file: Path) -> str:
    sources = b"".join(source.read_bytes() for source in sources_of(file))
    return hashlib.sha256(sources + b"checked" * CHECKED).hexdigest()[:_DIGITS]


class _Compilations(event.Listener):
    """Explains the wait when a kernel is compiled, and deletes what its earlier sources left."""

    def __init__(self) -> None:
        self.advice: dict[Any, str] = {}

    def on_start(self, event: Any) -> None:
        if (kernel := event.data["dispatcher"]) in self.advice:
            _announce(self.advice[kernel])
            _delete_older(kernel)

    def on_end(self, event: Any) -> None:
        pass


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def _delete_older(kernel: Any) -> None:
    if directory := cache_directory(kernel):
        name = f"{kernel.py_func.__module__.rpartition('.')[2]}.{kernel.py_func.__qualname__}"
        with suppress(OSError):
            for file in Path(directory).glob(f"{name[:-_DIGITS]}{'[0-9a-f]' * _DIGITS}-*.nb[ic]"):
                if not file.name.startswith(name):
                    file.unlink()


@functools.cache
def _announce(advice: str) -> None:
    print(f"Compiling the engine; {advice}.", file=sys.stderr, flush=True)
