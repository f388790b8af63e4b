"""Draws that come with the answer to a report."""

import copy
import math
import pickle

import pytest

import ratewise
from ratewise._connection.channel import GrpcChannel


@pytest.fixture
def calls(monkeypatch):
    """The names of the RPCs made, on a machine so fast that draws never go stale."""
    made, call = [], GrpcChannel.call
    monkeypatch.setattr("ratewise._experiments.prefetch._FRESH_SECONDS", 1e9)
    monkeypatch.setattr(
        "ratewise._connection.channel.GrpcChannel.call",
        lambda channel, method, *rest: (made.append(method), call(channel, method, *rest))[1],
    )
    return made


def loop(experiment, rounds):
    drawn = []
    for _ in range(rounds):
        rates = experiment.sample(3)
        experiment.report(rates, [1, 0, -1])
        drawn.append(rates.tobytes())
    return drawn


@pytest.mark.parametrize(("seed", "samples"), [(None, 2), (1, 10)])
def test_a_tight_loop_stops_asking_for_samples_unless_it_is_seeded(
    client, name, calls, seed, samples
):
    assert len(set(loop(client.experiment(name, seed=seed), 10))) == 10
    assert calls.count("SampleRate") == samples


def test_draws_are_handed_out_once_and_not_to_copies(client, name, calls, monkeypatch):
    experiment = client.experiment(name)
    loop(experiment, 3)
    others = [copy.deepcopy(experiment), pickle.loads(pickle.dumps(experiment))]
    with monkeypatch.context() as forked:
        forked.setattr("os.getpid", lambda: -1)
        drawn = [experiment.sample(3)]
    drawn += [each.sample(3) for each in (experiment, experiment, *others)]
    assert len({each.tobytes() for each in drawn}) == 5
    assert calls.count("SampleRate") == 2 + 4


def test_draws_of_another_count_a_stale_moment_or_a_deleted_run_are_not_used(
    client, name, calls, monkeypatch
):
    experiment = client.experiment(name)
    loop(experiment, 3)
    assert len(experiment.sample(4)) == 4
    with monkeypatch.context() as later:
        later.setattr("ratewise._experiments.prefetch._FRESH_SECONDS", -math.inf)
        experiment.sample(3)
    assert calls.count("SampleRate") == 2 + 2
    experiment.delete()
    with pytest.raises(ratewise.NotFoundError):
        experiment.sample(3)
