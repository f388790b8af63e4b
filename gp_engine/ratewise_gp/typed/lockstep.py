"""Running a program once for a batch of cases.

Each case has a *lane*, and the stack holds *columns* with a word for each lane. So an instruction
is one loop over the lanes. Lanes never diverge: a failure is a value, and `if` chooses between two
columns. A block widens the run to a lane for each element of each list. `reduce` instead narrows
it, in each turn, to the lists that still have an element.

A program is a list of expressions, each an instruction followed by its arguments, so it runs from
its end. That leaves a column for each output, with the first on top.
"""

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import inline, kernel, routine
from ratewise_gp.typed import dispatch, genes
from ratewise_gp.typed.dispatch import COLUMNS, COUNT, NEXT_REGISTER, RESULTS, run_loop
from ratewise_gp.typed.errors import OUTPUT_FIELDS, TYPE, hash_column, score_column
from ratewise_gp.typed.genes import (
    ARGUMENTS,
    ARITY,
    CONSTANT,
    FIELDS,
    INPUT,
    ITEM,
    LIFTED,
    MOST_GENES,
    RESULT,
    ROLE,
    VALUE,
    end_of,
    field,
)
from ratewise_gp.typed.library.registry import APPLY, FILTER, MAP, REDUCE
from ratewise_gp.typed.words import (
    END,
    FAILED,
    FREE,
    MAX_LENGTH,
    STRING,
    TOO_SLOW,
    Machine,
    element,
    sequence,
)
from ratewise_gp.values.words import length, start

MOST_LANES = 32  # cases in a batch

(
    TABLE,  # the address of the table of genes
    HEAP,
    ALLOWANCE,  # the words of heap that a run may use for each case
    TOP,  # the address of the stack's top column
    _CASES,  # the width of the batch
    _WIDTH,  # the width of the run, which a block changes
    _INPUTS,  # the address of the inputs' columns, one after the other
    _OWNERS,  # in a block, the address of each lane's case; else 0
    _ITEMS,  # the addresses of the block's variables
    _TOTALS,
    _TURN,
    _SLOW,  # holds TOO_SLOW, as a column for when the heap is full
) = range(NEXT_REGISTER, NEXT_REGISTER + 12)

STACK_WORDS = 2 * MOST_GENES  # the stack, and for each gene the block that it begins
_ELEMENTS_PER_WORD = 4  # reading so many elements counts as allocating one word


@inline
def _reserve(m: Machine, words: int) -> int:
    address: int = m[FREE]
    m[FREE] = address + words
    return address


@inline
def _in_lane(m: Machine, column: int, lane: int) -> int:
    word: int = m[(column >> 1) + (column & 1) * lane]
    return word


@inline
def _replace_top(m: Machine, count: int, column: int) -> None:
    m[TOP] += 1 - count
    m[m[TOP]] = column


@routine
def _leaf(m: Machine, table: Pointer, gene: int) -> int:
    """Return the column of a gene without arguments."""
    role = field(table, gene, ROLE)
    if role == CONSTANT:
        return int(2 * (m[TABLE] + gene * FIELDS + VALUE))
    if role != INPUT:
        return int(2 * m[_ITEMS if role == ITEM else _TOTALS] + 1)
    inputs: int = m[_INPUTS] + field(table, gene, VALUE) * m[_CASES]
    if not m[_OWNERS]:
        return 2 * inputs + 1
    if m[FREE] + m[_WIDTH] > m[END]:
        return 2 * _SLOW
    spread = _reserve(m, m[_WIDTH])
    for lane in range(m[_WIDTH]):
        m[spread + lane] = m[inputs + m[m[_OWNERS] + lane]]
        if field(table, gene, RESULT) >= STRING:
            m[END] -= length(m[spread + lane]) // _ELEMENTS_PER_WORD
    return 2 * spread + 1


@inline
def _call_on_elements(m: Machine, table: Pointer, gene: int, lane: int) -> int:
    """Set the registers for one lane of a lifted instruction, and return its list to be."""
    size, worst, read = MAX_LENGTH, 0, 0
    for i in range(field(table, gene, ARITY)):
        column = m[m[TOP] - i]
        word = _in_lane(m, column, lane)
        worst = max(worst, word)
        if field(table, gene, LIFTED) >> i & 1:
            m[COLUMNS + i], size = 2 * start(word) + 1, min(size, length(word))
        else:
            m[COLUMNS + i] = 2 * ((column >> 1) + (column & 1) * lane)
            read += length(word) if field(table, gene, ARGUMENTS + i) >= STRING else 0
    if worst >= FAILED:
        return worst
    m[END] -= size * read // _ELEMENTS_PER_WORD
    if m[FREE] > m[END]:
        return TOO_SLOW
    m[RESULTS], m[COUNT] = _reserve(m, size), size
    return sequence(m[RESULTS], size)


@routine
def _open_block(m: Machine, role: int) -> None:
    """Give a lane to each element of the lists on top, or for `reduce` to each next element."""
    lists, totals, width = m[m[TOP]], m[m[TOP] - 1], 0
    turn = m[_TURN] if role == REDUCE else 0
    # The first pass counts the lanes, and the second fills them.
    for is_filling in range(2):
        if is_filling:
            if m[FREE] + 3 * width > m[END]:
                lists = m[m[TOP]] = 2 * _SLOW
                width = 0
            m[_OWNERS], m[_ITEMS] = _reserve(m, width + 1), _reserve(m, width)
            m[_TOTALS], m[_WIDTH], width = _reserve(m, width), width, 0
        for case in range(m[_CASES]):
            items = _in_lane(m, lists, case)
            total = _in_lane(m, totals, case) if role == REDUCE else 0
            end = min(length(items), turn + 1) if role == REDUCE else length(items)
            for i in range(turn, end if max(items, total) < FAILED else 0):
                if is_filling:
                    m[m[_OWNERS] + width], m[m[_ITEMS] + width] = case, element(m, items, i)
                    m[m[_TOTALS] + width] = total
                width += 1


@routine
def _close_block(m: Machine, role: int) -> bool:
    """Gather the block's results by case, and tell whether it needs another turn."""
    body, lists, totals = m[m[TOP]], m[m[TOP] - 1], m[m[TOP] - 2]
    results, lane, owners, width = _reserve(m, m[_CASES]), 0, m[_OWNERS], m[_WIDTH]
    for case in range(m[_CASES]):
        items, first, kept = _in_lane(m, lists, case), lane, 0
        worst = max(items, 0)
        result = _in_lane(m, totals, case) if role == REDUCE else 0
        while lane < width and m[owners + lane] == case:
            result = _in_lane(m, body, lane)
            worst = max(worst, result)
            # The column of totals is not used by these two, so it takes their lists.
            m[m[_TOTALS] + first + kept] = m[m[_ITEMS] + lane] if role == FILTER else result
            kept, lane = kept + (role == MAP or result == 1), lane + 1
        result = result if role == REDUCE else sequence(m[_TOTALS] + first, kept)
        m[results + case] = worst if worst >= FAILED else result
    m[_OWNERS], m[_WIDTH] = 0, m[_CASES]
    if role == REDUCE and width:
        m[TOP], m[_TURN] = m[TOP] - 1, m[_TURN] + 1
        m[m[TOP] - 1] = 2 * results + 1
        return True
    _replace_top(m, 3 if role == REDUCE else 2, 2 * results + 1)
    m[_TURN] = 0
    return False


@routine
def _begin(m: Machine, table: Pointer, code: Pointer, size: int, stack: int, heap: int) -> None:
    """Clear the machine, and mark the gene at which each block begins to run."""
    for at in range(size):
        m[stack + MOST_GENES + at] = -1
    for at in range(size):
        if APPLY < field(table, code[at], ROLE) <= REDUCE:
            m[stack + MOST_GENES + end_of(table, code, at + 1) - 1] = at
    m[TOP], m[FREE], m[END] = stack - 1, heap, heap + m[ALLOWANCE] * m[_CASES]
    m[_WIDTH], m[_OWNERS], m[_TURN], m[_SLOW] = m[_CASES], 0, 0, TOO_SLOW


@routine
def _load(m: Machine, rows: Pointer, width: int, inputs: int) -> int:
    """Make columns of the cases' inputs, and return where the heap goes on."""
    m[_CASES], m[_INPUTS] = width, m[HEAP] + STACK_WORDS
    for i in range(inputs * width):
        m[m[_INPUTS] + i] = m[rows[i % width] + i // width]
    return int(m[_INPUTS] + inputs * width)


@kernel
def run(
    memory: Words,
    code: Words,
    offsets: Words,
    chosen: Words,
    rows: Words,
    inputs: int,
    outputs: Words,
    errors: Floats,
    hashes: Words,
) -> None:
    """Run the `chosen` programs on the cases whose `rows` start at those addresses.

    `outputs` has a row for each expression of a program, which `score_column` reads. Each fills its
    share of the program's row of `errors`. The machine is left as the last run ended.

    If there are `hashes`, each program is one expression of any type, and gets that of its values.
    Only those of the output's type are then scored.

    Numba optimizes all that a function calls once more, so the library is called from here alone.
    """
    m, table = pointer(memory, 0), pointer(memory, memory[TABLE])
    stack, share = m[HEAP], errors.shape[1] // max(1, len(outputs))
    for first in range(0, len(rows), MOST_LANES):
        width = min(MOST_LANES, len(rows) - first)
        heap = _load(m, pointer(rows, first), width, inputs)
        for program in chosen:
            genome, at = pointer(code, offsets[program]), offsets[program + 1] - offsets[program]
            _begin(m, table, genome, at, stack, heap)
            while at:
                at -= 1
                gene, block = genome[at], m[stack + MOST_GENES + at]
                if block >= 0:
                    _open_block(m, field(table, genome[block], ROLE))
                role, arity = field(table, gene, ROLE), field(table, gene, ARITY)
                if role > REDUCE:
                    _replace_top(m, 0, _leaf(m, table, gene))
                elif role != APPLY:
                    at = end_of(table, genome, at + 1) if _close_block(m, role) else at
                elif m[FREE] + m[_WIDTH] > m[END]:
                    _replace_top(m, arity, 2 * _SLOW)
                else:
                    results, lifted = _reserve(m, m[_WIDTH]), field(table, gene, LIFTED)
                    m[RESULTS], m[COUNT] = results, m[_WIDTH]
                    m[dispatch.KIND] = field(table, gene, genes.KIND)
                    for i in range(arity):
                        m[COLUMNS + i] = m[m[TOP] - i]
                    for lane in range(m[_WIDTH] if lifted else 1):
                        made = _call_on_elements(m, table, gene, lane) if lifted else 0
                        worst = run_loop(m, field(table, gene, VALUE)) if made < FAILED else made
                        if lifted:
                            m[results + lane] = made if worst < FAILED else worst
                    _replace_top(m, arity, 2 * results + 1)
            if len(hashes):
                kind = field(table, genome[0], RESULT)
                hashes[program] = hash_column(m, kind, m[m[TOP]], width)
                if kind != outputs[0, TYPE]:
                    continue
            for i in range(len(outputs)):
                scores = pointer(errors, program * errors.shape[1] + i * share + first)
                output, guides = pointer(outputs, i * OUTPUT_FIELDS), share - len(rows)
                column, cases = m[m[TOP] - i], pointer(rows, first)
                score_column(
                    m, pointer(memory, m[FREE]), output, column, cases, width, scores, guides
                )
