"""A gRPC client with its library's default limits, as in another language."""

import math

import numpy as np
import pytest

import ratewise
from ratewise import Choice, Range
from tests.service.wire import call, refusal

LABELS = [f"{'😀' * 61}{index:03d}" for index in range(256)]


def pages(daemon, method, **fields):
    token = None
    while token != "":
        page = call(daemon, method, page_token=token, **fields)
        token = page.next_page_token
        yield page


def test_default_pages_of_outcomes_fit(daemon, client):
    experiment = client.experiment(parameters=dict.fromkeys("ab", Choice(LABELS[:2])))
    rewards = np.arange(10_000.0)
    experiment.report(experiment.sample_parameters(10_000), rewards, distances=rewards)
    found = list(pages(daemon, "ListOutcomes", experiment=experiment.name))
    assert len(found) == 2
    assert [reward for page in found for reward in page.rewards] == rewards.tolist()


def test_default_pages_of_experiments_fit(daemon, client, name):
    parameters = {str(index): Choice(LABELS) for index in range(32)}
    made = [client.experiment(f"{name}-{index}", parameters=parameters) for index in range(3)]
    found = pages(daemon, "ListExperiments", name_contains=name)
    names = [each.name for page in found for each in page.experiments]
    assert names == [each.name for each in reversed(made)]
    for each in made:
        each.delete()


def test_a_long_refusal_keeps_its_code_and_its_cause(daemon, client, name):
    name += "名" * 150

    def parameters(letter):
        return {"参" * 60 + key: Choice([letter * 64, letter * 63, letter * 62]) for key in "abcde"}

    client.experiment(name, parameters=parameters("甲"))
    with pytest.raises(ratewise.ConflictError, match=r"other settings.*labels is.*甲"):
        client.experiment(name, parameters=parameters("乙"))
    other = [{"name": k, "choice": {"labels": v.labels}} for k, v in parameters("乙").items()]
    code, _ = refusal(daemon, "CreateExperiment", name=name, settings={"parameters": other})
    assert code == "ALREADY_EXISTS"


def test_one_parent_for_all_children(daemon, client):
    experiment = client.experiment(error_scale=0)
    errors = {"parent_errors": [4, 6], "child_errors": [1, 1, 5, 5, 6, 8]}
    call(daemon, "ReportOutcome", experiment=experiment.name, rates=[0.1] * 3, **errors)
    assert next(experiment.outcomes()).rewards.tolist() == [4, 0, -2]


@pytest.mark.parametrize("form", ["%g", "%.7g", "%e", "%f"])
@pytest.mark.parametrize("bounds", [Range(), Range(1 / 3, 2 / 3), Range(-2 / 3, math.pi, "linear")])
def test_a_bound_that_was_printed_and_read_back_is_in_range(client, bounds, form):
    experiment = client.experiment(parameters={"x": bounds})
    low, high = (getattr(experiment.settings.parameters["x"], end) for end in ("low", "high"))
    experiment.report([float(form % low), float(form % high)], [1, 1])
    assert experiment.status().outcomes == 2
    with pytest.raises(ratewise.InvalidArgumentError, match="outside the range"):
        experiment.report([high * 1.0001], [1])
