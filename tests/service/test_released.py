"""A database of each released format must open whole, and go on from where it was.

`python -m tests.service.test_released NAME` writes one, with its answers, from the current code.
"""

import gzip
import hashlib
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict
from sqlalchemy import create_engine, make_url

import ratewise_service
from ratewise import Choice, PaperSettings, Range, RatewiseError
from ratewise._experiments.steps import encode_training
from ratewise_service.controllers.registry import ALGORITHMS, AUTO
from ratewise_service.storage.revisions import migrate
from ratewise_service.storage.schema import REVISIONS
from tests.service.wire import call, play, run_sql

RELEASED = Path(__file__).with_name("released")
NAMES = sorted(file.stem for file in RELEASED.glob("*.json"))


def unpacked(release, directory):
    db = directory / "released.db"
    db.write_bytes(gzip.decompress((RELEASED / f"{release}.db.gz").read_bytes()))
    return db


def answers(service):
    """All that can be read of each experiment."""
    found = {}
    for experiment in call(service, "ListExperiments").experiments:
        methods = ("GetExperiment", "GetRewardCurves", "GetHistory", "ListOutcomes")
        *replies, log = (call(service, each, experiment=experiment.name) for each in methods)
        columns = [log.rewards, log.reports, *(c.values or c.labels for c in log.columns)]
        optional = [log.distances, log.costs, log.parent_errors, log.child_errors, log.steps]
        columns += filter(None, [*optional, *(each.rates for each in log.groups)])
        digest = hashlib.sha256(repr([column[:] for column in columns]).encode()).hexdigest()
        found[experiment.name] = [*map(MessageToDict, replies), digest]
    return found


def assert_holds(found, expected, path=""):
    """Later releases may add fields, and another machine may round differently."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, f"{path}/{key}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{path}/{index}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-9), path
    else:
        assert found == expected, path


@pytest.mark.parametrize("from_the_log", [False, True])
@pytest.mark.parametrize("release", NAMES)
def test_a_released_database_opens_whole(start_daemon, tmp_path, release, from_the_log):
    db = unpacked(release, tmp_path)
    if from_the_log:
        run_sql(db, "DELETE FROM snapshots WHERE slot = 'latest'")
    assert_whole(start_daemon(db=db), release)


def test_a_released_postgres_database_opens_whole(start_daemon, tmp_path, postgres):
    """The first migration builds the tables as it did then, and they get the released rows."""
    source = unpacked("0001", tmp_path)
    engine = create_engine(make_url(postgres).set(drivername="postgresql+psycopg"))
    with engine.begin() as connection:
        migrate(connection, "0001")
        for table in ("experiments", "reports", "snapshots"):
            rows = run_sql(source, f"SELECT * FROM {table}")
            places = ", ".join(["%s"] * len(rows[0]))
            connection.exec_driver_sql(f"INSERT INTO {table} VALUES ({places})", rows)
    engine.dispose()
    assert_whole(start_daemon(db=postgres), "0001")
    assert run_sql(postgres, "SELECT * FROM alembic_version") == [(REVISIONS[-1],)]


def test_a_released_database_that_lacks_a_table_is_not_migrated(tmp_path):
    db = unpacked("0001", tmp_path)
    run_sql(db, "DROP TABLE snapshots")
    with pytest.raises(RatewiseError, match="it lacks snapshots"), ratewise_service.embedded(db):
        pass
    assert run_sql(db, "SELECT * FROM alembic_version") == [("0001",)]


def assert_whole(daemon, release):
    assert_holds(answers(daemon), json.loads((RELEASED / f"{release}.json").read_text()))
    assert "damaged" not in daemon.log
    with daemon.connect() as client:
        for status in client.experiments():
            experiment = client.experiment(status.name)
            experiment.report(experiment.sample_parameters(2), [1, 0], distances=[3, 0])
            assert experiment.status().outcomes == status.outcomes + 2
            assert list(experiment.outcomes())[-1].distances[-2:].tolist() == [3, 0]
        again = {"request_id": "kept", "rates": [0.5], "rewards": [np.nan]}
        assert call(daemon, "ReportOutcome", experiment="été/'1'", **again).duplicate


def test_an_experiment_that_is_joined_again_keeps_the_algorithm_of_its_release(
    start_daemon, tmp_path
):
    daemon = start_daemon(db=unpacked("0001", tmp_path))
    settings = {"kind": "step-size", "controller": "auto", "low": 0.002, "high": 0.05}
    with daemon.connect() as client:
        for name, algorithm in [("step-size auto", "step-size"), ("new", AUTO["step-size"])]:
            play(client.experiment(name, round_size=40, seed=1, **settings), 1)
            stored = call(daemon, "GetExperiment", experiment=name).experiment
            assert stored.settings.parameters[0].algorithm == algorithm


def test_a_choice_whose_initial_an_earlier_release_dropped_can_be_joined(start_daemon, tmp_path):
    daemon = start_daemon(db=unpacked("0002-joint", tmp_path))
    with daemon.connect() as client:
        parameters = dict(client.experiment("step-size several").settings.parameters)
        parameters["z"] = Choice(["a", "b"], initial="b")
        with pytest.warns(RuntimeWarning, match="initial"):
            joined = client.experiment("step-size several", parameters=parameters)
        assert joined.status().outcomes > 0


def test_the_current_format_and_every_algorithm_are_covered():
    assert REVISIONS[-1] in {name.partition("-")[0] for name in NAMES}
    text = "".join((RELEASED / f"{name}.json").read_text() for name in NAMES)
    assert [each for each in ALGORITHMS if f'"algorithm": "{each}"' not in text] == []


def fill(client):
    client.experiment("empty")
    odd = client.experiment("été/'1'", paper=PaperSettings(bandits=2, widths=[9], resolution=0.2))
    odd.report([0.5], [np.nan], request_id="kept")
    play(odd, 3)
    several = {
        "x": Range(-1, 1, "linear"),
        "y": Range(1e-3, 1, initial=0.1),
        "z": Choice(["a", "b"]),
    }
    for kind in ("mutation-rate", "step-size", "learning-rate"):
        settings = {"kind": kind, "round_size": 40, "seed": 1}
        for controller in ("auto", "paper"):
            for pruned in (False, True):
                name = f"{kind} {controller}{' pruned' * pruned}"
                budget = 600 if pruned else None
                experiment = client.experiment(
                    name, low=0.002, high=0.05, controller=controller, budget=budget, **settings
                )
                play(experiment, 6, 30)
                if pruned:
                    experiment.prune(keep=50)
                play(experiment, 6, 30)
        experiment = client.experiment(f"{kind} several", parameters=several, **settings)
        for number in range(10):
            drawn = experiment.sample_parameters(30)
            rewards = drawn["x"] - drawn["y"] + (drawn["z"] == "b")
            experiment.report(drawn, rewards, distances=drawn["y"] if number % 3 else None)
    search = client.experiment("contracting", parameters=several, kind="step-size", seed=1)
    for step in range(30):
        drawn = search.sample_parameters(45)
        moved = (1.5 + drawn["x"]) * (1 + (drawn["z"] == "a")) * 0.9**step
        search.report(drawn, moved * np.sin(np.arange(45) + step) - moved**2 / 9, distances=moved)
        if step == 20:
            search.prune(keep=50)
    chosen = {"rate": Range(1e-3, 1), "z": Choice(["a", "b"], initial="b")}
    measured = client.experiment("measured", parameters=chosen, seed=1)
    trained = client.experiment("trained", kind="learning-rate", budget=60)
    for number, first in enumerate([0, 20, 40, 20, 40]):
        drawn = measured.sample_parameters(20)
        errors = {"parent_errors": 9 - number, "child_errors": 8.5 - number + drawn["rate"]}
        measured.report(drawn, **errors, costs=1 + (drawn["z"] == "a"))
        rates = np.full(20, 0.01 / (1 + number))
        more = {"groups": {"head": 10 * rates}, "warnings": [(first + 5, f"Attempt {number}")]}
        training = encode_training(first, scheduled="rate", losses=rates**0.5, **more)
        trained._send(rates, rates, training=training)
        if number == 2:
            measured.prune(keep=20)
            trained.prune(keep=20)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        db = Path(directory, "new.db")
        with ratewise_service.embedded(db) as embedded:
            fill(embedded)
            expected = answers(embedded)
        with (RELEASED / f"{sys.argv[1]}.json").open("x") as file:
            print(json.dumps(expected), file=file)
        (RELEASED / f"{sys.argv[1]}.db.gz").write_bytes(gzip.compress(db.read_bytes()))
