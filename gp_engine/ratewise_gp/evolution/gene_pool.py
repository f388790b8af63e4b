"""Where new genes come from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline
from ratewise_gp.compiling.randomness import below, uniform
from ratewise_gp.evolution.genomes import Genomes, offsets_of


class GenePool:
    """Weighted entries. A draw picks an entry by its weight, and then any one of its genes.

    Args:
        entries: Each has one gene, such as an instruction, or many, such as a random constant.
        max_initial_size: Random genomes are shorter than this.
        weights: Each entry's chance, in proportion to the others'. Default: all alike.
    """

    def __init__(
        self, entries: Sequence[Words], max_initial_size: int, weights: ArrayLike | None = None
    ) -> None:
        weights = np.ones(len(entries)) if weights is None else np.asarray(weights, np.float64)
        if weights.shape != (len(entries),):
            raise InvalidArgumentError(f"{len(entries)} entries of genes need as many weights")
        if not ((weights >= 0).all() and 0 < weights.sum() < np.inf):
            raise InvalidArgumentError("gene weights must be finite, at least 0, and not all 0")
        self._entries, self._max_initial_size = Genomes.of(entries), max_initial_size
        self._weights = weights / weights.max()

    @property
    def arrays(self) -> tuple[Words, Words, Floats]:
        """The pool as compiled code passes it to `draw_gene`."""
        return self._entries.genes, self._entries.offsets, self._weights.cumsum()

    def draw(self, count: int, rng: np.random.Generator) -> Words:
        """Return that many random genes."""
        if (
            self._weights == 1
        ).all():  # `choice` would use other random numbers, and change seeded runs
            entries = rng.integers(len(self._entries), size=count)
        else:
            entries = rng.choice(len(self._entries), count, p=self._weights / self._weights.sum())
        places = self._entries.offsets[entries] + rng.integers(self._entries.sizes[entries])
        genes: Words = self._entries.genes[places]
        return genes

    def random_genomes(self, count: int, max_genes: int, rng: np.random.Generator) -> Genomes:
        """Return genomes whose sizes are spread evenly, from empty on."""
        offsets = offsets_of(rng.integers(min(self._max_initial_size, max_genes + 1), size=count))
        return Genomes(self.draw(offsets[-1], rng), offsets)


@inline
def draw_gene(genes: Words, offsets: Words, cumulative_weights: Floats, state: Pointer) -> int:
    """Draw one gene in compiled code, from a pool's `arrays` and the state of a generator."""
    entry, last = 0, len(cumulative_weights) - 1
    point = uniform(state) * cumulative_weights[last]
    while entry < last:  # a binary search for the first entry that ends beyond the point
        middle = (entry + last) // 2
        if cumulative_weights[middle] > point:
            last = middle
        else:
            entry = middle + 1
    gene: int = genes[offsets[entry] + below(state, offsets[entry + 1] - offsets[entry])]
    return gene
