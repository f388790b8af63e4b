"""The files in `fixtures` are as releases wrote them. Never write them again: add new ones."""

import json
import math
import shutil
from pathlib import Path

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress, synthesize
from ratewise_gp.typed.library import INSTRUCTIONS

FIXTURES = Path(__file__).parent / "fixtures"


def test_a_program_of_version_1_runs():
    assert Model.load(FIXTURES / "program-v1.json")("a b c") == ("a\nb\nc", 3)


def test_a_formula_of_version_1_runs():
    model = Model.load(FIXTURES / "formula-v1.json")
    assert (model.inputs, model.outputs) == (("t", "load"), ("y",))
    assert model(2, 3) == pytest.approx(7.5 * math.exp(-0.83 * 2) + 0.5 * 3**2)


@pytest.mark.parametrize(
    ("solver", "source", "name"),
    [
        (synthesize, "fuel-cost", "built-in"),
        (synthesize, FIXTURES / "rows.csv", "examples"),
        (regress, FIXTURES / "rows.csv", "table"),
    ],
)
def test_a_checkpoint_of_version_1_resumes(solver, source, name, tmp_path, client):
    file = shutil.copy(FIXTURES / f"checkpoint-v1-{name}.npz", tmp_path)
    seen = []
    options = {"population": 10, "generations": 4, "client": client, "checkpoint": file}
    found = solver(source, **options, callback=lambda number, *_: seen.append(number))
    assert (seen, found.seed) == ([2, 3, 4], 5)


def test_a_checkpoint_of_examples_in_push_ends_as_its_release_ended_it(tmp_path):
    """Its columns would be read otherwise today: as integers, lists, and without a newline."""
    file = shutil.copy(FIXTURES / "checkpoint-v1-codes.npz", tmp_path)
    found = synthesize(FIXTURES / "codes.csv", population=10, generations=6, checkpoint=file)
    program = "(in1 integer_from_string 3 integer_gt exec_dup (exec_dup (2 integer_add)))"
    assert (found.program, found.push_steps, found.python) == (program, 95_472, None)


def test_a_typed_program_of_version_3_runs():
    assert Model.load(FIXTURES / "program-v3.json")("a new title") == ("a-new-title", 9)


def test_a_checkpoint_of_typed_programs_resumes(tmp_path):
    file = shutil.copy(FIXTURES / "checkpoint-v1-typed.npz", tmp_path)
    seen = []
    options = {"population": 10, "generations": 4, "checkpoint": file}
    found = synthesize(FIXTURES / "rows.csv", **options, callback=lambda n, *_: seen.append(n))
    assert (seen, found.seed) == ([2, 3, 4], 5)


def test_every_released_instruction_keeps_its_name():
    assert set((FIXTURES / "instructions-v3.txt").read_text().split()) <= INSTRUCTIONS.keys()


def test_a_formula_of_version_3_runs():
    assert Model.load(FIXTURES / "formula-v3.json")(1, 2) == pytest.approx(math.pi**2 / 6)


def test_a_formula_of_version_2_runs():
    model = Model.load(FIXTURES / "formula-v2.json")
    assert str(model) == "2*size + 5*[kind=b] + 0.5*days(sold - 2024-01-01)"
    assert model(1, "b", "01/02/2024") == 2 + 5 + 15.5


def test_a_checkpoint_of_version_1_keeps_its_reading_of_the_table(tmp_path):
    """The table has a counter and a total, which release 0.1.0 fitted."""
    file = shutil.copy(FIXTURES / "checkpoint-v1-counter.npz", tmp_path)
    for generations in (3, 4):
        found = regress(
            FIXTURES / "counter.csv", population=10, generations=generations, checkpoint=file
        )
    assert (found.model.inputs, found.train_cases + found.test_cases) == (("id", "a"), 12)


@pytest.mark.parametrize("rates", ["gesmr", 0.1])
def test_a_checkpoint_of_version_1_refuses_other_rates(rates, tmp_path):
    file = shutil.copy(FIXTURES / "checkpoint-v1-table.npz", tmp_path)
    with pytest.raises(InvalidArgumentError, match="other rates"):
        regress(FIXTURES / "rows.csv", population=10, rates=rates, checkpoint=file)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "version is 99"),
        ({"version": 2, "columns": [{"type": "number"}]}, "damaged"),
        ({"version": 2, "columns": [{"type": "number"}, {"type": "set"}]}, "damaged"),
        ({"format": "other"}, "not a saved model"),
        ({"inputs": [1, 2]}, "damaged"),
        ({"outputs": []}, "damaged"),
        ({"formula": "x3"}, "not a formula"),
        ({"formula": "print(x1)"}, "not a formula"),
        ({"formula": "x1.real"}, "not a formula"),
    ],
)
def test_a_damaged_model_is_refused(change, message, tmp_path):
    saved = json.loads((FIXTURES / "formula-v1.json").read_text())
    (tmp_path / "model.json").write_text(json.dumps(saved | change))
    with pytest.raises(InvalidArgumentError, match=message):
        Model.load(tmp_path / "model.json")
