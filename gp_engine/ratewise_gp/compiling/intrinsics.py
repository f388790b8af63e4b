"""The few operations that Numba has no syntax for."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ratewise_gp.compiling import pointers


class Pointer(Protocol):
    """An address in an array: one register to pass, and no index is wrapped. See `pointers`."""

    def __getitem__(self, index: int, /) -> Any: ...
    def __setitem__(self, index: int, value: Any, /) -> None: ...


@intrinsic
def _pointer(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = context.make_array(array)(context, builder, args[0])
        return pointers.into(builder, fields, args[1])

    return (
        (pointers.type_for(array.dtype)(array, types.int64), emit) if array.layout == "C" else None
    )


def _bitcast(source: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(target))

    def bitcast(_: Any, value: Any) -> Any:
        return target(source), emit

    return intrinsic(bitcast)


@intrinsic
def _trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), emit


@intrinsic
def _count_bits(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), emit


# The address of a C-ordered array's element, given its flat index.
pointer = cast(Callable[[NDArray[Any], int], Pointer], _pointer)
as_float = cast(Callable[[int], float], _bitcast(types.int64, types.float64))
as_bits = cast(Callable[[float], int], _bitcast(types.float64, types.int64))
trailing_zeros = cast(Callable[[int], int], _trailing_zeros)
count_bits = cast(Callable[[int], int], _count_bits)

# A routine, and the integers that end its list of arguments.
Call = tuple[Any, tuple[int, ...]]


def jump_table(cases: Mapping[int, Call], default: Call) -> Callable[[int, tuple[Any, ...]], None]:
    """Return `switch(key, arguments)`, which calls the key's routine through an LLVM switch.

    Each routine gets as many of the arguments as it has parameters for, and then its constants.
    """

    def switch(typing: Any, key: Any, arguments: Any) -> Any:
        def resolve(call: Call) -> tuple[Any, Any]:
            function, constants = call
            passed = function.py_func.__code__.co_argcount - len(constants)
            callee = types.Dispatcher(function)
            parameters = (*arguments.types[:passed], *[types.int64] * len(constants))
            return callee, typing.resolve_function_type(callee, parameters, {})

        resolved = {call: resolve(call) for call in (default, *cases.values())}

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [builder.extract_value(args[1], i) for i in range(len(arguments))]
            blocks = {call: builder.append_basic_block() for call in resolved}
            end = builder.append_basic_block()
            table = builder.switch(args[0], blocks[default])
            for case, call in cases.items():
                table.add_case(context.get_constant(types.int64, case), blocks[call])
            for call, (callee, callee_signature) in resolved.items():
                builder.position_at_end(blocks[call])
                constants = [context.get_constant(types.int64, value) for value in call[1]]
                passed = values[: len(callee_signature.args) - len(constants)]
                context.get_function(callee, callee_signature)(builder, passed + constants)
                builder.branch(end)
            builder.position_at_end(end)
            return context.get_dummy_value()

        return types.none(types.int64, arguments), emit

    return cast(Callable[[int, tuple[Any, ...]], None], intrinsic(switch))
