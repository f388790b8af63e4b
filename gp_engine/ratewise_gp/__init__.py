"""Optimizers whose mutation rates come from Ratewise: function minimization and PushGP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratewise_gp.minimization.api import Minimum, minimize
    from ratewise_gp.model import Model
    from ratewise_gp.regression.api import regress
    from ratewise_gp.solving import Solution
    from ratewise_gp.synthesis.api import synthesize

__all__ = ["Minimum", "Model", "Solution", "minimize", "regress", "synthesize"]

# Loaded on first use, so that `ratewise-gp --help` does not wait for NumPy, gRPC and Numba.
_HOMES = {
    "Minimum": "minimization.api",
    "Model": "model",
    "Solution": "solving",
    "minimize": "minimization.api",
    "regress": "regression.api",
    "synthesize": "synthesis.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
