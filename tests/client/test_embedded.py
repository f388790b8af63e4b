"""A service inside the caller's process: its life, and that it answers as a daemon does."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import closing

import numpy as np
import pytest

import ratewise
import ratewise_service
from tests.service.wire import play

LEFT_OPEN = """
import multiprocessing, os, pickle, sys, threading
import ratewise, ratewise_service

def own_service():
    ratewise_service.embedded().experiment().report([0.1], [1])

experiment = ratewise_service.embedded().experiment("run")
for _ in range(2):  # The first child has the port opened, and the second inherits it.
    if os.fork() == 0:
        experiment.report([0.1], [1])
        sys.exit()  # With exit handlers, which must leave the parent's service alone.
    assert os.wait()[1] == 0
worker = multiprocessing.get_context("fork").Process(target=own_service)
worker.start()
worker.join()

def outlast_the_main_thread():
    threading.main_thread().join()
    outcomes = pickle.loads(pickle.dumps(experiment)).status().outcomes  # Through the port.
    print(outcomes, worker.exitcode, len(os.listdir(os.environ["TMPDIR"])))

threading.Thread(target=outlast_the_main_thread).start()
"""


@pytest.fixture(scope="module")
def embedded():
    with closing(ratewise_service.embedded()) as client:
        yield client


def test_left_open_it_serves_forks_and_ends_with_the_process(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", LEFT_OPEN],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout) == (0, "2 0 1\n"), done.stderr
    assert "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_close_stops_the_service_and_its_threads():
    before = set(threading.enumerate())
    client = ratewise_service.embedded()
    with ratewise.connect(client.address, timeout=1) as other:
        experiment = other.experiment()
        client.close()
        client.close()
        with pytest.raises(ratewise.UnavailableError):
            experiment.sample()
    assert [each for each in set(threading.enumerate()) - before if "ratewise" in each.name] == []


def test_its_own_client_needs_no_port_and_no_variables(monkeypatch):
    monkeypatch.setattr("grpc.server", None)
    for variable in ("RATEWISE_TOKEN_FILE", "RATEWISE_CA_FILE"):
        monkeypatch.setenv(variable, "missing")
    with ratewise_service.embedded() as client:
        assert len(play(client.experiment(), 2)) == 200
        assert repr(client) == "<ratewise.Client of an embedded service>"


def test_closing_a_pickled_client_leaves_the_service_running(embedded):
    experiment = embedded.experiment()
    with pickle.loads(pickle.dumps(embedded)) as copy:
        copy.experiment(experiment.name).report([0.1], [1])
    assert experiment.status().outcomes == 1


@pytest.mark.parametrize("size", [1, 30])
def test_a_seeded_run_is_the_same_as_through_a_daemon(embedded, client, size):
    runs = [play(each.experiment(seed=7, round_size=10), 40, size) for each in (embedded, client)]
    assert runs[0].tolist() == runs[1].tolist()


def test_the_callers_floating_point_traps_do_not_reach_the_service(embedded):
    experiment = embedded.experiment(kind="step-size", round_size=2)
    with np.errstate(all="raise"):
        for _ in range(20):
            experiment.report(experiment.sample(2), [1e-320, -1e308])
        assert experiment.current()["rate"] > 0


@pytest.mark.parametrize(
    "misuse",
    [
        lambda c, e: e.sample(100_001),
        lambda c, e: e.report([2], [1]),
        lambda c, e: [e.report([0.1], [reward], request_id="a") for reward in (1, 2)],
        lambda c, e: c.experiment(e.name, seed=1),
        lambda c, e: (e.delete(), e.status()),
    ],
)
def test_refusals_are_those_of_a_daemon(embedded, client, name, misuse):
    refusals = []
    for each in (embedded, client):
        with pytest.raises(ratewise.RatewiseError) as caught:
            misuse(each, each.experiment(name))
        refusals.append(repr(caught.value))
    assert refusals[0] == refusals[1]


def test_the_limit_on_a_request_holds(embedded):
    with pytest.raises(ratewise.InvalidArgumentError, match=f"too large.*{2**26}"):
        embedded.experiment("x" * 2**26)
