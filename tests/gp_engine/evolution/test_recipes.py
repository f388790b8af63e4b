"""The recipes of docs/engine.md work as they are written."""

import re
from pathlib import Path

import pytest

from ratewise_gp import regress
from ratewise_gp.evolution import selection, variation

PAGE = Path(__file__).parents[3] / "docs" / "engine.md"
SELECTION, OPERATOR, RUN = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(), re.M | re.S)


@pytest.fixture(autouse=True)
def _follow_the_recipes(monkeypatch):
    monkeypatch.setattr(selection, "SELECTIONS", dict(selection.SELECTIONS))
    monkeypatch.setattr(variation, "VARIATIONS", dict(variation.VARIATIONS))
    exec(SELECTION, dict(vars(selection)))
    exec(OPERATOR, dict(vars(variation)))


def test_the_new_selection_and_operator_solve_a_problem():
    names = {}
    exec(RUN, names)
    assert names["result"].solved
    assert names["result"].generations > 0


def test_users_can_name_the_new_selection():
    assert regress("nguyen1", selection="truncation", seed=1).solved
