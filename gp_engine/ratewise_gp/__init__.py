"""Optimizers whose mutation rates come from Ratewise: function minimization and PushGP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratewise_gp.minimization.api import Minimum, minimize

__all__ = ["Minimum", "minimize"]

# Loaded on first use, so that `ratewise-gp --help` does not wait for NumPy, gRPC and Numba.
_HOMES = {
    "Minimum": "minimization.api",
    "minimize": "minimization.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
