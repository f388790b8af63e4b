import json
import math

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.program import Program
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.regression.push_formulas import formula


def integers(*values):
    return tuple(Constant("integer", value) for value in values)


def arithmetic(text, inputs=1):
    def gene(word):
        if word[-1].isdigit():
            return word if word.startswith("in") else Constant("float", float(word))
        return f"float_{word}"

    return Program(tuple(map(gene, text.split())), ("float",) * inputs, ("float",))


@pytest.mark.parametrize(
    ("genome", "text"),
    [
        ((), "()"),
        (("close", "exec_if", *integers(1), "close", *integers(2)), "(exec_if (1) (2))"),
        (("exec_rot", *integers(1)), "(exec_rot (1) () ())"),
        (
            (Constant("string", "(\n"), Constant("char", " "), Constant("vector_integer", [1, 2])),
            '("(\\n" \\space [1 2])',
        ),
    ],
)
def test_text_shows_the_translation(genome, text):
    assert str(Program(genome, (), ("integer",))) == text


def test_a_saved_program_runs_on_new_inputs():
    genome = ("in1", Constant("char", " "), Constant("char", "\n"), "string_replace_char")
    program = Program((*genome, "string_print"), ("string",), ("print", "integer"))
    loaded = Program.from_json(json.loads(json.dumps(program.to_json())))
    assert loaded == program
    assert loaded.run([["a b"], [""]]) == [("a\nb", None), ("", None)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"genome": ["integer_ad"]}, "unknown instruction 'integer_ad'"),
        ({"genome": ["in2"]}, "there is no in2"),
        ({"genome": [{"integer": "7"}]}, "not of type integer"),
        ({"genome": [7]}, "a gene is"),
        ({"genome": None}, "not a saved"),
        ({"inputs": ["int"]}, "unknown type"),
        ({"step_limit": 10**9}, "step_limit"),
    ],
)
def test_a_damaged_program_is_refused(change, message):
    saved = Program(("in1",), ("integer",), ("integer",)).to_json()
    with pytest.raises(InvalidArgumentError, match=message):
        Program.from_json(saved | change)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([10**6 + 1, ""], "row 2, input 1: 1000001 is beyond"),
        ([1, "x" * 1001], "row 2, input 2: a string of length 1001"),
        ([True, ""], "row 2, input 1: True is not of type integer"),
        ([1], "row 2: expected a list of 2 inputs"),
    ],
)
def test_bad_inputs_are_located(row, message):
    with pytest.raises(InvalidArgumentError, match=message):
        Program(("in1",), ("integer", "string"), ("integer",)).run([[1, ""], row])


@pytest.mark.parametrize(
    ("genome", "outputs", "result"),
    [
        ((*integers(1, 2, 3, 9), "integer_shove"), ("integer",) * 3, (2, 1, 3)),
        ((Constant("char", "_"), "char_is_letter"), ("boolean",), (False,)),
        ((Constant("float", 3.0), Constant("float", 0.0), "float_mod"), ("float",), (1.0,)),
        ((Constant("float", 1.0), Constant("float", 3.0), "float_div"), ("float",), (1 / 3,)),
        (
            (Constant("vector_float", [-2.05, 3]), "vector_float_print"),
            ("print",),
            ("[-2.05 3.0]",),
        ),
    ],
)
def test_documented_differences_from_the_reference(genome, outputs, result):
    assert Program(genome, (), outputs).run([[]]) == [result]


def test_the_largest_genome_can_be_nested_and_printed():
    deep = Program(("exec_print", *["exec_rot"] * 99_999), (), ("print",))
    assert deep.run([[]]) == [(str(deep)[12:-1].replace("exec", ":exec"),)]


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "exp", "log"])
def test_elementary_functions_are_accurate(name):
    rng = np.random.default_rng(0)
    xs = rng.choice([-1, 1], 20_000) * 10 ** rng.uniform(-6, 6, 20_000)
    xs = {"log": np.abs(xs), "exp": np.clip(xs, -700, 700)}.get(name, xs)
    exact = np.clip([getattr(math, name)(x) for x in xs], -1e6, 1e6)
    exact[np.abs(exact) < 1e-6] = 0
    np.testing.assert_allclose(arithmetic(f"in1 {name}").predict(xs[:, None]), exact, rtol=1e-15)


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("in1 in1 mult in1 add in1 mult in1 add", "x^3 + x^2 + x"),
        ("2 sin in1 in1 mult sin in1 cos mult 1 subtract", "cos(x)*sin(x^2) - 1"),
        ("1 in1 1 add div", "1/(x + 1)"),
        ("in1 in1 subtract cos in1 2 mult subtract", "-2*x + 1"),
        ("in1 0 div", "0"),
        ("add", "no output"),
    ],
)
def test_formulas_are_readable(code, text):
    assert formula(arithmetic(code)) == text


def test_formulas_compute_what_their_programs_do():
    programs = PushPrograms(load("nguyen1"))
    genomes, checked = programs.pool.random_genomes(300, 30, np.random.default_rng(0)), 0
    for i in range(len(genomes)):
        program = Program(programs.data.genes(genomes[i]), ("float",), ("float",))
        text = formula(program, ["t"])
        if text != "no output" and "log" not in text:
            value = eval(text.replace("^", "**"), {"t": 0.7, **vars(math)})
            assert value == pytest.approx(program.predict([[0.7]])[0], rel=1e-3, abs=1e-4), text
            checked += 1
    assert checked > 150
