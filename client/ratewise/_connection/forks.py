"""What a child of `fork()` does with the parts that it inherits."""

import ctypes
import os

_FIRST_PID = os.getpid()


def is_forked() -> bool:
    """Tell whether this process descends by `fork()` from the one that imported Ratewise."""
    return os.getpid() != _FIRST_PID


def abandon(inherited: object) -> None:
    """Never free an object, not even at exit. Its clean-up is the parent's to do."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))
