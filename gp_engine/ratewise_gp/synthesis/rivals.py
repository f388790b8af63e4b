"""Evolution's result with its price, and with few examples the programs that fit them as well.

A gene's price is its chance under the weights. The rivals are found by a local search that starts
from the result, and follows the price in place of the size.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.synthesis import prices
from ratewise_gp.synthesis.assembly.steps import call
from ratewise_gp.synthesis.prices import Candidate
from ratewise_gp.synthesis.representation import FEW, Rows, TypedPrograms
from ratewise_gp.synthesis.verdicts import is_close
from ratewise_gp.typed.edits import edit
from ratewise_gp.typed.genes import CONSTANT, Gene, Leaf
from ratewise_gp.typed.grammar import Grammar
from ratewise_gp.typed.library.registry import APPLY
from ratewise_gp.typed.memory import or_none
from ratewise_gp.typed.program import Node, TypedProgram

_ROUNDS, _TRIALS, _RATE = 8, 3000, 0.5
_PRICED, _KEPT = 150, 20  # of each round's fits and of its near misses; of those in all
_OUTSIDER = 5.0  # beside assembled programs, as the weights favour whatever fits the examples
_UNDRAWN = 2.0  # the price of a block's variable
_DIGIT = 2.0  # the price of each that a constant has beyond its first


def evolved(
    programs: TypedPrograms, output: int, genome: Words, seed: int, has_rivals: bool
) -> list[Candidate]:
    """Return the expression that evolution found, and then rivals unless it `has_rivals`."""
    grammar, examples = programs.grammar(output), programs.examples
    found = {tuple(genome.tolist()): _price(grammar, genome)}
    if len(examples.train) <= FEW and not has_rivals:
        found |= _neighbours(programs, output, grammar, genome, np.random.default_rng(seed))

    def candidate(genes: tuple[int, ...], price: float) -> Candidate:
        types = examples.inputs, examples.outputs[output : output + 1]
        [node] = TypedProgram(tuple(grammar.genes[gene] for gene in genes), *types).expressions()
        price += _OUTSIDER * has_rivals
        plain, rounding = (_candidate(x, price, examples.inputs) for x in (node, _half_up(node)))
        if rounding.node == node:
            return plain
        inputs = [row[: len(examples.inputs)] for row in examples.train]
        pairs = zip(rounding.run(inputs), plain.run(inputs), strict=True)
        return rounding if all(is_close(*x, examples.tolerances[output]) for x in pairs) else plain

    return [candidate(*each) for each in found.items()]


def _neighbours(
    programs: TypedPrograms, output: int, grammar: Grammar, start: Words, rng: np.random.Generator
) -> dict[tuple[int, ...], float]:
    """Return the cheapest expressions that fit every example, and those that miss only one."""
    pools: list[dict[tuple[int, ...], float]] = [{}, {}]  # by the number of misses
    with Workers(1) as workers:
        score = Evaluator(programs.train.of_output(output, guides=False), workers)
        for _ in range(_ROUNDS):
            elders = Genomes.of([start, *(np.array(genes) for pool in pools for genes in pool)])
            parents, mates = rng.integers(len(elders), size=(2, _TRIALS))
            young = edit(elders, parents, mates, np.full(_TRIALS, _RATE), grammar, rng)
            misses = np.count_nonzero(score(young).errors, axis=1)
            is_first = young.first_equal() == np.arange(len(young))
            for count, pool in enumerate(pools):
                fit = np.flatnonzero(is_first & (misses == count))
                for index in fit[np.argsort(young.sizes[fit], kind="stable")][:_PRICED]:
                    pool[tuple(young[index].tolist())] = _price(grammar, young[index])
                pools[count] = dict(sorted(pool.items(), key=lambda each: each[1])[:_KEPT])
    return pools[0] | pools[1]


def _price(grammar: Grammar, genome: Words) -> float:
    total, waiting, places = 0.0, [0], grammar.arrays[2]
    for index in genome.tolist():
        gene, place = grammar.genes[index], waiting.pop()
        total += grammar.costs[place, index] if index < grammar.costs.shape[1] else _UNDRAWN
        total += sum(_spelling(gene))
        waiting += places[index, : len(gene.arguments)][::-1].tolist()
    return float(total)


def _spelling(gene: Gene) -> Iterator[float]:
    """The constants were taken from the examples, so choosing one does not pay for its content."""
    if isinstance(gene, Leaf) and gene.role == CONSTANT:
        for value in gene.value if isinstance(gene.value, tuple) else [gene.value]:
            if isinstance(value, str):
                yield prices.of_text(value)
            else:
                yield _DIGIT * max(0, len(f"{abs(value):.6g}".replace(".", "").strip("0")) - 1)


def _half_up(node: Node) -> Node:
    """Round as people do. Python rounds 2.5 to 2, and 2.675 to 2.67."""
    if node.gene.role != APPLY:
        return node
    arguments = tuple(map(_half_up, node.arguments))
    if node.gene.label == "round_to":
        return call("round_half_up", *arguments)
    if node.gene.label == "round":
        return call("truncate", call("round_half_up", *arguments, 0))
    return Node(node.gene, arguments)


def _candidate(node: Node, price: float, inputs: tuple[str, ...]) -> Candidate:
    def run(rows: Rows) -> list[Any]:
        return list(or_none(node.run(inputs, rows)))

    return Candidate(node, price, run)
