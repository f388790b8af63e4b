"""A program from a few examples is right on the next row."""

import json

import pytest

from ratewise_gp import Model
from tests.gp_engine.synthesis.jobs import answers, rows_in, solve

DOLLARS = "3.5|$3.50 ; 12.25|$12.25 ; 100.75|$100.75 ; 7.1|$7.10"
JOBS = {
    "a class of characters": (
        "Ducati100|Ducati ; Honda125|Honda ; Ducati250|Ducati ; Honda550|Honda",
        "Yamaha689|Yamaha",
    ),
    "a date of digits": ("20111025|25/10/2011 ; 19990304|04/03/1999", "20200517|17/05/2020"),
    "a leading zero": (
        "Austin TX 73301|73301 ; San Diego CA 92101|92101 ; Boise ID 83702|83702",
        "Keene NH 03719|03719",
    ),
    "a plus sign": (
        "+12125550143|+1 ; +447700900123|+4 ; +33155550100|+3",
        "+81355550100|+8",
    ),
    "separators": (
        "sea|sea ; red-fox|red fox ; old_barn|old barn ; tall.tree|tall tree"
        " ; thunderstorms|thunderstorms",
        "big.red_bus-stop|big red bus stop",
    ),
    "percent": ("0.125|12.5% ; 0.5|50.0% ; 0.0371|3.7%", "0.0125|1.3% ; 0.9996|100.0%"),
    "decimal commas": ("1234.5|1.234,50 € ; 12|12,00 € ; 999.99|999,99 €", "2.675|2,68 €"),
    "brackets": (
        "-1200.5|(1,200.50) ; 300|300.00 ; -45|(45.00) ; 98765.432|98,765.43",
        "-0.5|(0.50) ; 1000|1,000.00",
    ),
    "growth": ("100|110|+10.0% ; 80|60|-25.0% ; 40|41|+2.5%", "50|100|+100.0%"),
    "padding": ("7|INV-00007 ; 123|INV-00123 ; 4410|INV-04410", "10|INV-00010"),
    "a quarter": (
        "2023-01-15|Q1 2023 ; 2022-11-02|Q4 2022 ; 2024-06-30|Q2 2024",
        "2019-07-01|Q3 2019",
    ),
    "an ordinal": (
        "2023-01-01|January 1st ; 2022-11-22|November 22nd ; 2024-06-15|June 15th",
        "2020-03-11|March 11th ; 2019-10-23|October 23rd",
    ),
    "a due date": (
        "2023-01-01|31/01/2023 ; 2022-11-22|22/12/2022 ; 2024-02-10|11/03/2024",
        "2020-12-25|24/01/2021",
    ),
    "a duration": (
        "09:00|17:30|8:30 ; 08:15|12:00|3:45 ; 13:05|13:50|0:45",
        "10:59|11:01|0:02 ; 10:00|09:30|-0:30",
    ),
    "seconds": ("3725|01:02:05 ; 59|00:00:59 ; 36610|10:10:10", "86399|23:59:59"),
    "accents": ("José|Jose ; Müller|Muller ; Zoë|Zoe", "Peña|Pena"),
    "a parameter": (
        "/?id=42&x=1|42 ; /p?q=z&id=7|7 ; /a/?id=abc|abc ; /b?id=k9|k9",
        "/?k=1&id=x9&z=2|x9",
    ),
    "an empty cell": (
        "Ann|B|Lee|Ann B Lee ; Tom||Okafor|Tom Okafor ; Maria|Elena|Cruz|Maria Elena Cruz",
        "Li||Wei|Li Wei ; Bo|X|Chen|Bo X Chen",
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_the_model_its_file_and_its_python_are_right_on_unseen_rows(name, tmp_path):
    examples, unseen = JOBS[name]
    found = solve(examples, " ; ".join("|".join(row[:-1]) for row in rows_in(unseen)))
    expected = [row[-1] for row in rows_in(unseen)]
    assert (found.solved, answers(found)) == (True, expected)
    found.model.save(tmp_path / "model.json")
    names = {}
    exec(found.python, names)
    for function in (Model.load(tmp_path / "model.json"), names["solve"]):
        assert [function(*row["inputs"]) for row in found.filled] == expected


@pytest.mark.parametrize("seed", range(3))
def test_money_is_exact_with_any_seed(seed):
    found = solve(DOLLARS, seed=seed)
    amounts = [found.model(x) for x in (19.99, 2.675, 1.005, 45.0)]
    assert amounts == ["$19.99", "$2.68", "$1.01", "$45.00"]


def test_a_number_rounds_as_people_round():
    assert answers(solve("2.4|2 ; 7.8|8 ; 10.1|10 ; 3.6|4", "2.5 ; 0.5")) == [3, 1]


def test_days_are_counted_across_a_leap_day():
    examples = "2023-01-01|2023-01-15|14 ; 2022-11-22|2022-12-01|9 ; 2021-12-30|2022-03-01|61"
    assert answers(solve(examples, "2024-02-01|2024-03-01")) == [29]


def test_few_examples_all_train_and_the_result_says_that_nothing_tested_it():
    found = solve(JOBS["separators"][0])
    assert (found.solved, found.tested, found.train_cases, found.test_cases) == (True, False, 5, 0)
    assert solve(DOLLARS, holdout=0.25).tested


def test_only_a_program_with_a_format_needs_the_new_version(tmp_path):
    for examples, version in ((DOLLARS, 4), ("ab|AB ; cd|CD ; e f|E F", 3)):
        solve(examples).model.save(tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["version"] == version
