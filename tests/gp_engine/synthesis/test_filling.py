"""Empty cells: the rows to be filled, columns of remarks, and the table that is written back."""

import csv
import json

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import synthesize
from tests.gp_engine.synthesis.jobs import answers, rows_in, solve, table

UPPER = "ann|ANN ; tom|TOM ; maria|MARIA"


def test_the_last_rows_that_are_blank_are_filled_and_not_learned_from():
    found = solve(UPPER, "bo ; eva ; li ; omar")
    assert (answers(found), found.train_cases) == (["BO", "EVA", "LI", "OMAR"], 3)


@pytest.mark.parametrize("name", ["remarks", "other"])
def test_a_mostly_empty_column_at_the_right_is_not_the_output(name, caplog):
    rows = "ann|ANN| ; tom|TOM|call back ; maria|MARIA| ; bo|BO| ; eva||"
    found = solve(rows, header=["name", "loud", name])
    assert (found.model.inputs, found.model.outputs) == (("name",), ("loud",))
    assert (answers(found), f"left out '{name}'" in caplog.text) == (["EVA"], True)


def test_full_notes_beside_a_column_with_gaps_are_not_the_output():
    found = solve("ann|ANN|ok ; tom|TOM|ok ; bo|BO|ok ; eva||new", header=["a", "b", "notes"])
    assert answers(found) == ["EVA"]


def test_the_output_can_be_named():
    found = solve("ANN|ann ; TOM|tom ; BO|bo ; |eva", header=["loud", "name"], target="loud")
    assert answers(found) == ["EVA"]


def test_empty_stays_an_answer_in_a_suite_s_file_unless_it_is_said_to_be_missing():
    rows, header = "a| ; ab|b ; abc|bc ; push|ush ; z|", ["input1", "output1"]
    found = solve(rows, header=header)
    assert (found.train_cases, found.filled, found.solved) == (5, (), True)
    assert solve(rows, header=header, empty="missing").train_cases == 3
    assert solve("ab|b ; abc|bc ; z|", empty="answer").train_cases == 3


def test_the_table_is_written_whole_with_marks_and_without_formulas(tmp_path):
    solve(UPPER, "=sum(a1) ; @x ; bo ; -3", fill=tmp_path / "filled.csv")
    with (tmp_path / "filled.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["a", "result", "check"]
    assert rows[:3] == [[*row, ""] for row in rows_in(UPPER)]
    written = [["'=sum(a1)", "'=SUM(A1)"], ["'@x", "'@X"], ["bo", "BO"], ["-3", "-3"]]
    assert [row[:2] for row in rows[3:]] == written


def test_json_lines_keep_their_values_as_they_are(tmp_path):
    solve(UPPER, "=a", fill=tmp_path / "filled.jsonl")
    last = json.loads((tmp_path / "filled.jsonl").read_text().splitlines()[-1])
    assert (last["a"], last["result"]) == ("=a", "=A")


def test_the_source_is_never_written_over(tmp_path):
    file, text = tmp_path / "names.csv", table(rows_in(f"{UPPER} ; bo|")).getvalue()
    file.write_bytes(text.encode())
    with pytest.raises(InvalidArgumentError, match="fill in another file"):
        synthesize(file, fill=file)
    assert file.read_bytes() == text.encode()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("ann| ; tom|", {}, "has no examples: fill in some rows of 'result'"),
        (UPPER, {"empty": "skip"}, "empty must be answer or missing"),
        (UPPER, {"fill": "filled.xlsx"}, "as .csv, .tsv or .jsonl"),
        (UPPER, {"fill": "no/such/folder.csv"}, "cannot be written"),
        (UPPER, {"target": "other"}, "no column 'other'"),
    ],
)
def test_bad_requests_are_named(rows, options, message):
    with pytest.raises(InvalidArgumentError, match=message):
        solve(rows, **options)
