"""Learn the gene weights: solve the practice tasks, and fit the model to their solutions."""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

import ratewise_gp
from benchmarks.synthesis.practice import TASKS
from benchmarks.synthesis.runs import RESULTS
from ratewise_gp.synthesis import weights
from ratewise_gp.synthesis.features import features_of
from ratewise_gp.typed.genes import CONSTANT, INPUT, ITEM, Leaf
from ratewise_gp.typed.grammar import ROOT, place_of
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.program import TypedProgram, kind_of
from ratewise_gp.typed.words import FLOAT, INTEGER, STRING

SOLUTIONS = RESULTS / "synthesis-practice.jsonl"
WEIGHTS = Path(weights.__file__).with_suffix(".json")

_EXAMPLES = 200
_SHORT = 9  # genes
_SMALLEST = 0.03  # coefficients nearer to 0 are left out
# The precisions of the coefficients' normal priors, as `cross_validate` favours them.
PRECISIONS = {"always": 1.0, "feature": 3.0, "place": 1.0}


class Choice(NamedTuple):
    """One gene of a solution, among those that could have stood in its place."""

    conditions: list[str]
    shares: dict
    gene: object


def read_solutions():
    lines = SOLUTIONS.read_text().splitlines() if SOLUTIONS.exists() else []
    return {record["task"]: record["program"] for record in map(json.loads, lines)}


def solve(seconds, seed):
    """Try each task that has no short solution yet, and keep its shortest."""
    known = read_solutions()
    for task in TASKS:
        size = len(known[task.name]["genome"]) if task.name in known else np.inf
        if size <= _SHORT:
            continue
        examples = task.examples(_EXAMPLES, seed)
        found = ratewise_gp.synthesize(examples, max_seconds=seconds, seed=seed, threads=1)
        print(task.name, found.program if found.solved else "-", sep=": ", file=sys.stderr)
        if found.solved and len(found.model._body.genome) < size:
            known[task.name] = found.model._body.to_json()
            records = ({"task": x.name, "program": known[x.name]} for x in TASKS if x.name in known)
            SOLUTIONS.write_text("".join(json.dumps(each) + "\n" for each in records))


def choices_of(task, saved):
    program = TypedProgram.from_json(saved)
    inputs = [kind_of(name) for name in program.inputs]
    rows = [list(row.values()) for row in task.examples(_EXAMPLES, 0)]
    # Which input or constant it is does not matter here.
    leaves = [Leaf(INPUT, kind) for kind in inputs]
    leaves += [Leaf(CONSTANT, kind) for kind in (FLOAT, INTEGER, STRING)]
    shares = weights.shares_of(dict.fromkeys([*INSTRUCTIONS.values(), *leaves], 1.0))
    for output, expression in enumerate(program.expressions(), len(inputs)):
        examples = [[*row[: len(inputs)], row[output]] for row in rows]
        features = features_of([*inputs, expression.gene.result], examples)
        waiting = [(ROOT, expression)]
        while waiting:
            place, (gene, arguments) = waiting.pop()
            waiting += [(place_of(gene, i), each) for i, each in enumerate(arguments)]
            gene = Leaf(gene.role, gene.result) if isinstance(gene, Leaf) else gene
            if gene.role < ITEM and gene in shares:
                rivals = {x: share for x, share in shares.items() if x.result == gene.result}
                yield Choice([weights.ALWAYS, *features, place], rivals, gene)


class Likelihood:
    """The negative log-likelihood of choices, as a function of a table of coefficients."""

    def __init__(self, choices):
        genes = list(dict.fromkeys(gene for choice in choices for gene in choice.shares))
        index = {gene: i for i, gene in enumerate(genes)}
        self.conditions, self._holds = _incidence([choice.conditions for choice in choices])
        self.traits, self._has = _incidence(list(map(weights.traits_of, genes)))
        self._places = {choice.conditions[-1] for choice in choices}
        self._chosen = np.array([index[choice.gene] for choice in choices])
        self._base = np.full((len(choices), len(genes)), -np.inf)
        for row, choice in zip(self._base, choices, strict=True):
            row[[index[gene] for gene in choice.shares]] = np.log(list(choice.shares.values()))

    def __call__(self, table, rows):
        """Return its value on those choices, and its gradient."""
        holds, chosen = self._holds[rows], (np.arange(len(rows)), self._chosen[rows])
        chances = np.exp(self._base[rows] + (holds @ table) @ self._has.T)
        chances /= chances.sum(axis=1, keepdims=True)
        value = -np.log(chances[chosen]).sum()
        chances[chosen] -= 1
        return value, holds.T @ (chances @ self._has)

    def fit(self, rows, precisions):
        kinds = ["place" if x in self._places else "feature" for x in self.conditions]
        kinds[self.conditions.index(weights.ALWAYS)] = "always"
        prior = np.array([precisions[kind] for kind in kinds])[:, None]
        shape = len(self.conditions), len(self.traits)

        def objective(flat):
            table = flat.reshape(shape)
            value, gradient = self(table, rows)
            return value + (prior * table**2).sum() / 2, (gradient + prior * table).ravel()

        options = {"maxiter": 100, "ftol": 1e-6}
        start = np.zeros(shape).ravel()
        found = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
        return found.x.reshape(shape)


def _incidence(lists):
    names = sorted({name for each in lists for name in each})
    return names, sparse.csr_array(
        [[name in each for name in names] for each in lists], dtype=float
    )


def _all_choices():
    """Return the choices in all solutions, and the number of each one's task."""
    known = read_solutions()
    by_task = [list(choices_of(task, known[task.name])) for task in TASKS if task.name in known]
    owners = np.repeat(np.arange(len(by_task)), list(map(len, by_task)))
    return [choice for each in by_task for choice in each], owners


def fit():
    choices, owners = _all_choices()
    likelihood = Likelihood(choices)
    table = likelihood.fit(np.arange(len(choices)), PRECISIONS)
    lines = []
    for condition, row in zip(likelihood.conditions, table, strict=True):
        pairs = zip(likelihood.traits, row.tolist(), strict=True)
        kept = {trait: round(value, 2) for trait, value in pairs if abs(value) >= _SMALLEST}
        lines.append(f"{json.dumps(condition)}: {json.dumps(kept, separators=(',', ':'))}")
    WEIGHTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Fitted to {len(choices)} genes of {owners[-1] + 1} solutions, of {len(TASKS)} tasks.")


def cross_validate(precisions=PRECISIONS, folds=4):
    """Return the bits that a gene of an unseen task takes, without weights and with them."""
    choices, owners = _all_choices()
    likelihood, totals = Likelihood(choices), np.zeros(2)
    for fold in range(folds):
        table = likelihood.fit(np.flatnonzero(owners % folds != fold), precisions)
        unseen = np.flatnonzero(owners % folds == fold)
        totals += likelihood(0 * table, unseen)[0], likelihood(table, unseen)[0]
    return totals / len(choices) / np.log(2)
