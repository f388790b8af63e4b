"""Running a result: one answer for each row, and none that a limit spoilt."""

import io
import math

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import Model, synthesize
from ratewise_gp.push.genes import Constant
from ratewise_gp.push.program import Program
from ratewise_gp.tables.coding import Category

NAN = math.nan
SUM = Model(("a", "b"), ("y",), "x1 + x2")
ODD = ("in1", "in1", "integer_add", "integer_inc")
COUNT = (Constant("integer", 0), "in1", "exec_do_times", "integer_inc")


def program(genes, inputs=("integer",), output="integer", usual=frozenset()):
    return Model._of_program(Program(genes, inputs, (output,), 1000), usual_limits=usual)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n1,2\n,\n3,\nNA,1\n4,5\n,\n", [3, NAN, NAN, NAN, 9, NAN]),
        (",\n,7\n1,2\n", [NAN, NAN, 3]),
        ("b,a\n1,2\n\n3\n , \n", [3, NAN, NAN]),
        ('{"a": 1, "b": 2}\n{}\n{"a": null, "b": 1}\n', [3, NAN, NAN]),
        ("# a b\n1 2\n3 nan\n", [3, NAN]),
    ],
)
def test_every_row_gets_an_answer(text, expected):
    np.testing.assert_equal(SUM.run(io.StringIO(text)), expected)


def test_every_row_gets_an_answer_from_a_program():
    assert program(ODD).run(io.StringIO("input1\n1\n\nNA\n2\n\n")) == [3, None, None, 5]
    assert program(ODD).run(io.StringIO("input1,note\n,\n1,x\n")) == [None, 3]
    same = program(("in1",), ("string",), "string")
    assert same.run(io.StringIO("input1\nroute 66\n\n# 1\nbus 7\n")) == [
        "route 66",
        "",
        "# 1",
        "bus 7",
    ]


def test_one_input_is_found_among_columns_between_spaces():
    assert Model(("b",), ("y",), "2*x1").run(io.StringIO("# a b\n1 2\n3 4\n")) == [4, 8]


def test_all_bad_columns_are_named():
    with pytest.raises(InvalidArgumentError, match=r"'a': 'x' is not a number\n.*'b': 'y' is not"):
        SUM.run(io.StringIO("a,b\n1,2\nx,y\n"))


def test_an_unknown_category_has_no_answer(caplog):
    model = Model(("n",), ("y",), "2*x1", (Category(("4", "6"), ("6",)),))
    np.testing.assert_equal(model.run({"n": [6.0, "4", 8, None]}), [2, 0, NAN, NAN])
    assert "taken as missing: '8'" in caplog.text


def test_arrays_give_an_answer_for_each_element():
    assert SUM(np.array([1, 2]), np.array([10, 20])).tolist() == [11, 22]
    assert SUM([1, 2], 5).tolist() == [6, 7]
    assert program(ODD)(np.arange(3)) == [1, 3, 5]
    length = program(("in1", "vector_integer_length"), ("vector_integer",))
    assert (length(np.array([7, 8])), length([[7, 8], []])) == (2, [2, 0])


def test_a_name_with_spaces_survives_saving(tmp_path):
    Model((" y",), ("z",), "2*x1").save(tmp_path / "z.json")
    model = Model.load(tmp_path / "z.json")
    assert model.run({" y": [1]}) == model.run([{" y": 1}]) == model.run(io.StringIO("y\n1")) == [2]


@pytest.mark.parametrize(
    ("genes", "types", "fits", "right", "beyond", "limit"),
    [
        (ODD, ("integer", "integer"), 499_999, 999_999, 600_000, "numbers"),
        (ODD, ("integer", "integer"), -500_000, -999_999, -600_000, "numbers"),
        (("in1", "float_square", "float_sqrt"), ("float", "float"), 1e3, 1e3, 2e3, "numbers"),
        (("in1", "integer_from_string"), ("string", "integer"), "12", 12, "1234567", "numbers"),
        (("in1", "integer_from_string"), ("string", "integer"), "12", 12, "9" * 12, "numbers"),
        (
            ("in1", "in1", "string_concat", "string_length"),
            ("string", "integer"), "a" * 500, 1000, "a" * 501, "strings",
        ),
        (
            ("in1", "string_split", "string_stack_depth"),
            ("string", "integer"), "a " * 100, 100, "a " * 101, "stacks",
        ),
        (COUNT, ("integer", "integer"), 20, 20, 2000, "step limit"),
    ],
)  # fmt: skip
def test_a_result_that_met_a_limit_is_withheld(genes, types, fits, right, beyond, limit, caplog):
    model = program(genes, types[:1], types[1])
    assert (model(fits), caplog.text) == (right, "")
    assert model.run([[beyond], [fits]]) == [None, right]
    assert limit in caplog.text


def test_a_limit_that_a_program_is_known_to_meet_gives_a_note(tmp_path, caplog):
    endless = ("in1", "exec_y", Constant("boolean", True), "boolean_pop")
    program(endless, usual=frozenset({"steps"})).save(tmp_path / "endless.json")
    assert Model.load(tmp_path / "endless.json")(4) == 4
    assert "may be wrong" in caplog.text
    # A file of release 0.1.0 does not say which limits are usual.
    assert (program(endless, usual=None)(4), program(ODD, usual=None)(600_000)) == (4, None)


def test_a_found_program_is_not_trusted_beyond_the_limit(tmp_path, caplog):
    rows = [(n, 2 * n + 1) for n in range(30)]
    synthesize(rows, seed=1, population=300, threads=1).model.save(tmp_path / "odd.json")
    assert Model.load(tmp_path / "odd.json").run([600_000, 2**52]) == [1_200_001, None]
    assert "row 2: the program met a number beyond the limits" in caplog.text


def test_an_error_in_a_found_program_gives_no_output(caplog):
    rows = [(a, b, a // b) for a in range(5, 90, 7) for b in (2, 3, 5, 7)]
    model = synthesize(rows, seed=1, threads=1).model
    assert model.run([[9, 0], [10**15, 8]]) == [None, 125 * 10**12]
    assert "row 1: the program met an error" in caplog.text
