"""DEAP's `eaSimple` maximizes a fitness, with the tutorial's mutation rate and then with Ratewise.

Usage: python deap_ga.py
"""

import array
import random

from deap import algorithms, base, creator, tools

import ratewise.deap

POPULATION, GENERATIONS = 100, 150
CROSSOVER_SHARE, MUTATION_SHARE = 0.5, 0.2

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Bits", array.array, typecode="b", fitness=creator.FitnessMax)


def evolve(toolbox, population, tuned):
    """Return the best fitness found, with the crossover and selection of the One Max tutorial."""
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("select", tools.selTournament, tournsize=3)
    if tuned:
        ratewise.deap.tune(toolbox)
    best = tools.HallOfFame(1)
    algorithms.eaSimple(
        population, toolbox, CROSSOVER_SHARE, MUTATION_SHARE, GENERATIONS, None, best, verbose=False
    )
    return best[0].fitness.values[0]


def evolve_bits(fitness, bits, seed, indpb=0.05, tuned=False):
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda individual: (fitness(individual),))
    toolbox.register("mutate", tools.mutFlipBit, indpb=indpb)
    population = [creator.Bits(random.choices((0, 1), k=bits)) for _ in range(POPULATION)]
    return evolve(toolbox, population, tuned)


if __name__ == "__main__":
    print("ones of 500 with indpb=0.05:", evolve_bits(sum, 500, seed=0))
    print("ones of 500 with Ratewise:", evolve_bits(sum, 500, seed=0, tuned=True))
