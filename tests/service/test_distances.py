"""Distances, from a report to the log, the learner, the listing and the export."""

import csv
import io
import json

import numpy as np
import pytest

import ratewise
import ratewise_service
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.experiments.learner import Learner
from ratewise_service.rpc.handlers import Handlers
from tests.service.web.calls import rpc as post
from tests.service.wire import call, learned, refusal, run_sql
from tests.support import run_ratewise

RATES, REWARDS = [0.1, 0.2], [1, np.nan]


def test_the_learner_gets_them_live_and_on_replay(db, monkeypatch):
    seen, learn = [], Learner.learn

    def watched(self, report):
        seen.append(None if report.distances is None else report.distances.tolist())
        learn(self, report)

    monkeypatch.setattr(Learner, "learn", watched)
    given = [[0.5, 0.0], None, [1e308, 5e-324]]
    with ratewise_service.embedded(db) as client:
        for distances in given:
            client.experiment("run").report(RATES, REWARDS, distances=distances)
    assert seen == given
    with ratewise_service.embedded(db) as client:
        client.experiment("run").sample()
    assert seen == given * 2


def test_they_are_listed_beside_their_outcomes(daemon, client, name):
    experiment = client.experiment(name)
    experiment.report(RATES, REWARDS)
    assert np.isnan(next(experiment.outcomes()).distances).tolist() == [True, True]
    experiment.report(RATES, parent_errors=[2, 2], child_errors=[1, 3], distances=[3, 4])
    experiment.report(0.1, 1, distances=5)
    np.testing.assert_array_equal(next(experiment.outcomes()).distances, [np.nan, np.nan, 3, 4, 5])
    pages = [
        call(daemon, "ListOutcomes", experiment=name, page_size=2, page_token=token).distances[:]
        for token in "03"
    ]
    assert pages == [[], [4, 5]]
    assert call(daemon, "GetExperiment", experiment=name).experiment.outcomes_with_distances == 3


@pytest.mark.parametrize("controller", ["auto", "paper"])
def test_a_controller_of_one_parameter_ignores_them(daemon, client, name, controller):
    for suffix in ("with", "without"):
        experiment = client.experiment(name + suffix, seed=1, round_size=9, controller=controller)
        for _ in range(5):
            rates = experiment.sample(9)
            experiment.report(rates, 0.1 - rates, distances=rates if suffix == "with" else None)
    assert learned(daemon, name + "with") == learned(daemon, name + "without")


@pytest.mark.parametrize(
    ("distances", "words"),
    [
        ([1, -1e-9], r"distances\[1\] must be finite and at least 0, not -1e-09"),
        ([np.nan, 1], r"distances\[0\] .* not nan"),
        ([1, np.inf], r"distances\[1\] .* not inf"),
        ([1, None], r"distances\[1\]"),
        ([], "distances has 0 entries"),
        (1, "distances has 1 entries"),
        ([1, 2, 3], "distances has 3 entries"),
        ([[1], [2]], r"distances needs one number per outcome, not shape \(2, 1\)"),
        (["near", "far"], "distances must be an array of numbers"),
    ],
)
def test_bad_ones_are_refused_by_name(client, name, distances, words):
    experiment = client.experiment(name)
    with pytest.raises(ratewise.InvalidArgumentError, match=words):
        experiment.report(RATES, REWARDS, distances=distances)
    assert experiment.status().outcomes == 0


def test_json(daemon, client, name):
    client.experiment(name)
    report = {"experiment": name, "rates": RATES, "rewards": [1, 0]}
    for bad in ([1], [1, -1], [1, "NaN"], [1, "far"], [1, None], [[1, 2], [3, 4]]):
        answer = post(daemon.http, "ReportOutcome", report | {"distances": bad})
        assert answer.status == 400
        assert "distances" in answer.json["message"]
    answer = post(daemon.http, "ReportOutcome", report | {"distances": [0.25, 0]})
    assert answer.json == {"outcomes": "2", "hasDistances": True}
    assert post(daemon.http, "ListOutcomes", {"experiment": name}).json["distances"] == [0.25, 0]
    post(daemon.http, "ReportOutcome", report | {"distances": [[1], [2]]})  # A matrix, as from R.
    assert post(daemon.http, "ListOutcomes", {"experiment": name}).json["distances"][2:] == [1, 2]


def test_a_retry_must_repeat_them_even_after_a_prune(client, name):
    experiment = client.experiment(name)
    experiment.report(RATES, [0.3, 0.4], distances=[0.5, 0.6], request_id="r")
    others = [
        (RATES, [0.3, 0.4], None),
        (RATES, [0.3, 0.4], [0.5, 0.7]),
        ([0.1, 0.2, 0.3], [0.4, 0.5, 0.6], None),  # The same numbers in the same order.
    ]
    for _ in range(2):
        experiment.report(RATES, [0.3, 0.4], distances=[0.5, 0.6], request_id="r")
        for rates, rewards, distances in others:
            with pytest.raises(ratewise.ConflictError):
                experiment.report(rates, rewards, distances=distances, request_id="r")
        experiment.prune(keep=0)
    assert experiment.status().outcomes == 2


def test_pruning_removes_them_and_damage_to_them_is_found(start_daemon):
    daemon = start_daemon()
    with daemon.connect() as client:
        experiment = client.experiment("run")
        for _ in range(2):
            experiment.report(RATES, REWARDS, distances=[1, 2])
        experiment.prune(keep=2)
    assert run_sql(daemon.db, "SELECT length(distances) FROM reports") == [(16,)]
    for damage in ("zeroblob(16)", "NULL", "'text'"):
        run_sql(daemon.db, f"UPDATE reports SET distances = {damage} WHERE sequence = 2")
        assert refusal(daemon, "ListOutcomes", experiment="run")[0] == "DATA_LOSS"


def test_the_client_warns_when_an_old_service_drops_them(monkeypatch):
    answer = Handlers.call

    def as_released(self, method, request):
        if isinstance(request, rpc.ReportOutcomeRequest):
            request.ClearField("distances")
        return answer(self, method, request)

    monkeypatch.setattr(Handlers, "call", as_released)
    with ratewise_service.embedded() as client:
        experiment = client.experiment("run")
        with pytest.warns(RuntimeWarning, match="too old for distances"):
            experiment.report(RATES, REWARDS, distances=[1, 2])
        assert experiment.status().outcomes == 2


def test_the_export_gains_a_last_column_once_there_are_any(daemon, client, name):
    def export(*flags):
        return run_ratewise("export", name, "--server", daemon.address, *flags).stdout

    experiment = client.experiment(name, parameters={"distance": ratewise.Range()})
    experiment.report(np.full(10_000, 0.1), np.ones(10_000))  # A whole page without any.
    assert export().startswith("outcome,report,time,reward,distance\n")
    experiment.report(RATES, REWARDS, distances=[1 / 3, 0])
    header, *rows = csv.reader(io.StringIO(export()))
    assert header[3:] == ["reward", "parameter.distance", "distance"]
    assert [row[5] for row in rows] == [""] * 10_000 + [repr(1 / 3), "0.0"]
    lines = export("--format", "jsonl").splitlines()[-3:]
    assert [json.loads(line)["distance"] for line in lines] == [None, 1 / 3, 0]
