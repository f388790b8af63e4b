"""What a scheduler tells the service, and the rates that the service draws for it."""

import math
import socket
import subprocess
import sys

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from tests.client.training.loops import AdaptiveLR, Training, nn, recorded_rates, torch
from tests.service.wire import call

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def create(client, name, **settings):
    return client.experiment(name, kind="learning-rate", **{"budget": 120} | settings)


def test_no_service_is_needed_or_loaded():
    code = (
        "import sys; from tests.client.training.loops import Training;"
        " Training(total_steps=20).run(range(20)); "
        " print(bool({'ratewise_service', 'grpc', 'google.protobuf'} & {*sys.modules}))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_service_in_the_environment_shows_the_run(daemon, client, monkeypatch):
    alone = Training(total_steps=120).run(range(120))
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    training = Training(total_steps=120)
    np.testing.assert_equal(training.run(range(120)), alone)
    experiment = client.experiment(training.scheduler.experiment.name)
    np.testing.assert_equal(recorded_rates(experiment), alone[:-1])
    assert experiment.settings.budget == 120
    assert experiment.current()["rate"] == pytest.approx(alone[-2])


def test_a_service_that_refuses_or_goes_away_does_not_change_the_run(start_daemon, monkeypatch):
    alone = Training(total_steps=120).run(range(120))
    daemon = start_daemon(env={"RATEWISE_TOKEN": "a-token-for-this-test"})
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    with pytest.warns(RuntimeWarning, match="cannot record this run"):
        np.testing.assert_equal(Training(total_steps=120).run(range(120)), alone)
    with daemon.connect(token="a-token-for-this-test", timeout=0.5) as client:
        training = Training(create(client, "run", low=1e-9, high=10))
        training.run(range(40))
        daemon.kill()
        with pytest.warns(RuntimeWarning, match="is not being recorded") as caught:
            np.testing.assert_equal(training.run(range(40, 120)), alone[40:])
    assert len(caught) == 1


def test_a_service_that_is_down_at_the_first_step_gets_the_whole_run(daemon, client, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        monkeypatch.setenv("RATEWISE_SERVER", f"127.0.0.1:{unused.getsockname()[1]}")
    monkeypatch.setattr("ratewise._training.opening._TIMEOUT", 1.0)
    training = Training(total_steps=120)
    with pytest.warns(RuntimeWarning, match="will catch up"):
        rates = training.run(range(60))
    monkeypatch.setattr("ratewise._training.opening._TIMEOUT", 30.0)
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    rates = [*rates, *training.run(range(60, 120))]
    experiment = client.experiment(training.scheduler.experiment.name)
    np.testing.assert_equal(recorded_rates(experiment), rates[:-1])


def test_a_run_that_resumes_before_a_divergence_replaces_it_in_the_record(daemon, client, name):
    def history():
        reply = call(daemon, "GetHistory", experiment=name)
        return [each.typical_error for each in reply.periods], [w.text for w in reply.warnings]

    first, losses = Training(create(client, name, round_size=1)), []
    first.run(range(50), lambda loss: losses.append(loss.item()) or loss)
    saved = first.save()
    first.run(range(50, 60))
    first.model[0].weight.data *= math.nan
    with pytest.warns(UserWarning, match="no longer finite"), first.scheduler:
        first.run(range(60, 80))
    assert "no longer finite" in history()[1][0]
    second = Training(create(client, name)).load(saved)
    second.run(range(50, 120), lambda loss: losses.append(loss.item()) or loss)
    assert history() == (pytest.approx(losses, rel=0.02), [])
    assert second.scheduler.experiment.status().outcomes == 140
    weights, biases = call(daemon, "GetHistory", experiment=name).groups
    assert (weights.group, biases.group) == ("group 0", "group 1")
    np.testing.assert_allclose(biases.rates[:], np.array(weights.rates[:]) / 10, rtol=1e-6)


@pytest.mark.parametrize("reward", ["gain", "loss-drop"])
def test_a_script_run_again_begins_a_new_run_under_a_numbered_name(client, name, reward):
    first = Training(create(client, name, seed=0), reward=reward).run(range(120))
    for number in (2, 3):
        training = Training(create(client, name), reward=reward)
        with pytest.warns(UserWarning, match=f"already holds 120 steps.*'{name}-{number}'"):
            np.testing.assert_equal(training.run(range(120))[1:], first[1:])
        assert training.scheduler.experiment.settings == create(client, name).settings
    assert [status.outcomes for status in client.experiments(name)] == [120] * 3


def test_two_optimizers_on_one_experiment_are_told_apart(client, name):
    one, other = Training(create(client, name)), Training(create(client, name))
    one.run([0])
    with pytest.warns(UserWarning, match="in use by another optimizer"):
        other.run([0])
    np.testing.assert_equal(one.run(range(1, 120)), other.run(range(1, 120)))
    assert [status.outcomes for status in client.experiments(name)] == [120] * 2


def test_a_run_that_was_set_up_before_the_first_one_ended_gets_its_own_name_too(client, name):
    one, other = Training(create(client, name)), Training(create(client, name))
    one.run(range(120))
    with pytest.warns(UserWarning, match=f"'{name}-2'"):
        other.run(range(120))
    assert [status.outcomes for status in client.experiments(name)] == [120] * 2


def test_the_papers_reward_is_the_drop_in_loss(client, name):
    training = Training(create(client, name, controller="paper", high=0.01), reward="loss-drop")
    losses = []
    with training.scheduler:
        training.run(range(25), lambda loss: losses.append(loss.item()) or loss)
        with pytest.raises(InvalidArgumentError, match=r"call step\(loss\)"):
            training.scheduler.step()
    (page,) = training.scheduler.experiment.outcomes()
    np.testing.assert_equal(page.rewards[1:], -np.diff(losses))


def test_nan_losses_are_failed_outcomes_and_lower_a_drawn_rate(client, name):
    experiment = create(client, name, initial=0.01, budget=None)
    with Training(experiment, reward="loss-drop").scheduler as scheduler:
        for _ in range(40):
            scheduler.step(torch.tensor([math.nan]))
    assert experiment.status().failed_outcomes == 40
    assert experiment.current()["rate"] < 0.004


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(("rows", "tolerance"), [(20, 1e-6), (2000, 0.08)])
def test_the_reward_is_the_drop_in_a_linear_loss(client, name, rows, tolerance, maximize):
    torch.manual_seed(0)
    table, unused = nn.Embedding(rows, 64).double(), nn.Parameter(torch.ones(3))
    slopes, losses = torch.randn(rows, 64), []
    optimizer = torch.optim.SGD([table.weight, unused], maximize=maximize)
    with AdaptiveLR(optimizer, create(client, name)) as scheduler:
        for _ in range(10):
            optimizer.zero_grad()
            loss = (table.weight * slopes).sum()
            (-loss if maximize else loss).backward()
            losses.append(loss.item())
            optimizer.step()
            scheduler.step()
    (page,) = scheduler.experiment.outcomes()
    np.testing.assert_allclose(page.rewards[1:], -np.diff(losses), rtol=tolerance)
