"""The warnings, over runs whose values and rewards are set by the test."""

import numpy as np
import pytest

import ratewise
from ratewise._experiments.steps import encode_training
from tests.service.web.calls import JSON, request

SIZE = 3000


@pytest.fixture
def warnings(daemon, client, request):
    def of(values, rewards, prune=False, **settings):
        if "parameters" not in settings:
            settings = {"low": 1e-4, "high": 1.0} | settings
        experiment = client.experiment(request.node.name, **settings)
        experiment.report(values, rewards)
        if prune:
            experiment.report(values, rewards)
            assert experiment.prune(keep=len(rewards))
        return [f"{each['problem']}. {each['advice']}" for each in summary(daemon, experiment)]

    return of


def summary(daemon, experiment):
    body = f'{{"experiment": "{experiment.name}"}}'
    return request(daemon.http, "POST", "/dashboard/summary", body, JSON).json["warnings"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def around(centre, rng):
    """Rates near a centre, and rewards that peak there."""
    rates = np.clip(centre * np.exp(rng.normal(0, 0.2, SIZE)), 1e-4, 1)
    return rates, 0.1 - np.log(rates / centre) ** 2 + rng.normal(0, 0.02, SIZE)


def test_a_healthy_run_has_none(warnings, rng):
    assert warnings(*around(0.01, rng)) == []


def test_a_run_that_has_barely_started_has_none(warnings):
    assert warnings(np.ones(900), np.zeros(900)) == []


@pytest.mark.parametrize(
    ("centre", "problem", "remedy"),
    [(1.0, "upper bound, 1.", "higher `high`"), (1e-4, "lower bound, 0.0001.", "lower `low`")],
)
def test_a_rate_at_a_bound(warnings, rng, centre, problem, remedy):
    (warning,) = warnings(*around(centre, rng), kind="step-size")
    assert problem in warning
    assert remedy in warning


@pytest.mark.parametrize(
    ("settings", "bound", "remedy"),
    [
        ({"low": 1e-4, "high": 1}, 1, "Every gene then changes"),
        ({"low": 0, "high": 1, "scale": "linear"}, 1, "you can fix it at 1"),
        ({"low": 0, "high": 2, "scale": "linear", "kind": "step-size"}, 0, "you can fix it at 0"),
        ({"low": 1e-43, "high": 1e43, "kind": "step-size"}, 1e43, "has an optimum at all"),
        ({"low": 1e-43, "high": 1e43, "kind": "step-size"}, 1e-43, "can stop"),
    ],
)
def test_a_range_that_can_be_no_wider_gets_other_advice(warnings, settings, bound, remedy):
    (warning,) = warnings(np.full(1000, bound), np.linspace(-1, 1, 1000), **settings)
    assert remedy in warning
    assert "`high`" not in warning
    assert "`low`" not in warning


@pytest.mark.parametrize(("initial", "count"), [(1.2e-4, 0), (0.01, 1)])
def test_a_rate_that_is_held_at_its_initial_value_is_not_at_a_bound(warnings, initial, count):
    found = warnings(np.full(1000, 1.2e-4), np.linspace(-1, 1, 1000), initial=initial)
    assert ["lower bound" in each for each in found] == [True] * count


def test_a_rate_that_has_left_the_bound_has_none(warnings, rng):
    assert warnings(*np.hstack([around(1.0, rng), around(0.01, rng)])) == []


def test_a_learning_rate_may_decay_to_its_bound(warnings, rng):
    assert warnings(*around(1e-4, rng), kind="learning-rate", budget=SIZE) == []


def test_the_parameter_at_a_bound_is_named(warnings, rng):
    parameters = {
        "strategy": ratewise.Choice(["a", "b"]),
        "F": ratewise.Range(-1, 1, "linear"),
        "CR": ratewise.Range(0, 1, "linear"),
    }
    values = {
        "strategy": rng.choice(["a", "b"], SIZE),
        "F": rng.uniform(-0.1, 0.1, SIZE),
        "CR": rng.uniform(0.96, 1, SIZE),
    }
    rewards = rng.normal(0, 1, SIZE) + (values["strategy"] == "a")
    (warning,) = warnings(values, rewards, parameters=parameters)
    assert "“CR” sits at its upper bound" in warning
    assert "`high`" not in warning


@pytest.mark.parametrize(
    ("reward", "cause"), [(0.0, "all had the reward 0"), (np.nan, "all failed")]
)
def test_rewards_that_are_all_alike(warnings, reward, cause):
    (warning,) = warnings(np.ones(SIZE), np.full(SIZE, reward))
    assert "no signal" in warning
    assert cause in warning


@pytest.mark.parametrize(
    ("rewards", "expected"), [([np.nan] * 20, 1), ([np.nan] * 19, 0), ([1] + [np.nan] * 20, 0)]
)
def test_an_objective_that_always_fails_shows_within_a_short_run(warnings, rewards, expected):
    found = warnings(np.ones(len(rewards)), rewards)
    assert ["the last 20 outcomes all failed" in each for each in found] == [True] * expected


def test_rewards_that_are_reported_in_the_wrong_order(warnings, rng):
    rates, rewards = around(0.01, rng)
    (warning,) = warnings(rates, rng.permutation(rewards))
    assert "no signal: they do not vary with the sampled values" in warning


@pytest.mark.parametrize(("initial", "count"), [(0.01, 0), (0.1, 1)])
def test_samples_that_hold_to_the_initial_value_need_show_no_link(warnings, rng, initial, count):
    rates = np.where(rng.random(SIZE) < 0.9, 0.01, around(0.01, rng)[0])
    found = warnings(rates, rng.normal(size=SIZE), initial=initial)
    assert ["do not vary" in each for each in found] == [True] * count


def test_noise_is_not_judged_once_the_start_is_pruned(warnings, rng):
    rates, rewards = around(0.01, rng)
    assert warnings(rates, rng.permutation(rewards), prune=True) == []


@pytest.mark.parametrize("part", [slice(None, SIZE), slice(SIZE, None)], ids=["late", "early"])
def test_a_signal_at_either_end_is_enough(warnings, rng, part):
    rates, rewards = np.hstack([around(0.01, rng), around(0.01, rng)])
    rng.shuffle(rewards[part])
    assert warnings(rates, rewards) == []


def test_rare_improvements_are_a_signal(warnings, rng):
    rates, _ = around(0.01, rng)
    assert warnings(rates, 1.0 * ((rates > 0.012) & (rng.random(SIZE) < 0.1))) == []


def test_a_run_that_never_improves(warnings, rng):
    rates, rewards = around(0.01, rng)
    (warning,) = warnings(rates, rewards - 1)
    assert "None of the last 1,000 outcomes was an improvement" in warning
    assert "maximize" in warning


def test_parameters_that_matter_only_together_carry_a_signal(warnings):
    first, second = np.tile([0, 0, 1, 1], SIZE), np.tile([0, 1], 2 * SIZE)
    labels = np.array(["x", "y"])
    values = {"a": labels[first], "b": labels[second]}
    parameters = dict.fromkeys(values, ratewise.Choice(["x", "y"]))
    assert warnings(values, 1.0 * (first == second), parameters=parameters) == []


@pytest.mark.parametrize("scheduled", [False, True])
def test_a_rate_that_the_caller_sets_need_not_matter(daemon, client, name, rng, scheduled):
    experiment = client.experiment(name, kind="learning-rate")
    distances = np.ones(SIZE) if scheduled else None
    experiment.report(rng.uniform(0.01, 0.1, SIZE), rng.normal(size=SIZE), distances=distances)
    assert len(summary(daemon, experiment)) == (not scheduled)


TIME = np.linspace(0, 1, 1500)


@pytest.mark.parametrize("sign", [1, -1], ids=["error", "fitness"])
@pytest.mark.parametrize(
    ("errors", "problem"),
    [
        (1e3 * np.exp(-30 * TIME), None),
        (1e6 - 10 * TIME, None),
        # 1% of the fall since the first round is left at outcome 183, in a round that ends at 190.
        (5 + np.exp(-40 * TIME), "has improved by less than 1% in the last 1,310 outcomes"),
        (np.full(1500, 1e308), "has improved by less than 1%"),
        (1 + TIME, "is worse than at the start"),
    ],
    ids=["falling", "falling slowly", "in a local optimum", "flat", "rising"],
)
def test_an_objective_that_stalls_or_worsens(daemon, client, name, rng, errors, problem, sign):
    experiment = client.experiment(name, round_size=10, maximize=sign < 0)
    parents = sign * errors * (1 + rng.normal(0, 1e-9, 1500))
    experiment.report(np.full(1500, 0.01), parent_errors=parents, child_errors=sign * errors)
    found = [each["problem"] for each in summary(daemon, experiment)]
    assert [problem in each for each in found] == [True] * bool(problem)


@pytest.mark.parametrize(("drift", "advice"), [(0, "start it again"), (1, "`maximize`")])
def test_a_stuck_run_that_drifts_away_may_have_the_wrong_sign(daemon, client, name, drift, advice):
    experiment = client.experiment(name, round_size=1)
    errors = 1 + np.resize([0, 9], 300) + drift * np.linspace(0, 1, 300)
    experiment.report(np.full(300, 0.01), parent_errors=errors + 1 + errors**2, child_errors=errors)
    (warning,) = summary(daemon, experiment)
    assert "has improved by less than 1%" in warning["problem"]
    assert advice in warning["advice"]


def test_a_large_population_is_stuck_only_after_ten_generations(daemon, client, name):
    experiment, stuck = client.experiment(name), []
    for _ in range(11):
        experiment.report(np.full(1000, 0.01), parent_errors=5, child_errors=np.full(1000, 5))
        stuck.append(any("best error" in each["problem"] for each in summary(daemon, experiment)))
    assert stuck == [False] * 10 + [True]


def test_an_error_of_zero_is_not_stuck(daemon, client, name):
    experiment = client.experiment(name, round_size=10)
    children = np.resize([0, 1, 2], 1500)
    experiment.report(np.full(1500, 0.01), parent_errors=0.5, child_errors=children)
    assert summary(daemon, experiment) == []


@pytest.mark.parametrize("steps", [200, 3000])
@pytest.mark.parametrize(
    ("curve", "problem"),
    [
        (lambda t: 0.3 + 2 * np.exp(-5 * t), None),
        (lambda t: 0.3 + 2 * np.exp(-100 * t), None),
        (lambda t: 0.3 + 2 * np.exp(-5 * t) + 9 * (abs(t - 0.5) < 0.02), None),
        (lambda t: np.where(t < 0.7, 0.3 + 2 * np.exp(-5 * t), 2.3), "The loss has got worse"),
        (lambda t: np.where(t < 0.004, 0.3, 3 + 9 * (t < 0.1)), "The loss has got worse"),
        (lambda t: 2.3 + 0 * t, "The loss has not clearly improved"),
        (lambda t: np.where(t < 0.5, 2 - t, np.nan), "The loss has not been finite since step"),
    ],
    ids=["falling", "falling at once", "a spike", "collapsed", "ruined early", "flat", "diverged"],
)
def test_a_loss_that_fails(daemon, client, name, rng, curve, problem, steps):
    experiment = client.experiment(name, kind="learning-rate")
    losses = curve(np.linspace(0, 1, steps)) * rng.lognormal(0, 0.15, steps)
    training = encode_training(0, scheduled="rate", losses=losses)
    experiment._send(np.ones(steps), 0 * losses, training=training)
    found = [each["problem"] for each in summary(daemon, experiment)]
    assert [each.startswith(problem or "?") for each in found] == [True] * bool(problem)


@pytest.mark.parametrize(
    ("steps", "budget", "fall", "noise", "warned"),
    [
        (150, 5000, 0, 0.05, False),
        (150, 300, 0, 0.05, True),
        (300, None, 0.1, 0.6, False),
        (300, None, 0.001, 0, True),
    ],
    ids=["warming up", "half spent", "too noisy to tell", "creeping"],
)
def test_a_flat_loss_is_judged_only_where_a_fall_would_show(
    daemon, client, name, rng, steps, budget, fall, noise, warned
):
    experiment = client.experiment(name, kind="learning-rate", budget=budget)
    losses = np.linspace(1, 1 - fall, steps) * rng.lognormal(0, noise, steps)
    training = encode_training(0, scheduled="rate", losses=losses)
    experiment._send(np.ones(steps), 0 * losses, training=training)
    found = [each["problem"] for each in summary(daemon, experiment)]
    assert found == [f"The loss has not clearly improved in {steps} steps"] * warned
