"""What users pickled with a release still works, wherever its modules have gone since."""

import gzip
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from pymoo.optimize import minimize

import ratewise
from tests.released.make_pickles import PARAMETERS

RELEASES = ["0.1.0", "0.2.0"]


def load(release, name, address=None):
    pickles = gzip.decompress(Path(__file__).with_name(f"{release}.pickles.gz").read_bytes())
    data = pickle.loads(pickles)[name]
    if address:  # The system's ports all have five digits, so no length in the pickle changes.
        data = re.sub(rb"127\.0\.0\.1:\d{5}", address.encode(), data)
    return pickle.loads(data)


@pytest.mark.parametrize("release", RELEASES)
def test_a_client_and_an_experiment_carry_on(release, client):
    today = client.experiment("pickled", parameters=PARAMETERS, if_exists="replace")
    experiment = load(release, "experiment", client.address)
    assert type(experiment) is ratewise.Experiment
    assert experiment.settings.parameters == today.settings.parameters
    experiment.report(experiment.sample_parameters(3), [1, 2, 3])
    with load(release, "client", client.address) as old:
        assert old.experiment("pickled").status().outcomes == 3


@pytest.mark.parametrize("release", RELEASES)
def test_the_clients_values_are_whole(release):
    assert load(release, "status").outcomes == 1
    outcomes = load(release, "outcomes")
    assert (outcomes.values["kind"].tolist(), outcomes.rewards.tolist()) == (["b"], [3])
    assert load(release, "paper") == ratewise.PaperSettings(bandits=3)
    assert type(load(release, "error")) is ratewise.NotFoundError
    assert load(release, "rewards").func is ratewise.rewards_from_errors


@pytest.mark.parametrize("release", RELEASES)
def test_the_engines_results_run(release):
    minimum = load(release, "minimum")
    assert minimum.best_error == np.linalg.norm(minimum.point)
    assert load(release, "formula")(0, 2) == 9.5
    assert load(release, "push")("a b c") == ("a\nb\nc", 3)


def test_a_regression_and_its_estimator_predict():
    assert load("0.2.0", "regressed").model(10) == pytest.approx(300)
    assert load("0.2.0", "estimator").predict([[10]]) == pytest.approx([300])


def test_a_pymoo_checkpoint_finishes_its_run():
    algorithm = load("0.2.0", "pymoo")
    assert minimize(algorithm.problem, algorithm).algorithm.experiment.status().outcomes == 30
