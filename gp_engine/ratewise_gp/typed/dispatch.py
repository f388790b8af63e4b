"""The loops that take an instruction's function through a column of values.

They are written straight in LLVM's language. Numba would compile and optimize each of them on its
own, which takes several times as long.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ratewise_gp.compiling.pointers import element
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.library.registry import MOST_ARGUMENTS, Instruction, takes
from ratewise_gp.typed.words import (
    END,
    FAILED,
    FLOAT,
    FREE,
    LIST,
    LONGEST,
    TOO_SLOW,
    Machine,
    float_word,
    integer_word,
)

# The registers that describe a call. A *column* is twice its address, plus 1 if it has a word for
# each lane, and not one word for all.
KIND, COUNT, RESULTS, COLUMNS = range(LONGEST + 1, LONGEST + 5)
NEXT_REGISTER = COLUMNS + MOST_ARGUMENTS


@dataclass(frozen=True)
class _Loop:
    """What instructions must have in common to share a loop."""

    function: Any
    parameters: tuple[Any, ...]
    strict: int

    @classmethod
    def of(cls, entry: Instruction) -> "_Loop":
        on_words = takes(entry.function, "m")
        floats = [kind % LIST == FLOAT and not on_words for kind in entry.arguments]
        parameters = tuple(types.float64 if is_float else types.int64 for is_float in floats)
        return cls(entry.function, parameters, entry.strict)


_LOOPS = list(dict.fromkeys(_Loop.of(x) for x in INSTRUCTIONS.values() if x.function))
LOOP_NUMBERS = {name: _LOOPS.index(_Loop.of(x)) for name, x in INSTRUCTIONS.items() if x.function}


class _Emitter:
    """Writes the loops into one function. Each stores its results, and keeps the highest."""

    def __init__(self, context: Any, builder: Any, machine_type: Any, m: Any) -> None:
        self._context, self._builder, self._type, self._m = context, builder, machine_type, m
        self._kind, self._count, self._results = map(self._register, (KIND, COUNT, RESULTS))
        self._columns = [self._register(COLUMNS + i) for i in range(MOST_ARGUMENTS)]
        self.highest = cgutils.alloca_once_value(builder, self._word(0))

    def loop(self, loop: _Loop) -> None:
        builder = self._builder
        with cgutils.for_range(builder, self._count) as lanes:
            words = [
                self._in_lane(column, lanes.index)
                for column in self._columns[: len(loop.parameters)]
            ]
            worst = words[0]
            for word in words[1 : loop.strict]:
                worst = self._higher(worst, word)
            if takes(loop.function, "m"):
                is_full = builder.icmp_signed(">", self._register(FREE), self._register(END))
                worst = builder.select(is_full, self._word(TOO_SLOW), worst)
            target = self._element(builder.add(self._results, lanes.index))
            builder.store(worst, target)
            with builder.if_then(builder.icmp_signed("<", worst, self._word(FAILED)), likely=True):
                builder.store(self._result(loop, words), target)
            highest = self._higher(builder.load(self.highest), builder.load(target))
            builder.store(highest, self.highest)

    def _result(self, loop: _Loop, words: list[Any]) -> Any:
        on_words = takes(loop.function, "m")
        given = [(self._type, self._m)] if on_words else []
        given += [(types.int64, self._kind)] if takes(loop.function, "kind") else []
        for parameter, word in zip(loop.parameters, words, strict=True):
            given.append(
                (parameter, self._builder.bitcast(word, self._context.get_value_type(parameter)))
            )
        returned, value = self._call(loop.function, given)
        if returned == types.float64:
            return self._call(float_word, [(returned, value)])[1]
        value = self._context.cast(self._builder, value, returned, types.int64)
        if on_words or returned == types.boolean:
            return value
        return self._call(integer_word, [(types.int64, value)])[1]

    def _call(self, function: Any, given: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        parameters, values = zip(*given, strict=True)
        callee = types.Dispatcher(function)
        signature = self._context.typing_context.resolve_function_type(callee, parameters, {})
        call = self._context.get_function(callee, signature)
        return signature.return_type, call(self._builder, values)

    def _in_lane(self, column: Any, lane: Any) -> Any:
        builder, one = self._builder, self._word(1)
        address = builder.add(
            builder.ashr(column, one), builder.mul(builder.and_(column, one), lane)
        )
        return builder.load(self._element(address))

    def _higher(self, a: Any, b: Any) -> Any:
        return self._builder.select(self._builder.icmp_signed(">", a, b), a, b)

    def _register(self, address: int) -> Any:
        return self._builder.load(self._element(self._word(address)))

    def _element(self, address: Any) -> Any:
        return element(self._context, self._builder, self._m, address)

    def _word(self, value: int) -> Any:
        return self._context.get_constant(types.int64, value)


@intrinsic
def _run_loop(_: Any, machine: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        emitter = _Emitter(context, builder, machine, args[0])
        end = builder.append_basic_block()
        table = builder.switch(args[1], end)
        for case, loop in enumerate(_LOOPS):
            block = builder.append_basic_block()
            table.add_case(context.get_constant(types.int64, case), block)
            builder.position_at_end(block)
            emitter.loop(loop)
            builder.branch(end)
        builder.position_at_end(end)
        return builder.load(emitter.highest)

    return types.int64(machine, types.int64), emit


run_loop = cast(Callable[[Machine, int], int], _run_loop)
"""Run the loop of that number as the registers say. Returns a failure if any lane had one."""
