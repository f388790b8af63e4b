"""Random programs: edits keep them sound, and every way to run them gives the same."""

import json
from random import Random

import numpy as np
import pytest

from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.synthesis.representation import Examples, Priors, TypedPrograms
from ratewise_gp.typed.edits import edit
from ratewise_gp.typed.enumeration import Enumeration
from ratewise_gp.typed.genes import CONSTANT, INPUT, ITEM, Leaf
from ratewise_gp.typed.holes import LARGEST
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.memory import Failure
from ratewise_gp.typed.program import TypedProgram, kind_of
from ratewise_gp.typed.python import as_python
from ratewise_gp.typed.words import TYPES
from tests.gp_engine.typed.values import agrees, draw

NAMES = ["x", "sum", "n", "a b", "class", "1st", "math", "größe (m²)"]


def representation(inputs, output, rows, step_limit=1000):
    examples = Examples(inputs, (output,), rows, [])
    priors = Priors.of(examples)
    priors.coefficients.clear()  # so that rare instructions come up too
    return TypedPrograms(examples, priors, [], step_limit)


def random_programs(output, count):
    """Return a representation, and programs that several rounds of edits made in it."""
    rng, numpy_rng = Random(output), np.random.default_rng(kind_of(output))
    rows = [[draw(kind, rng) for kind in (*range(len(TYPES)), kind_of(output))] for _ in range(40)]
    programs = representation(TYPES, output, rows)
    grammar, everyone = programs.grammar(0), np.arange(count)
    genomes = Genomes.of([np.array([grammar.blank(kind_of(output))])] * count)
    for _ in range(3):
        mates = numpy_rng.permutation(count)
        genomes = edit(genomes, everyone, mates, np.full(count, 0.5), grammar, numpy_rng)
    return programs, genomes


@pytest.mark.parametrize("output", TYPES)
def test_edited_programs_are_sound_and_can_be_saved(output):
    programs, genomes = random_programs(output, 1500)
    assert genomes.sizes.max() <= LARGEST
    found = [programs.program(genomes[i]) for i in range(len(genomes))]
    assert {"map", "filter", "reduce", "if"} <= {x.operation for own in found for x in own.genome}
    for program in found[:100]:
        assert TypedProgram.from_json(json.loads(json.dumps(program.to_json()))) == program


@pytest.mark.parametrize("output", TYPES)
def test_the_python_form_gives_what_the_machine_gives(output):
    programs, genomes = random_programs(output, 120)
    rows, compared = [row[:-1] for row in programs.examples.train[:12]], 0
    for program in (programs.program(genomes[i]) for i in range(len(genomes))):
        names, source = {}, as_python(program, NAMES)
        exec(source, names)
        for row, [found] in zip(rows, program.run(rows), strict=True):
            if not isinstance(found, Failure):
                assert agrees(found, names["solve"](*row)), (source, row)
                compared += 1
    assert compared > 400


@pytest.mark.parametrize("output", TYPES)
def test_cases_in_lockstep_have_the_errors_that_they_have_alone(output):
    programs, genomes = random_programs(output, 300)
    with Workers(1) as workers:
        evaluate = Evaluator(programs.train, workers)
        together = evaluate(genomes).errors
        alone = np.hstack([evaluate(genomes, np.array([case])).errors for case in range(40)])
    # Cases share their allowance of work, so a costly program may fail in only one of the two.
    differing = together != alone
    assert ((together == 1e6) | (alone == 1e6))[differing].all()
    assert differing.any(axis=1).mean() < 0.1


def test_the_enumeration_repeats_nothing_and_builds_only_on_new_values():
    programs = representation(("integer",), "integer", [[n, n % 7] for n in range(30)])
    scorer, seen, first_with = programs.train.of_output(0, guides=False), set(), {}
    batches = Enumeration(programs.grammar(0), kind_of("integer")).batches(500)
    while len(seen) < 20_000:
        code, hashes = next(batches)
        cases, errors = np.array([2, 9, 17, 28]), np.empty((len(code), 4))
        scorer.task(code, cases, errors, hashes)(np.arange(len(code)))
        for i, own in enumerate(hashes):
            genes = tuple(code[i].tolist())
            assert genes not in seen
            seen.add(genes)
            first_with.setdefault(own, genes)
    genes = programs.grammar(0).genes
    kept = set(first_with.values())
    arguments = [own[1:] for own in seen if len(genes[own[0]].arguments) == 1]
    assert len(arguments) > 1000
    assert kept.issuperset(arguments)


def program(text, *inputs):
    """Read a program that is written with each instruction before its arguments."""

    def gene(word):
        if word.startswith("in") and word[2:].isdigit():
            return Leaf(INPUT, kind_of(inputs[int(word[2:]) - 1]), int(word[2:]) - 1)
        leaves = {"item": Leaf(ITEM, 1), "0": Leaf(CONSTANT, 1, 0), "-2": Leaf(CONSTANT, 1, -2)}
        return leaves.get(word) or INSTRUCTIONS[word]

    genome = tuple(map(gene, text.split()))
    return TypedProgram(genome, inputs, (TYPES[genome[0].result],))


@pytest.mark.parametrize(
    ("text", "body"),
    [
        (
            "sum(vector_integer) each_square(vector_integer)"
            " compress(vector_integer,vector_boolean) in1 each_less(integer,vector_integer) 0 in1",
            ["return sum(n ** 2 for n in v if n > 0)"],
        ),
        (
            "each_subtract(vector_integer,integer) in1 max(vector_integer) in1",
            ["number = max(v)", "return [n - number for n in v]"],
        ),
        (
            "map(integer,vector_integer) add(integer,integer) item max(vector_integer) in1 in1",
            ["return [n + max(v) for n in v]"],  # which must not fail on an empty list
        ),
        ("power(integer,integer) -2 length(vector_integer) in1", ["return (-2) ** len(v)"]),
    ],
)
def test_the_python_form_reads_as_a_person_s(text, body):
    lines = as_python(program(text, "vector_integer"), ["v"]).splitlines()
    assert [line.strip() for line in lines[1:]] == body


def test_a_program_prints_as_push():
    text = "filter(boolean,vector_integer) less(integer,integer) item -2 sort(vector_integer) in1"
    assert str(program(text, "vector_integer")) == "(in1 sort filter (item -2 less))"


@pytest.mark.parametrize(
    "genome",
    [
        [],
        ["add(integer,integer)", ["input", "integer", 0]],
        [["input", "integer", 0]] * 2,
        [["input", "integer", 1]],
        [["input", "integer", -1]],
        [["item", "integer", None]],
        [["constant", "integer", "1"]],
        [["constant", "integer", 2**60]],
        [["constant", "integer", [1]]],
        ["length(string)", ["input", "string", 0]],
        ["length(string)", ["constant", "string", None]],
        ["__import__"],
    ],
)
def test_an_unsound_program_is_refused(genome):
    with pytest.raises(ValueError):  # noqa: PT011
        TypedProgram.from_json({"inputs": ["integer"], "outputs": ["integer"], "genome": genome})
