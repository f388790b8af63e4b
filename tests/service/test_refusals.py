"""Bad input gets a code and a message that names the field, and changes nothing."""

import math

import grpc
import pytest

from ratewise.v1 import rate_service_pb2 as rpc
from tests.service.wire import call, learned, refusal


def ranged(**bounds):
    return {"parameters": [{"range": bounds}]}


def labelled(*labels):
    return {"parameters": [{"choice": {"labels": labels}}]}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (ranged(low=0.5, high=0.1), "low (0.5) must be below high (0.1)"),
        (ranged(low=2), "high took the default"),
        (ranged(low=0), "low must be above 0"),
        (ranged(high=math.inf), "high must be finite"),
        (ranged(low=math.nan), "low must be finite"),
        (ranged(low=0, scale="SCALE_LINEAR"), "high is required"),
        (ranged(low=-1e308, high=1e308, scale="SCALE_LINEAR"), "too far apart"),
        (ranged(low=1e300, high=math.nextafter(1e300, math.inf)), "too close"),
        (ranged(initial=2), "initial must be from"),
        (ranged(scale=9), "scale must be one of"),
        (labelled("one"), "number of labels must be from 2 to 256"),
        (labelled(*map(str, range(257))), "number of labels must be from 2 to 256"),
        (labelled("a", "a"), "labels[1] 'a' is used twice"),
        (labelled("a", "b" * 65), "labels[1] has 65 characters; the limit is 64"),
        ({"parameters": [{"name": "a"}, {"name": "a"}]}, "parameters[1].name 'a' is used twice"),
        ({"parameters": [{"name": "a"}, {}]}, "parameters[1].name must not be empty"),
        ({"parameters": [{"name": str(n)} for n in range(33)]}, "33 parameters; the limit is 32"),
        ({"kind": 9}, "kind must be one of"),
        ({"controller": 9}, "controller must be one of"),
        ({"round_size": 0}, "round_size must be from 1"),
        ({"budget": 0}, "budget must be from 1"),
        ({"error_scale": -1}, "error_scale must be finite"),
        ({"controller": "CONTROLLER_AUTO", "paper": {}}, "controller is auto"),
        ({"paper": {"history": 10**9}}, "paper.history must be from 1 to 10,000"),
        ({"paper": {"codings": 0}}, "paper.codings must be from 1"),
        ({"paper": {"momentum": math.nan}}, "paper.momentum must be from 0"),
        ({"paper": {"widths": [0]}}, "paper.widths must be from 1"),
        ({"paper": {"offsets": range(65)}}, "number of paper.offsets"),
        ({"paper": {"learning_rate_low": 0.1}}, "must not be above paper.learning_rate_high"),
        ({"paper": {"resolution": 1e-6}}, "paper.resolution 1e-06; the limit is 100,000"),
        ({"kind": "KIND_STEP_SIZE", "paper": {"history": 10_000}}, "the limit is 128 MB"),
    ],
)
def test_bad_settings(daemon, name, settings, words):
    code, message = refusal(daemon, "CreateExperiment", name=name, settings=settings)
    assert code == "INVALID_ARGUMENT"
    assert words in message
    assert refusal(daemon, "GetExperiment", experiment=name)[0] == "NOT_FOUND"


@pytest.mark.parametrize("bad", ["", "x" * 201, "a\nb", "a\0b", "\x1b[2J"])
def test_bad_names(daemon, bad):
    code, message = refusal(daemon, "CreateExperiment", name=bad)
    assert (code, message.split()[0]) == ("INVALID_ARGUMENT", "name")
    assert refusal(daemon, "SampleRate", experiment=bad)[0] == "INVALID_ARGUMENT"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kind": "KIND_MUTATION_RATE"}, "kind is 'step-size', not 'mutation-rate'"),
        (ranged(low=2), "range.low is 1.0, not 2.0"),
        ({"seed": 0}, "seed is not set"),
        ({"round_size": 7}, "round_size is 100, not 7"),
        ({"paper": {"widths": [5]}}, "paper.widths is"),
        (labelled("a", "b"), "choice is not set"),
        ({"parameters": [{"name": "other"}]}, "parameters are ['rate']"),
    ],
)
def test_one_name_with_two_configurations(daemon, name, settings, words):
    first = {"kind": "KIND_STEP_SIZE", "controller": "CONTROLLER_PAPER"} | ranged(low=1, high=9)
    made = call(daemon, "CreateExperiment", name=name, settings=first).experiment
    code, message = refusal(daemon, "CreateExperiment", name=name, settings=settings)
    assert code == "ALREADY_EXISTS"
    assert words in message
    for agreeing in ({}, first, made.settings, ranged(high=9)):
        joined = call(daemon, "CreateExperiment", name=name, settings=agreeing)
        assert (joined.created, joined.experiment) == (False, made)


LONE = {}
PAIR = {"parameters": [{"name": "x"}, {"name": "op", "choice": {"labels": ["a", "b"]}}]}
X = {"parameter": "x", "values": [0.1]}


def op(**content):
    return {"columns": [X, {"parameter": "op", **content}], "rewards": [1]}


@pytest.mark.parametrize(
    ("settings", "report", "words"),
    [
        (LONE, {"rates": [0.1, 0.2], "rewards": [1]}, "rewards has 1 entries but rates has 2"),
        (LONE, {"rates": [0.1, 1.5], "rewards": [1, 1]}, "rates[1] is 1.5, outside the range"),
        (LONE, {"rates": [0], "rewards": [1]}, "rates[0] is 0.0, outside"),
        (LONE, {"rates": [math.nan], "rewards": [1]}, "rates[0] is nan, outside"),
        (LONE, {"rewards": [1]}, "length of rates is 0"),
        (LONE, {"rates": [0.1] * 100_001, "rewards": [1] * 100_001}, "1 to 100,000"),
        (LONE, {"rates": [0.1]}, "give rewards, or both"),
        (LONE, {"rates": [0.1], "rewards": [1], "child_errors": [1]}, "give rewards, or both"),
        (LONE, {"rates": [0.1], "child_errors": [1]}, "parent_errors has 0 entries"),
        (LONE, {"rates": [0.1, 0.1], "parent_errors": [1], "child_errors": [1]}, "not a multiple"),
        (LONE, {"rates": [0.1] * 2, "parent_errors": [1] * 2, "child_errors": [1] * 4}, "could be"),
        (LONE, {"rates": [0.1], "parent_errors": [1]}, "child_errors has 0"),
        (LONE, {"rates": [0.1], "rewards": [1], "request_id": "x" * 129}, "request_id has 129"),
        (LONE, {"rates": [0.1], "rewards": [1], "sample_count": -1}, "sample_count is -1"),
        (PAIR, {"rates": [0.1], "rewards": [1]}, "give columns for ['x', 'op']"),
        (PAIR, {"columns": [X, X], "rewards": [1]}, "columns must name each of"),
        (PAIR, op(labels=["a"]) | {"rates": [0.1]}, "not both"),
        (PAIR, op(labels=["a", "b"]), "columns['op'] has 2 entries but columns['x'] has 1"),
        (PAIR, op(labels=["c"]), "columns['op'][0] is 'c', not one of"),
        (PAIR, op(values=[0]), "give labels"),
    ],
)
def test_bad_reports(daemon, name, settings, report, words):
    made = call(daemon, "CreateExperiment", name=name, settings=settings).experiment
    before = learned(daemon, name)
    code, message = refusal(daemon, "ReportOutcome", experiment=name, **report)
    assert code == "INVALID_ARGUMENT"
    assert words in message
    assert call(daemon, "GetExperiment", experiment=name).experiment == made
    assert learned(daemon, name) == before


@pytest.mark.parametrize(
    ("method", "field", "value"),
    [
        ("SampleRate", "count", 0),
        ("SampleRate", "count", 2**31 - 1),
        ("ListOutcomes", "page_size", -1),
        ("ListOutcomes", "page_token", "nonsense"),
        ("PruneOutcomes", "keep", -1),
    ],
)
def test_bad_fields(daemon, name, method, field, value):
    call(daemon, "CreateExperiment", name=name)
    code, message = refusal(daemon, method, experiment=name, **{field: value})
    assert (code, message.split()[0]) == ("INVALID_ARGUMENT", field)


def test_every_call_on_an_unknown_experiment(daemon):
    methods = rpc.DESCRIPTOR.services_by_name["RateService"].methods
    named = [each.name for each in methods if "experiment" in each.input_type.fields_by_name]
    answers = {refusal(daemon, method, experiment="nobody") for method in named}
    assert answers == {("NOT_FOUND", "there is no experiment named 'nobody'")}


def test_a_message_past_the_limit(daemon):
    code, message = refusal(daemon, "CreateExperiment", name="x" * 2**26)
    assert code == "RESOURCE_EXHAUSTED"
    assert str(2**26) in message


def test_a_body_that_is_not_a_request(daemon):
    with grpc.insecure_channel(daemon.address, [("grpc.enable_http_proxy", 0)]) as channel:
        send = channel.unary_unary("/ratewise.v1.RateService/SampleRate")
        with pytest.raises(grpc.RpcError, match="not a SampleRateRequest"):
            send(b"\xff\xff\xff")
