"""The RPCs as JSON, against a real daemon."""

import json
import os
import re
import shutil
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest

import ratewise
from ratewise.v1 import rate_service_pb2
from ratewise_service.limits import MESSAGE_BYTES
from tests.service.web.calls import JSON, RPC, connect, request, rpc
from tests.support import require


def test_the_documented_curl_session_works(daemon, client):
    require(shutil.which("curl"), "curl")
    page = (Path(__file__).parents[3] / "docs" / "http.md").read_text()
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    environment = os.environ | {"URL": daemon.http, "no_proxy": "*"}
    done = subprocess.run(["sh", "-ec", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    created, sampled, _, last = done.stdout.splitlines()
    assert json.loads(created)["created"]
    assert [1e-6 <= rate <= 10 for rate in json.loads(sampled)["rates"]] == [True] * 3
    assert f"`{last}`" in page
    status = client.experiment("from-curl").status()
    assert (status.outcomes, status.failed_outcomes) == (5, 1)


def test_every_rpc_is_served(daemon):
    for name in rate_service_pb2.DESCRIPTOR.services_by_name["RateService"].methods_by_name:
        answer = rpc(daemon.http, name, b"")
        assert answer.status == 200 or answer.json["code"] in ("INVALID_ARGUMENT", "NOT_FOUND")


def test_json_and_grpc_share_an_experiment(daemon, client):
    name = 'json/"é" 名'
    experiment = client.experiment(name)
    report = {"experiment": name, "request_id": "a", "rates": [0.1, 1 / 3], "rewards": [1, "NaN"]}
    assert rpc(daemon.http, "ReportOutcome", report).json == {"outcomes": "2"}
    assert rpc(daemon.http, "ReportOutcome", report).json == {"outcomes": "2", "duplicate": True}
    assert rpc(daemon.http, "ReportOutcome", report | {"rewards": [2, 2]}).status == 409
    assert next(experiment.outcomes()).values["rate"].tolist() == [0.1, 1 / 3]
    assert rpc(daemon.http, "ListOutcomes", {"experiment": name}).json["rewards"] == [1, "NaN"]


def test_the_handlers_refusals_keep_their_code_and_message(daemon, client):
    client.experiment("json-limits")
    answer = rpc(daemon.http, "SampleRate", {"experiment": "json-limits", "count": 100_001})
    assert (answer.status, answer.json["code"]) == (400, "INVALID_ARGUMENT")
    assert "count" in answer.json["message"]
    answer = rpc(daemon.http, "SampleRate", {"experiment": "json-absent"})
    assert (answer.status, answer.json["code"]) == (404, "NOT_FOUND")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"experiment": ', "line 1"),
        (b"[]", "JSON object"),
        (b"null", "JSON object"),
        (b'{"experiment": "\xff"}', "utf-8"),
        (b'{"experimnet": "x"}', "experimnet"),
        (b'{"experiment": "x", "experiment": "y"}', "duplicate"),
        (b'{"experiment": "\\ud800"}', "surrogate"),
        (b'{"\\ud800": 1}', "ReportOutcomeRequest"),
        (b'{"rates": {"a": 1}}', "a number for rates"),
        (b'{"rates": ["fast"]}', "rates must hold numbers"),
        (b'{"rates": [1,]}', "line 1, column 14"),
        (b'{"rates": [1 2]}', "line 1"),
        (b'{"rates": [0x1]}', "0x1 is not valid JSON"),
        (b'{"rates": [1]} {}', "expected the end"),
        (b'{"experiment": ["a", "b"]}', "one value for experiment"),
        (b'{"columns": [{"labels": ["a", null]}]}', "labels must not hold null"),
        (b'{"rewards": [1%s]}' % (b"0" * 400), "too large"),
        (b'{"columns": [7]}', "columns"),
        (b'{"rates": ' + b"[" * 100_000, "a number for rates"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_body_is_refused_with_its_cause(daemon, body, cause):
    answer = rpc(daemon.http, "ReportOutcome", body)
    assert (answer.status, answer.json["code"]) == (400, "INVALID_ARGUMENT")
    assert cause in answer.json["message"]


def test_a_byte_order_mark_and_a_charset_are_accepted(daemon):
    headers = {"Content-Type": "Application/JSON; charset=UTF-8"}
    assert rpc(daemon.http, "ListExperiments", b"\xef\xbb\xbf {}\r\n", headers).status == 200


def test_a_body_declared_too_large_is_refused_unread(daemon):
    answer = rpc(daemon.http, "ReportOutcome", b"", {"Content-Length": str(MESSAGE_BYTES + 1)})
    assert (answer.status, answer.json["code"]) == (413, "RESOURCE_EXHAUSTED")
    assert f"{MESSAGE_BYTES:,} bytes" in answer.json["message"]


def test_a_chunked_body_has_the_same_limit(daemon):
    assert rpc(daemon.http, "ListExperiments", iter([b"{", b"}"])).status == 200
    chunks = (b" " * 2**20 for _ in range(MESSAGE_BYTES // 2**20 + 1))
    assert rpc(daemon.http, "ListExperiments", chunks).status == 413


def test_more_values_than_grpc_could_carry_are_refused(daemon):
    answer = rpc(daemon.http, "ReportOutcome", b'{"rates": [%s1]}' % (b"1," * (MESSAGE_BYTES // 8)))
    assert answer.status == 413
    assert "values" in answer.json["message"]


def test_wrong_paths_and_methods_say_what_is_right(daemon):
    unknown = rpc(daemon.http, "SampleRates", {})
    assert (unknown.status, unknown.json["code"]) == (404, "UNIMPLEMENTED")
    assert "ReportOutcome" in unknown.json["message"]
    wrong = request(daemon.http, "GET", RPC + "ListExperiments")
    assert (wrong.status, wrong.headers["Allow"]) == (405, "POST")
    assert request(daemon.http, "GET", "/static/../routes.py").status == 404


def test_a_connection_is_kept_across_answers_and_refusals(daemon):
    with closing(connect(daemon.http)) as connection:
        connection.connect()
        first = connection.sock
        for name, status in [("ListExperiments", 200), ("Nothing", 404), ("ListExperiments", 200)]:
            connection.request("POST", RPC + name, "{}", JSON)
            response = connection.getresponse()
            response.read()
            assert (response.status, connection.sock) == (status, first)


def begin_request(base, name, body):
    """Send all of a request but its last byte."""
    connection = connect(base)
    connection.request("POST", RPC + name, body[:-1], JSON | {"Content-Length": str(len(body))})
    return connection


def test_stalled_clients_do_not_hold_up_others(daemon):
    stalled = [begin_request(daemon.http, "ListExperiments", b"{}") for _ in range(60)]
    assert rpc(daemon.http, "ListExperiments", {}).status == 200
    for connection in stalled:
        connection.close()


def test_a_request_under_way_is_answered_when_the_daemon_stops(start_daemon):
    daemon = start_daemon()
    with closing(begin_request(daemon.http, "CreateExperiment", b'{"name": "late"}')) as connection:
        assert rpc(daemon.http, "ListExperiments", {}).json == {"version": ratewise.__version__}
        daemon.process.terminate()
        with pytest.raises(ConnectionError):  # noqa: PT012
            for _ in range(500):
                request(daemon.http, "GET", "/")
                time.sleep(0.02)
        connection.send(b"}")
        assert json.load(connection.getresponse())["created"]


def test_a_request_that_outlasts_the_drain_is_told_to_retry(start_daemon):
    daemon = start_daemon()
    with closing(begin_request(daemon.http, "ListExperiments", b"{}")) as connection:
        assert rpc(daemon.http, "ListExperiments", {}).status == 200
        assert daemon.stop() == 0
        assert connection.getresponse().status == 503
    assert "Traceback" not in daemon.log


def test_metrics_count_json_calls(daemon):
    def calls():
        answer = request(daemon.http, "GET", "/metrics")
        assert answer.headers["Content-Type"].startswith("text/plain; version=0.0.4")
        counters = rb'^\w+_total\{.*"ListExperiments".*\} (\S+)$'
        return sum(map(float, re.findall(counters, answer.body, re.MULTILINE)))

    before = calls()
    rpc(daemon.http, "ListExperiments", {})
    assert calls() == before + 1
