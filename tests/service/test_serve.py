"""Starting, watching and stopping a daemon."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from ratewise.v1 import rate_service_pb2 as rpc
from ratewise.v1.rate_service_pb2_grpc import RateServiceStub
from ratewise_service.rpc.service import open_service
from tests.service.wire import call, metrics, play
from tests.support import RATEWISE, run_ratewise

DIRECT = [("grpc.enable_http_proxy", 0)]


def test_health_and_reflection(daemon):
    with grpc.insecure_channel(daemon.address, DIRECT) as channel:
        for service in ("", "ratewise.v1.RateService"):
            request = health_pb2.HealthCheckRequest(service=service)
            answer = health_pb2_grpc.HealthStub(channel).Check(request)
            assert answer.status == answer.SERVING
        ask = reflection_pb2.ServerReflectionRequest
        questions = [ask(list_services=""), ask(file_containing_symbol="ratewise.v1.RateService")]
        stub = reflection_pb2_grpc.ServerReflectionStub(channel)
        services, files = stub.ServerReflectionInfo(iter(questions))
    assert "ratewise.v1.RateService" in str(services.list_services_response)
    assert b"SampleRate" in files.file_descriptor_response.file_descriptor_proto[0]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_lets_a_report_finish(start_daemon, number):
    daemon = start_daemon()
    call(daemon, "CreateExperiment", name="run")
    call(daemon, "SampleRate", experiment="run")
    with (
        closing(sqlite3.connect(daemon.db, isolation_level=None)) as other,
        grpc.insecure_channel(daemon.address, DIRECT) as channel,
    ):
        other.execute("BEGIN IMMEDIATE")
        stub = RateServiceStub(channel)
        pending = stub.ReportOutcome.future(
            rpc.ReportOutcomeRequest(experiment="run", rates=[0.1], rewards=[1])
        )
        stub.GetExperiment(rpc.GetExperimentRequest(experiment="run"))  # Queued behind the report.
        daemon.process.send_signal(number)
        while "draining" not in daemon.log:
            time.sleep(0.01)
        time.sleep(0.5)
        other.rollback()
        assert pending.result().outcomes == 1
    assert daemon.process.wait(60) == 0


@pytest.mark.parametrize("flag", ["--listen", "--http", "--health-listen"])
def test_a_port_that_is_taken(daemon, tmp_path, flag):
    flags = ["--db", tmp_path / "a.db", "--listen", "127.0.0.1:0", "--http", "off"]
    result = run_ratewise("serve", *flags, flag, daemon.address)
    assert (result.returncode, result.stdout) == (2, "")
    assert f"Error: cannot listen on {daemon.address}: Address already in use" in result.stderr


def test_every_flag_has_a_variable():
    text = " ".join(run_ratewise("serve", "--help").stdout.partition("Options:")[2].split())
    flags = set(re.findall(r"--([a-z-]+)", text)) - {"help"}
    assert len(flags) > 10
    assert {f"RATEWISE_{flag.upper().replace('-', '_')}" for flag in flags} == set(
        re.findall(r"env var: (\w+)", text)
    )


def test_variables_and_the_default_database(tmp_path):
    env = {"HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path)}
    env |= {"RATEWISE_LISTEN": "127.0.0.1:0", "RATEWISE_HTTP": "off", "RATEWISE_LOG_FORMAT": "text"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*RATEWISE, "serve"], env=os.environ | env, **pipes) as process:
        first = process.stdout.readline()
        process.terminate()
        rest, log = process.communicate()
    assert re.fullmatch(r"listening on 127\.0\.0\.1:\d+\n", first + rest)
    assert " info serving address=" in log
    assert len(list(tmp_path.glob("**/ratewise/ratewise.db"))) == 1


def test_logs_and_metrics(start_daemon):
    daemon = start_daemon()
    with daemon.connect() as client:
        experiment = client.experiment("run")
        for _ in range(2):
            experiment.report([0.1, 0.2], [1, 2], request_id="same")
    assert metrics(daemon).items() >= {
        ("ratewise_outcomes_total", 2),
        ("ratewise_duplicate_reports_total", 1),
        ('ratewise_calls_total{code="OK",method="ReportOutcome"}', 2),
        ('ratewise_call_seconds_count{method="ReportOutcome"}', 2),
        ("ratewise_cached_experiments", 1),
    }
    events = [json.loads(line) for line in daemon.log.splitlines()]
    assert ("experiment created", "run") in [(e["event"], e.get("experiment")) for e in events]


def test_experiments_leave_a_full_cache_and_come_back_unchanged(start_daemon):
    daemon = start_daemon("--cache-mb", 1)
    with daemon.connect() as client:
        experiments = [client.experiment(str(n), seed=1, controller="paper") for n in range(60)]
        expected = play(experiments.pop(), 3)
        drawn = np.hstack([[play(each, 1) for each in experiments] for _ in range(3)])
    assert (drawn == expected).all()
    assert metrics(daemon)["ratewise_cached_bytes"] <= 10**6


def test_idle_experiments_leave_memory(tmp_path):
    with open_service(tmp_path / "a.db", idle_seconds=0.05) as handlers:
        handlers.call("CreateExperiment", rpc.CreateExperimentRequest(name="run"))
        handlers.call("SampleRate", rpc.SampleRateRequest(experiment="run"))
        deadline = time.monotonic() + 60
        while b"ratewise_cached_experiments 0" not in handlers.metrics.render():
            assert time.monotonic() < deadline
            time.sleep(0.01)
