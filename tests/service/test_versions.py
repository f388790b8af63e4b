"""This client with the released daemons, and the released clients with this daemon."""

import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest

import ratewise
from ratewise import Choice
from ratewise._experiments.steps import encode_training
from tests.service.releases import COMMITS, environment_of
from tests.service.wire import call
from tests.support import run_ratewise

RELEASED_PROGRAM = """
import pickle, sys, ratewise
assert not hasattr(ratewise, "__version__")
client = ratewise.connect(sys.argv[1])
experiment = client.experiment(sys.argv[2], round_size=100)
assert experiment.settings.round_size == 100
experiment.report([0.1, 0.2], parent_errors=[3, 3], child_errors=[1, 5], request_id="sent")
experiment.report(experiment.sample(3), [1, 0, -1])
assert [len(page.rewards) for page in experiment.outcomes()] == [5]
several = client.experiment(sys.argv[2] + "-op", parameters={"op": ratewise.Choice(["a", "b"])})
small = client.experiment(sys.argv[2] + "-small", kind="step-size")
small.report(small.sample(), parent_errors=2, child_errors=1)
several.report(several.sample_parameters(2), [1, 0])
assert several.current()["op"] in ("a", "b")
sys.stdout.buffer.write(pickle.dumps(several))
"""


@pytest.fixture(scope="module", params=COMMITS)
def release(request, tmp_path_factory):
    return request.param, environment_of(request.param, tmp_path_factory.mktemp("release"))


def test_the_answers_say_the_version(daemon, name):
    calls = {"CreateExperiment": {"name": name}, "GetExperiment": {"experiment": name}}
    for method, fields in (calls | {"ListExperiments": {}}).items():
        assert call(daemon, method, **fields).version == ratewise.__version__


def test_a_released_client_goes_on_working(daemon, client, name, release):
    experiment = client.experiment(name)
    experiment.report([0.1, 0.2], parent_errors=[3, 3], child_errors=[1, 5], request_id="sent")
    client.experiment(f"{name}-op", parameters={"op": Choice(["a", "b"], initial="b")})
    command = [sys.executable, "-c", RELEASED_PROGRAM, daemon.address, name]
    done = subprocess.run(command, env=os.environ | release[1], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    several = pickle.loads(done.stdout)
    assert several.settings.parameters == {"op": Choice(["a", "b"])}
    several.report({"op": ["a"]}, parent_errors=2, child_errors=1, costs=3)
    assert several.status().outcomes == 3
    assert call(daemon, "GetHistory", experiment=f"{name}-small").round_size == 1


def test_a_released_daemon_drops_nothing_in_silence_and_a_retry_outlasts_its_upgrade(
    start_daemon, release
):
    def report(experiment, number):
        errors = {"parent_errors": [[4, 2]], "child_errors": [[1, 1], [5, 3]]}
        experiment.report([0.1, 0.2], **errors, costs=[1, 2], request_id=number)

    raw = {"rates": [0.1], "parent_errors": [2], "child_errors": [1], "request_id": "raw"}
    old = start_daemon(env=release[1])
    with old.connect() as client, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chosen = client.experiment("op", parameters={"op": Choice([1, 2], initial=2)})
        experiment = client.experiment("run", error_scale=0)
        for number in range(3):
            report(experiment, number)
            experiment.report(0.1, 1, distances=1)
            experiment._send([], [], training=encode_training(0, warnings=[(0, "Mind")]))
        (page,) = experiment.outcomes()
        client.experiment(round_size=100).report(0.1, 1)
        client.experiment(kind="learning-rate").report(0.1, 1)
        client.experiment().report([0.1] * 60, [1] * 60)
    assert chosen.settings.parameters["op"].initial == ""
    assert page.rewards.tolist() == [2, -1, 1] * 3
    assert np.isnan([page.costs, page.child_errors]).all()
    dropped = ["initial label", "errors and costs", "round_size", "distances", "training run's"]
    if release[0] != "0.1.0":
        dropped.remove("distances")
    for words, warning in zip(dropped, caught, strict=True):
        assert words in str(warning.message)
    assert {warning.filename for warning in caught[:3]} == {__file__}
    assert "round 1" in run_ratewise("show", "run", "--server", old.address).stdout
    call(old, "ReportOutcome", experiment="run", **raw)
    assert old.stop() == 0

    new = start_daemon(db=old.db)
    assert call(new, "ReportOutcome", experiment="run", **raw).duplicate
    with new.connect() as client:
        experiment = client.experiment("run")
        for number in (2, 3):
            report(experiment, number)
        assert experiment.status().outcomes == 12
        with pytest.warns(RuntimeWarning, match="runs without the initial label"):
            assert not client.experiment("op", parameters={"op": Choice([1, 2], initial=2)}).created
        np.testing.assert_array_equal(next(experiment.outcomes()).costs, [np.nan] * 10 + [1, 2])
    assert not call(new, "GetExperiment", experiment="run").experiment.settings.infer_round_size
