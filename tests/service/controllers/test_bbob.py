"""The BBOB benchmark: its page follows from its records, and its records from its code."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tests.support import require

require(find_spec("ioh"), "ioh")

from benchmarks.bbob import records  # noqa: E402
from benchmarks.bbob.__main__ import measure  # noqa: E402
from benchmarks.bbob.problem import Problem  # noqa: E402
from benchmarks.bbob.rules import Jade, Shade  # noqa: E402
from benchmarks.bbob.studies import STUDIES  # noqa: E402

PAGE = Path(__file__).parents[3] / "docs" / "bbob.md"


@pytest.mark.parametrize("study", STUDIES)
def test_the_page_shows_what_was_recorded(study):
    assert min(STUDIES[study].instances) > 5
    assert records.table(study, records.read(records.RECORDS)) in PAGE.read_text(encoding="utf-8")


@pytest.mark.parametrize("study", STUDIES)
def test_ratewise_still_does_as_recorded(study):
    """On the sphere and Different Powers, where another machine's rounding changes little."""
    recorded = records.read(records.RECORDS)
    key = next(key for key in records.keys(study) if key[2] == 10)
    for function in (1, 14):
        assert measure(key, function) == pytest.approx(recorded[key][function - 1], abs=6)


def test_evaluations_beyond_the_budget_do_not_count():
    problem = Problem(1, 1, 2, budget=2)
    optimum = problem._function.optimum.x
    problem(optimum + np.array([[5, 0], [0.5, 0], [0, 0]]))
    assert problem.finished
    assert problem.targets_reached == 14  # From 1e2 down to 10^-0.6, which is just above 0.25.


@pytest.mark.parametrize(
    ("rule", "f", "cr"),
    [(Shade(1), (0.04 + 3 * 0.64) / (0.2 + 3 * 0.8), 0.75), (Jade(), 0.45 + 0.068, 0.5)],
)
def test_the_rivals_follow_their_papers(rule, f, cr):
    rule.learn(np.array([[0.2, 0.8, 0.1], [0, 1, 0]]), np.array([[1.0, 3, 0], [0, 0, 9]]), None)
    drawn = np.array(rule.sample(40_000, np.random.default_rng(0)))
    # Redrawing each F below 0 raises its median a little.
    assert np.median(drawn, axis=1) == pytest.approx([f + 0.008, cr], abs=0.005)
