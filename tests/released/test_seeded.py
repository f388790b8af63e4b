"""Seeded runs of the paper's problems and schemes give what release 0.2.0 gave."""

import numpy as np
import pytest

from ratewise_gp import minimize, synthesize


@pytest.mark.parametrize(
    ("problem", "rates", "steps", "error"),
    [
        ("gcd", 0.1, 4_989_534, 2680),
        ("syllables", 0.1, 971_594, 309),
        ("fuel-cost", "paper", 64_941_557, 1_436_089),
    ],
)
def test_push(problem, rates, steps, error, client):
    options = {"rates": rates, "client": client if rates == "paper" else None}
    found = synthesize(problem, seed=3, generations=8, population=100, **options)
    assert (found.push_steps, found.best_error) == (steps, error)


@pytest.mark.parametrize(
    ("rates", "error"),
    [("gesmr", 8.831461e-4), ("samr", 3.744955e-5), (0.1, 0.02453140), ("paper", 0.08875553)],
)
def test_minimize(rates, error, client):
    options = {"rates": rates, "client": client if rates == "paper" else None}
    found = minimize(np.linalg.norm, [3.0, 4, 5], seed=3, generations=30, **options)
    assert found.best_error == pytest.approx(error)
