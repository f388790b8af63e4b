import logging
import re
from pathlib import Path
from random import Random

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress, synthesize
from ratewise_gp.evolution.selection import selection_names
from ratewise_gp.synthesis import typed_runs, weights
from ratewise_gp.synthesis.search import standings

QUICK = {"seed": 0, "population": 300, "generations": 40, "threads": 1}
DOUBLES = [(n, 2 * n) for n in range(-20, 20)]
NOISE = [(n, Random(n).randrange(50)) for n in range(60)]
WORDS = ["a", "be", "Sea", "two words", "stack", "xyz", "é!", "r2d2", "push", "Level"]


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


def test_children_share_a_rate_unless_their_experiment_has_one_for_each(client, name):
    client.experiment(name, kind="mutation-rate", round_size=50, budget=100, seed=1)
    for experiment, outcomes in ((name, 100), (f"{name}-new", 10)):
        synthesize(
            NOISE, client=client, experiment=experiment, population=50, generations=2, seed=1
        )
        assert client.experiment(experiment).status().outcomes == outcomes


def test_a_constant_that_is_given_is_used():
    rows = [(n, n * 104_729 % 7919) for n in range(1, 40)]
    found = synthesize(rows, constants=[7919, 104_729], **QUICK)
    assert (found.solved, "7919" in found.program) == (True, True)


def test_an_output_can_be_printed():
    rows = [(n, f"n is {n}") for n in range(0, 300, 7)]
    found = synthesize(rows, types={"x2": "print"}, **QUICK)
    assert found.model(-5) == "n is -5"


def test_solved_means_right_on_the_test_cases_too():
    found = synthesize(DOUBLES, test=[(100, 200), (101, 0)], **QUICK)
    assert (found.best_error, found.test_error, found.solved) == (0, 202, False)
    assert (found.train_cases, found.test_cases) == (40, 2)


@pytest.mark.parametrize(
    ("function", "inputs", "unseen"),
    [
        (str.upper, WORDS, "Straße 9"),
        (lambda s: sorted(s.split()), [f"{a} {b} k" for a in WORDS for b in WORDS[:4]], "z y x w"),
        (lambda n: n * n + n, range(-20, 20), 3 * 10**6),
        (lambda n: f"{n} left", range(0, 900, 37), -1),
        (
            lambda v: [x for x in v if x > 40],
            [[n % 97, n % 89, n % 83] for n in range(0, 900, 7)],
            [7, 99],
        ),
        (lambda x: x * 3e-7, [n / 7 for n in range(1, 30)], 1e6),
    ],
)
def test_the_result_is_a_python_function_too(function, inputs, unseen):
    found = synthesize([(each, function(each)) for each in inputs], seed=0, generations=200)
    names = {}
    exec(found.python, names)
    assert found.solved
    assert names["solve"](unseen) == found.model(unseen) == pytest.approx(function(unseen))


def test_python_that_gives_other_outputs_is_withheld(monkeypatch, caplog):
    monkeypatch.setattr(typed_runs, "as_python", lambda *_: "def solve(n): return n + abs(n)")
    found = synthesize(DOUBLES, **QUICK)
    assert (found.solved, found.python) == (True, None)
    assert "shown as Push" in caplog.text


def test_an_unsolved_run_counts_and_shows_its_mistakes(monkeypatch, caplog):
    monkeypatch.setattr(typed_runs, "_SECONDS_BETWEEN_NOTES", 0)
    caplog.set_level(logging.INFO)
    found = synthesize(NOISE, holdout=0, **QUICK | {"generations": 5})
    right = [row for row in NOISE if found.model(row[0]) == row[1]]
    assert (found.solved, found.train_right, found.test_right) == (False, len(right), None)
    assert len(found.mistakes) == 3
    for mistake in found.mistakes:
        assert (*mistake["inputs"], *mistake["expected"]) in set(NOISE) - set(right)
        assert mistake["outputs"] == [found.model(*mistake["inputs"])]
    assert re.search(r"Right on \d+ of 60 training examples\n  \d+ gives .*, not \d+", caplog.text)


def test_a_run_stops_on_time_unless_it_has_a_number_of_generations(monkeypatch):
    monkeypatch.setattr(typed_runs, "SECONDS", 0.0)
    assert synthesize(NOISE, population=20).generations == 0
    assert synthesize(NOISE, population=20, generations=3).generations == 3


def test_a_rare_case_is_sent_back_into_the_search():
    """A sample of ten cases has the one exception once in 200 generations."""
    rows = [(n, max(n, 1)) for n in range(2000)]
    found = synthesize(rows, holdout=0, max_cases=2000, **QUICK | {"generations": 8})
    assert (found.solved, found.model(0)) == (True, 1)


@pytest.mark.parametrize("rates", ["auto", "samr", 0.1])
def test_a_run_is_the_same_when_resumed_or_on_more_threads(rates, client, tmp_path, monkeypatch):
    monkeypatch.setattr(standings, "_PATIENCE", 3)
    rows = [{"input1": n, "output1": noise, "output2": str(noise)} for n, noise in NOISE]
    options = {"seed": 1, "population": 205, "rates": rates, "client": client}
    whole = synthesize(rows, generations=30, threads=2, **options)
    options |= {"threads": 1, "checkpoint": tmp_path / "run", "generations": 30}
    assert synthesize(rows, callback=lambda number, *_: number == 17, **options).interrupted
    monkeypatch.setattr(weights, "shipped", dict)  # as a later release might have others
    rest = synthesize(rows, **options)
    assert (rest.program, rest.push_steps) == (whole.program, whole.push_steps)


@pytest.mark.parametrize("selection", selection_names())
@pytest.mark.parametrize("population", [1, 50])
def test_any_selection_and_population_serve(selection, population):
    options = {"selection": selection, "population": population, "generations": 60, "seed": 0}
    assert synthesize(DOUBLES, **options).solved


@pytest.mark.parametrize(
    "row", [(1, 2), ("", ""), ([], []), (0.0, True), ([], "a"), ([9e299] * 2, 1)]
)
def test_one_example_is_enough_to_run(row):
    assert synthesize([row], **QUICK).train_right == 1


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
        ([([[1]], 2)], {}, "no list of just numbers"),
        ([1, 2], {}, "from 2 to 100 columns"),
        (DOUBLES, {"constants": [10**17]}, "beyond the limit"),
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
