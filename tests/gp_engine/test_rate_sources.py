import io
from functools import partial

import numpy as np
import pytest

import ratewise
import ratewise_gp
import ratewise_service
from ratewise_gp.rates import RATE, rate_source
from ratewise_gp.rates.service import ServiceRates

PARENTS = np.arange(100)


def make(rates, kind="mutation-rate", **settings):
    defaults = {"population": 100, "children": 100, "generations": 20, "seed": 1}
    return rate_source(rates, kind=kind, **defaults | settings)


def play(source, generations):
    """Reward rates near 0.05, and return every rate that was drawn."""
    drawn = []
    for _ in range(generations):
        drawn.append(source.sample(PARENTS)[RATE])
        source.report(3 - np.abs(np.log(drawn[-1] / 0.05)))
        source.advance(np.arange(100, 200))
    return np.array(drawn)


def checkpoint(source):
    file = io.BytesIO()
    np.savez(file, **source.state())
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


@pytest.mark.parametrize("rates", ["0", "-1", "nan", "inf", "bandit", "", 0.0, [0.1]])
def test_a_bad_scheme_is_refused_with_the_choices(rates):
    with pytest.raises(ratewise.InvalidArgumentError, match="auto, paper, gesmr, samr"):
        make(rates)


def test_a_controller_without_a_client_says_how_to_get_one():
    with pytest.raises(ratewise.InvalidArgumentError, match=r"ratewise_service\.embedded"):
        make("auto")


def test_lamr_is_refused_for_push():
    with pytest.raises(ratewise.InvalidArgumentError, match="minimization only"):
        make("lamr")


def test_a_number_or_no_client_gives_a_fixed_rate():
    assert (play(make("0.25"), 2) == 0.25).all()
    assert (play(make(None), 2) == 0.1).all()


def test_samr_uses_the_parents_rate_and_passes_on_a_mutated_copy():
    source = make("samr", population=1000, children=1000)
    first = source.sample(np.full(1000, 300))[RATE]
    assert first == pytest.approx(np.exp(-10 + 300 / 100))
    source.report(np.zeros(1000))
    source.advance(np.array([999, *range(1000, 1999)]))
    elite, *children = source.sample(np.arange(1000))[RATE]
    assert elite == pytest.approx(np.exp(-10 + 999 / 100))
    exponents = np.log2(children / first[0])
    assert -1 <= exponents.min() < -0.95 < 0.95 < exponents.max() <= 1


def test_gesmr_scores_a_rate_by_its_best_child_and_ignores_failures():
    source = make("gesmr", "step-size")
    rates = source.sample(PARENTS)[RATE]
    values, counts = np.unique(rates, return_counts=True)
    assert values == pytest.approx(np.logspace(-3, 3, 10))
    assert (counts == 10).all()
    rewards = np.ones(100)
    rewards[rates == values[0]] = [2, np.nan, *[-100] * 8]
    rewards[rates >= values[4]] = np.nan
    source.report(rewards)
    following = source.sample(PARENTS)[RATE]
    assert values[0] in following
    assert following.max() <= 2 * values[3]


def test_gesmr_for_push_keeps_the_best_rate_and_breeds_from_the_next_nine():
    source = make("gesmr", population=1000, children=1000)
    rates = source.sample(np.arange(1000))[RATE]
    assert np.unique(rates) == pytest.approx(np.exp(-10 + np.arange(100) / 10))
    source.report(np.where(rates == rates.min(), 9.0, rates))
    lowest, *others = np.unique(source.sample(np.arange(1000))[RATE])
    assert lowest == rates.min()
    assert min(others) >= np.unique(rates)[-9] / 2


@pytest.mark.parametrize("rates", ["gesmr", "samr", "paper", "auto"])
def test_a_run_resumes_exactly_even_in_a_new_embedded_service(rates):
    with ratewise_service.embedded() as client:
        source = make(rates, client=client)
        play(source, 7)
        saved = checkpoint(source)
        expected = play(source, 5)
    with ratewise_service.embedded() as client:
        resumed = make(rates, client=client)
        resumed.restore(saved)
        assert (play(resumed, 5) == expected).all()


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("before", "lost"), [(0, 2), (3, 2), (3, 0)])
@pytest.mark.parametrize("rates", ["auto", "paper"])
def test_a_killed_run_resumes_as_itself_and_reports_once(rates, before, lost, named, client):
    name = f"killed-{rates}-{before}-{lost}" if named else None
    expected = play(make(rates, client=client), 8)[before:]
    source = make(rates, client=client, experiment=name)
    play(source, before)
    saved = checkpoint(source)
    play(source, lost)
    source.sample(PARENTS)  # and is killed while it scores the children
    names = {status.name for status in client.experiments()}
    resumed = make(rates, client=client, experiment=name)
    resumed.restore(saved)
    assert (play(resumed, 8 - before) == expected).all()
    assert source.experiment.status().outcomes == 800
    assert {status.name for status in client.experiments()} == names


def test_a_named_run_resumes_with_more_generations_and_beside_other_runs(client):
    other = make("auto", client=client, experiment="shared")
    play(other, 2)
    source = make("auto", client=client, experiment="shared")
    play(source, 1)
    saved = checkpoint(source)
    play(source, 1)
    other.experiment.report(np.full(100, 0.5), np.zeros(100))
    longer = make("auto", client=client, experiment="shared", generations=40)
    longer.restore(saved)
    play(longer, 3)
    assert longer.experiment.status().outcomes == 200 + 100 + 400


def test_the_service_is_told_about_the_run(client):
    play(make("paper", "step-size", client=client, experiment="told", seed=7), 1)
    settings = client.experiment("told").settings
    assert (settings.kind, settings.controller) == ("step-size", "paper")
    assert (settings.round_size, settings.budget, settings.seed) == (100, 2000, 7)


def test_several_named_columns_are_drawn_reported_and_resumed(client, name):
    parameters = {"F": ratewise.Range(0.1, 1), "strategy": ratewise.Choice(["rand", "best/2"])}
    join = partial(client.experiment, parameters=parameters, round_size=100, seed=1)

    def generation(source):
        columns = source.sample(PARENTS)
        source.report(columns["F"] * (columns["strategy"] == "rand"))
        return {name: values.tolist() for name, values in columns.items()}

    source, resumed, rejoined = (ServiceRates(join, x, [*parameters]) for x in (None, name, None))
    first, *_ = (generation(source) for _ in range(3))
    assert set(first["strategy"]) == {"rand", "best/2"}
    assert 0.1 <= min(first["F"]) < max(first["F"]) <= 1
    saved, expected = checkpoint(source), generation(source)
    resumed.restore(saved)
    assert generation(resumed) == expected != first
    assert resumed.experiment.name != source.experiment.name
    assert resumed.experiment.status().outcomes == 400
    rejoined.restore(saved)
    assert generation(rejoined) == expected
    assert generation(rejoined) == generation(resumed)
    assert source.experiment.status().outcomes == 500


def test_distances_reach_the_service_and_survive_a_checkpoint(client):
    source, resumed = (ServiceRates(client.experiment, None) for _ in range(2))
    rewards, distances = np.ones(len(PARENTS)), np.arange(len(PARENTS), dtype=float)
    for given in (None, distances):
        source.sample(PARENTS)
        source.report(rewards, given)
    saved = checkpoint(source)
    source.experiment.delete()
    resumed.restore(saved)
    (logged,) = resumed.experiment.outcomes()
    np.testing.assert_equal(logged.distances, np.concatenate([rewards * np.nan, distances]))


def test_errors_reach_the_service_and_survive_a_checkpoint(client):
    source, resumed = (ServiceRates(client.experiment, None) for _ in range(2))
    errors = np.array([PARENTS + 1.0, PARENTS])
    for given in (None, errors):
        source.sample(PARENTS)
        source.report(np.ones(100), errors=given)
    saved = checkpoint(source)
    source.experiment.delete()
    resumed.restore(saved)
    (logged,) = resumed.experiment.outcomes()
    expected = np.hstack([errors * np.nan, errors])
    np.testing.assert_equal([logged.parent_errors, logged.child_errors], expected)


def test_a_group_is_reported_as_its_best_rewarded_child(client, name):
    source = make("auto", client=client, experiment=name, children=7, group=3)
    source.sample(np.arange(7))
    rewards = np.array([np.nan, 2, 1, np.nan, np.nan, np.nan, -1])
    source.report(rewards, errors=np.arange(14.0).reshape(2, 7))
    (logged,) = client.experiment(name).outcomes()
    np.testing.assert_equal(logged.rewards, [2, np.nan, -1])
    np.testing.assert_equal([logged.parent_errors, logged.child_errors], [[1, 3, 6], [8, 10, 13]])


@pytest.mark.parametrize("where", [{"start": [3.0, 4.0]}, {"bounds": [(1, 5)] * 2}])
def test_minimize_shows_the_service_its_objective(where, client, name):
    options = {"client": client, "experiment": name, "generations": 20, "seed": 1}
    found = ratewise_gp.minimize(np.linalg.norm, **where, **options)
    (logged,) = client.experiment(name).outcomes()
    assert logged.child_errors.min() == found.best_error
    assert ((logged.child_errors < logged.parent_errors) == (logged.rewards > 0)).all()


def test_push_shows_the_service_its_objective(client, name):
    best = []
    options = {"client": client, "experiment": name, "generations": 4, "population": 50, "seed": 1}
    ratewise_gp.regress("nguyen8", callback=lambda _, error, __: best.append(error), **options)
    (logged,) = client.experiment(name).outcomes()
    assert min(*logged.parent_errors, *logged.child_errors) == pytest.approx(best[-1])


def test_the_one_range_of_a_joined_experiment_is_the_rate_whatever_its_name(client, name):
    client.experiment(name, parameters={"sigma": ratewise.Range(2, 3)})
    drawn = play(ServiceRates(client.experiment, name), 2)
    assert 2 <= drawn.min() < drawn.max() <= 3
    assert client.experiment(name).status().outcomes == 200
