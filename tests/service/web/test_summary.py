"""How an experiment is framed for drawing."""

import json

import numpy as np
import pytest

from tests.service.web.calls import JSON, request


def drawn(daemon, experiment):
    body = json.dumps({"experiment": experiment.name})
    return request(daemon.http, "POST", "/dashboard/summary", body, JSON).json["parameters"][0]


@pytest.mark.parametrize(
    ("first_round", "view"),
    [
        ((0.005, 0.03, 0.2), (0.005, 0.2)),
        ((1e-30, 0.2, 1e30), (0.01, 0.2)),
        ((1e-30, 1e10, 1e30), (0.01, 0.1)),
    ],
    ids=["all of it", "its median", "none of it"],
)
def test_the_warm_up_is_in_view_as_far_as_it_leaves_room(daemon, client, name, first_round, view):
    experiment = client.experiment(name, kind="step-size", round_size=99)
    rates = np.repeat([*first_round, *[0.01, 0.03, 0.1] * 19], 33)
    experiment.report(rates, np.ones(len(rates)))
    assert drawn(daemon, experiment)["view"] == pytest.approx(view)


def test_a_long_curve_is_thinned_around_its_peak(daemon, client, name):
    experiment = client.experiment(name, kind="step-size", controller="paper", seed=0)
    rates = np.concatenate(
        [np.geomspace(1e-40, 1e40, 600), np.tile(np.geomspace(0.1, 10, 100), 20)]
    )
    experiment.report(rates, np.exp(-(np.log(rates) ** 2)))
    curve = drawn(daemon, experiment)
    assert 100 < len(curve["values"]) <= 400
    assert 1e-5 < curve["values"][0] < curve["values"][-1] < 1e5
    assert curve["values"][np.argmax(curve["scores"])] == pytest.approx(curve["current"], rel=0.2)
