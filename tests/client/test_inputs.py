"""What Python programs really pass."""

import uuid

import numpy as np
import pytest

import ratewise
from ratewise import Choice, InvalidArgumentError


@pytest.mark.parametrize(
    ("parent", "children", "rewards"),
    [
        (5, [4, 5, 7], [1, 0, -2]),
        ([5], [4, 5, 7], [1, 0, -2]),
        ([4, 6], [[2, 2], [4, 6], [8, 8]], [3, 0, -3]),
        ([[1, 2, 3]], [[1, 1, 1], [2, 2, 2], [4, 4, 4]], [1, 0, -2]),
        (np.nan, [1, 2, 3], [0, 0, 0]),
    ],
)
def test_one_parent_for_all_children(client, parent, children, rewards):
    experiment = client.experiment(error_scale=0)
    experiment.report([0.1] * 3, parent_errors=parent, child_errors=children)
    assert next(experiment.outcomes()).rewards == pytest.approx(rewards)


@pytest.mark.parametrize(
    ("parent", "shape", "words"),
    [([1, 2, 3], (3, 3), "could be"), ([1, 2, 3], (3, 2), "shape"), (1, (3, 2), "shape")],
)
def test_a_parent_that_does_not_fit_is_not_guessed_at(parent, shape, words):
    with pytest.raises(InvalidArgumentError, match=words):
        ratewise.rewards_from_errors(parent, np.ones(shape))


def test_whole_numbers_may_be_floats(client):
    paper = ratewise.PaperSettings(history=1e1, widths=[4.0, 5])
    experiment = client.experiment(budget=1e5, round_size=np.float32(20), seed=3.0, paper=paper)
    settings = experiment.settings
    assert (settings.budget, settings.round_size, settings.seed) == (100_000, 20, 3)
    assert (settings.paper.history, settings.paper.widths) == (10, (4, 5))
    assert len(experiment.sample(1e2)) == 100
    assert experiment.prune(keep=1e6) == 0
    for bad in (1.5, np.inf, np.nan, 1e30):
        with pytest.raises(InvalidArgumentError, match="budget cannot be"):
            client.experiment(budget=bad)


@pytest.mark.parametrize(
    "labels", [[1, 2, 3], np.array([0.5, 2.0]), range(2), [True, False], [None, 1, 2.5, "a"]]
)
def test_a_choice_hands_back_the_labels_as_they_were_given(client, labels):
    experiment = client.experiment(parameters={"size": Choice(labels)}, round_size=10)
    given = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
    drawn = experiment.sample_parameters(300)["size"]
    assert set(map(repr, drawn.tolist())) == set(map(repr, given))
    experiment.report({"size": drawn}, drawn == given[1])
    assert next(experiment.outcomes()).values["size"].tolist() == drawn.tolist()
    assert repr(experiment.current()["size"]) == repr(given[1])
    joined = client.experiment(experiment.name)
    assert joined.settings.parameters["size"].labels == tuple(map(str, given))
    joined.report({"size": given}, [0] * len(given))


def test_labels_that_cannot_be_told_apart_or_are_unknown(client):
    for labels, words in [([1, 1.0], "differ"), ([1, "1"], "twice"), ([len, max], "a name")]:
        with pytest.raises(InvalidArgumentError, match=words):
            client.experiment(parameters={"size": Choice(labels)})
    experiment = client.experiment(parameters={"size": Choice([1, 2])})
    experiment.report({"size": [2.0, "1"]}, [1, 1])
    with pytest.raises(InvalidArgumentError, match="'3', not one of"):
        experiment.report({"size": 3}, 1)


@pytest.mark.parametrize("request_id", [0, 7, np.int64(0), 0.0, uuid.UUID(int=0)])
def test_any_request_id_counts_once(client, request_id):
    experiment = client.experiment()
    for _ in range(2):
        experiment.report([0.1], [1], request_id=request_id)
    assert experiment.status().outcomes == 1


def test_pruning_to_none_keeps_the_log(client):
    experiment = client.experiment()
    experiment.report([0.1], [1])
    with pytest.raises(InvalidArgumentError, match="keep must be a number"):
        experiment.prune(keep=None)
    assert experiment.status().pruned_outcomes == 0
