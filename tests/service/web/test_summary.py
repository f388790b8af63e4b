"""How an experiment is framed for drawing."""

import json

import numpy as np
import pytest

from ratewise import Choice, Range
from tests.service.web.calls import JSON, request
from tests.support import run_ratewise


def summary(daemon, experiment):
    body = json.dumps({"experiment": experiment.name})
    return request(daemon.http, "POST", "/dashboard/summary", body, JSON).json


def drawn(daemon, experiment):
    return summary(daemon, experiment)["parameters"][0]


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


def test_the_heat_maps_name_one_combination_whatever_a_lucky_cell_says(daemon, client, name):
    unit, rng = Range(0, 1, "linear"), np.random.default_rng(0)
    parameters = {"F": unit, "CR": unit, "op": Choice(["a", "b"])}
    experiment = client.experiment(name, parameters=parameters, round_size=100, seed=0)
    for _ in range(30):
        used = experiment.sample_parameters(100)
        miss = np.hypot(used["F"] - 0.35, used["CR"] - 0.75) + 0.3 * (used["op"] == "a")
        experiment.report(used, rng.normal(-3 * miss, 0.5))
    now, named = experiment.current(), {}
    maps = summary(daemon, experiment)["combinations"]
    for each in maps:
        places = divmod(each["best"], len(each["second"]["ticks"]))
        for side, place in zip((each["first"], each["second"]), places, strict=True):
            named.setdefault(side["name"], set()).add(side["ticks"][place])
        assert each["outcomes"][np.argmax(each["heat"])] > 100
    assert named.pop("op") == {now["op"]} == {"b"}
    assert {key: list(ticks) for key, ticks in named.items()} == {
        key: [pytest.approx(now[key], abs=0.05)] for key in ("F", "CR")
    }
    assert [max(each["heat"]) for each in maps].count(1) == 1
    shown = run_ratewise("show", name, "--server", daemon.address).stdout
    assert f"{maps[0]['words']} with op = b" in shown


def test_the_commands_give_the_dashboards_figures(daemon, client, name):
    def run(*arguments):
        done = run_ratewise(*arguments, "--server", daemon.address)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    experiment = client.experiment(name, round_size=3, maximize=True)
    fitnesses = [-1e308, 2, 3, np.nan, np.nan, np.nan, 1234.5, 5, 4, 1, 2, 7]
    experiment.report(np.full(12, 0.1), parent_errors=0, child_errors=fitnesses)
    client.experiment(f"{name}2").report(0.1, 1)
    page = summary(daemon, experiment)["objective"]
    assert (page["records"], page["typicals"]) == ([3, 3, 1234.5, 1234.5], [2, None, 5, 2])

    rows = [
        json.loads(x) for x in run("export", name, "--history", "--format", "jsonl").splitlines()
    ]
    assert [row["best_so_far"] for row in rows] == page["records"]
    assert [row["typical"] for row in rows] == page["typicals"]
    assert rows[0]["median.rate"] == pytest.approx(0.1)
    assert "fitness  best 1234.5, typical now 2\n" in run("show", name)
    shown = [each["objective"] for each in json.loads(run("show", name, f"{name}2", "--json"))]
    assert shown == [{key: page[key] for key in ("name", "best", "typical")}, None]
    table = " ".join(run("show", name, f"{name}2").split())
    assert "12 fitness 1234.5 2 " in table
