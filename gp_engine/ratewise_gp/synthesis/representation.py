"""Typed programs for a user's examples, as the evolution loop sees them."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.synthesis import constants, weights
from ratewise_gp.synthesis.features import features_of
from ratewise_gp.typed.genes import INPUT, Gene, Leaf, gene_from_json, gene_to_json
from ratewise_gp.typed.grammar import Grammar
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.program import TypedProgram, kind_of
from ratewise_gp.typed.scorer import TypedScorer
from ratewise_gp.typed.words import FLOAT, LIST

Rows = Sequence[Sequence[Any]]

FEW = 9  # examples. With no more than these, each may show something that no other does

_TOLERANCE = 5e-5  # a difference that rounds to 0 at four decimals
_SHARE_OF_LARGEST = 0.01  # the tolerance for a column of tiny numbers
_BORROWED = 1e-3  # the weight of a constant that only another output suggests


@dataclass(frozen=True)
class Examples:
    """Rows of inputs and then outputs, with the names of the columns' types."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    train: Rows
    test: Rows

    @functools.cached_property
    def types(self) -> list[int]:
        return [kind_of(name) for name in (*self.inputs, *self.outputs)]

    def of_output(self, output: int) -> tuple[list[int], Rows]:
        """Return the types and the training rows, with that output alone."""
        places = [*range(len(self.inputs)), len(self.inputs) + output]
        return [self.types[i] for i in places], [[row[i] for i in places] for row in self.train]

    @functools.cached_property
    def tolerances(self) -> list[float]:
        found = []
        for place, kind in list(enumerate(self.types))[len(self.inputs) :]:
            floats = [row[place] for row in self.train] if kind % LIST == FLOAT else []
            largest = float(np.abs(np.hstack([0.0, *floats])).max())
            found.append(min(_TOLERANCE, _SHARE_OF_LARGEST * largest) or _TOLERANCE)
        return found


@dataclass(frozen=True)
class Priors:
    """What the genes and their weights are made from. A checkpoint keeps it, as JSON.

    Attributes:
        instructions: The names of those that may be used.
        coefficients: Of the gene weights.
        features: For each output, those of its examples.
        constants: For each output, pairs of a value and its weight.
    """

    instructions: list[str]
    coefficients: weights.Coefficients
    features: list[list[str]]
    constants: list[list[tuple[Any, float]]]

    @classmethod
    def of(cls, examples: Examples) -> "Priors":
        sides = [examples.of_output(output) for output in range(len(examples.outputs))]
        found = [list(constants.suggested(*side)) for side in sides]
        return cls([*INSTRUCTIONS], weights.shipped(), [features_of(*x) for x in sides], found)


class TypedPrograms(Representation):
    """A genome has an expression for each output, which `ProgramBreeder` breeds in turn.

    Args:
        examples: What to solve.
        priors: The genes.
        given: The user's constants, which join them.
        step_limit: See `TypedScorer`.
    """

    name = "typed programs"
    threshold = 0.0
    selection = "lexicase"
    lowest_reward = -math.inf
    train: TypedScorer

    def __init__(
        self, examples: Examples, priors: Priors, given: Iterable[Any], step_limit: int
    ) -> None:
        self.examples, self.priors = examples, priors
        self._given, self._step_limit = constants.checked(given), step_limit
        self._pools = [self._pool(output) for output in range(len(examples.outputs))]
        # All outputs have all the genes, so that one can borrow from another's expression.
        self._every = dict.fromkeys((gene for pool in self._pools for gene in pool), _BORROWED)
        self._genes = self.grammar(0).genes
        self.train = self._scorer(examples.train)
        self.test = self._scorer(examples.test) if examples.test else None

    def grammar(self, output: int) -> Grammar:
        conditions = self.priors.coefficients, self.priors.features[output]
        shares = weights.shares_of(self._every | self._pools[output])
        return Grammar(shares, functools.partial(weights.log_weights, *conditions))

    def program(self, genome: Words) -> TypedProgram:
        genes = tuple(self._genes[gene] for gene in genome)
        return TypedProgram(genes, self.examples.inputs, self.examples.outputs)

    def develop(self, genomes: Genomes, workers: Workers, rng: np.random.Generator) -> Genomes:
        return genomes

    def rewards(self, population: Population, parents: Words, children: Population) -> Floats:
        return population.log_errors[parents] - children.log_errors

    def description(self) -> Any:
        examples = self.examples
        return [examples.inputs, examples.outputs, examples.train, self._given, self._step_limit]

    def to_json(self, genes: Words) -> list[Any]:
        return [gene_to_json(self._genes[gene]) for gene in genes]

    def from_json(self, genes: list[Any]) -> Words:
        return np.array([self._genes.index(gene_from_json(gene)) for gene in genes], np.int64)

    def _pool(self, output: int) -> dict[Gene, float]:
        inputs = enumerate(self.examples.types[: len(self.examples.inputs)])
        found = [*self.priors.constants[output], *((x, constants.GIVEN) for x in self._given)]
        pool: dict[Gene, float] = {INSTRUCTIONS[name]: 1.0 for name in self.priors.instructions}
        pool |= {Leaf(INPUT, kind, index): 1.0 for index, kind in inputs}
        pool.update(constants.as_genes(found).items())
        return pool

    def _scorer(self, rows: Rows) -> TypedScorer:
        examples = self.examples
        return TypedScorer(self._genes, examples.types, rows, examples.tolerances, self._step_limit)
