"""ratewise.pygad with the real PyGAD."""

import numpy as np
import pygad
import pytest

import ratewise_service
from ratewise import InvalidArgumentError
from ratewise.pygad import GA

pytestmark = pytest.mark.filterwarnings("error:Ratewise")


def total(ga, solution, index):
    return float(np.sum(solution))


def add_rate(offspring, ga):
    """A mutation whose effect on `total` is its rate, so that each credit can be checked."""
    offspring[:, 0] += ga.mutation_probability
    return offspring


def look_at_the_best(ga, offspring):
    """It evaluates the population again, before the children have joined it."""
    if ga.generations_completed:
        ga.best_solution()


def make(kind=GA, **given):
    usual = {"num_generations": 4, "num_parents_mating": 4, "sol_per_pop": 11, "num_genes": 20}
    usual |= {"fitness_func": total, "random_seed": 1, "suppress_warnings": True}
    return kind(**usual | given)


def log(ga):
    ga.run()
    (page,) = ga.experiment.outcomes()
    return page


@pytest.fixture(scope="module")
def service():
    with ratewise_service.embedded() as embedded:
        yield embedded


@pytest.mark.parametrize(
    ("given", "children"),
    [
        ({"crossover_type": None}, 10),
        ({"crossover_probability": 0.0, "keep_elitism": 3}, 8),
        ({"crossover_probability": 0.0, "keep_elitism": 0, "keep_parents": -1}, 7),
        ({"crossover_probability": 0.0, "keep_elitism": 0, "keep_parents": 0}, 11),
        ({"crossover_type": None, "on_mutation": look_at_the_best}, 10),
        ({"crossover_type": None, "on_fitness": lambda ga, old: old.copy()}, 10),
    ],
)
def test_every_child_is_credited_to_its_own_rate(given, children):
    ga = make(mutation_type=add_rate, mutation_probability=0.1, **given)
    page = log(ga)
    assert len(page.rewards) == 4 * children == ga.experiment.settings.budget
    assert page.rewards == pytest.approx(page.values["mutation_probability"])
    assert page.child_errors[-children:] == pytest.approx(ga.last_generation_fitness[-children:])
    assert ga.experiment.settings.maximize
    assert ga.mutation_probability == 0.1


@pytest.mark.parametrize("crossover", ["uniform", "scattered", "sbx"])
def test_a_crossed_child_is_compared_with_its_better_parent(crossover):
    ga = make(num_generations=1, num_genes=60, crossover_type=crossover)
    best = np.sort(ga.population.sum(axis=1))[::-1][:4]  # PyGAD mates each with the next.
    assert log(ga).parent_errors == pytest.approx(np.resize(best[[0, 1, 2, 0]], 10))


@pytest.mark.parametrize(
    ("given", "start"),
    [
        ({}, 0.1),
        ({"mutation_num_genes": 5}, 0.25),
        ({"mutation_probability": 0.3, "gene_space": [0, 1], "gene_type": int}, 0.3),
        ({"mutation_type": "polynomial"}, 0.05),
        ({"mutation_type": "scramble", "mutation_probability": 0.2}, 0.2),
    ],
)
def test_tuning_starts_from_what_pygad_would_use(given, start):
    ga = make(**given)
    assert len(log(ga).rewards) == 40
    assert ga.experiment.settings.parameters["mutation_probability"].initial == start


def test_it_leaves_a_rate_that_is_too_high():
    def error(kind):
        bits = {"gene_space": [0, 1], "gene_type": int, "num_genes": 60}
        ga = make(kind, num_generations=50, sol_per_pop=20, mutation_probability=0.5, **bits)
        ga.run()
        return 60 - ga.best_solution()[1]

    assert error(GA) < error(pygad.GA) / 2


def test_each_child_has_its_own_cost():
    page = log(make(cost=lambda genes: 500 + genes.sum()))
    assert page.costs == pytest.approx(500 + page.child_errors)


def test_several_objectives():
    def both(ga, solution, index):
        return [np.sum(solution), 100 * np.sum(solution)]

    given = {"mutation_type": add_rate, "mutation_probability": 0.1, "crossover_type": None}
    assert (log(make(fitness_func=both, parent_selection_type="nsga2", **given)).rewards > 0).all()


def test_a_seed_repeats_the_run_and_a_saved_one_goes_on(tmp_path):
    ga = make()
    assert log(ga).child_errors.tolist() == log(make()).child_errors.tolist()
    ga.save(str(tmp_path / "ga"))
    loaded = pygad.load(str(tmp_path / "ga"))
    assert len(log(loaded).rewards) == 40
    assert loaded.generations_completed == 8


def test_an_experiment_of_ones_own(service):
    experiment = service.experiment(low=0.2, high=0.4, error_scale=0)
    ga = make(
        mutation_type=add_rate, mutation_probability=0.1, crossover_type=None, experiment=experiment
    )
    page = log(ga)
    assert page.rewards == pytest.approx(page.values["rate"])
    assert page.parent_errors - page.child_errors == pytest.approx(page.rewards)
    assert page.rewards.min() > 0.19


def test_what_cannot_be_tuned_is_refused(service):
    for given, message in [
        ({"mutation_type": None}, "no single mutation_probability"),
        ({"mutation_type": "adaptive", "mutation_probability": [0.2, 0.1]}, "no single"),
        ({"mutation_type": "swap"}, "set mutation_probability"),
        ({"mutation_type": add_rate}, "must read it from the GA"),
        ({"mutation_probability": 0}, "must be a number above 0"),
        ({"experiment": service.experiment(kind="step-size")}, "tunes only mutation_probability"),
        ({"cost": 1}, "cost must be a function"),
        ({"experiment": "name"}, "must come from Client.experiment"),
    ]:
        with pytest.raises(InvalidArgumentError, match=message):
            make(**given)
