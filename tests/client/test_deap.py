"""ratewise.deap with the real DEAP."""

import array
import copy
import math
import multiprocessing
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
from deap import algorithms, base, cma, creator, tools

import ratewise_service
from ratewise import Choice, InvalidArgumentError, Range
from ratewise.deap import tune

pytestmark = pytest.mark.filterwarnings("error:Ratewise")

creator.create("Highest", base.Fitness, weights=(1.0,))
creator.create("Lowest", base.Fitness, weights=(-1.0,))
creator.create("Constrained", base.ConstrainedFitness, weights=(1.0,))
creator.create("Up", list, fitness=creator.Highest)
creator.create("Down", list, fitness=creator.Lowest)
creator.create("UpArray", array.array, typecode="d", fitness=creator.Highest)
creator.create("UpNumPy", np.ndarray, fitness=creator.Highest)
creator.create("Bounded", list, fitness=creator.Constrained)


def total(individual):
    return (sum(individual),)


def sphere(individual):
    return (sum(x * x for x in individual),)


def add_rate(individual, indpb):
    """A mutation whose effect on `total` is its rate, so that each credit can be checked."""
    individual[0] += indpb
    return (individual,)


def make_toolbox(mutate=add_rate, evaluate=total, **keywords):
    random.seed(0)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mutate", mutate, **(keywords or {"indpb": 0.1}))
    return toolbox


def population(kind=creator.Up, size=20, genes=6):
    return [kind([random.random() for _ in range(genes)]) for _ in range(size)]


def evaluated(genes, kind=creator.Up):
    individual = kind(genes)
    individual.fitness.values = total(individual)
    return individual


def log(tuning):
    (page,) = tuning.experiment.outcomes()
    return *page.values.values(), page.rewards


def simple(individuals, toolbox, cxpb=0.0, mutpb=1.0, generations=5):
    algorithms.eaSimple(individuals, toolbox, cxpb, mutpb, generations, verbose=False)
    return tools.selBest(individuals, 1)[0].fitness.values[0]


def plus(individuals, toolbox):
    algorithms.eaMuPlusLambda(individuals, toolbox, 3, 20, 0.0, 1.0, 5, verbose=False)


def comma(individuals, toolbox):
    algorithms.eaMuCommaLambda(individuals, toolbox, 3, 20, 0.0, 1.0, 5, verbose=False)


def own_loop(individuals, toolbox):
    """It evaluates without `toolbox.map`, and lets go of the children that lose."""
    for each in individuals:
        each.fitness.values = toolbox.evaluate(each)
    for _ in range(5):
        individuals = algorithms.varOr(individuals, toolbox, 20, 0.0, 1.0)
        for each in individuals:
            each.fitness.values = toolbox.evaluate(each)
        individuals = tools.selBest(individuals, 2)


@pytest.fixture(scope="module")
def service():
    with ratewise_service.embedded() as embedded:
        yield embedded


@pytest.mark.parametrize("algorithm", [simple, plus, comma, own_loop])
@pytest.mark.parametrize(
    ("kind", "sign"),
    [(creator.Up, 1), (creator.Down, -1), (creator.UpArray, 1), (creator.UpNumPy, 1)],
)
def test_every_mutant_is_credited_to_its_own_rate(algorithm, kind, sign, service):
    toolbox = make_toolbox()
    tuning = tune(toolbox)
    individuals = population(kind)
    algorithm(individuals, toolbox)
    rates, rewards = log(tuning)
    assert len(rates) == 100
    assert set(rates[:20]) == {0.1}
    assert rewards == pytest.approx(sign * rates)
    assert tuning.experiment.settings.round_size == 20
    assert tuning.experiment.status().reports == 5
    assert vars(individuals[0]).keys() == {"fitness"}

    # With no initial value to hold to, hardly two mutants share a rate, so any mix-up shows.
    tuning = tune(toolbox, service.experiment(error_scale=0, seed=0))
    algorithm(population(kind), toolbox)
    rates, rewards = log(tuning)
    assert len(set(rates[20:])) > 60
    assert rewards == pytest.approx(sign * rates)


@pytest.mark.parametrize(("kind", "better"), [(creator.Up, 30), (creator.Down, 3)])
def test_a_crossed_mutant_is_compared_with_its_better_parent(kind, better):
    toolbox = make_toolbox()
    tuning = tune(toolbox)
    parents = [evaluated([1, 1, 1], kind), evaluated([10, 10, 10], kind)]
    children = algorithms.varAnd(parents, toolbox, 1.0, 1.0)
    for child in children:
        child.fitness.values = total(child)
    gains = [child.fitness.weights[0] * (sum(child) - better) for child in children]
    assert log(tuning)[1] == pytest.approx(gains)
    (page,) = tuning.experiment.outcomes()
    assert page.parent_errors.tolist() == [better, better]
    assert page.child_errors == pytest.approx([sum(child) for child in children])
    assert tuning.experiment.settings.maximize == (kind is creator.Up)


def test_each_mutant_has_its_own_cost():
    toolbox = make_toolbox()
    tuning = tune(toolbox, cost=sum)
    simple(population(), toolbox, cxpb=0.5)
    (page,) = tuning.experiment.outcomes()
    assert page.costs == pytest.approx(page.child_errors)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, None, "1", (1,)])
def test_a_bad_cost_is_refused(bad):
    toolbox = make_toolbox()
    tune(toolbox, cost=lambda each: bad)
    with pytest.raises(InvalidArgumentError, match="cost must return a finite number"):
        simple(population(), toolbox)


def test_children_that_are_only_crossed_or_copied_are_not_reported():
    calls = []

    def counted(individual, indpb):
        calls.append(indpb)
        return add_rate(individual, indpb)

    toolbox = make_toolbox(counted)
    tuning = tune(toolbox)
    algorithms.eaMuPlusLambda(population(), toolbox, 20, 40, 0.5, 0.3, 5, verbose=False)
    rates, rewards = log(tuning)
    assert rates.tolist() == calls
    assert rewards == pytest.approx(rates)


def test_a_pool_changes_nothing_and_a_seed_repeats_the_run():
    def run(map_):
        toolbox = make_toolbox()
        tuning = tune(toolbox)
        toolbox.register("map", map_)
        toolbox.register("evaluate", np.sum, keepdims=True)
        simple(population(), toolbox, 0.5, 0.5)
        return np.array(log(tuning))

    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert np.array_equal(run(pool.map), run(map))


@pytest.mark.parametrize(
    ("operator", "keywords", "tuned"),
    [
        (tools.mutFlipBit, {}, "indpb"),
        (tools.mutShuffleIndexes, {}, "indpb"),
        (tools.mutUniformInt, {"low": 0, "up": 9}, "indpb"),
        (tools.mutPolynomialBounded, {"eta": 20, "low": 0, "up": 1}, "indpb"),
        (tools.mutESLogNormal, {"c": 1}, "indpb"),
        (tools.mutGaussian, {"mu": 0, "sigma": 0.3}, "sigma"),
    ],
)
def test_the_usual_operators(operator, keywords, tuned):
    toolbox = make_toolbox(operator, indpb=0.3, **keywords)
    tuning = tune(toolbox)
    individuals = population()
    for each in individuals:
        each.strategy = [1.0] * len(each)
    simple(individuals, toolbox, 0.5)
    assert tuning.experiment.settings.parameters[tuned].initial == 0.3
    assert tuning.experiment.status().outcomes == 100


def test_a_tuned_sigma_converges_where_a_fixed_one_stalls():
    def error(tuned):
        toolbox = make_toolbox(tools.mutGaussian, sphere, mu=0, sigma=1.0, indpb=1.0)
        toolbox.register("select", tools.selBest)
        if tuned:
            tune(toolbox)
        individuals = population(creator.Down)
        algorithms.eaMuPlusLambda(individuals, toolbox, 5, 20, 0.0, 1.0, 80, verbose=False)
        return min(map(sphere, individuals))[0]

    assert error(tuned=True) < error(tuned=False) / 100


def test_a_sigma_for_each_gene_keeps_its_proportions():
    def add_sigmas(individual, sigma):
        assert sigma[1] == pytest.approx(100 * sigma[0])
        return add_rate(individual, sigma[0])

    toolbox = make_toolbox(add_sigmas, sigma=[2, 200])
    tuning = tune(toolbox)
    simple(population(), toolbox)
    factors, rewards = log(tuning)
    assert rewards == pytest.approx(2 * factors)


@pytest.mark.parametrize("before", [True, False])
def test_decorators(before):
    def plus_one(operator):
        def wrapper(*args, **kwargs):
            (child,) = operator(*args, **kwargs)
            child[1] += 1
            return (child,)

        return wrapper

    toolbox = make_toolbox()
    if before:
        toolbox.decorate("mutate", plus_one)
    tuning = tune(toolbox)
    if not before:
        toolbox.decorate("mutate", plus_one)
    simple(population(), toolbox)
    rates, rewards = log(tuning)
    assert rewards == pytest.approx(rates + 1)


@pytest.mark.parametrize("returns", [lambda child: None, lambda child: child, copy.deepcopy])
def test_a_climber_that_never_clones_or_deletes_a_fitness(returns):
    toolbox = make_toolbox(lambda each, indpb: returns(*add_rate(each, indpb)))
    tuning = tune(toolbox)
    climber = evaluated([0.0])
    for done in range(30):
        climber = toolbox.mutate(climber) or climber
        assert done == 0 or tuning.experiment.status().outcomes == done  # The fitness is stale.
        climber.fitness.values = total(climber)
    rates, rewards = log(tuning)
    assert rewards == pytest.approx(rates)
    assert tuning.experiment.settings.round_size == 1


def test_failed_and_infeasible_children_count_against_their_rates():
    toolbox = make_toolbox()
    tuning = tune(toolbox)
    children = algorithms.varAnd([evaluated([1], creator.Bounded)] * 3, toolbox, 0, 1)
    children[0].fitness.values = (math.nan,)
    children[1].fitness.constraint_violation = [True]
    children[2].fitness.values = (3,)
    assert log(tuning)[1] == pytest.approx([math.nan, -1, 2], nan_ok=True)


@pytest.mark.parametrize(
    "vary",
    [
        lambda toolbox, child: toolbox.mutate(*toolbox.mutate(child))[0],
        lambda toolbox, child: toolbox.clone(*toolbox.mutate(child)),
        lambda toolbox, child: toolbox.mutate(creator.Up(child))[0],
        lambda toolbox, child: toolbox.mate(*toolbox.mutate(child), evaluated([1, 2, 3]))[0],
    ],
    ids=["mutated twice", "cloned too soon", "no parent", "crossed afterwards"],
)
def test_a_loop_that_cannot_be_credited_reports_nothing_and_warns(vary):
    toolbox = make_toolbox()
    tuning = tune(toolbox)

    def run():
        for _ in range(120):
            child = vary(toolbox, evaluated([1, 2, 3]))
            child.fitness.values = total(child)

    with pytest.warns(RuntimeWarning, match="learned nothing") as caught:
        run()
    assert len(caught) == 1
    assert tuning.experiment is None


def test_each_call_starts_afresh_so_islands_can_copy_a_toolbox():
    toolbox = make_toolbox()
    first = tune(toolbox)
    island = copy.copy(toolbox)
    second = tune(island)
    simple(population(), toolbox, generations=2)
    simple(population(), island, generations=3)
    assert [each.experiment.status().outcomes for each in (first, second)] == [40, 60]


@pytest.mark.parametrize("maximize", [False, True])
def test_an_experiment_of_ones_own(service, maximize):
    def either(individual, indpb, way):
        return add_rate(individual, indpb * way)

    parameters = {"way": Choice([1, -1]), "indpb": Range(0.01, 1)}
    experiment = service.experiment(parameters=parameters, error_scale=0, maximize=maximize)
    toolbox = make_toolbox(either, indpb=None)
    tuning = tune(toolbox, experiment)
    simple(population(), toolbox)
    ways, rates, rewards = log(tuning)
    assert tuning.experiment is experiment
    assert rewards == pytest.approx(ways * rates)


@pytest.mark.parametrize(("kind", "tuned"), [("mutation-rate", 1), ("step-size", 0)])
def test_an_unnamed_range_goes_by_its_kind(service, kind, tuned):
    def note(individual, sigma, indpb):
        calls.append((sigma, indpb))
        return (individual,)

    calls = []
    toolbox = make_toolbox(note, sigma=7, indpb=7)
    tuning = tune(toolbox, service.experiment(kind=kind, low=0.1, high=1))
    simple(population(), toolbox)
    assert [call[tuned] for call in calls] == log(tuning)[0].tolist()
    assert {call[1 - tuned] for call in calls} == {7}


def test_ratewise_server_gets_the_same_run(daemon, client, monkeypatch):
    def run():
        toolbox = make_toolbox()
        tuning = tune(toolbox)
        return simple(population(), toolbox), tuning.experiment.name

    alone, _ = run()
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    result, name = run()
    assert result == alone
    assert client.experiment(name).status().outcomes == 100


def test_a_pickled_toolbox_goes_on_from_the_latest_rates():
    toolbox = make_toolbox()
    tuning = tune(toolbox)
    simple(population(), toolbox)
    latest = np.median(log(tuning)[0][-20:])
    copied, resumed = pickle.loads(pickle.dumps((toolbox, tuning)))
    simple(population(), copied, generations=2)
    assert resumed.experiment.settings.parameters["indpb"].initial == latest
    assert [each.experiment.status().outcomes for each in (tuning, resumed)] == [100, 40]


def test_what_cannot_be_tuned_is_refused(service):
    generating = base.Toolbox()
    generating.register("generate", cma.Strategy([0, 0], 1).generate, creator.Up)
    inverting = base.Toolbox()
    inverting.register("mutate", tools.mutInversion)
    for arguments, message in [
        ([generating], "eaGenerateUpdate"),
        ([inverting], "no argument indpb"),
        ([make_toolbox(indpb=0)], "indpb, which must be a number above 0"),
        ([make_toolbox(), service.experiment(kind="step-size")], "no argument sigma"),
        ([make_toolbox(), service.experiment(kind="learning-rate")], "kind learning-rate"),
        ([make_toolbox(), service], "must come from Client.experiment"),
    ]:
        with pytest.raises(InvalidArgumentError, match=message):
            tune(*arguments)
    toolbox = make_toolbox()
    tune(toolbox)
    with pytest.raises(InvalidArgumentError, match="indpb is tuned"):
        toolbox.mutate(evaluated([1]), indpb=0.5)
    with pytest.raises(InvalidArgumentError, match="individual with a fitness"):
        toolbox.mutate([1])


def test_the_import_loads_no_service_and_names_a_missing_framework():
    code = """
import sys
class Absent:
    def find_spec(self, name, *_):
        if name in ("alns", "deap", "pygad", "pymoo"):
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent())
for name in ("alns", "deap", "pygad", "pymoo"):
    try:
        __import__(f"ratewise.{name}")
    except ModuleNotFoundError as error:
        print(error)
del sys.meta_path[0]
import ratewise.deap
assert "ratewise_service" not in sys.modules
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    for name in ("alns", "deap", "pygad", "pymoo"):
        assert f"pip install 'ratewise[{name}]'" in output
