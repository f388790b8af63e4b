"""Which values each instruction looks at, and what it does with them.

An instruction that is not listed is still right, but ends the lockstep of any program that runs it.
"""

import numpy as np

from ratewise_gp.push.instructions.registry import INSTRUCTIONS, STACK_NAMES
from ratewise_gp.push.instructions.sequences import ELEMENTS, sequence_instruction
from ratewise_gp.push.machine.items import BOOLEAN, CHAR, EXEC, FIRST_OPCODE, INTEGER, KINDS, STRING

MOVES = 0  # only moves words, and looks at none: dup, swap
OPERATES = 1  # is a function of one or two values, declared with `@operator`: add
COMPUTES = 2  # replaces the values that it reads by others, in any other way: concat
BRANCHES = 3  # reads a boolean or a number of copies, which decides what it moves: if
INDEXES = 4  # reads a position in the stack that it needs, which decides the same: yank
COUNTS = 5  # reads a number of turns, and starts a loop: do_times
RANGES = 6  # reads a loop's counter and its end, and makes one turn: do_range
ITERATES = 7  # reads a sequence, and makes one turn for its first element: iterate
COMPARES_CODE = 8  # reads two items of exec, which may have handles within: exec_eq
UNLISTED = 9

MOST_READ = 3

# Tables by opcode, which compiled code takes as constants.
ROLE = np.full(KINDS, UNLISTED, np.int64)
ROLE[:FIRST_OPCODE] = MOVES  # literals, blocks and inputs
READS = np.zeros(KINDS, np.int64)  # how many values the instruction reads
# For each of those values, its stack and how far below the top it lies.
READ_STACK, READ_POSITION = np.zeros((2, KINDS, MOST_READ), np.int64)
# Another stack, and how many of its items the instruction needs in order to act.
NEEDED_STACK, NEEDED_DEPTH = np.zeros((2, KINDS), np.int64)


def _declare(names: str, role: int, *reads: int, needs: tuple[int, int] = (EXEC, 0)) -> None:
    """Give instructions a role. `reads` has a stack for each value: twice means its top two."""
    for name in names.split():
        opcode = INSTRUCTIONS[name].opcode
        ROLE[opcode], READS[opcode] = role, len(reads)
        NEEDED_STACK[opcode], NEEDED_DEPTH[opcode] = needs
        READ_STACK[opcode, : len(reads)] = reads
        READ_POSITION[opcode, : len(reads)] = [reads[:i].count(x) for i, x in enumerate(reads)]


def _declare_stack(stack: int) -> None:
    def for_stack(suffixes: str) -> str:
        return " ".join(f"{STACK_NAMES[stack]}_{suffix}" for suffix in suffixes.split())

    an_item = stack, 2 if stack == INTEGER else 1  # beside the integer that is read
    # Nothing is printed in lockstep, so printing only pops.
    _declare(for_stack("dup pop flush swap rot empty stack_depth print"), MOVES)
    _declare(for_stack("yank yank_dup deep_dup shove"), INDEXES, INTEGER, needs=an_item)
    _declare(for_stack("dup_items"), INDEXES, INTEGER, needs=(stack, 0))
    _declare(for_stack("dup_times"), BRANCHES, INTEGER, needs=an_item)
    if stack != EXEC:
        _declare(for_stack("eq"), COMPUTES, stack, stack)


def _declare_sequence(stack: int, element: int) -> None:
    for functions, others in [
        ("butlast rest reverse length emptyvector first last pushall", ()),
        ("concat", (stack,)),
        ("conj contains indexof occurrencesof remove", (element,)),
        ("replace replacefirst", (element, element)),
        ("nth take", (INTEGER,)),
        ("subvec", (INTEGER, INTEGER)),
        ("set", (INTEGER, element)),
    ]:
        for function in functions.split():
            _declare(sequence_instruction(function, stack), COMPUTES, stack, *others)
    _declare(sequence_instruction("iterate", stack), ITERATES, stack, needs=(EXEC, 1))


for _entry in INSTRUCTIONS.values():
    if _operator := _entry.operator:
        _declare(_entry.name, OPERATES, *[_operator.source] * _operator.arity)
for _stack in range(EXEC + 1):
    _declare_stack(_stack)
for _stack, _element in ELEMENTS.items():
    _declare_sequence(_stack, _element)
for _stack in (BOOLEAN, CHAR, INTEGER):
    _declare(f"string_from_{STACK_NAMES[_stack]}", COMPUTES, _stack)

_declare("exec_do_while exec_k exec_s exec_y boolean_buf float_pass print_newline", MOVES)
_declare("exec_if", BRANCHES, BOOLEAN, needs=(EXEC, 2))
_declare("exec_when exec_while", BRANCHES, BOOLEAN, needs=(EXEC, 1))
_declare("exec_do_count exec_do_times", COUNTS, INTEGER, needs=(EXEC, 1))
_declare("exec_do_range", RANGES, INTEGER, INTEGER, needs=(EXEC, 1))
_declare("exec_eq", COMPARES_CODE, needs=(EXEC, 2))
_declare("boolean_inh", COMPUTES, BOOLEAN, BOOLEAN, BOOLEAN)
_declare("string_replace string_replace_first", COMPUTES, STRING, STRING, STRING)
_declare("string_contains", COMPUTES, STRING, STRING)
_declare("string_drop", COMPUTES, STRING, INTEGER)
_declare("string_parse_to_chars string_split integer_from_string", COMPUTES, STRING)
