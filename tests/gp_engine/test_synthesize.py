import re
from pathlib import Path

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress, synthesize

QUICK = {"seed": 0, "population": 300, "generations": 40, "threads": 1}
DOUBLES = [(n, 2 * n) for n in range(-20, 20)]


def test_a_program_is_found_saved_and_run(tmp_path):
    words = ["", "a", "ab", "push", "two words", "stack", "xyz", "level up", "é!", "0123"]
    found = synthesize(
        [{"input1": w, "output1": w[::-1], "output2": len(w)} for w in words], **QUICK
    )
    assert (found.solved, found.train_cases, found.test_cases) == (True, 8, 2)
    found.model.save(tmp_path / "reverse.json")
    loaded = Model.load(tmp_path / "reverse.json")
    assert loaded("new text") == ("txet wen", 8)
    assert str(loaded) == found.program


@pytest.mark.parametrize(
    ("first", "second"), [("auto", "paper"), (0.1, 0.2), ("samr", "gesmr"), (0.1, "auto")]
)
def test_a_run_does_not_resume_with_other_rates(first, second, client, tmp_path):
    options = {"population": 20, "generations": 1, "client": client, "checkpoint": tmp_path / "run"}
    regress("nguyen4", rates=first, **options)
    names = [status.name for status in client.experiments()]
    with pytest.raises(InvalidArgumentError, match=f"rate scheme is {first}, not {second}"):
        regress("nguyen4", rates=second, **options)
    assert [status.name for status in client.experiments()] == names
    assert first != "auto" or names[0].startswith("nguyen4-")


def test_a_constant_that_is_given_is_used():
    rows = [(n, n * 7919) for n in range(1, 40)]
    assert "7919" in synthesize(rows, constants=[7919], **QUICK).program


def test_an_output_can_be_printed():
    rows = [(n, f"n is {n}") for n in range(0, 300, 7)]
    found = synthesize(rows, types={"x2": "print"}, **QUICK)
    assert found.model(-5) == "n is -5"


def test_solved_means_right_on_the_test_cases_too():
    found = synthesize(DOUBLES, test=[(100, 200), (101, 0)], **QUICK)
    assert (found.best_error, found.test_error, found.solved) == (0, 202, False)
    assert (found.train_cases, found.test_cases) == (40, 2)


def test_every_distinct_example_trains_or_tests():
    found = synthesize(DOUBLES * 2, max_cases=10, **QUICK)
    assert (found.train_cases, found.test_cases) == (10, 30)


def test_a_drawn_seed_repeats_the_run():
    first = synthesize("gcd", population=20, generations=1)
    again = synthesize("gcd", population=20, generations=1, seed=first.seed)
    assert (first.program, first.push_steps) == (again.program, again.push_steps)


@pytest.mark.parametrize(
    ("examples", "options", "message"),
    [
        ("gcd", {"constants": [1]}, "built in"),
        ([(1, 2), (1, 3)], {}, r"\[1\] give both \[2\] and \[3\]"),
        ([(1, 2), (2, "b"), (3, 4)], {}, "row 2, column 'x2': 'b' is not an integer"),
        ([1, 2], {}, "from 2 to 100 columns"),
        (DOUBLES, {"constants": [10**7]}, "beyond Push's limits"),
        (DOUBLES, {"constants": [None]}, "the constant None"),
        (DOUBLES, {"types": {"x1": "int"}}, "must be one of"),
        (DOUBLES, {"step_limit": 0}, "step_limit"),
        (DOUBLES, {"selection": "roulette"}, "unknown selection"),
    ],
)
def test_bad_arguments_are_named(examples, options, message):
    with pytest.raises(InvalidArgumentError, match=message):
        synthesize(examples, **options)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="generation"):
        synthesize(DOUBLES, generation=3)


def test_the_manual_s_python_runs(tmp_path, monkeypatch, capsys):
    root = Path(__file__).parents[2]
    [code] = re.findall(r"```python\n(.*?)```", (root / "docs/gp.md").read_text(), re.DOTALL)
    (tmp_path / "examples").symlink_to(root / "examples")
    monkeypatch.chdir(tmp_path)
    exec(code)
    assert "sqrt(length" in capsys.readouterr().out
