from dataclasses import replace

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.representation import PushPrograms

SIZES = {  # instructions, gene pool, training cases, test cases
    "vector-average": (100, 102, 250, 2550),
    "syllables": (148, 160, 100, 1000),
    "replace-space-with-newline": (148, 154, 100, 1000),
    "gcd": (82, 86, 200, 2000),
    "fuel-cost": (118, 125, 200, 2000),
    "fizz-buzz": (114, 122, 200, 2000),
    "nguyen1": (7, 9, 80, 161),
    "nguyen8": (7, 9, 81, 161),
}

SOLUTIONS = {
    "vector-average": "in1 vector_float_iterate float_add close "
    "in1 vector_float_length float_from_integer float_div",
    "syllables": '"The~number~of~syllables~is~" string_print "aeiouy" string_iterate '
    "in1 string_occurencesof_char integer_add close integer_print",
    "replace-space-with-newline": "in1 '~ '\\n string_replace_char string_print "
    "in1 '~ string_remove_char string_length",
    "gcd": "in1 in2 exec_do_while integer_swap 1 integer_yank_dup integer_mod integer_dup "
    "boolean_from_integer close integer_pop",
    "fuel-cost": "in1 vector_integer_iterate 3 integer_quot 2 integer_subtract integer_add",
    "fizz-buzz": '"" in1 3 integer_mod boolean_from_integer exec_if close "Fizz" string_concat '
    'close in1 5 integer_mod boolean_from_integer exec_if close "Buzz" string_concat close '
    "string_dup string_empty_string exec_when in1 string_from_integer",
    "nguyen1": "in1 in1 float_mult in1 float_add in1 float_mult in1 float_add",
}


def gene(word):
    """Read 7, "string" or 'c, with ~ for a space."""
    word = word.replace("~", " ").replace("\\n", "\n")
    if word[0] in "\"'":
        return Constant("string", word[1:-1]) if word[0] == '"' else Constant("char", word[1])
    return Constant("integer", int(word)) if word.isdigit() else word


@pytest.mark.parametrize("name", SIZES)
def test_sizes_are_the_papers(name):
    problem = load(name)
    closes = name in SOLUTIONS and not name.startswith("nguyen")
    pool = len(problem.instructions) + len(problem.inputs) + len(problem.constants) + closes
    assert (len(problem.instructions), pool, len(problem.train), len(problem.test)) == SIZES[name]


@pytest.mark.parametrize("name", SOLUTIONS)
def test_a_known_solution_passes_every_case(name):
    problem = load(name, seed=3)
    genes = [gene(word) for word in SOLUTIONS[name].split()]
    constants = [each for each in genes if isinstance(each, Constant)]
    programs = PushPrograms(replace(problem, constants=constants))
    genome = programs.data.genome(genes, len(problem.inputs))
    for scorer in (programs.train, programs.test):
        totals = Evaluator(scorer, Workers(1))(Genomes.of([genome, genome[:1]])).totals
        assert totals[0] <= problem.threshold < totals[1]


def test_cases_depend_on_the_seed_alone():
    assert load("gcd", 1).train == load("gcd", 1).train != load("gcd", 2).train


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InvalidArgumentError, match=r"fuel-cost.*nguyen8"):
        load("fuelcost")
