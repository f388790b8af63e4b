"""What a child of `fork()` does with the parts that it inherits."""

import ctypes


def abandon(inherited: object) -> None:
    """Never free an object, not even at exit. Its clean-up is the parent's to do."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))
