"""The fast paths and exact shortcuts, against plain ways to get the same errors."""

import dataclasses
import re

import numpy as np
import pytest

from ratewise import InvalidArgumentError, rewards_from_errors
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.problems.catalog import SYNTHESIS, load
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC, instructions_for
from ratewise_gp.push.problem import Cases, Erc, Output, Problem
from ratewise_gp.push.program import Program
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.values.types import TYPES


def edit_distance(text, target):
    row, codes = np.arange(len(text) + 1), np.array([ord(char) for char in text], int)
    steps = row.copy()
    for i, char in enumerate(target, 1):
        row = np.append(i, np.minimum(row[1:] + 1, row[:-1] + (codes != ord(char))))
        row = np.minimum.accumulate(row - steps) + steps
    return row[-1]


def plain_error(output, actual, expected):
    if output.metric == "last-integer":
        word = re.search(r"(?:^|\s)([+-]?[0-9]+)\s*\Z", actual[-2000:], re.ASCII)
        fits = word and -(2**31) <= int(word[1]) < 2**31
        return abs(int(word[1]) - expected) if fits else output.penalty
    if actual is None:
        return output.penalty
    if output.metric == "levenshtein":
        return edit_distance(actual, expected)
    if output.metric == "mismatch":
        return actual != expected
    if output.metric == "elementwise":
        differences = (round(abs(a - b), 4) for a, b in zip(actual, expected, strict=False))
        return sum(differences) + 1000 * abs(len(actual) - len(expected))
    error = abs(actual - expected)
    return np.floor(error * 1e4 + 0.5) / 1e4 if output.metric == "rounded" else error


def evaluator(programs):
    return Evaluator(programs.train, Workers(1))


def assert_plain_errors(problem, count):
    programs, cases = PushPrograms(problem), problem.train
    genomes = programs.pool.random_genomes(count, 1000, np.random.default_rng(0))
    errors = evaluator(programs)(genomes).errors
    types = tuple(problem.inputs), tuple(output.type for output in problem.outputs)
    for i in range(count):
        program = Program(programs.data.genes(genomes[i]), *types, problem.step_limit)
        plain = [
            plain_error(*each)
            for actual, expected in zip(program.run(cases.inputs), cases.outputs, strict=True)
            for each in zip(problem.outputs, actual, expected, strict=True)
        ]
        np.testing.assert_allclose(errors[i], plain, rtol=1e-15, err_msg=str(program))


@pytest.mark.parametrize("name", SYNTHESIS)
def test_synthesis_errors_are_those_of_running_each_case_alone(name):
    problem = load(name)
    few = Cases(problem.train.inputs[::25], problem.train.outputs[::25])
    assert_plain_errors(dataclasses.replace(problem, train=few), 80)


def test_every_type_can_be_an_input_and_an_output():
    rows = [[1.5, -3, True, "é", "añ 😀", [1, -2], [0.25]], [0.0, 7, False, " ", "", [], []]]
    cases = Cases(rows, [[*row, 2, "x"] for row in rows])
    outputs = [Output(name) for name in (*TYPES, "integer", "print")]
    instructions = [*instructions_for(*TYPES, "exec", "print"), *["in5", "in6", "in7"] * 5]
    assert_plain_errors(Problem("all", TYPES, outputs, cases, None, instructions), 200)


def test_the_column_path_agrees_with_the_interpreter_bit_for_bit():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(12, 2)) * 10.0 ** rng.integers(-8, 5, size=(12, 2))
    cases = Cases(inputs, np.zeros((12, 1)))
    for step_limit, leaves in [(40, 4), (2000, 4), (2000, 40)]:  # each limit binds in one of them
        genes = [*FLOAT_ARITHMETIC, *["in1", "in2"] * leaves]
        constants = [Erc("float", rng.normal(size=20).tolist())] * leaves
        problem = Problem("f", ["float"] * 2, [Output("float")], cases, None, genes, constants)
        programs = PushPrograms(problem)
        genomes = programs.pool.random_genomes(60, 1000, rng)
        for i in range(len(genomes)):
            program = Program(
                programs.data.genes(genomes[i]), ("float",) * 2, ("float",), step_limit
            )
            interpreted = np.array(program.run(inputs), float)[:, 0]
            np.testing.assert_array_equal(program.predict(inputs), interpreted)


def test_edit_distances_of_short_and_long_texts():
    rng = np.random.default_rng(0)

    def text(size, letters):
        return "".join(rng.choice(list(letters), size))

    sizes = [0, 1, 5, 20, 61, 62, 63, 64, 124, 125, 300]
    pairs = [
        (text(given, letters), text(wanted, "abc😀"))
        for given in (*sizes, 1000)
        for wanted in sizes
        for letters in ("ab", "abc😀", "cxyzw")
    ]
    cases = Cases([pair[:1] for pair in pairs], [pair[1:] for pair in pairs])
    problem = Problem("echo", ["string"], [Output("string")], cases, None, [])
    programs = PushPrograms(problem)
    errors = evaluator(programs)(Genomes.of([programs.data.genome(["in1"], 1)])).errors
    assert errors[0].tolist() == [edit_distance(*pair) for pair in pairs]


def test_printed_text_has_no_limit():
    genome = ("exec_y", Constant("string", "ab" * 500), "string_print")
    problem = Problem(
        "flood", [], [Output("print")], Cases([[]], [["ba"]]), None, ["exec_y"], [genome[1]]
    )
    programs = PushPrograms(problem)
    genomes = Genomes.of([programs.data.genome(genome, 0)])
    [(text,)] = Program(genome, (), ("print",)).run([[]])
    assert text == "ab" * 500 * 400
    assert evaluator(programs)(genomes).totals[0] == len(text) - 2


@pytest.mark.parametrize("name", ["nguyen3", "fuel-cost"])
def test_equal_programs_are_run_once(name):
    problem = load(name)
    programs = PushPrograms(problem)
    evaluate, rng = evaluator(programs), np.random.default_rng(0)
    old, new = (
        programs.pool.random_genomes(20, 1000, rng),
        programs.pool.random_genomes(20, 1000, rng),
    )
    parents = evaluate(old)
    assert evaluate(old, known=parents).steps == 0 < parents.steps
    assert evaluate(old + old).steps == parents.steps
    mixed = new + old + new
    inherited = evaluate(mixed, known=parents)
    alone = [evaluate(Genomes.of([mixed[i]])).errors[0] for i in range(len(mixed))]
    np.testing.assert_array_equal(inherited.errors, alone)
    np.testing.assert_allclose(inherited.totals, np.sum(alone, axis=1))
    rewards = rewards_from_errors(alone[:20], alone[20:40], error_scale=problem.error_scale)
    ours = inherited.log_errors[:20] - inherited.log_errors[20:40]
    np.testing.assert_allclose(ours, rewards, atol=1e-12)


def test_steps_before_the_first_input_count_once():
    problem = load("gcd")
    programs = PushPrograms(problem)
    one = Constant("integer", 1)
    genomes = [[one, one, "integer_add"], [one, "in1", "integer_add"]]
    steps = [
        evaluator(programs)(Genomes.of([programs.data.genome(genome, 2)])).steps
        for genome in genomes
    ]
    assert steps == [4, 2 + 3 * 200]


def test_a_stored_gene_whose_text_the_machine_lacks_is_refused():
    programs = PushPrograms(load("fizz-buzz"))
    assert programs.to_json(programs.from_json([{"string": "Fizz"}])) == [{"string": "Fizz"}]
    with pytest.raises(InvalidArgumentError, match="not among the problem's constants"):
        programs.from_json([{"string": "Fuzz"}])
