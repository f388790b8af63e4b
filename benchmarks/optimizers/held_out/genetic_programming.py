"""The bundled engine's typed programs, choosing among eight kinds of edit for a fixed CPU time.

Selection, survival, variation and scoring are the engine's. A child's size stands for its cost. The
result is the least mean of log(1 + error) over the cases, which no run is expected to bring to 0.
"""

import functools
import itertools
import math
import time
from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np

from benchmarks.optimizers.rivals import Rival
from benchmarks.optimizers.task import Columns, Control, Task
from ratewise import Choice
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.lexicase import lexicase
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.synthesis.representation import Examples, Priors, TypedPrograms
from ratewise_gp.synthesis.search.parsimony import parents_of, survivors_of
from ratewise_gp.typed.edits import CHANCES, edit

SECONDS, POPULATION, CASES = 0.25, 200, 30
EDITS = np.array(["regrow", "wrap", "swap", "hoist", "graft", "join", "branch", "loop"])

Example = Callable[[Random], list[Any]]
"""Draws a row of inputs, followed by the right output."""


def tariff(rng: Random) -> list[Any]:
    weight, distance, items = (rng.randint(1, 60) for _ in range(3))
    price = 3 * weight + distance * items // 4 if weight < distance else weight * items - distance
    return [weight, distance, items, price + max(items - 30, 0) * 7]


def ascents(rng: Random) -> list[Any]:
    heights = [rng.randint(0, 40) for _ in range(rng.randint(2, 12))]
    climbed = sum(max(b - a, 0) for a, b in itertools.pairwise(heights))
    return [heights, 2 * climbed + math.prod(heights[:2]) + sum(x * x for x in heights if x % 2)]


def badge(rng: Random) -> list[Any]:
    first, last, team = ("".join(rng.choices("aeioubcdlmnrst", k=rng.randint(3, 8))) for _ in "abc")
    return [f"{first} {last}", team, f"{last.upper()}, {first[0]}. ({team[::-1]}/{len(first)})"]


@functools.cache
def _programs(example: Example, types: tuple[str, ...], instance: int) -> TypedPrograms:
    rng = Random(instance)
    examples = Examples(types[:-1], types[-1:], [example(rng) for _ in range(CASES)], [])
    return TypedPrograms(examples, Priors.of(examples), [], step_limit=200)


def evolve(example: Example, types: tuple[str, ...], control: Control, seed: int) -> float:
    programs, rng = _programs(example, types, seed % 5), np.random.default_rng(seed)
    grammar, score = programs.grammar(0), Evaluator(programs.train, Workers(1))
    blank = Genomes.of([np.array([grammar.blank(programs.examples.types[-1])])])
    first = np.zeros(POPULATION, np.int64)
    population = score(edit(blank, first, first, np.ones(POPULATION), grammar, rng))
    deadline = time.process_time() + SECONDS
    while time.process_time() < deadline:
        parents = parents_of(population, POPULATION, lambda x, n: lexicase(x.errors, n, rng), rng)
        mates, drawn = rng.permutation(parents), control.sample_parameters(POPULATION)["edit"]
        genomes, kinds = population.genomes, np.argmax(drawn[:, None] == EDITS, axis=1)
        kinds.sort()  # The parents are in random order.
        for kind, count in zip(*np.unique(kinds, return_counts=True), strict=True):
            pairs = parents[kinds == kind], mates[kinds == kind]
            only = np.eye(len(EDITS))[kind]
            genomes += edit(population.genomes, *pairs, np.zeros(count), grammar, rng, only)
        everyone = score(genomes, known=population)
        control.report(
            {"edit": EDITS[kinds]},
            parent_errors=population.log_errors[parents],
            child_errors=everyone.log_errors[POPULATION:],
            costs=CASES * genomes.sizes[POPULATION:],
        )
        wrong = np.count_nonzero(everyone.errors, axis=1)
        population = everyone.take(survivors_of(everyone, POPULATION, wrong))
    return population.log_errors.min()


class _EnginesMix(Rival):
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def sample_parameters(self, count: int = 1) -> Columns:
        return {"edit": self._rng.choice(EDITS, count, p=CHANCES)}


def _task(example: Example, *types: str) -> Task:
    return Task(
        run=functools.partial(evolve, example, types),
        parameters={"edit": Choice(EDITS.tolist())},
        rule=("the engine's mix", _EnginesMix),
        timed=True,
    )


TASKS = {
    "integers": _task(tariff, "integer", "integer", "integer", "integer"),
    "lists": _task(ascents, "vector_integer", "integer"),
    "strings": _task(badge, "string", "string", "string"),
}
