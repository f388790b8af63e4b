import copy
import pickle
import socket
import subprocess
import sys
import threading
from contextlib import suppress

import numpy as np
import pytest

import ratewise
import ratewise_service
from ratewise import Choice, Range


def test_importing_the_client_loads_nothing_heavy():
    script = "import ratewise, sys; print({'numba', 'sqlalchemy', 'torch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_a_joined_experiment_knows_its_settings(client, name):
    paper = ratewise.PaperSettings(widths=[4, 5])
    made = client.experiment(
        name, kind="step-size", low=1, high=9, initial=2, budget=7, paper=paper
    )
    settings = client.experiment(name).settings
    assert settings == made.settings
    assert settings.parameters == {"rate": Range(1, 9, "log", 2)}
    assert (settings.controller, settings.budget, settings.seed) == ("paper", 7, None)
    assert (settings.paper.widths, settings.paper.noise) == ((4, 5), 7)


def test_scalars_lists_numpy_values_and_nothing(client, name):
    experiment = client.experiment(name, round_size=np.int64(5), seed=np.uint32(1))
    rates = experiment.sample(np.int64(2))
    assert (rates.dtype, rates.shape) == (np.float64, (2,))
    experiment.report(rates[0], 1)
    experiment.report(list(rates), np.array([1, 0], np.int8))
    experiment.report(rates[1], parent_errors=2, child_errors=1)
    experiment.report(experiment.sample(0), [])
    assert (experiment.status().outcomes, experiment.status().reports) == (4, 3)


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda c, e: c.experiment("x", kind="momentum"), "kind must be one of"),
        (lambda c, e: c.experiment("x", seed=-1), "seed cannot be -1"),
        (lambda c, e: c.experiment("x", low="small"), "low cannot be"),
        (lambda c, e: c.experiment("x", low=1, parameters={"a": Range()}), "in each Range"),
        (lambda c, e: c.experiment("x", parameters={"a": (1, 2)}), "Range or a Choice"),
        (lambda c, e: c.experiment("x", parameters={"a": Choice("ab")}), "not one string"),
        (lambda c, e: c.experiment("x", low=2, high=1), "must be below high"),
        (lambda c, e: e.sample(-1), "count is -1"),
        (lambda c, e: e.report([0.1]), "give rewards"),
        (lambda c, e: e.report(["fast"], [1]), "rates must be an array of numbers"),
        (lambda c, e: e.report([0.1], parent_errors=[1, 2], child_errors=[1, 2]), "one row for"),
        (lambda c, e: e.report({"speed": [0.1]}, [1]), "no parameter 'speed'"),
        (lambda c, e: ratewise.connect("http://localhost:1"), "must be HOST:PORT"),
        (lambda c, e: ratewise.connect(c.address, ca_file="missing"), "cannot read ca_file"),
    ],
)
def test_misuse_names_the_argument(client, name, misuse, words):
    with pytest.raises(ratewise.InvalidArgumentError, match=words):
        misuse(client, client.experiment(name))


def test_conflicts_and_deletion(client, name):
    experiment = client.experiment(name, seed=1)
    with pytest.raises(ratewise.ConflictError, match="seed is 1, not 2"):
        client.experiment(name, seed=2)
    experiment.delete()
    with pytest.raises(ratewise.NotFoundError):
        experiment.sample()


def test_copies_reach_the_same_experiment(client, name):
    experiment = client.experiment(name)
    for each in (copy.deepcopy(experiment), pickle.loads(pickle.dumps(experiment))):
        each.report([0.1], [1])
    assert experiment.status().outcomes == 2


@pytest.mark.parametrize("silent", [False, True])
def test_when_no_service_answers_the_error_says_how_to_start_one(silent):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if silent:
            port.listen()
        address = f"127.0.0.1:{port.getsockname()[1]}"
        with (
            ratewise.connect(address, timeout=0.3) as client,
            pytest.raises(ratewise.UnavailableError, match=f"{address}.*`ratewise serve`"),
        ):
            client.experiment("run")


def test_a_report_whose_reply_is_lost_counts_once(daemon, client, name):
    watched, lost = client.experiment(name), threading.Event()
    host, port = daemon.address.split(":")

    def pump(source, sink, replies):
        with suppress(OSError), sink:
            while data := source.recv(65536):
                if replies and not lost.is_set() and watched.status().outcomes:
                    lost.set()
                    sink.shutdown(socket.SHUT_RDWR)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def relay(listener):
        with suppress(OSError):
            while True:
                near, far = listener.accept()[0], socket.create_connection((host, port))
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=pump, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, args=(listener,), daemon=True).start()
        with ratewise.connect(f"127.0.0.1:{listener.getsockname()[1]}") as distant:
            distant.experiment(name).report([0.1, 0.2], [1, 2])
    assert lost.is_set()
    assert watched.status().outcomes == 2


def test_an_embedded_service_keeps_a_database_only_when_given_one(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    counts = []
    for db in (None, None, tmp_path / "a.db", tmp_path / "a.db"):
        with ratewise_service.embedded(db) as client:
            experiment = client.experiment("run")
            experiment.report(experiment.sample(2), [1, 2])
            counts.append(experiment.status().outcomes)
    assert counts == [2, 2, 2, 4]
    assert [file.name for file in tmp_path.iterdir()] == ["a.db"]
    with pytest.raises(ratewise.RatewiseError, match="closed"):
        experiment.sample()
