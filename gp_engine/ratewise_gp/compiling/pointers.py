"""Pointers in compiled code: bare addresses, unless NUMBA_BOUNDSCHECK=1 asks for checks.

Numba checks the indices of arrays only, and the interpreters reach their memory through pointers.
A checked pointer carries its array's extent, and raises `IndexError` for an element outside it.
"""

import operator
import os
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

CHECKED = os.environ.get("NUMBA_BOUNDSCHECK") == "1"


class _CheckedPointer(types.CPointer):
    pass


def type_for(dtype: Any) -> Any:
    return (_CheckedPointer if CHECKED else types.CPointer)(dtype)


def into(builder: Any, array: Any, index: Any) -> Any:
    """Emit a pointer to an array's element."""
    if not CHECKED:
        return builder.gep(array.data, [index])
    return cgutils.pack_struct(builder, [array.data, index, array.nitems])


def element(context: Any, builder: Any, pointer: Any, index: Any) -> Any:
    """Emit the address of `pointer[index]`."""
    if not CHECKED:
        return builder.gep(pointer, [index])
    data, offset, size = cgutils.unpack_tuple(builder, pointer, 3)
    index = builder.add(offset, index)
    with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
        context.call_conv.return_user_exc(builder, IndexError, ("a pointer is out of bounds",))
    return builder.gep(data, [index])


class _CheckedModel(models.StructModel):
    def __init__(self, manager: Any, pointer_type: Any) -> None:
        data = types.CPointer(pointer_type.dtype)
        members = [("data", data), ("offset", types.int64), ("size", types.int64)]
        super().__init__(manager, pointer_type, members)


def _indexed(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    index = context.cast(builder, args[1], signature.args[1], types.int64)
    return element(context, builder, args[0], index)


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_indexed(context, builder, signature, args))


def _store(context: Any, builder: Any, signature: Any, args: Any) -> None:
    builder.store(args[2], _indexed(context, builder, signature, args))


if CHECKED:
    register_model(_CheckedPointer)(_CheckedModel)
    lower_builtin(operator.getitem, _CheckedPointer, types.Integer)(_load)
    lower_builtin(operator.setitem, _CheckedPointer, types.Integer, types.Any)(_store)
