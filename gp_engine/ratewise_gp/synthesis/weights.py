"""Gene weights: a log-linear model of which gene comes next in a solution.

A *condition* is a feature of the examples, or the place that the gene is to fill. A *trait* is
something that genes share: an operation, the type of an argument, or running on each element. The
logarithm of a gene's weight is the sum of a coefficient for each condition and each of its traits.
`benchmarks/synthesis/learning.py` fits the coefficients.
"""

import collections
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.typed.genes import Gene
from ratewise_gp.typed.library.registry import Instruction
from ratewise_gp.typed.words import TYPES

Coefficients = Mapping[str, Mapping[str, float]]
"""By condition, and then by trait. One that is missing is 0."""

ALWAYS = "always"

_TRUST = 0.85  # below 1, so that what the practice tasks never needed stays within reach

# Before anything is learned, inputs and constants weigh this many instructions.
_LEAF_SHARES = {"input": 12.0, "constant": 6.0}


def shipped() -> Coefficients:
    found: Coefficients = json.loads(files(__package__).joinpath("weights.json").read_text("utf-8"))
    return found


def traits_of(gene: Gene) -> list[str]:
    if not isinstance(gene, Instruction):
        return [gene.operation, f"{gene.operation} {TYPES[gene.result]}"]
    lifted = [f"on {sum(gene.lifted)} lists"] if any(gene.lifted) else []
    return [gene.operation, *lifted, *(f"of {TYPES[kind]}" for kind in sorted(set(gene.arguments)))]


def shares_of(weights: Mapping[Gene, float]) -> dict[Gene, float]:
    """Give each operation one share for each type that it gives, to be split by `weights`."""
    totals: dict[tuple[str, int], float] = collections.defaultdict(float)
    for gene, weight in weights.items():
        totals[gene.operation, gene.result] += weight
    return {
        gene: _LEAF_SHARES.get(gene.operation, 1.0) * weight / totals[gene.operation, gene.result]
        for gene, weight in weights.items()
    }


def log_weights(
    coefficients: Coefficients,
    features: Iterable[str],
    places: Sequence[str],
    genes: Sequence[Gene],
) -> Floats:
    """Return a row for each place, and a column for each gene."""
    holders = collections.defaultdict(list)
    for index, gene in enumerate(genes):
        for trait in traits_of(gene):
            holders[trait].append(index)
    table = np.zeros((1 + len(places), len(genes)))
    for row, condition in [*((0, x) for x in (ALWAYS, *features)), *enumerate(places, 1)]:
        for trait, coefficient in coefficients.get(condition, {}).items():
            table[row, holders[trait]] += coefficient
    sums: Floats = table[0] + table[1:]
    return _TRUST * sums
