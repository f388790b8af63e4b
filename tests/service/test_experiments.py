"""What the RPCs do when all is well."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ratewise
from ratewise import Choice, Range
from tests.service.wire import call, learned, logged, play, refusal

KINDS = ["mutation-rate", "step-size", "learning-rate"]


@pytest.mark.parametrize("controller", ["auto", "paper"])
def test_the_rate_is_found(client, name, controller):
    experiment = client.experiment(
        name, kind="step-size", high=1e3, low=1e-8, controller=controller
    )
    play(experiment, 60)
    assert 0.003 < np.median(experiment.sample(1000)) < 0.03
    assert 0.003 < experiment.current()["rate"] < 0.03


def test_several_parameters_and_a_choice(client, name):
    domains = {"F": Range(-1, 1, "linear"), "step": Range(1e-4, 1), "op": Choice(["a", "b", "c"])}
    experiment = client.experiment(name, parameters=domains, seed=1)
    for _ in range(100):
        drawn = experiment.sample_parameters(100)
        distance = 3 * abs(drawn["F"] + 0.5) + abs(np.log(drawn["step"] / 0.01))
        experiment.report(drawn, 2 * (drawn["op"] == "b") - distance)
    assert experiment.current() == {
        "F": pytest.approx(-0.5, abs=0.25),
        "step": pytest.approx(0.02, abs=0.017),
        "op": "b",
    }
    (page,) = experiment.outcomes()
    assert all((page.values[key][-100:] == drawn[key]).all() for key in domains)


@pytest.mark.parametrize(
    "odd", ["a/b/../c", 'it\'s "quoted"; --', "été 実験 🧬", "1st", " 100%_\\ ", "é" * 200]
)
def test_odd_names(client, odd):
    experiment = client.experiment(odd)
    play(experiment, 1)
    assert [(each.name, each.outcomes) for each in client.experiments(odd)] == [(odd, 100)]
    experiment.delete()
    assert list(client.experiments(odd)) == []


def test_errors_on_the_wire_become_the_rewards_of_the_client(daemon, client, name):
    experiment = client.experiment(name, error_scale=0.5, maximize=True)
    parents, children = np.random.default_rng(0).normal(size=(2, 4, 3))
    children[1, 2] = np.inf
    errors = {"parent_errors": parents.ravel(), "child_errors": children.ravel()}
    call(daemon, "ReportOutcome", experiment=name, rates=[0.1] * 4, **errors)
    experiment.report([0.1] * 4, parent_errors=parents, child_errors=children)
    expected = ratewise.rewards_from_errors(parents, children, error_scale=0.5, maximize=True)
    np.testing.assert_array_equal(logged(experiment)[1], np.tile(expected, 2))
    assert experiment.status().failed_outcomes == 2


def test_a_report_over_the_default_message_size(daemon, client, name):
    experiment = client.experiment(name)
    rates, errors = experiment.sample(1000), np.ones((1000, 2000))
    experiment.report(rates, parent_errors=errors, child_errors=errors / 2)
    flat = [1.0] * errors.size
    call(
        daemon, "ReportOutcome", experiment=name, rates=rates, parent_errors=flat, child_errors=flat
    )
    assert experiment.status().outcomes == 2000


def test_bounds_rounded_to_32_bits_are_accepted(client, name):
    experiment = client.experiment(name, kind="step-size", high=0.1)
    experiment.report(np.array([math.exp(-100), 0.1], np.float32), [1, 1])
    assert experiment.status().outcomes == 2


def test_a_request_id_counts_once(daemon, client, name):
    experiment = client.experiment(name)
    report = {"experiment": name, "request_id": "r", "rates": [0.1, 0.2], "rewards": [1, math.nan]}
    assert not call(daemon, "ReportOutcome", **report).duplicate
    play(experiment, 1)
    before = learned(daemon, name)
    again = call(daemon, "ReportOutcome", **report)
    assert (again.duplicate, again.outcomes) == (True, 2)
    code, message = refusal(daemon, "ReportOutcome", **report | {"rewards": [2, math.nan]})
    assert (code, message.split()[0]) == ("ALREADY_EXISTS", "request_id")
    assert learned(daemon, name) == before
    counts = [call(daemon, "ReportOutcome", **report | {"request_id": ""}).outcomes for _ in "ab"]
    assert counts == [104, 106]


@pytest.mark.parametrize("seed", [None, 1])
def test_no_two_calls_get_the_same_draws(client, name, seed):
    experiment = client.experiment(name, seed=seed)
    with ThreadPoolExecutor(8) as threads:
        draws = list(threads.map(lambda _: experiment.sample(20).tobytes(), range(100)))
    assert len(set(draws)) == 100


def test_a_resent_sample_does_not_alter_a_seeded_run(daemon, client, name):
    runs = []
    for copy, ids in (("a", "xy"), ("b", "xxy")):
        client.experiment(name + copy, seed=3)
        fields = {"experiment": name + copy, "count": 9}
        runs.append([call(daemon, "SampleRate", request_id=each, **fields) for each in ids])
    assert runs[1] == [runs[0][0], *runs[0]]


def test_a_report_brings_the_draws_that_a_sample_would(daemon, client, name):
    for copy in "ab":
        client.experiment(name + copy, seed=3)
    report = {"request_id": "r", "rates": [0.1] * 200, "rewards": [1] * 200}
    assert not call(daemon, "ReportOutcome", experiment=name + "a", **report).HasField("sample")
    expected = call(daemon, "SampleRate", experiment=name + "a", count=9)
    for _ in range(2):
        answer = call(daemon, "ReportOutcome", experiment=name + "b", sample_count=9, **report)
        assert answer.sample == expected


def test_extreme_rewards_leave_the_rates_in_range(start_daemon):
    daemon = start_daemon()
    extremes = [math.nan, math.inf, -math.inf, 1e308, -1e308, sys.float_info.max, 5e-324, 0]
    with daemon.connect() as client:
        experiments = [
            client.experiment(kind + how, kind=kind, controller=how, low=1e-3, high=1, round_size=8)
            for kind in KINDS
            for how in ("auto", "paper")
        ]
        for _ in range(2):
            for experiment in experiments * 20:
                rates = experiment.sample(80)
                assert ((rates >= 1e-3) & (rates <= 1)).all()
                experiment.report(rates, extremes * 10)
            daemon.restart()
        assert {each.status().failed_outcomes for each in experiments} == {1200}


def test_lists_are_paged(daemon, client, name):
    for number in range(5):
        client.experiment(f"{name}-{number}")
    pages, token = [], ""
    while token or not pages:
        page = call(
            daemon, "ListExperiments", page_size=2, page_token=token, name_contains=name.upper()
        )
        pages.append([each.name[-1] for each in page.experiments])
        token = page.next_page_token
    assert pages == [["4", "3"], ["2", "1"], ["0"]]


def test_outcomes_are_paged_within_and_across_reports(client, name):
    experiment = client.experiment(name)
    sizes = [1, 9_999, 25_000, 3, 7]
    sent = np.concatenate([play(experiment, 1, size) for size in sizes])
    assert [page.first for page in experiment.outcomes()] == [0, 10_000, 20_000, 30_000]
    rates, _, reports = logged(experiment)
    np.testing.assert_array_equal(rates, sent)
    np.testing.assert_array_equal(reports, np.repeat([1, 2, 3, 4, 5], sizes))
