"""The variation operators, by name."""

from collections.abc import Callable

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Words
from ratewise_gp.evolution.gene_pool import GenePool
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.umad import umad
from ratewise_gp.rates.base import RATE, Columns

Variation = Callable[[Genomes, Words, Columns, GenePool, int, np.random.Generator], Genomes]
"""Returns a child of each parent, of at most `max_genes`, made with that child's row of `columns`.

`parents` are indices into `genomes`, which must be left as they are.
"""


def _umad(
    genomes: Genomes,
    parents: Words,
    columns: Columns,
    pool: GenePool,
    max_genes: int,
    rng: np.random.Generator,
) -> Genomes:
    return umad(genomes, parents, columns[RATE], pool, max_genes, rng)


VARIATIONS: dict[str, Variation] = {"umad": _umad}


def find_variation(name: str) -> Variation:
    if name not in VARIATIONS:
        raise InvalidArgumentError(
            f"unknown variation {name!r}; choose from {', '.join(VARIATIONS)}"
        )
    return VARIATIONS[name]
