import itertools
from dataclasses import replace

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import regress
from ratewise_gp.evolution.breeding import Breeder
from ratewise_gp.evolution.lexicase import epsilon_lexicase, lexicase
from ratewise_gp.evolution.selection import SELECTIONS, selection_names
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.rates.fixed import FixedRate
from tests.gp_engine.command import run


def exact_chances(errors, epsilons):
    """Follow the definition through every order of the cases."""
    chances = np.zeros(len(errors))
    for order in itertools.permutations(range(errors.shape[1])):
        pool = np.arange(len(errors))
        for case in order:
            column = errors[pool, case]
            pool = pool[column <= column.min() + epsilons[case]]
        chances[pool] += 1 / len(pool)
    return chances / chances.sum()


def assert_drawn_from(picks, chances):
    counts, means = np.bincount(picks, minlength=len(chances)), chances * len(picks)
    assert (np.abs(counts - means) <= 5 * np.sqrt(means)).all()


@pytest.mark.parametrize("size", [1, 7, 64, 300])
@pytest.mark.parametrize("levels", [2, 5, 50])
def test_both_lexicases_follow_their_definitions(size, levels):
    rng = np.random.default_rng(size + levels)
    errors = rng.integers(levels, size=(size, 5)).astype(float)
    errors[: size // 4] = errors[size // 4 : size // 4 * 2]
    original = errors.copy()
    deviations = np.median(np.abs(errors - np.median(errors, axis=0)), axis=0)
    assert_drawn_from(lexicase(errors, 50_000, rng), exact_chances(errors, np.zeros(5)))
    picks = epsilon_lexicase(errors, 50_000, rng)
    assert_drawn_from(picks, exact_chances(errors, deviations))
    assert (errors == original).all()


class NotingParents(FixedRate):
    def sample(self, parents):
        self.parents = parents
        return super().sample(parents)


def parents_chosen(problem, settings, errors):
    """Breed from a population that has these errors, and see whose children the rates are for."""
    breeder = Breeder(PushPrograms(load(problem)), replace(settings, population=3), 0, Workers(1))
    population = breeder.evaluate(breeder.founders())
    repeats = population.errors.shape[1] // len(errors[0])
    errors = np.tile(np.array(errors, float), repeats)
    population = replace(population, errors=errors, totals=errors.sum(axis=1))
    rates = NotingParents(0.0)
    breeder.breed(population, 1, 2000, rates, np.random.default_rng(0))
    return rates.parents


@pytest.mark.parametrize(
    ("problem", "selection", "chances"),
    [
        ("nguyen1", "epsilon-lexicase", [0, 1, 0]),
        ("gcd", "epsilon-lexicase", [0, 1, 0]),
        ("nguyen1", "lexicase", [0.5, 0, 0.5]),
        ("nguyen1", None, [0, 1, 0]),
        ("gcd", None, [0.5, 0, 0.5]),
        ("nguyen1", "downsampled-lexicase", [0, 1, 0]),
        ("gcd", "downsampled-lexicase", [0.5, 0, 0.5]),
    ],
)
def test_the_lexicase_that_is_asked_for_is_the_one_that_runs(problem, selection, chances):
    # The second is best on no case, but is the only one within epsilon, which is 1, on all.
    errors = [[0, 9], [1, 1], [9, 0]]
    parents = parents_chosen(problem, Settings(selection=selection), errors)
    assert_drawn_from(parents, np.array(chances))


def test_tournament_favours_low_totals():
    settings = Settings(selection="tournament", tournament_size=2)
    assert_drawn_from(parents_chosen("nguyen1", settings, [[3], [1], [2]]), np.array([1, 5, 3]) / 9)


@pytest.mark.parametrize("table", ["nguyen1", [[x, x**3 % 101] for x in range(20)]])
@pytest.mark.parametrize("rates", [0.1, "auto", "gesmr"])
def test_regress_selects_by_epsilon_lexicase_under_any_rates(table, rates, client, monkeypatch):
    calls, method = [], SELECTIONS["epsilon-lexicase"]
    monkeypatch.setitem(SELECTIONS, "epsilon-lexicase", lambda *x: calls.append(1) or method(*x))
    options = {"population": 10, "generations": 2, "seed": 0, "client": client}
    regress(table, selection="epsilon-lexicase", rates=rates, **options)
    assert len(calls) == 2


@pytest.mark.parametrize("name", ["roulette", "epsilon_lexicase", ""])
def test_an_unknown_selection_is_refused_with_the_choices(name, tmp_path):
    with pytest.raises(InvalidArgumentError, match=f"unknown selection '{name}'.*epsilon-lexicase"):
        regress("nguyen1", selection=name, checkpoint=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_problems_own_unknown_selection_is_refused():
    programs = PushPrograms(replace(load("nguyen1"), selection="roulette"))
    with pytest.raises(InvalidArgumentError, match="unknown selection 'roulette'"):
        Breeder(programs, Settings(), 0, Workers(1))


def test_the_help_names_every_selection():
    words = "".join(run("synthesize", "--help").stdout.split())
    assert [name for name in selection_names() if name not in words] == []
