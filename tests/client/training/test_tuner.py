"""The framework-neutral helper, on a least-squares problem in NumPy."""

import json
import math
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import ratewise
from ratewise import InvalidArgumentError, LearningRateTuner

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def create(client, name, **settings):
    return client.experiment(name, kind="learning-rate", seed=1000, **settings)


def feed(tuner, steps):
    """Take steps with made-up losses and gains, and return the rates."""
    rates = []
    for step in steps:
        rates.append(tuner.rate)
        tuner.step(2 + math.sin(step), tuner.rate * math.cos(step))
    return rates


def recorded(experiment):
    pages = list(experiment.outcomes())
    return (
        np.concatenate([page.values["rate"] for page in pages]),
        np.concatenate([page.rewards for page in pages]),
    )


@pytest.mark.parametrize("curvature", [1.0, 300.0])
def test_finds_a_rate_for_problems_that_need_very_different_ones(client, name, curvature):
    rng = np.random.default_rng(0)
    weights = previous = np.ones(20)
    experiment = create(client, name, budget=1000)
    with LearningRateTuner(experiment, patience=60) as tuner:
        for _ in range(1000):
            inputs = rng.normal(size=(16, 20))
            errors = inputs @ weights - rng.normal(0, 0.1, 16)
            gradient = curvature * inputs.T @ errors / 16
            gain = gradient @ (previous - weights)
            previous, weights = weights, weights - tuner.rate * gradient
            tuner.step(curvature * np.mean(errors**2) / 2, gain)
    assert weights @ weights < 2e-3
    assert 0.03 < np.median(recorded(experiment)[0][250:300]) * curvature < 1
    status = experiment.status()
    assert (status.outcomes, status.reports) == (1000, 200)


def test_the_loss_drop_is_credited_to_the_step_before_and_nan_fails_it(client, name):
    experiment, used = create(client, name), []
    with LearningRateTuner(experiment) as tuner:
        for loss in (5, 3.0, math.nan, np.float32(4), 4.5, math.inf):
            used.append(tuner.rate)
            tuner.step(loss)
    rates, rewards = recorded(experiment)
    np.testing.assert_equal(rates[1:], used[:-1])
    np.testing.assert_equal(rewards, [0, 2, np.nan, 0, -0.5, np.nan])
    assert experiment.status().failed_outcomes == 2


def test_the_last_step_of_the_budget_sends_what_is_held(client, name):
    experiment = create(client, name, budget=23)
    feed(LearningRateTuner(experiment, patience=60), range(23))
    assert experiment.status().outcomes == 23


def test_the_thread_ends_with_the_tuner(client, name):
    experiment, before = create(client, name), set(threading.enumerate())
    with LearningRateTuner(experiment) as tuner:
        feed(tuner, range(25))
    (thread,) = (t for t in set(threading.enumerate()) - before if t.name == "ratewise")
    del tuner
    thread.join(30)
    assert not thread.is_alive()


def test_an_outage_costs_one_warning_and_no_outcome(start_daemon):
    daemon = start_daemon()
    with daemon.connect(timeout=2) as client:
        experiment = create(client, "outage")
        tuner = LearningRateTuner(experiment, patience=30)
        feed(tuner, range(50))
        tuner.state_dict()
        daemon.kill()
        with pytest.warns(RuntimeWarning, match="carries on with its last rates") as caught:
            rates = feed(tuner, range(500))
        assert len(caught) == 1
        assert rates[-10:] == rates[10:20]
        daemon.restart()
        steps, deadline = 550, time.monotonic() + 60
        while tuner.rate in rates and time.monotonic() < deadline:
            steps += len(feed(tuner, range(10)))
            time.sleep(0.05)
        assert tuner.rate not in rates
        tuner.close(timeout=60)
        assert experiment.status().outcomes == steps


def test_a_hung_service_does_not_hold_up_training_and_a_checkpoint_keeps_the_backlog(start_daemon):
    daemon = start_daemon()
    with daemon.connect(timeout=3600) as client:
        experiment = create(client, "hung")
        tuner = LearningRateTuner(experiment)
        daemon.process.send_signal(signal.SIGSTOP)

        def train_and_close():
            feed(tuner, range(205))
            tuner.close(timeout=0.1)

        with pytest.warns(RuntimeWarning, match="has not answered") as caught:
            train_and_close()
        assert len(caught) == 1
        state = tuner.state_dict()
    daemon.restart()
    with daemon.connect() as client:
        experiment = create(client, "hung")
        resumed = LearningRateTuner(experiment)
        resumed.load_state_dict(state)
        resumed.close(timeout=60)
        assert experiment.status().outcomes == 205


def test_a_deleted_experiment_does_not_stop_training(client, name):
    experiment = create(client, name)
    tuner = LearningRateTuner(experiment, patience=60)
    experiment.delete()
    with pytest.warns(RuntimeWarning, match=name) as caught:
        feed(tuner, range(100))
    assert len(caught) == 1


@pytest.mark.parametrize("stopped_at", [43, 46, 77])
def test_steps_repeated_after_a_checkpoint_count_once(client, name, stopped_at):
    experiment = create(client, name)
    with LearningRateTuner(experiment, patience=60) as tuner:
        feed(tuner, range(43))
        checkpoint = json.dumps(tuner.state_dict())
        feed(tuner, range(stopped_at - 43))
    with LearningRateTuner(experiment, patience=60) as tuner:
        tuner.load_state_dict(json.loads(checkpoint))
        feed(tuner, range(43, 100))
    assert experiment.status().outcomes == 100


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"kind": "step-size"}, "kind='learning-rate'"),
        ({"parameters": {"a": ratewise.Range()}}, "must be named"),
        ({"parameters": {"lr": ratewise.Range(), "b": ratewise.Choice(["x", "y"])}}, "Choice"),
    ],
)
def test_refuses_an_unsuitable_experiment(client, name, settings, complaint):
    experiment = client.experiment(name, **{"kind": "learning-rate"} | settings)
    with pytest.raises(InvalidArgumentError, match=complaint):
        LearningRateTuner(experiment)


def test_bad_input_is_refused_and_changes_nothing(client, name):
    experiment = create(client, name)
    with pytest.raises(InvalidArgumentError, match="patience"):
        LearningRateTuner(experiment, patience=math.nan)
    tuner = LearningRateTuner(experiment)
    before = json.dumps(tuner.state_dict())
    for arguments in ([None], ["1"], [np.ones(3)], [1.0, np.ones(2)]):
        with pytest.raises(InvalidArgumentError, match="must be one number"):
            tuner.step(*arguments)
    with pytest.raises(InvalidArgumentError, match="version"):
        tuner.load_state_dict({"last_epoch": 3})
    with pytest.raises(InvalidArgumentError, match="parameters lr"):
        tuner.load_state_dict(tuner.state_dict() | {"drawn": {"lr": [0.1]}})
    assert json.dumps(tuner.state_dict()) == before


def test_torch_is_needed_only_by_its_own_module():
    code = "import sys; sys.modules['torch'] = None; import ratewise; print('ok')\n"
    code += "import ratewise.torch"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "ok\n"
    assert "pip install 'ratewise[torch]'" in result.stderr
