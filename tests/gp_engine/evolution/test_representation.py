"""The loop needs nothing of Push: here it evolves digits that add up to a number."""

import math

import numpy as np

from ratewise_gp.evolution.gene_pool import GenePool
from ratewise_gp.evolution.loop import evolve
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.rates.fixed import FixedRate

SETTINGS = Settings(population=20, generations=200, threads=1, simplification_steps=300)


class Sum:
    cases, penalty, error_scale, runs_per_task = 1, 1e6, 1.0, 100

    def __init__(self, target):
        self.target = target

    def code(self, genomes):
        return genomes

    def width(self, cases):
        return cases

    def task(self, code, cases, errors):
        def score(chosen):
            errors[chosen, 0] = [abs(code[i].sum() - self.target) for i in chosen]
            return len(chosen)

        return score


class Digits(Representation):
    name, threshold, selection, lowest_reward = "digits", 0.0, "tournament", -math.inf
    pool, train, test = GenePool([np.arange(10)], 4), Sum(100), Sum(103)

    def develop(self, genomes, workers, rng):
        return genomes

    def rewards(self, population, parents, children):
        return population.totals[parents] - children.totals

    def description(self):
        return self.train.target

    def to_json(self, genes):
        return genes.tolist()

    def from_json(self, genes):
        return np.array(genes)


def test_any_representation_is_evolved_resumed_simplified_and_tested(tmp_path):
    def run(**options):
        return evolve(Digits(), FixedRate(0.3), SETTINGS, **options)

    whole = run()
    assert (whole.genome.sum(), whole.train_solved, whole.test_error) == (100, True, 3)
    assert 0 not in whole.genome
    part = run(checkpoint=tmp_path / "run", on_generation=lambda now: now.number == 2)
    rest = run(checkpoint=tmp_path / "run")
    assert part.interrupted
    assert (rest.genome.tolist(), rest.steps) == (whole.genome.tolist(), whole.steps)


def test_a_child_below_the_lowest_reward_gives_way_to_its_parent():
    def worst_errors(lowest_reward):
        digits, worst = Digits(), []
        digits.lowest_reward = lowest_reward

        def note(generation):
            worst.append(generation.population.totals.max())

        evolve(digits, FixedRate(1.0), SETTINGS, on_generation=note)
        return worst

    assert np.diff(worst_errors(0.0)).max() <= 0 < np.diff(worst_errors(-math.inf)).max()
