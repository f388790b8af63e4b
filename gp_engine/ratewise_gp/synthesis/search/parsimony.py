"""Selection that keeps short programs alive beside long ones that fit better."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population

_SIZE_CLASSES = (4, 7, 11, 17, 26, 44)  # the most genes. A class includes those before it


def parents_of(
    population: Population,
    count: int,
    select: Callable[[Population, int], Words],
    rng: np.random.Generator,
) -> Words:
    """Choose an equal share of the parents from each class of size, by `select`."""
    unique = np.flatnonzero(_is_shortest(population))
    sizes = population.genomes.sizes[unique]
    shares = rng.multinomial(count, np.full(len(_SIZE_CLASSES), 1 / len(_SIZE_CLASSES)))
    parents = []
    for most, share in zip(_SIZE_CLASSES, shares, strict=True):
        entrants = unique[sizes <= max(most, sizes.min())]
        parents.append(entrants[select(population.take(entrants), share)])
    return rng.permutation(np.concatenate(parents))


def survivors_of(population: Population, count: int, wrong: Words) -> Words:
    """Drop repeats of a behaviour first, unless they are `wrong` on no case, and then the worst."""
    is_repeat = (wrong > 0) & ~_is_shortest(population)
    return np.sort(np.lexsort((population.log_errors, is_repeat))[:count])


def _is_shortest(population: Population) -> NDArray[np.bool_]:
    """Mark one of each group that has the same errors: the shortest, and of those the newest."""
    size, width = population.errors.shape
    order = np.lexsort((-np.arange(size), population.genomes.sizes))
    rows = Genomes(population.errors[order].view(np.int64).ravel(), np.arange(size + 1) * width)
    marks = np.empty(size, np.bool_)
    marks[order] = rows.first_equal() == np.arange(size)
    return marks
