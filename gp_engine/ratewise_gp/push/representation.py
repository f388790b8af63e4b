"""Push programs, as the evolution loop sees them."""

import math
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.gene_pool import GenePool
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import genes_from_json, genes_to_json
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.problem import Erc, Problem
from ratewise_gp.push.program import Program
from ratewise_gp.push.scorers import scorer_for


class PushPrograms(Representation):
    """Plushy genomes for one problem. They run as they are born, and every child is kept.

    Attributes:
        data: Holds the strings and vectors that the genes refer to.
    """

    lowest_reward = -math.inf

    def __init__(self, problem: Problem) -> None:
        self._problem, self.data = problem, Data()
        self.name, self.threshold = problem.name, problem.threshold
        self.selection = problem.selection
        self.pool = _gene_pool(problem, self.data)
        self.data.sealed = True
        self.train = scorer_for(problem, problem.train, self.data)
        self.test = scorer_for(problem, problem.test, self.data) if problem.test else None

    def program(self, genome: Words) -> Program:
        """Return a genome as a program that stands on its own."""
        problem = self._problem
        outputs = tuple(output.type for output in problem.outputs)
        return Program(self.data.genes(genome), tuple(problem.inputs), outputs, problem.step_limit)

    def develop(self, genomes: Genomes, workers: Workers, rng: np.random.Generator) -> Genomes:
        return genomes

    def rewards(self, population: Population, parents: Words, children: Population) -> Floats:
        """The paper's reward: the fall in the mean, over the cases, of log(c + error)."""
        return population.log_errors[parents] - children.log_errors

    def description(self) -> Any:
        problem = self._problem
        parts = [
            problem.inputs,
            [(output.type, output.metric, output.penalty) for output in problem.outputs],
            problem.train.inputs,
            problem.train.outputs,
            problem.instructions,
            [(x.type, x.values if isinstance(x, Erc) else x.value) for x in problem.constants],
            (problem.step_limit, problem.error_scale),
        ]
        return [*parts, sorted(problem.weights.items())] if problem.weights else parts

    def to_json(self, genes: Words) -> list[Any]:
        """Genes are stored by name, because opcodes change when instructions are added."""
        return genes_to_json(self.data.genes(genes))

    def from_json(self, genes: list[Any]) -> Words:
        return self.data.genome(genes_from_json(genes), len(self._problem.inputs))


def _gene_pool(problem: Problem, data: Data) -> GenePool:
    inputs = len(problem.inputs)
    names = [*problem.instructions, *(f"in{i + 1}" for i in range(inputs))]
    if any(name in INSTRUCTIONS and INSTRUCTIONS[name].blocks for name in names):
        names.append("close")
    if unknown := sorted(problem.weights.keys() - set(names)):
        raise InvalidArgumentError(f"weights names genes that the problem lacks: {unknown}")
    entries = list(data.genome(names, inputs).reshape(-1, 1))
    for constant in problem.constants:
        values = constant.values if isinstance(constant, Erc) else [constant.value]
        entries.append(np.array([data.item(constant.type, x) for x in values], np.int64))
    if not entries:
        raise InvalidArgumentError("a problem needs at least one instruction, input or constant")
    weights = [problem.weights.get(name, 1.0) for name in names] + [1.0] * len(problem.constants)
    return GenePool(entries, problem.max_initial_size, weights)
