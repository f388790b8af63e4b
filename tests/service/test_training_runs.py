"""The record of a training run: its losses, groups and warnings, and what resuming does to them."""

import csv
import io

import numpy as np
import pytest

import ratewise_service
from ratewise._experiments.steps import encode_training
from tests.service.web.calls import rpc as post
from tests.service.wire import call, refusal
from tests.support import run_ratewise


def train(experiment, first, losses, **more):
    training = encode_training(first, scheduled="rate", losses=losses, **more)
    experiment._send([0.01] * len(losses), [0] * len(losses), training=training)


def test_a_resumed_run_replaces_what_came_after_its_checkpoint(db):
    def record(service):
        history = call(service, "GetHistory", experiment="run")
        (curve,) = call(service, "GetRewardCurves", experiment="run").curves
        return (
            [(period.first_outcome, period.typical_error) for period in history.periods],
            {each.group: np.nan_to_num(each.rates[:]).tolist() for each in history.groups},
            [(each.step, each.text) for each in history.warnings],
            (curve.scheduled, curve.current_value),
        )

    with ratewise_service.embedded(db) as client:
        experiment = client.experiment("run", kind="learning-rate")
        train(experiment, 0, [5, 4], groups={"body": [1, 2]}, warnings=[(1, "Slow\nstart")])
        train(experiment, 2, [], warnings=[(3, "Diverged")])
        train(experiment, 2, [90, np.inf], groups={"body": [9, 9]})
        assert record(client)[2] == [(1, "Slow start"), (3, "Diverged")]
        train(experiment, 2, [3, 2, 1], groups={"head": [7, 8, 9], "body": [3, 4, 5]})
        train(experiment, 5, [], warnings=[(5, "Done")])
        expected = (
            list(enumerate([5, 4, 3, 2, 1])),
            {"body": [1, 2, 3, 4, 5], "head": [0, 0, 7, 8, 9]},
            [(1, "Slow start"), (5, "Done")],
            (True, 0.01),
        )
        assert record(client) == expected
    for pruned in (7, 0):  # From the log, and then from the snapshot alone.
        with ratewise_service.embedded(db) as client:
            assert record(client) == expected
            assert client.experiment("run").prune(keep=0) == pruned


def test_the_export_has_every_attempt_at_each_step(daemon, client, name):
    experiment = client.experiment(name, kind="learning-rate")
    train(experiment, 0, [5, np.nan], groups={"body": [1, 2]})
    train(experiment, 2, [], warnings=[(2, "Diverged")])
    train(experiment, 1, [4], groups={"head": [3]})
    text = run_ratewise("export", name, "--server", daemon.address).stdout
    assert [row[5:] for row in csv.reader(io.StringIO(text))] == [
        ["step", "loss", "rate.body", "rate.head"],
        ["0", "5.0", "1.0", ""],
        ["1", "", "2.0", ""],
        ["1", "4.0", "", "3.0"],
    ]


def test_show_gives_the_loss_the_groups_and_the_warnings(daemon, client, name):
    experiment = client.experiment(name, kind="learning-rate")
    train(experiment, 7, [5, 4], groups={"head": [1, 0.25]}, warnings=[(8, "Too [b]fast")])
    text = " ".join(run_ratewise("show", name, "--server", daemon.address).stdout.split())
    for words in ("steps 9", "loss best 4,", "0.25 head", "at step 8 Too [b]fast"):
        assert words in text
    assert "improving" not in text


def test_the_record_is_bounded_whatever_a_run_sends(daemon, client, name):
    experiment = client.experiment(name, kind="learning-rate")
    for step in range(8):
        groups = {f"{'layer.' * 20}{step}.{number}": [1] for number in range(40)}
        warnings = [(step, f"{'long ' * 300}{number}") for number in range(20)]
        train(experiment, step, [1], groups=groups, warnings=warnings)
    history = call(daemon, "GetHistory", experiment=name)
    assert (len(history.groups), len(history.warnings)) == (32, 100)
    assert history.warnings[-1].text.endswith("long 19")
    assert [len(page.rewards) for page in experiment.outcomes()] == [1] * 8


@pytest.mark.parametrize(
    ("fields", "scheduled"),
    [
        ({}, False),
        ({"distances": [1]}, True),  # As release 0.2.0 says it.
        ({"distances": [1], "training": {"firstStep": 0}}, False),
        ({"training": {"first_step": 0, "scheduled": "rate", "losses": [None]}}, True),
    ],
)
def test_a_report_says_who_sets_the_rate(daemon, client, name, fields, scheduled):
    client.experiment(name, kind="learning-rate")
    body = {"experiment": name, "rates": [0.01], "rewards": [1]}
    assert post(daemon.http, "ReportOutcome", body | fields).status == 200
    assert call(daemon, "GetRewardCurves", experiment=name).curves[0].scheduled is scheduled


@pytest.mark.parametrize(
    ("training", "words"),
    [
        ({"first_step": None}, "training.first_step is required"),
        ({"first_step": -1}, "training.first_step must be from 0"),
        ({"scheduled": "lr"}, "training.scheduled is 'lr', not one of the ranges ['rate']"),
        ({"losses": [1, 2]}, "training.losses has 2 entries but rates has 1"),
        ({"groups": [{"group": "a"}]}, "training.groups[0].rates has 0 entries"),
        ({"groups": [{"group": "a", "rates": [1]}] * 2}, "groups[1].group 'a' is used twice"),
        ({"warnings": [{"text": "x" * 1001}]}, "training.warnings[0].text has 1,001 characters"),
        ({"warnings": [{"text": "x"}] * 17}, "the number of training.warnings"),
    ],
)
def test_bad_fields_are_refused_by_name(daemon, client, name, training, words):
    client.experiment(name, kind="learning-rate")
    report = {"rates": [0.01], "rewards": [1], "training": {"first_step": 0} | training}
    assert words in refusal(daemon, "ReportOutcome", experiment=name, **report)[1]
