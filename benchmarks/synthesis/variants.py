"""The search with one part taken out, or with one put in. Each patches the engine for one run."""

import copy
import dataclasses
from contextlib import ExitStack, contextmanager, nullcontext
from unittest.mock import patch

import numpy as np

from ratewise import Choice
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.synthesis import api, constants, push_runs, typed_runs, weights
from ratewise_gp.synthesis.representation import Priors, TypedPrograms
from ratewise_gp.synthesis.search import breeding
from ratewise_gp.typed import edits
from ratewise_gp.typed.library import INSTRUCTIONS

# The operations that the paper's Push has too, with `reduce` for its loops.
_IN_PUSH = (
    "add subtract multiply divide floor_divide remainder minimum maximum exp log sin cos truncate"
    " float indicator is_nonzero less less_equal equal and or not if length at char_at first"
    " first_char last take drop slice rest reverse concatenate append index contains count isdigit"
    " isalpha isspace ord chr str parse_integer find has_part count_part replace remove words chars"
    " range reduce"
)
_GROUPS = 20  # of children in a generation, each with its own choice


class _PushRun(api.Run):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.resumed = push_runs.NAME


def push(client):
    """The paper's language and loop, with the genes that release 0.1.0 gave to users' files."""
    return patch.object(api, "Run", _PushRun)


@contextmanager
def no_defaults(client):
    """All cases in each generation, and no constants but small numbers and those given."""
    small = [(n, 1.0) for n in range(-10, 11)] + [("", 1.0)]
    with (
        patch.object(typed_runs, "SAMPLE", 10_000),
        patch.object(constants, "suggested", lambda *_: small),
    ):
        yield


def no_library(client):
    basic, usual = _IN_PUSH.split(), Priors.of
    names = [name for name, x in INSTRUCTIONS.items() if x.label in basic]
    return patch.object(Priors, "of", lambda x: dataclasses.replace(usual(x), instructions=names))


def no_assembly():
    return patch.object(typed_runs, "assembled", lambda *_: [])


def no_weights(client):
    return patch.object(weights, "shipped", dict)


def no_enumeration(client):
    return patch.object(breeding, "ENUMERATED_PER_CHILD", 0)


@contextmanager
def _adapting(client, labels, edit_with):
    """The service chooses a label for each group of children, and learns from the group's best."""
    experiment = client.experiment(
        parameters={"choice": Choice(labels)}, round_size=_GROUPS, seed=0
    )
    drawn, usual_rewards = {}, TypedPrograms.rewards

    def edit(genomes, parents, mates, rates, grammar, rng):
        if len(genomes) == 1:  # founders, or shortening
            return edits.edit(genomes, parents, mates, rates, grammar, rng)
        drawn.update(experiment.sample_parameters(_GROUPS))
        children = Genomes.of([])
        for label, group in zip(
            drawn["choice"], np.split(np.arange(len(parents)), _GROUPS), strict=True
        ):
            children += edit_with(
                label, genomes, parents[group], mates[group], rates[group], grammar, rng
            )
        return children

    def rewards(*arguments):
        found = usual_rewards(*arguments)
        experiment.report(drawn, found.reshape(_GROUPS, -1).max(axis=1))
        return found

    with ExitStack() as stack:
        stack.callback(experiment.delete)
        stack.enter_context(patch.object(breeding, "edit", edit))
        stack.enter_context(patch.object(TypedPrograms, "rewards", rewards))
        yield


def adaptive_edits(client):
    """Three edits in four are of the kind that the service chose."""
    usual = edits.CHANCES

    def edit_with(kind, *arguments):
        with patch.object(edits, "CHANCES", usual + 3 * (np.arange(len(usual)) == kind)):
            return edits.edit(*arguments)

    return _adapting(client, list(range(len(usual))), edit_with)


def adaptive_genes(client):
    """The family of instructions that the service chose weighs five times as much."""
    families = {name: _family(entry) for name, entry in INSTRUCTIONS.items()}
    grammars = {}

    def edit_with(family, genomes, parents, mates, rates, grammar, rng):
        if (grammar, family) not in grammars:
            *others, sums = grammar.arrays
            genes = grammar.genes[: sums.shape[1] - 1]
            factors = [5 if families.get(getattr(x, "name", "")) == family else 1 for x in genes]
            grammars[grammar, family] = changed = copy.copy(grammar)
            sums = np.hstack([sums[:, :1], (np.diff(sums) * factors).cumsum(axis=1)])
            changed.arrays = *others, sums
        return edits.edit(genomes, parents, mates, rates, grammars[grammar, family], rng)

    return _adapting(client, ["none", *sorted(set(families.values()))], edit_with)


def _family(entry):
    module = entry.function.__module__.rpartition(".")[2] if entry.function else "blocks"
    return f"each of {module}" if any(entry.lifted) else module


VARIANTS = {
    **dict.fromkeys(["default", "fixed rate"], lambda client: nullcontext()),
    **{
        variant.__name__.replace("_", " "): variant
        for variant in (
            push,
            no_defaults,
            no_library,
            no_weights,
            no_enumeration,
            adaptive_edits,
            adaptive_genes,
        )
    },
}
