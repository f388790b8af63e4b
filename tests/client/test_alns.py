"""ratewise.alns with the real ALNS."""

import collections
import pickle
from typing import NamedTuple

import numpy as np
import pytest
from alns import ALNS
from alns.accept import HillClimbing
from alns.stop import MaxIterations

from ratewise import InvalidArgumentError
from ratewise.alns import AdaptiveSelect

pytestmark = pytest.mark.filterwarnings("error:Ratewise")


class State(NamedTuple):
    value: float

    def objective(self):
        return self.value


class Search:
    """Each operator adds its own amount, on average, and takes its own time on a made-up clock."""

    def __init__(self, destroys, repairs, noise=0.0, seconds=None):
        self.now, self.used = 0.0, []
        self.alns = ALNS(np.random.default_rng(0))
        for i, amount in enumerate(destroys):
            operator = self.operator(i, amount, noise, seconds[i] if seconds else 1)
            self.alns.add_destroy_operator(operator, str(i))
        for i, amount in enumerate(repairs):
            self.alns.add_repair_operator(self.operator(i, amount, 0, 0), str(i))

    def operator(self, index, amount, noise, seconds):
        def apply(state, rng):
            self.now += seconds
            self.used.append(index)
            return State(state.value + amount + noise * rng.normal())

        return apply

    def run(self, select, iterations):
        self.used = []
        self.alns.iterate(State(1e4), select, HillClimbing(), MaxIterations(iterations))
        return list(zip(self.used[::2], self.used[1::2], strict=True))


def test_every_iteration_is_credited_to_its_own_operators():
    select = AdaptiveSelect(3, 2)
    assert select.experiment is None
    pairs = Search([1, 2, 4], [0, -8]).run(select, 35)
    (page,) = select.experiment.outcomes()
    assert list(zip(page.values["destroy"], page.values["repair"], strict=True)) == pairs
    assert page.rewards.tolist() == [8 * repair - 2**destroy for destroy, repair in pairs]
    assert page.parent_errors[0] == 1e4
    assert (page.parent_errors - page.child_errors).tolist() == page.rewards.tolist()


def test_of_two_operators_that_help_alike_it_prefers_the_quicker():
    search = Search([0, 0], [0], noise=1, seconds=[20, 1])
    select = AdaptiveSelect(2, 1, clock=lambda: search.now)
    pairs = search.run(select, 600)
    (page,) = select.experiment.outcomes()
    assert page.costs.tolist() == [[20, 1][destroy] for destroy, _ in pairs]
    assert pairs[300:].count((1, 0)) > 200


def test_it_comes_to_prefer_the_operators_that_help():
    pairs = Search([1, -1, 1], [1, 0], noise=1).run(AdaptiveSelect(3, 2, clock=None), 600)
    assert collections.Counter(pairs[300:]).most_common(1)[0][0] == (1, 1)
    assert pairs[300:].count((1, 1)) > 100


@pytest.mark.parametrize(
    "coupling",
    [[[1, 0, 0], [0, 1, 1]], [[0, 0, 1], [1, 0, 0]], [[1, 0, 1]], [[0, 1]], [[1], [1]], [[1]]],
)
def test_it_uses_all_coupled_pairs_and_no_others(coupling):
    shape = np.shape(coupling)
    search = Search([0] * shape[0], [0] * shape[1], noise=1)
    pairs = search.run(AdaptiveSelect(*shape, coupling, clock=None), 60)
    assert set(pairs) == set(map(tuple, np.argwhere(coupling)))


def test_without_a_clock_a_seed_repeats_the_run_also_through_a_daemon(daemon, client, monkeypatch):
    def run():
        select = AdaptiveSelect(2, 2, clock=None)
        return Search([0, 1], [0, -1], noise=1).run(select, 50), select.experiment.name

    alone, _ = run()
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    pairs, name = run()
    assert pairs == alone
    assert client.experiment(name).status().outcomes == 50


def test_an_infeasible_candidate_is_a_failed_outcome():
    select = AdaptiveSelect(2, 1)
    pairs = Search([-1, np.inf], [0]).run(select, 30)
    assert select.experiment.status().failed_outcomes == pairs.count((1, 0)) > 0


def test_a_pickled_scheme_goes_on():
    search, select = Search([0, 1], [0, -1]), AdaptiveSelect(2, 2)
    search.run(select, 20)
    assert select.experiment.status().outcomes == 20
    resumed = pickle.loads(pickle.dumps(select))
    search.run(resumed, 15)
    assert resumed.experiment.status().outcomes == 15


def test_the_usual_pair_is_the_initial_one():
    select = AdaptiveSelect(3, 2, initial=(2, 0))
    Search([0, 0, 0], [0, 0]).run(select, 1)
    assert [each.initial for each in select.experiment.settings.parameters.values()] == [2, 0]


def test_bad_arguments_are_refused():
    for initial in [(0, 1), (2, 0), (-1, 0), 0, "ab", (0, 0, 0), (0, [1, 2])]:
        with pytest.raises(InvalidArgumentError, match="initial must be the indices"):
            AdaptiveSelect(2, 2, [[1, 0], [1, 1]], initial=initial)
    with pytest.raises(InvalidArgumentError, match="clock must be a function"):
        AdaptiveSelect(2, 2, clock=1.0)
    with pytest.raises(ValueError, match="no coupled repair"):
        AdaptiveSelect(2, 2, [[1, 1], [0, 0]])
