"""Float arithmetic as trees."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC

# A constant, an input such as "in1", or an instruction's name followed by its operands.
Expression: TypeAlias = float | str | tuple[Any, ...]


def trees(postfix: Iterable[Gene]) -> list[Expression]:
    """Return a tree for each value that postfix code leaves on the stack."""
    stack: list[Any] = []
    for gene in postfix:
        if isinstance(gene, Constant):
            stack.append(gene.value)
        elif gene in FLOAT_ARITHMETIC:
            arity = FLOAT_ARITHMETIC[gene].arity
            stack[-arity:] = [(gene, *stack[-arity:])]
        else:
            stack.append(gene)
    return stack
