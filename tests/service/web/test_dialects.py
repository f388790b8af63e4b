"""JSON as R, Julia, MATLAB and Python write it."""

import json
import shutil
import subprocess
from math import nan

import pytest
from google.protobuf import json_format
from hypothesis import given
from hypothesis import strategies as st

from ratewise import Choice
from ratewise.v1 import rate_service_pb2 as messages
from ratewise_service.web.bodies import parse_body
from tests.service.web.calls import rpc
from tests.support import require

TWO = '"rates": [0.1, 0.2]'
FAILURES = ["null", '"NA"', '"NaN"', '"nan"', '"Inf"', '"-Inf"', "NaN", "-Infinity", "Inf", "NA"]


def report(daemon, experiment, fields):
    return rpc(daemon.http, "ReportOutcome", f'{{"experiment": "{experiment.name}", {fields}}}')


@pytest.mark.parametrize(
    ("fields", "rewards"),
    [
        *((f'{TWO}, "rewards": [1, {failure}]', [1, nan]) for failure in FAILURES),
        (f'{TWO}, "parentErrors": [null, 5], "childErrors": [1, "NA"]', [0, nan]),
        ('"rates": 0.1, "rewards": 2, "distances": 1', [2]),
        ('"rates": 0.1, "rewards": null', [nan]),
        ('"rates": 0.1, "rewards": "NA"', [nan]),
        ('"rates": 0.1, "parentErrors": 3, "childErrors": null', [nan]),
        ('"rates": 0.1, "rewards": null, "parentErrors": 3, "childErrors": 1', [2]),
        ('"rates": 0.1, "rewards": 2, "parentErrors": null, "childErrors": null', [2]),
        ('"columns": {"parameter": ["rate"], "values": 0.1}, "rewards": [2]', [2]),
        (f'{TWO}, "parentErrors": 5, "childErrors": [4, 7]', [1, -2]),
        ('"rates": [[0.1], [0.2]], "rewards": [[1], [null]], "costs": [[1, 2]]', [1, nan]),
        ('"rates": [[0.1, 0.2]], "parentErrors": [[5]], "childErrors": [[4], [7]]', [1, -2]),
        (
            f'{TWO}, "rewards": [1, 2], "requestId": {{}}, "columns": {{}}, "distances": {{ }}',
            [1, 2],
        ),
        (f'{TWO}, "parentErrors": [[4, 6], [2, 2]], "childErrors": [[1, 1], [3, 5]]', [4, -2]),
        (f'{TWO}, "parentErrors": [[4, 6]], "childErrors": [[1, 1], [3, 5]]', [4, 1]),
        (f'{TWO}, "parentErrors": [4, 5, 6], "childErrors": [[1, 1, 1], [3, 3, 3]]', [4, 2]),
        (f'{TWO}, "parentErrors": [[4, 6], [2, 2]], "childErrors": [null, [1, 1]]', [nan, 1]),
        (f'{TWO}, "parentErrors": [[4, 6], [2, 2]], "childErrors": [[1, 1], ["NA"]]', [4, nan]),
        (f'{TWO}, "parentErrors": [[4, 6], [2, 2]], "childErrors": [null, null]', [nan, nan]),
    ],
)
def test_a_report_means_what_its_writer_meant(daemon, client, fields, rewards):
    experiment = client.experiment(error_scale=0)
    answer = report(daemon, experiment, fields)
    assert answer.status == 200, answer.body
    assert next(experiment.outcomes()).rewards == pytest.approx(rewards, nan_ok=True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ('"rates": [0.1, null], "rewards": [1, 1]', "rates[1] is nan"),
        (f'{TWO}, "rewards": null', "give rewards"),
        ('"rates": 0.1, "rewards": {}', "give rewards"),
        (f'{TWO}, "rewards": [[1], []]', "one number per outcome"),
        ('"columns": {"labels": [["a", "b"], ["a", "b"]]}', "not rows of several"),
        (f'{TWO}, "rewards": 1', "rewards has 1 entries"),
        (f'{TWO}, "rewards": [[1, 2], [3, 4]]', "one number per outcome"),
        (f'{TWO}, "parentErrors": 1, "childErrors": [[1, 2, 3], [4]]', "same length"),
        (f'{TWO}, "parentErrors": 1, "childErrors": [[1], [], [2, 3]]', "same length"),
        (f'{TWO}, "parentErrors": [1, 2], "childErrors": [[1, 2], [3, 4]]', "could be"),
        # A matrix of two children and three cases, written column by column as Julia does.
        (f'{TWO}, "parentErrors": [1, 1, 1], "childErrors": [[1, 2], [1, 2], [1, 2]]', "3 rows"),
    ],
)
def test_what_has_no_sure_meaning_is_refused(daemon, client, fields, words):
    experiment = client.experiment()
    answer = report(daemon, experiment, fields)
    assert (answer.status, experiment.status().outcomes) == (400, 0)
    assert words in answer.json["message"]


@pytest.mark.parametrize("keep", [None, [None], [], {}, "NA", nan, ""])
def test_a_missing_value_for_keep_does_not_erase_the_log(daemon, client, keep):
    experiment = client.experiment()
    experiment.report([0.1], [1])
    answer = rpc(daemon.http, "PruneOutcomes", {"experiment": experiment.name, "keep": keep})
    assert (answer.status, experiment.status().pruned_outcomes) == (400, 0)
    assert "keep" in answer.json["message"]


def test_boxed_settings_and_numbers_for_text(daemon, client, name):
    parameter = {"name": ["size"], "choice": {"labels": [2, 3.5]}}
    settings = {"budget": [1e5], "maximize": [True], "seed": None, "parameters": parameter}
    assert (
        rpc(daemon.http, "CreateExperiment", {"name": [name], "settings": settings}).status == 200
    )
    experiment = client.experiment(name, parameters={"size": Choice([2, 3.5])}, budget=100_000)
    fields = '"requestId": 0, "columns": [{"parameter": "size", "labels": 2}], "rewards": 1'
    assert report(daemon, experiment, fields).json == {"outcomes": "1"}
    assert report(daemon, experiment, fields).json == {"outcomes": "1", "duplicate": True}


R_BODIES = """
columns <- data.frame(parameter = c("F", "G", "way"))
columns$values <- list(c(0.6, 0.3), matrix(c(0.1, 0.2)), NULL)
columns$labels <- list(NULL, NULL, matrix(c("a", "b")))
named <- columns
rownames(named) <- named$parameter
named$values[[3]] <- NA
named$labels[1:2] <- NA
parameters <- data.frame(name = columns$parameter)
parameters$choice <- data.frame(labels = I(list(NULL, NULL, c("a", "b"))))
parameters$range <- data.frame(low = c(0.2, NA, NA))
for (unbox in c(FALSE, TRUE)) for (body in list(
  list(name = "NAME", settings = list(parameters = parameters, seed = NULL, budget = NA)),
  list(experiment = "NAME", columns = columns, rewards = matrix(c(1, NA))),
  list(experiment = "NAME", columns = named, rewards = list(1, NA), distances = NULL)
)) cat(jsonlite::toJSON(body, auto_unbox = unbox), "\\n")
"""


def test_data_frames_and_matrices_as_real_r_writes_them(daemon, client, name):
    require(shutil.which("Rscript"), "Rscript")
    bodies = subprocess.check_output(
        ["Rscript", "-"], input=R_BODIES.replace("NAME", name).encode()
    )
    methods = ["CreateExperiment", "ReportOutcome", "ReportOutcome"] * 2
    for method, body in zip(methods, bodies.splitlines(), strict=True):
        answer = rpc(daemon.http, method, body)
        assert answer.status == 200, (body, answer.body)
    (page,) = client.experiment(name).outcomes()
    values = {key: list(column) for key, column in page.values.items()}
    assert values == {"F": [0.6, 0.3] * 4, "G": [0.1, 0.2] * 4, "way": ["a", "b"] * 4}
    assert page.rewards == pytest.approx([1, nan] * 4, nan_ok=True)


texts = st.text(st.sampled_from('a"\\,[]{}: \n1é名😀'), max_size=6)
doubles = st.lists(st.floats(allow_nan=False), max_size=4)
labels = st.lists(texts, max_size=4)


def some(**fields):
    return st.fixed_dictionaries({}, optional=fields)


def several(**fields):
    return st.lists(some(**fields), max_size=3)


requests = st.builds(
    lambda fields: messages.ReportOutcomeRequest(**fields),
    some(
        experiment=texts,
        rates=doubles,
        child_errors=doubles,
        columns=several(parameter=texts, values=doubles, labels=labels),
    ),
) | st.builds(
    messages.CreateExperimentRequest,
    if_exists=st.integers(0, 3),
    settings=some(
        seed=st.integers(0, 2**64 - 1),
        maximize=st.booleans(),
        parameters=several(choice=some(labels=labels)) | several(range=some(low=st.floats(0, 1))),
        paper=some(widths=st.lists(st.integers(-9, 9), max_size=3)),
    ),
)


@given(requests, st.sampled_from([None, 0, 2]), st.booleans(), st.booleans())
def test_protobufs_own_json_is_read_exactly(sent, indent, snake_case, escaped):
    fields = json_format.MessageToDict(sent, preserving_proto_field_name=snake_case)
    body = json.dumps(fields, indent=indent, ensure_ascii=escaped).encode()
    assert parse_body(bytearray(body), type(sent)) == sent


def test_lists_that_are_read_in_many_pieces():
    values = [index / 7 for index in range(30_000)]
    words = [f'{"名" * 40}",]{index}' for index in range(9_000)]
    fields = {"rates": values, "columns": [{"labels": words}]}
    body = bytearray(json.dumps(fields).encode())
    request = messages.ReportOutcomeRequest
    assert parse_body(body, request) == request(**fields)
