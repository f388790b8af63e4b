"""Names that are made up, and names that are in use."""

import pickle

import grpc
import pytest

import ratewise
from ratewise._connection.channel import GrpcChannel, Reply
from ratewise.v1 import rate_service_pb2 as rpc


@pytest.fixture
def used(client, name):
    experiment = client.experiment(name, seed=1)
    experiment.report([0.1], [1])
    return experiment


@pytest.fixture
def old_daemon(monkeypatch):
    """Drop the fields that release 0.1.0 does not know, as it does."""
    call = GrpcChannel.call

    def without(channel, method, body, timeout):
        if method == "CreateExperiment":
            request = rpc.CreateExperimentRequest.FromString(body)
            known = rpc.CreateExperimentRequest(name=request.name, settings=request.settings)
            body = known.SerializeToString()
        return call(channel, method, body, timeout)

    monkeypatch.setattr(GrpcChannel, "call", without)


def test_without_a_name_each_run_is_new(client):
    first, second = client.experiment(), client.experiment()
    first.report([0.1], [1])
    assert (first.created, second.created, second.status().outcomes) == (True, True, 0)
    assert client.experiment(first.name).status().outcomes == 1


def test_joining_says_so(client, used):
    joined = client.experiment(used.name)
    assert (used.created, joined.created, joined.status().outcomes) == (True, False, 1)
    assert pickle.loads(pickle.dumps(used)).created


@pytest.mark.parametrize("if_exists", ["join", "error", "replace"])
def test_a_free_name_is_created(client, name, if_exists):
    assert client.experiment(name, if_exists=if_exists).created


def test_error_leaves_the_experiment_alone(client, used):
    with pytest.raises(ratewise.ConflictError, match="exists already"):
        client.experiment(used.name, if_exists="error")
    assert used.status().outcomes == 1


def test_replace_starts_afresh_with_the_new_settings(client, used):
    used.sample()
    fresh = client.experiment(used.name, if_exists="replace", low=2, high=3)
    assert (fresh.created, fresh.status().outcomes, fresh.settings.seed) == (True, 0, None)
    assert fresh.sample(50).min() >= 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"if_exists": "replace", "low": -1}, "low must be"), ({"if_exists": "new"}, "join, error")],
)
def test_a_refused_replacement_loses_nothing(client, used, arguments, words):
    with pytest.raises(ratewise.InvalidArgumentError, match=words):
        client.experiment(used.name, **arguments)
    assert used.status().outcomes == 1


@pytest.mark.parametrize("if_exists", ["join", "error", "replace"])
def test_a_creation_whose_reply_is_lost_happens_once(client, name, monkeypatch, if_exists):
    call = GrpcChannel.call

    def lose_the_first_reply(*arguments):
        monkeypatch.undo()
        call(*arguments)
        client.experiment(name).report([0.1], [1])  # Another worker has started meanwhile.
        return Reply(grpc.StatusCode.UNAVAILABLE)

    monkeypatch.setattr(GrpcChannel, "call", lose_the_first_reply)
    experiment = client.experiment(name, if_exists=if_exists)
    assert (experiment.created, experiment.status().outcomes) == (True, 1)


def test_an_old_daemon_is_never_joined_against_the_callers_will(client, used, old_daemon):
    with pytest.raises(ratewise.ConflictError, match="exists already"):
        client.experiment(used.name, if_exists="error")
    for seed in (1, 2):
        with pytest.raises(ratewise.RatewiseError, match="too old to replace"):
            client.experiment(used.name, if_exists="replace", seed=seed)
    assert used.status().outcomes == 1
    assert client.experiment(if_exists="error").created
