"""The recipes of docs/engine.md work as they are written."""

import subprocess
import sys
from random import Random

import pytest

from ratewise_gp import regress
from ratewise_gp.evolution import selection, variation
from ratewise_gp.evolution.loop import evolve
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.problems import psb2
from ratewise_gp.push.problem import Cases
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.rates.fixed import FixedRate
from tests.manual.pages import ROOT, blocks

SELECTION, OPERATOR, RUN, TYPED, PUSH, PROBLEM = blocks(ROOT / "docs" / "engine.md", "py")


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


def test_the_new_problem_is_solved():
    names = vars(psb2) | {"Cases": Cases}
    exec(PROBLEM, names)
    programs = PushPrograms(names["double"](Random(1)))
    assert evolve(programs, FixedRate(0.1), Settings(population=200), seed=1).solved


def test_the_new_instructions_are_registered():
    """In a process of its own, since the compiled interpreters know every instruction."""
    script = f"""
from ratewise_gp.push import instructions as push
from ratewise_gp.typed import library as typed
for language, recipe in [(push, {PUSH!r}), (typed, {TYPED!r})]:
    before = set(language.INSTRUCTIONS)
    exec(recipe, vars(language.numbers))
    print(*(set(language.INSTRUCTIONS) - before))
"""
    push, typed = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert set(push.split()) == {"integer_negate", "float_negate"}
    assert "bitwise_or" in typed
