"""Expressions from the likeliest on, built from the bottom up.

An expression's *cost* is the negative binary logarithm of its chance under the grammar. Its turn
comes at the cost of the cheapest whole program that could hold it, as in A*. One that has the same
values as an earlier one on a few cases is not built upon (observational equivalence), which leaves
a small part of all expressions. Blocks are left to evolution.
"""

from collections.abc import Iterator

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes, offsets_of
from ratewise_gp.typed.genes import ARGUMENTS, ARITY, CONSTANT, INPUT, RESULT, ROLE
from ratewise_gp.typed.grammar import Grammar
from ratewise_gp.typed.library.registry import APPLY, MOST_ARGUMENTS
from ratewise_gp.typed.words import TYPES

_STEP = 0.7  # bits, by which the bound rises in each round
_HIGHEST_COST = 100
_DEEPEST = 6  # instructions on the cheapest way from one type to another


class Enumeration:
    """The expressions that may be part of a program of the type `kind`."""

    def __init__(self, grammar: Grammar, kind: int) -> None:
        self._table, _, self._places, _ = grammar.arrays
        self._costs = grammar.costs
        roles = self._table[: self._costs.shape[1], ROLE]
        self._leaves = np.flatnonzero((roles == INPUT) | (roles == CONSTANT))
        self._instructions = np.flatnonzero(roles == APPLY)
        self._inside, self._outside = self._least_costs(kind)
        # The expressions so far that have distinct values. The first is empty, and is no argument.
        self._bank = Genomes.of([self._leaves[:0]])
        # Of each of those. A root's cost depends on its place, so it is left out.
        self._roots, self._inner_costs = np.zeros(1, np.int64), np.full(1, np.inf)

    def batches(self, size: int) -> Iterator[tuple[Genomes, Words]]:
        """Yield up to `size` expressions at a time, with an array for the caller to fill.

        It takes a hash of each expression's values, or 0 if the expression is of no use.
        """
        genes = Genomes(np.arange(len(self._table)), np.arange(len(self._table) + 1))
        leaves, seen = genes.take(self._leaves), np.zeros(len(self._leaves) + 1, np.int64)
        yield leaves, seen[1:]
        self._deposit(leaves, np.zeros(len(leaves)))
        known, cheapest = 0, (self._outside + self._inside.sum(axis=1))[self._instructions].min()
        for bound in np.arange(min(cheapest, _HIGHEST_COST) + _STEP, _HIGHEST_COST, _STEP):
            parts, costs = self._candidates(bound, known)
            pieces, known = genes + self._bank, len(self._bank)
            parts[:, 1:] += len(genes)
            hashes = np.zeros(len(parts), np.int64)
            for at in range(0, len(parts), size):
                yield _assembled(pieces, parts[at : at + size]), hashes[at : at + size]
            merged, firsts = np.unique(np.concatenate([seen, hashes]), return_index=True)
            seen, fresh = merged, np.sort(firsts[firsts >= len(seen)]) - len(seen)
            self._deposit(_assembled(pieces, parts[fresh]), costs[fresh])

    def _deposit(self, expressions: Genomes, costs: Floats) -> None:
        self._bank += expressions
        self._roots = np.concatenate([self._roots, expressions.genes[expressions.offsets[:-1]]])
        self._inner_costs = np.concatenate([self._inner_costs, costs])

    def _least_costs(self, kind: int) -> tuple[Floats, Floats]:
        """Return the least cost of each argument of each gene, and of the program around a gene.

        The second includes the gene's own cost.
        """
        count = self._costs.shape[1]
        table = self._table[:count]
        genes, slots = np.nonzero(np.arange(MOST_ARGUMENTS) < table[:, ARITY, None])
        fits = table[genes, ARGUMENTS + slots, None] == table[:, RESULT]
        fits[:, np.setdiff1d(np.arange(count), [*self._leaves, *self._instructions])] = False
        costs = np.where(fits, self._costs[self._places[genes, slots]], _HIGHEST_COST)
        inside = np.zeros((count, MOST_ARGUMENTS))
        inside[genes, slots] = _HIGHEST_COST
        for _ in range(_DEEPEST):
            inside[genes, slots] = (costs + inside.sum(axis=1)).min(axis=1)
        outside = np.where(table[:, RESULT] == kind, self._costs[0], _HIGHEST_COST)
        siblings = inside.sum(axis=1)[genes] - inside[genes, slots]
        siblings[table[genes, ROLE] != APPLY] = _HIGHEST_COST
        for _ in range(_DEEPEST):
            outside = np.minimum(
                outside, (costs + (outside[genes] + siblings)[:, None]).min(axis=0)
            )
        return inside, outside

    def _candidates(self, bound: float, known: int) -> tuple[Words, Floats]:
        """Return a gene and its arguments in each row, cheapest first, and the arguments' costs.

        They are all below `bound`, less those that the last round made from the first `known`.
        """
        order = np.argsort(self._inner_costs, kind="stable")[:-1]
        types = self._table[self._roots[order], RESULT]
        by_type = [order[types == kind] for kind in range(len(TYPES))]
        ranked = [
            (members, self._roots[members], self._inner_costs[members]) for members in by_type
        ]
        varies = self._table[self._roots, ROLE] != CONSTANT
        varies[0] = False
        slack = bound - self._outside - self._inside.sum(axis=1)
        found = [(np.empty((0, 1 + MOST_ARGUMENTS), np.int64), np.empty(0))]
        for gene in self._instructions[slack[self._instructions] > 0]:
            parts, spent = np.array([[gene] + [0] * MOST_ARGUMENTS]), np.zeros(1)
            for slot in range(self._table[gene, ARITY]):
                # What each argument costs beyond the least that it could.
                members, roots, inner = ranked[self._table[gene, ARGUMENTS + slot]]
                end = inner.searchsorted(slack[gene] + self._inside[gene, slot])
                in_place = self._costs[self._places[gene, slot]] - self._inside[gene, slot]
                extra = inner[:end] + in_place[roots[:end]]
                usable = np.flatnonzero(extra < slack[gene])
                usable = usable[extra[usable].argsort(kind="stable")]
                counts = extra[usable].searchsorted(slack[gene] - spent)
                offsets = offsets_of(counts)
                chosen = usable[np.arange(offsets[-1]) - offsets[:-1].repeat(counts)]
                parts, spent = parts.repeat(counts, axis=0), spent.repeat(counts) + extra[chosen]
                parts[:, 1 + slot] = members[chosen]
            _, a, b, c = parts.T
            is_new = (spent >= slack[gene] - _STEP) | (np.maximum(np.maximum(a, b), c) >= known)
            kept = is_new & (varies[a] | varies[b] | varies[c])
            found.append((parts[kept], spent[kept] + self._inside[gene].sum()))
        parts, costs = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(costs + self._outside[parts[:, 0]], kind="stable")
        return parts[order], costs[order]


def _assembled(pieces: Genomes, parts: Words) -> Genomes:
    """Join the pieces of each row."""
    joined = pieces.take(parts.ravel())
    return Genomes(joined.genes, joined.offsets[:: parts.shape[1]].copy())
