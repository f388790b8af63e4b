"""Errors, costs and a choice's initial label, from a call to the learner and the export."""

import csv
import io
import json
import pickle

import numpy as np
import pytest

import ratewise
import ratewise_service
from ratewise import Choice
from ratewise.internal import mean_errors
from ratewise_service.experiments.learner import Learner
from ratewise_service.experiments.settings import setups
from tests.service.web.calls import rpc as post
from tests.service.wire import call, refusal, run_sql
from tests.support import run_ratewise

RATES, NAN = [0.1, 0.2], np.nan
equal = np.testing.assert_array_equal


def test_the_learner_gets_them_live_and_on_replay(db, monkeypatch):
    seen, learn = [], Learner.learn

    def watched(self, report):
        seen.append([None if each is None else each.tolist() for each in report[2:4]])
        learn(self, report)

    monkeypatch.setattr(Learner, "learn", watched)
    with ratewise_service.embedded(db) as client:
        experiment = client.experiment("run", maximize=True)
        experiment.report(RATES, parent_errors=[[1, 2]], child_errors=[[0, -4], [3, 3]])
        experiment.report(RATES, [1, 0], costs=[0, 2])
        experiment.report(0.1, parent_errors=5, child_errors=6, costs=7)
    expected = [[[[1.5, 1.5], [-2, 3]], None], [None, [0, 2]], [[[5], [6]], [7]]]
    assert seen == expected
    with ratewise_service.embedded(db) as client:
        client.experiment("run").sample()
    assert seen == expected * 2


def test_python_and_json_record_the_same_figures(daemon, client, name):
    experiment = client.experiment(name)
    parents, children = [[1, 2, 3], [np.inf, 0, 0]], [[0.1, 0.2, 0.4], [1e308] * 3]
    experiment.report(RATES, [1, 0])
    experiment.report(RATES, parent_errors=parents, child_errors=children, costs=[1, 2])
    parents[1][0] = None
    body = {"rates": RATES, "parent_errors": parents, "child_errors": children, "costs": [1, 2]}
    assert post(daemon.http, "ReportOutcome", body | {"experiment": name}).json["hasDetails"]
    experiment.report(0.1, parent_errors=[1, 3], child_errors=[[-np.inf, 1]])
    (page,) = experiment.outcomes()
    equal(page.parent_errors, [NAN, NAN, 2, NAN, 2, NAN, 2])
    equal(page.child_errors, [NAN, NAN, *[(0.1 + 0.2 + 0.4) / 3, 1e308] * 2, NAN])
    equal(page.costs, [NAN, NAN, 1, 2, 1, 2, NAN])
    part = call(daemon, "ListOutcomes", experiment=name, page_size=2, page_token="3")
    assert part.costs[:] == [2, 1]
    assert not call(daemon, "ListOutcomes", experiment=name, page_size=2).child_errors


@pytest.mark.parametrize("cases", [3, 100, 20_001])
def test_a_rows_mean_has_the_same_bits_in_any_batch(cases):
    rows = np.random.default_rng(cases).lognormal(0, 5, (9, cases))
    alone = [mean_errors(row[None]).item() for row in rows]
    assert mean_errors(rows).tolist() == mean_errors(np.asfortranarray(rows)).tolist() == alone


@pytest.mark.parametrize("rates", [[0.1], RATES])
@pytest.mark.parametrize("bad", [-1, NAN, np.inf, None, "slow", [1]])
def test_bad_costs_are_refused_by_name(client, name, rates, bad):
    experiment = client.experiment(name)
    for costs in ([*rates[1:], bad], [], [1, 2, 3]):
        with pytest.raises(ratewise.InvalidArgumentError, match=r"^costs"):
            experiment.report(rates, rates, costs=costs)
    assert experiment.status().outcomes == 0


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"rewards": [1], "mean_child_errors": [1]}, "mean_parent_errors has 0 entries"),
        ({"rewards": [1], "mean_parent_errors": [1]}, "mean_child_errors has 0 entries"),
        ({"parent_errors": [1], "child_errors": [1], "mean_child_errors": [1]}, "go with rewards"),
        ({"rewards": [1], "costs": [1, 2]}, "costs has 2 entries but rates has 1"),
    ],
)
def test_lists_that_do_not_fit_are_refused(daemon, client, name, fields, words):
    client.experiment(name)
    assert words in refusal(daemon, "ReportOutcome", experiment=name, rates=[0.1], **fields)[1]


def test_a_retry_may_lack_them_but_not_alter_them(client, name):
    experiment = client.experiment(name, error_scale=0)
    errors = {"parent_errors": 3, "child_errors": 1, "request_id": "r"}
    experiment.report(0.1, **errors, costs=1)
    for _ in range(2):
        experiment.report(0.1, **errors, costs=1)
        experiment.report(0.1, 2, request_id="r")
        for other in ({"costs": 2}, {"costs": 1, "parent_errors": 4, "child_errors": 2}):
            with pytest.raises(ratewise.ConflictError):
                experiment.report(0.1, **errors | other)
        experiment.prune(keep=0)
    assert experiment.status().outcomes == 1


def test_damage_to_them_is_found(daemon, client, name):
    client.experiment(name).report(RATES, [1, 0], costs=[1, 2], request_id=name)
    for damage in ("zeroblob(17)", "NULL", "'text'"):
        run_sql(daemon.db, f"UPDATE reports SET details = {damage} WHERE request_id = '{name}'")
        assert refusal(daemon, "ListOutcomes", experiment=name)[0] == "DATA_LOSS"


def test_the_export_gains_their_columns(daemon, client, name):
    experiment = client.experiment(name, parameters={"cost": ratewise.Range()})
    experiment.report(0.1, 1)
    experiment.report(RATES, parent_errors=2, child_errors=[1 / 3, NAN], costs=[5, 0])
    text = run_ratewise("export", name, "--server", daemon.address).stdout
    assert [row[4:] for row in csv.reader(io.StringIO(text))] == [
        ["parameter.cost", "cost", "parent_error", "child_error"],
        ["0.1", "", "", ""],
        ["0.1", "5.0", "2.0", repr(1 / 3)],
        ["0.2", "0.0", "2.0", ""],
    ]


@pytest.mark.parametrize(
    ("labels", "initial", "index"),
    [
        (["a", "b"], "b", 1),
        ([1, None], None, 1),
        ([True, False], False, 1),
        ([0, 2], 0, 0),
        ([1, 2], np.float64(2), 1),
        (["a", "b"], None, None),
        ([None, 0], "", None),
    ],
)
def test_a_choices_initial_label_reaches_its_controller(
    daemon, client, name, labels, initial, index
):
    choice = Choice(labels, initial=initial)
    assert pickle.loads(pickle.dumps(choice)) == choice
    for given in (choice, choice, Choice(labels)):
        assert client.experiment(name, parameters={"op": given}).settings.parameters["op"] == choice
    settings = call(daemon, "GetExperiment", experiment=name).experiment.settings
    assert setups(settings, 0)[0].initial == index


def test_an_initial_label_must_be_a_label_and_agree_on_joining(daemon, client, name):
    with pytest.raises(
        ratewise.InvalidArgumentError, match="initial is 'c', not one of the labels"
    ):
        Choice(["a", "b"], initial="c")
    settings = {"parameters": [{"choice": {"labels": ["a", "b"], "initial": "c"}}]}
    answer = post(daemon.http, "CreateExperiment", {"name": name, "settings": settings})
    assert answer.json["message"] == "initial is 'c', not one of the labels: a, b"
    client.experiment(name, parameters={"op": Choice(["a", "b"], initial="a")})
    with pytest.raises(ratewise.ConflictError, match="initial is 'a', not 'b'"):
        client.experiment(name, parameters={"op": Choice(["a", "b"], initial="b")})
    shown = json.loads(run_ratewise("show", name, "--json", "--server", daemon.address).stdout)
    assert shown["settings"]["parameters"]["op"]["initial"] == "a"


@pytest.mark.parametrize(
    ("settings", "inferred"),
    [({}, True), ({"round_size": 100}, False), ({"controller": "paper"}, False)],
)
def test_a_round_size_that_is_left_out_is_inferred(daemon, client, name, settings, inferred):
    experiment = client.experiment(name, **settings)
    assert experiment.settings.round_size == 100
    stored = call(daemon, "GetExperiment", experiment=name).experiment.settings
    assert setups(stored, 0)[0].infer_round_size is inferred
    with pytest.raises(ratewise.ConflictError, match=f"is {'inferred' if inferred else 100}, not"):
        client.experiment(name, round_size=1)
    for _ in range(50):
        experiment.report([0.1] * 4, [1] * 4)
    history = call(daemon, "GetHistory", experiment=name)
    assert (len(history.periods), history.round_size) == ((50, 4) if inferred else (2, 100))
