"""Cases that run side by side must end as they do one by one."""

import numpy as np
import pytest

from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions import INSTRUCTIONS, instructions_for
from ratewise_gp.push.lockstep import roles
from ratewise_gp.push.lockstep.lanes import MOST_LANES
from ratewise_gp.push.machine import state
from ratewise_gp.push.problem import Cases, Erc, Output, Problem
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.push.scorers import InterpreterScorer
from ratewise_gp.values.types import TYPES

VALUES = {
    "float": [0.0, -1.5, 2.0, 999_999.5],
    "integer": [-2, 0, 1, 2, 3, 7, 150, 1_000_000],
    "boolean": [False, True],
    "char": ["a", " ", "7", "\U0010ffff"],
    "string": ["", "a", "a b", "-12", "b7a", "ab" * 500],
    "vector_integer": [[], [1], [2, 1], [0, 3, 3], [5] * 120],
    "vector_float": [[], [2.0], [0.0, -1.5], [2.0, 2.0, 7.5]],
}
INPUTS = [f"in{i + 1}" for i in range(len(TYPES))]


def problem_of(instructions, cases=60):
    """Return a problem with an input of each type, which scores the top three of each stack."""
    rng = np.random.default_rng(0)
    rows = [[VALUES[t][rng.integers(len(VALUES[t]))] for t in TYPES] for _ in range(cases)]
    targets = [VALUES[name][-2] for name in TYPES] * 3
    outputs = [Output(name) for name in TYPES] * 3
    constants = [Erc(name, values) for name, values in VALUES.items()]
    train = Cases(rows, [targets] * cases)
    return Problem("all", TYPES, outputs, train, None, instructions, constants, 60, step_limit=300)


def scored(problem, programs, genomes, *, lockstep):
    scorer = InterpreterScorer(problem, problem.train, programs.data)
    scorer._inputs *= lockstep
    errors = np.empty((len(genomes), scorer.width(len(problem.train))))
    steps = scorer.task(genomes, np.arange(len(problem.train)), errors)(np.arange(len(genomes)))
    return errors, steps, scorer._thread.memory


def assert_same_both_ways(problem, programs, genomes):
    together, alone = (scored(problem, programs, genomes, lockstep=flag) for flag in (True, False))
    for i in np.flatnonzero((together[0] != alone[0]).any(axis=1)):
        pytest.fail(f"the errors differ for {programs.data.genes(genomes[i])}")
    assert together[1] == alone[1]


def assert_random_programs_agree(problem, count):
    programs = PushPrograms(problem)
    assert_same_both_ways(
        problem, programs, programs.pool.random_genomes(count, 1000, np.random.default_rng(0))
    )


def test_every_instruction_on_values_that_differ():
    problem, rng = problem_of(list(INSTRUCTIONS)), np.random.default_rng(0)
    programs, genomes = PushPrograms(problem), []
    for name, entry in INSTRUCTIONS.items():
        stacks = [stack for stack in TYPES if stack in entry.touches] or ["integer"]
        leaves = [INPUTS[TYPES.index(stack)] for stack in stacks for _ in range(3)]
        leaves += [Constant(stack, value) for stack in stacks for value in VALUES[stack][1:4]]
        for _ in range(12):
            genes = [leaves[i] for i in rng.integers(len(leaves), size=rng.integers(1, 14))]
            genes += [name, leaves[0], "close", leaves[-1], "close", "integer_inc"]
            genomes.append(programs.data.genome(genes, len(TYPES)))
    assert_same_both_ways(problem, programs, Genomes.of(genomes))


def test_random_programs_of_every_type():
    assert_random_programs_agree(problem_of([*INSTRUCTIONS, *INPUTS * 12]), 1500)


def test_random_programs_that_loop_over_and_compare_their_inputs():
    rare = ["in2", "in3", "in6", "exec_eq", "exec_do_range", "vector_integer_iterate"]
    genes = [*instructions_for("exec", "integer", "boolean"), *rare * 8]
    assert_random_programs_agree(problem_of(genes), 1500)


def test_more_cases_than_lanes():
    assert_random_programs_agree(problem_of([*INSTRUCTIONS, *INPUTS * 12], 2 * MOST_LANES + 3), 60)


@pytest.mark.parametrize("name", ["vector-average", "gcd", "fuel-cost", "fizz-buzz"])
def test_random_programs_of_the_paper(name):
    assert_random_programs_agree(load(name), 100)


def test_a_group_that_fills_its_heap_runs_one_by_one():
    rows = [["ab" * 499 + str(i % 10)] for i in range(MOST_LANES)]
    problem = Problem("long", ["string"], [Output("string")], Cases(rows, rows), None, ["exec_y"])
    programs = PushPrograms(problem)
    genome = programs.data.genome(["in1", "exec_y", "string_reverse"], 1)
    assert_same_both_ways(problem, programs, Genomes.of([genome]))


def test_cases_do_share_a_run():
    problem = load("gcd")
    programs = PushPrograms(problem)
    genomes = Genomes.of([programs.data.genome(["in1", "in2", "integer_add"], 2)])
    for lockstep, columns in [(True, 3), (False, 0)]:
        words = scored(problem, programs, genomes, lockstep=lockstep)[2].words
        assert (words[state.FREE] - words[state.HEAP]) // len(problem.train) == columns


def test_every_instruction_has_a_role():
    unlisted = [name for name, x in INSTRUCTIONS.items() if roles.ROLE[x.opcode] == roles.UNLISTED]
    assert unlisted == []
