"""DEAP's `eaSimple` maximizes a fitness, with the tutorial's mutation rate and then with Ratewise.

Usage: python deap_ga.py [HOST:PORT]
"""

import array
import random
import sys

from deap import algorithms, base, creator, tools

import ratewise

POPULATION, GENERATIONS = 100, 150
CROSSOVER_SHARE, MUTATION_SHARE = 0.5, 0.2

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", array.array, typecode="b", fitness=creator.FitnessMax)


def tune(toolbox, experiment):
    """Make the toolbox take `indpb` from the experiment, and report once a generation."""
    mutate, map_, rates = toolbox.mutate, toolbox.map, []

    def mutate_at_sampled_rate(individual):
        if not rates:
            rates.extend(experiment.sample(experiment.settings.round_size))
        individual.rate = rates.pop()
        return mutate(individual, indpb=individual.rate)

    def evaluate_and_report(evaluate, individuals):
        fitnesses = list(map_(evaluate, individuals))
        used, before, after = [], [], []
        for individual, (fitness,) in zip(individuals, fitnesses, strict=True):
            if rate := vars(individual).pop("rate", None):
                used.append(rate)
                before.append(individual.last_fitness)
                after.append(fitness)
            individual.last_fitness = fitness  # Clones inherit it, whereas DEAP erases `fitness`.
        experiment.report(used, parent_errors=before, child_errors=after)
        return fitnesses

    toolbox.register("mutate", mutate_at_sampled_rate)
    toolbox.register("map", evaluate_and_report)


def create_experiment(client, seed):
    mutants = round(POPULATION * MUTATION_SHARE)
    return client.experiment(
        kind="mutation-rate",
        maximize=True,
        round_size=mutants,
        budget=mutants * GENERATIONS,
        seed=seed,
    )


def evolve(fitness, bits, seed, indpb=0.05, experiment=None):
    """Return the best fitness found, with the operators of DEAP's One Max tutorial."""
    random.seed(seed)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda individual: (fitness(individual),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=indpb)
    toolbox.register("select", tools.selTournament, tournsize=3)
    if experiment:
        tune(toolbox, experiment)
    population = [creator.Individual(random.choices((0, 1), k=bits)) for _ in range(POPULATION)]
    best = tools.HallOfFame(1)
    algorithms.eaSimple(
        population, toolbox, CROSSOVER_SHARE, MUTATION_SHARE, GENERATIONS, None, best, verbose=False
    )
    return best[0].fitness.values[0]


if __name__ == "__main__":
    with ratewise.connect(*sys.argv[1:]) as client:
        experiment = create_experiment(client, seed=0)
        print("experiment:", experiment.name)
        print("ones of 500 with indpb=0.05:", evolve(sum, 500, seed=0))
        print("ones of 500 with Ratewise:", evolve(sum, 500, seed=0, experiment=experiment))
