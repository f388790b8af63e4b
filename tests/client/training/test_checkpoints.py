"""Saving, resuming and extending a schedule."""

import copy
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import ratewise_service
from ratewise import InvalidArgumentError
from tests.client.training.loops import Training, recorded_rates, torch
from tests.client.training.released import make

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

RELEASED = Path(__file__).with_name("released")
SGD = {"kind": torch.optim.SGD, "options": {"momentum": 0.9}}


def create(client, name):
    return client.experiment(name, kind="learning-rate", budget=200)


@pytest.mark.parametrize("optimizer", [{}, SGD])
def test_every_checkpoint_continues_as_its_run_did(optimizer):
    unbroken = Training(total_steps=200, **optimizer).run(range(200))
    first, done, saved = Training(total_steps=200, **optimizer), 0, {}
    for step in (0, 1, 4, 73, 74, 150):
        np.testing.assert_equal(first.run(range(done, step)), unbroken[done:step])
        done, saved[step] = step, first.save()
    for step, state in saved.items():
        for training in (Training(total_steps=200, **optimizer), first):
            np.testing.assert_equal(training.load(state).run(range(step, 200)), unbroken[step:])


def test_steps_repeated_from_an_earlier_checkpoint_count_once(client, name):
    first = Training(create(client, name))
    rates, saved = first.run(range(73)), first.save()
    with first.scheduler:
        first.run(range(73, 131))
    rates = [*rates, *Training(create(client, name)).load(saved).run(range(73, 200))]
    np.testing.assert_equal(recorded_rates(create(client, name)), rates[:-1])
    assert len(list(client.experiments(name))) == 1


def test_a_checkpoint_needs_neither_its_database_nor_any(client, name):
    first = Training(create(client, name))
    first.run(range(73))
    saved, rest = first.save(), first.run(range(73, 200))
    np.testing.assert_equal(Training(total_steps=200).load(saved).run(range(73, 200)), rest)
    with ratewise_service.embedded() as other:
        resumed = Training(create(other, name)).load(saved)
        np.testing.assert_equal(resumed.run(range(73, 200)), rest)
        np.testing.assert_equal(recorded_rates(create(other, name))[-126:], rest[:-1])


def test_a_numbered_run_resumes_under_its_own_name(client, name):
    Training(create(client, name)).run(range(200))
    second = Training(create(client, name))
    with pytest.warns(UserWarning, match="already holds"):
        second.run(range(50))
    Training(create(client, name)).load(second.save()).run(range(50, 200))
    outcomes = {status.name: status.outcomes for status in client.experiments(name)}
    assert outcomes == {name: 200, f"{name}-2": 200}


def test_a_run_with_a_made_up_name_resumes_and_extends_in_one_experiment(start_daemon, monkeypatch):
    daemon = start_daemon()
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    first = Training(total_steps=100)
    first.run(range(50))
    second = Training(total_steps=100).load(first.save())
    second.run(range(50, 100))
    Training(total_steps=150).load(second.save()).run(range(100, 150))
    with daemon.connect() as client:
        assert [status.outcomes for status in client.experiments()] == [150]


def test_a_finished_run_is_extended_by_warming_up_again():
    first = Training(total_steps=200)
    peak = first.run(range(200)).max()
    second = Training(total_steps=600).load(first.save())
    rates, saved = second.run(range(200, 210)), second.save()
    rest = second.run(range(210, 600))
    assert rates[0] < peak / 20
    assert (np.diff(rates) > 0).all()
    assert peak / 4 < rest.max() < peak
    assert rest[-1] < peak / 100
    np.testing.assert_equal(Training(total_steps=600).load(saved).run(range(210, 600)), rest)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_pickled_scheduler_carries_on_with_its_optimizer(duplicate):
    first = Training(total_steps=200)
    first.run(range(73))
    second = duplicate(first)
    np.testing.assert_equal(second.run(range(73, 200)), first.run(range(73, 200)))


@pytest.mark.parametrize("saved", sorted(RELEASED.glob("*.pt.gz")), ids=lambda path: path.name)
def test_a_released_checkpoint_continues_as_its_run_did(saved, tmp_path):
    stem = saved.with_name(saved.name.removesuffix(".pt.gz"))
    (tmp_path / "db").write_bytes(gzip.decompress(Path(f"{stem}.db.gz").read_bytes()))
    expected = json.loads(Path(f"{stem}.json").read_text())
    with ratewise_service.embedded(tmp_path / "db") as client:
        first = Training(make.experiment(client)).load(gzip.decompress(saved.read_bytes()))
        rates = first.run(range(make.SAVED_AT, 111))
        second = Training(make.experiment(client)).load(first.save())
        rates = [*rates, *second.run(range(111, make.STEPS))]
        assert make.experiment(client).status().outcomes == make.STEPS
    np.testing.assert_allclose(rates, expected[make.SAVED_AT :], rtol=1e-6)


def test_a_state_that_does_not_fit_is_refused_and_changes_nothing():
    training = Training(total_steps=100)
    training.run(range(20))
    state = training.scheduler.state_dict()
    later = state["state"].replace("learning-rate-3", "learning-rate-9")
    for wrong, complaint in [
        ({"last_epoch": 3}, "not a state from AdaptiveLR"),
        (state | {"state": state["state"][:-9]}, "damaged"),
        (state | {"state": state["state"].replace('"sent"', '"x"')}, "damaged"),
        (state | {"state": later}, "upgrade Ratewise"),
        ({"version": 1}, "give AdaptiveLR its experiment"),
    ]:
        with pytest.raises(InvalidArgumentError, match=complaint):
            training.scheduler.load_state_dict(wrong)
    assert training.scheduler.state_dict() == state
