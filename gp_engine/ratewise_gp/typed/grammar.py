"""The genes of one search, and the chance of each in each place."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.typed.genes import CONSTANT, ITEM, TOTAL, Gene, Leaf, table_of
from ratewise_gp.typed.library.registry import MOST_ARGUMENTS
from ratewise_gp.typed.words import LIST, SCALARS, TYPES

ROOT = "output"  # place 0
BRANCHES = 1  # a place in which all instructions are `if`

# Where each type's genes lie. Its instructions come first, then the leaves that can be drawn.
FIRST, FIRST_LEAF, END, ITEM_GENE, TOTAL_GENE = range(5)
RANGE_FIELDS = 5

_BLANKS = (0.0, 0, False, "", *[()] * LIST)


def place_of(gene: Gene, argument: int) -> str:
    """Name the place of an argument. The variants of an operation share their places."""
    return f"{gene.operation} {'abc'[argument]}"


class Grammar:
    """A gene is its index in `genes`.

    Attributes:
        costs: For each place and gene, -log2 of its chance among the genes of its type.
        arrays: What compiled code needs: the table of genes, their ranges by type, the number of
            each argument's place, and for each place the sum of the weights before each gene.

    Args:
        shares: For each gene that can be drawn, its weight in any place.
        log_weights: Given places and genes, returns what each place adds to the log of each weight.
    """

    def __init__(
        self,
        shares: Mapping[Gene, float],
        log_weights: Callable[[Sequence[str], Sequence[Gene]], Floats],
    ) -> None:
        self.genes: list[Gene] = []
        ranges = []
        for kind in range(len(TYPES)):
            of_kind = [gene for gene in shares if gene.result == kind]
            instructions = [gene for gene in of_kind if gene.arguments]
            # Constants are in order, so that an edit can step to the next one.
            leaves = sorted(
                (x for x in of_kind if isinstance(x, Leaf)), key=lambda x: (x.role, x.value)
            )
            first = len(self.genes)
            self.genes += [*instructions, *leaves]
            ranges.append([first, first + len(instructions), len(self.genes), -1, -1])
        drawn = self.genes.copy()
        for kind in SCALARS:
            ranges[kind][ITEM_GENE:] = len(self.genes), len(self.genes) + 1
            self.genes += [Leaf(ITEM, kind), Leaf(TOTAL, kind)]
        self._blanks = len(self.genes)
        self.genes += [Leaf(CONSTANT, kind, value) for kind, value in enumerate(_BLANKS)]

        numbers, places = (
            {ROOT: 0, "": BRANCHES},
            np.zeros((len(self.genes), MOST_ARGUMENTS), np.int64),
        )
        for row, gene in zip(places, self.genes, strict=True):
            for i in range(len(gene.arguments)):
                row[i] = numbers.setdefault(place_of(gene, i), len(numbers))
        weights = np.exp(log_weights(list(numbers), drawn)) * [shares[gene] for gene in drawn]
        weights[BRANCHES, [gene.operation != "if" for gene in drawn]] *= 1e-6
        cumulative = np.zeros((len(numbers), len(drawn) + 1))
        np.cumsum(weights, axis=1, out=cumulative[:, 1:])
        self.costs = -np.log2(weights)
        for first, _, end, _, _ in ranges:
            self.costs[:, first:end] += np.log2(weights[:, first:end].sum(axis=1, keepdims=True))
        self.arrays = table_of(self.genes), np.array(ranges, np.int64), places, cumulative

    def blank(self, kind: int) -> int:
        """Return a constant of that type, as the program that all others descend from."""
        return self._blanks + kind
