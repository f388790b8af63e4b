"""ratewise.pymoo with the real pymoo."""

import copy
import gc
import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex import de, ga
from pymoo.core.crossover import Crossover
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.control import EvolutionaryParameterControl, NoParameterControl
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.gauss import GaussianMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import ratewise_service
from ratewise import Choice, InvalidArgumentError, NotFoundError, Range
from ratewise.pymoo import DE, GA

pytestmark = pytest.mark.filterwarnings("error:Ratewise")

SPHERE = get_problem("sphere", n_var=5)


class Total(Problem):
    def __init__(self, n_var=5, xl=0, xu=9, **settings):
        super().__init__(n_var=n_var, xl=xl, xu=xu, **settings)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = x.sum(axis=1).astype(float)


class AtLeast40(Total):
    """Hardly any random point is feasible."""

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = 40 - out["F"]


class AddRate(Mutation):
    """Its effect on `Total` is its rate, so that each credit can be checked."""

    def _do(self, problem, x, **kwargs):
        return x + self.get_prob_var(problem) / problem.n_var


class Mean(Crossover):
    """Notes the better parent of each child, by the child's total."""

    def __init__(self):
        super().__init__(2, 2, prob=1.0)
        self.gains = []

    def _do(self, problem, x, **kwargs):
        children = np.stack([0.3 * x[0] + 0.7 * x[1], 0.6 * x[0] + 0.4 * x[1]])
        self.gains += (x.sum(axis=2).min(axis=0) - children.sum(axis=2)).ravel().tolist()
        return children


def run(algorithm, problem=SPHERE, generations=6, **options):
    return minimize(problem, algorithm, ("n_gen", generations), **{"seed": 1} | options)


def log(algorithm):
    (page,) = algorithm.experiment.outcomes()
    return page


def started(algorithm, problem=SPHERE):
    algorithm.setup(problem, seed=1).next()
    return algorithm


def evaluated(algorithm):
    return algorithm.evaluator.eval(algorithm.problem, algorithm.ask())


@pytest.fixture(scope="module")
def service():
    with ratewise_service.embedded() as embedded:
        yield embedded


@pytest.mark.parametrize("crossover", [SBX(prob=0), NoCrossover(), NoCrossover(n_parents=2)])
def test_the_ga_credits_each_mutant_to_its_own_rate(crossover):
    mutation = AddRate(prob=0.5)
    algorithm = GA(20, crossover=crossover, mutation=mutation, eliminate_duplicates=False)
    page = log(run(algorithm, Total()).algorithm)
    assert 35 < len(page.rewards) < 65  # The other half of the children were not mutated.
    assert page.rewards == pytest.approx(-page.values["prob_var"])


def test_a_crossed_child_is_compared_with_its_better_parent():
    algorithm = GA(20, crossover=Mean(), mutation=AddRate(), eliminate_duplicates=False)
    algorithm = run(algorithm, Total()).algorithm
    page = log(algorithm)
    assert page.rewards == pytest.approx(algorithm.mating.crossover.gains - page.values["prob_var"])


def test_a_stock_mutation_uses_each_childs_own_rate(service):
    experiment = service.experiment(parameters={"prob_var": Choice([0.0, 1.0])}, error_scale=0)
    algorithm = GA(
        20,
        sampling=np.zeros((20, 8), bool),
        crossover=UX(),
        mutation=BitflipMutation(),
        eliminate_duplicates=False,
        experiment=experiment,
    )
    page = log(run(algorithm, Total(8), generations=2).algorithm)
    assert set(page.values["prob_var"]) == {0, 1}
    assert page.rewards == pytest.approx(-8 * page.values["prob_var"])


@pytest.mark.parametrize(
    ("operators", "name", "start"),
    [
        ({}, "prob_var", None),
        ({"mutation": PM(prob_var=0.3)}, "prob_var", 0.3),
        ({"mutation": GaussianMutation(0.2)}, "sigma", 0.2),
        (
            {"sampling": BinaryRandomSampling(), "crossover": UX(), "mutation": BitflipMutation()},
            "prob_var",
            None,
        ),
        (
            {
                "sampling": IntegerRandomSampling(),
                "crossover": SBX(vtype=float, repair=RoundingRepair()),
                "mutation": PM(vtype=float, repair=RoundingRepair()),
            },
            "prob_var",
            None,
        ),
    ],
)
def test_the_usual_mutations(operators, name, start):
    result = run(GA(20, **operators), Total(30))
    assert result.algorithm.experiment.settings.parameters[name].initial == start
    assert 80 < len(log(result.algorithm).rewards) <= 100
    assert "sampling" not in operators or (result.pop.get("X") % 1 == 0).all()


def test_a_short_genome_starts_from_pymoos_default():
    settings = run(GA(10), Total(4), 2).algorithm.experiment.settings
    assert settings.parameters["prob_var"].initial == 1 / 4


@pytest.mark.parametrize(
    ("given", "starts"),
    [
        ({}, [0.5, 0.2]),
        ({"F": 1.5}, [1.5, 0.2]),
        ({"variant": de.Variant(F=None, CR=0.9, control=NoParameterControl)}, [None, 0.9]),
    ],
)
def test_de_starts_from_what_pymoo_would_use(given, starts):
    settings = run(DE(10, **given)).algorithm.experiment.settings
    assert [each.initial for each in settings.parameters.values()] == starts


def test_pymoos_shared_operators_are_left_alone():
    before = run(ga.GA(10)).F
    run(GA(10), copy_algorithm=False)
    assert before == run(ga.GA(10)).F


@pytest.mark.parametrize("children", [None, 7])
def test_de_reports_each_trial_against_its_target(children, service):
    parameters = {"F": Range(0.1, 1, "linear"), "CR": Choice([0.0, 1.0])}
    experiment = service.experiment(kind="step-size", parameters=parameters)
    algorithm = started(DE(20, children, prob_mut=0.0, experiment=experiment))
    trials = evaluated(algorithm)[::-1]
    targets = algorithm.pop[trials.get("index")]
    algorithm.tell(infills=trials)
    page, steps = log(algorithm), trials.get("X") - targets.get("X")
    assert page.rewards == pytest.approx((targets.get("F") - trials.get("F"))[:, 0])
    assert page.distances == pytest.approx(np.linalg.norm(steps, axis=1))
    assert np.count_nonzero(steps, axis=1).tolist() == (1 + 4 * page.values["CR"]).tolist()


def test_de_beats_the_defaults_where_they_do_not_fit():
    problem = get_problem("zakharov", n_var=6)
    assert run(DE(30), problem, 50).F < run(de.DE(30), problem, 50).F / 10


def test_de_starts_from_given_values_and_can_choose_a_strategy(service):
    variant = de.Variant(selection="rand", control=NoParameterControl)
    assert run(DE(10, variant=variant), copy_algorithm=False).algorithm.experiment.settings.budget
    assert variant.F.get() == 0.5
    settings = run(DE(10, variant="DE/rand/1/exp", F=1.5, CR=0.9)).algorithm.experiment.settings
    assert settings.parameters == {
        "F": Range(0, 1.5, "linear", 1.5),
        "CR": Range(0, 1, "linear", 0.9),
    }
    choices = {
        "selection": Choice(["rand", "best"]),
        "n_diffs": Choice([1, 2]),
        "crossover": Choice(["bin", "exp"]),
        "jitter": Choice([False, True]),
    }
    experiment = service.experiment(parameters=choices)
    run(DE(10), experiment=experiment)
    assert experiment.status().outcomes == 50


def test_feasibility_comes_first():
    parents = [(5, -1), (5, -1), (5, 2), (5, 2), (5, 2), (5, -1), (5, -1), (np.inf, -1)]
    children = [(4, -9), (0, 3), (9, -1), (0, 3), (4, 2), (np.nan, -1), (4, np.nan), (4, -1)]
    algorithm = DE(8).setup(Total(n_ieq_constr=1), seed=1)
    for scores in np.array([parents, children]):
        algorithm.tell(infills=algorithm.ask().set(F=scores[:, :1], G=scores[:, 1:]))
    expected = [1, -3, 2, -1, 1, np.nan, np.nan, 0]
    assert log(algorithm).rewards == pytest.approx(expected, nan_ok=True)
    assert log(algorithm).child_errors[:4] == pytest.approx([4, np.nan, 9, np.nan], nan_ok=True)


@pytest.mark.parametrize("kind", [GA, DE])
class TestBoth:
    def test_a_constrained_problem_ends_feasible(self, kind):
        assert run(kind(20), get_problem("g24"), 15).F < -5

    def test_a_constrained_search_ends_at_the_boundary(self, kind):
        result = run(kind(20), AtLeast40(n_ieq_constr=1), 20)
        assert 40 <= result.F < 40.5

    def test_each_run_of_one_algorithm_has_its_own_experiment(self, kind):
        algorithm = kind(10)
        first, second = run(algorithm, save_history=True), run(algorithm)
        assert algorithm.experiment is None
        assert first.algorithm.experiment.name != second.algorithm.experiment.name
        assert first.F == second.F != run(algorithm, seed=2).F
        assert first.algorithm.experiment.status().reports == 5

    def test_the_budget_is_that_of_the_termination(self, kind):
        for termination in [("n_gen", 3), ("n_eval", 30)]:
            settings = minimize(SPHERE, kind(10), termination).algorithm.experiment.settings
            assert settings.budget == 2 * settings.round_size == {GA: 18, DE: 20}[kind]

    def test_children_may_be_told_late_in_parts_and_as_copies(self, kind):
        options = {"mutation": PM(prob=1.0)} if kind is GA else {}
        whole, parts = started(kind(10, **options)), started(kind(10, **options))
        whole.tell(infills=evaluated(whole))
        children = pickle.loads(pickle.dumps(evaluated(parts)))
        parts.ask()  # Never evaluated.
        for part in (children[:4], children[4:], children[4:]):
            parts.tell(infills=part)
        assert log(parts).rewards.tolist() == log(whole).rewards.tolist()

    def test_a_child_without_a_fitness_is_refused_and_can_be_told_later(self, kind):
        algorithm = started(kind(10))
        children = algorithm.ask()
        with pytest.raises(InvalidArgumentError, match="not been evaluated"):
            algorithm.tell(infills=children)
        algorithm.tell(infills=algorithm.evaluator.eval(SPHERE, children))
        assert algorithm.experiment.status().reports == 1

    def test_each_child_has_its_own_cost(self, kind):
        def cost(individual):
            return 3 * individual.F[0]

        for result in [
            minimize(SPHERE, kind(10, cost=cost), ("n_gen", 3)),
            minimize(SPHERE, kind(10), ("n_gen", 3), cost=cost),
        ]:
            page = log(result.algorithm)
            assert page.costs == pytest.approx(3 * page.child_errors)
        with pytest.raises(InvalidArgumentError, match="cost must be a function"):
            kind(10, cost=3)

    def test_several_objectives_are_refused(self, kind):
        with pytest.raises(InvalidArgumentError, match=r"one objective.*ratewise\.pymoo\.NSGA2"):
            run(kind(10), get_problem("zdt1"))

    def test_a_copy_shares_an_experiment_of_a_daemon(self, kind, daemon, client, monkeypatch):
        alone = run(kind(10)).F
        monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
        algorithm = kind(10).setup(SPHERE, seed=1, termination=("n_gen", 6))
        for _ in range(3):
            algorithm.next()
        assert alone == minimize(SPHERE, pickle.loads(cloudpickle.dumps(algorithm))).F
        assert client.experiment(algorithm.experiment.name).status().reports == 5


def test_rebuilt_children_get_a_warning():
    algorithm = started(GA(100))
    children = evaluated(algorithm)
    with pytest.warns(RuntimeWarning, match="individuals that ask returned"):
        algorithm.tell(infills=Population.new(X=children.get("X"), F=children.get("F")))


def test_a_checkpoint_outlives_its_process(tmp_path):
    code = """
import pickle, sys
from pymoo.problems import get_problem
from ratewise.pymoo import DE
algorithm = DE(10).setup(get_problem("sphere"), seed=1, termination=("n_gen", 6))
for _ in range(3):
    algorithm.next()
sys.stdout.buffer.write(pickle.dumps((algorithm, next(algorithm.experiment.outcomes()))))
"""
    algorithm, page = pickle.loads(subprocess.check_output([sys.executable, "-c", code]))
    experiment = minimize(algorithm.problem, algorithm).algorithm.experiment
    assert experiment.status().outcomes == experiment.settings.budget == 30
    assert experiment.settings.parameters["CR"].initial == np.median(page.values["CR"][-10:])


def test_finished_runs_do_not_pile_up_in_the_embedded_service():
    kept = run(DE(10)).algorithm
    dropped = copy.copy(run(DE(10)).algorithm.experiment)
    gc.collect()
    run(DE(10))
    assert kept.experiment.status().outcomes == 50
    with pytest.raises(NotFoundError):
        dropped.status()


def test_what_cannot_be_tuned_is_refused(service):
    for attempt, message in [
        (lambda: run(GA(10, mutation=InversionMutation())), "does not use prob_var"),
        (lambda: run(GA(10, mutation=PM(prob_var=0))), "must be a number above 0"),
        (lambda: GA(mating=MixedVariableMating()), "pymoo's own Mating"),
        (lambda: GA(experiment=service.experiment(kind="step-size")), "no parameter 'sigma'"),
        (lambda: GA(experiment="name"), "must come from Client.experiment"),
        (lambda: DE(experiment=service.experiment()), "no parameter 'rate'"),
        (lambda: DE(control=EvolutionaryParameterControl), "parameter control"),
        (lambda: DE(F=(0.5, 1)), "F must be a number"),
        (lambda: DE(CR=1.5), "CR must be a number"),
    ]:
        with pytest.raises(InvalidArgumentError, match=message):
            attempt()
