"""A population's genomes, packed into one array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.compiling.intrinsics import pointer
from ratewise_gp.compiling.jit import kernel
from ratewise_gp.compiling.randomness import mix

MAX_GENES = 100_000


@dataclass(frozen=True, eq=False)
class Genomes:
    """Genome `i` is `genes[offsets[i]:offsets[i + 1]]`. A gene is any 64-bit word."""

    genes: Words
    offsets: Words

    @classmethod
    def of(cls, genomes: Sequence[Words]) -> "Genomes":
        genes = np.concatenate([np.empty(0, np.int64), *genomes])
        return cls(genes, offsets_of(np.array([len(genome) for genome in genomes], np.int64)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Words:
        return self.genes[self.offsets[index] : self.offsets[index + 1]]

    def __add__(self, other: "Genomes") -> "Genomes":
        return Genomes(
            np.concatenate([self.genes, other.genes]),
            np.concatenate([self.offsets, other.offsets[1:] + len(self.genes)]),
        )

    @property
    def sizes(self) -> Words:
        return self.offsets[1:] - self.offsets[:-1]

    def take(self, indices: Words) -> "Genomes":
        sizes = self.sizes[indices]
        offsets = offsets_of(sizes)
        shifts = np.repeat(self.offsets[:-1][indices] - offsets[:-1], sizes)
        return Genomes(self.genes[np.arange(offsets[-1]) + shifts], offsets)

    def first_equal(self) -> Words:
        """Return, for each genome, the index of the first one with the same genes."""
        first = np.empty(len(self), np.int64)
        table = np.full(1 << (2 * len(self)).bit_length(), -1, np.int64)
        _first_equal(self.genes, self.offsets, table, first)
        return first


def offsets_of(sizes: Words) -> Words:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


@kernel
def _first_equal(genes: Words, offsets: Words, table: Words, first: Words) -> None:
    for genome in range(len(first)):
        words, size = pointer(genes, offsets[genome]), offsets[genome + 1] - offsets[genome]
        digest = np.uint64(size)
        for i in range(size):
            digest += mix(np.uint64(words[i] ^ i))
        at = np.int64(digest) & (len(table) - 1)
        while table[at] >= 0:
            begin = offsets[table[at]]
            if offsets[table[at] + 1] - begin == size:
                other, difference = pointer(genes, begin), 0
                for i in range(size):
                    difference |= words[i] ^ other[i]
                if difference == 0:
                    break
            at = (at + 1) & (len(table) - 1)
        if table[at] < 0:
            table[at] = genome
        first[genome] = table[at]
