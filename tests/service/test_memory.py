"""Requests of nearly 64 MiB, to a daemon that may take 1 GB and has another client to serve."""

import re
import resource
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import grpc
import numpy as np
import pytest

from ratewise import Choice
from tests.service.web.calls import rpc
from tests.support import Daemon, require

require(shutil.which("prlimit"), "prlimit")

SIZE = 62 * 10**6


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """The kernel refuses this daemon more than 1 GB of heap and thread stacks together."""
    db = tmp_path_factory.mktemp("capped") / "a.db"
    daemon = Daemon(db, launcher=["prlimit", f"--data={10**9}"], env={"OPENBLAS_NUM_THREADS": "1"})
    yield daemon
    assert daemon.stop() == 0
    assert "MemoryError" not in daemon.log


@contextmanager
def another_client_is_served(daemon):
    done = threading.Event()

    def work():
        while not done.wait(0.05):
            experiment.report(experiment.sample(2), [1, 0])

    with daemon.connect() as client, ThreadPoolExecutor(1) as thread:
        experiment = client.experiment()
        experiment.sample()
        working = thread.submit(work)
        try:
            yield client
        finally:
            done.set()
        working.result()
        assert experiment.status().outcomes > 0


def filled(unit, size=SIZE):
    return unit * (size // len(unit))


def field(number, content):
    """Encode a field of protobuf that has a length."""
    size = bytes(len(content) >> shift & 0x7F | 0x80 for shift in (0, 7, 14))
    return bytes([number << 3 | 2]) + size + bytes([len(content) >> 21]) + content


def send(daemon, method, body):
    with grpc.insecure_channel(daemon.address, [("grpc.enable_http_proxy", 0)]) as channel:
        return channel.unary_unary(f"/ratewise.v1.RateService/{method}")(body, timeout=120)


def test_json_that_would_swell_is_refused(capped):
    with another_client_is_served(capped):
        for start, unit, words in [
            (b'{"rates": [', b"[" * 30 + b"]" * 30 + b",", "expected a number for rates"),
            (b'{"childErrors": [', b"[]      ,", "childErrors has too many entries"),
            (b'{"columns": [', b"{}      ,", "columns has too many entries"),
            (b'{"columns": [{"labels": [', b'"abcdef",', "labels has too many entries"),
            (b'{"other": [', b'{"a": {}},', "no field 'other'"),
            ('{"experiment": "😀'.encode(), b"a", "experiment is far too long"),
        ]:
            answer = rpc(capped.http, "ReportOutcome", start + filled(unit))
            assert answer.status == 400
            assert words in answer.json["message"]


def test_protobuf_that_would_swell_is_refused(capped):
    def bodies():
        yield "ReportOutcome", filled(b"\x22\0"), "columns has too many"
        yield "ReportOutcome", field(4, filled(b"\x1a\0")), "labels has too many"
        yield "ReportOutcome", field(1, filled(b"a")), "experiment is far too long"
        yield "CreateExperiment", field(2, filled(b"\x12\0")), "parameters has too many"
        yield (
            "CreateExperiment",
            field(2, field(9, field(12, filled(b"\1")))),
            "widths has too many",
        )
        yield "ReportOutcome", field(3, bytes(2**21)) + b"\x80", "not a ReportOutcomeRequest"

    with another_client_is_served(capped):
        for method, body, words in bodies():
            with pytest.raises(grpc.RpcError) as caught:
                send(capped, method, body)
            assert caught.value.code() is grpc.StatusCode.INVALID_ARGUMENT
            assert words in caught.value.details()


def test_the_largest_valid_requests_still_work(capped):
    with another_client_is_served(capped) as client:
        experiment = client.experiment("errors", error_scale=0)
        start = field(1, b"errors") + field(3, np.full(1000, 0.1).tobytes())
        three, one = np.float64(3).tobytes(), np.float64(1).tobytes()
        send(
            capped, "ReportOutcome", start + field(6, three * 4_190_000) + field(7, one * 4_190_000)
        )
        unpacked = (b"\x31" + three + b"\x39" + one) * 3_700_000
        send(capped, "ReportOutcome", start + unpacked)
        lists = b"0.1," * 999, b'"3.000",' * 4_189_999, b"1.0000," * 4_189_999
        body = b'{"experiment":"errors","rates":[%s0.1],"parentErrors":[%s3],"childErrors":[%s1]}'
        assert rpc(capped.http, "ReportOutcome", body % lists).json == {"outcomes": "3000"}
        assert next(experiment.outcomes()).rewards == pytest.approx([2] * 3000)

        choices = dict.fromkeys("abcdefghij", Choice(["x" * 60, "y" * 60]))
        experiment = client.experiment(parameters=choices, round_size=100_000)
        experiment.report(dict.fromkeys(choices, ["x" * 60] * 100_000), np.zeros(100_000))
        assert experiment.status().outcomes == 100_000


def test_a_daemon_that_cannot_receive_a_request_exits_and_does_not_hang(start_daemon):
    daemon = start_daemon()
    send(daemon, "ListExperiments", b"")
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    most = int(re.search(r"VmData:\s*(\d+)", status)[1]) * 1024 + 2 * SIZE  # gRPC makes 3 copies.
    resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (most, most))
    with pytest.raises(grpc.RpcError):
        send(daemon, "ReportOutcome", field(3, bytes(SIZE)))
    assert daemon.process.wait(30) == 1
    assert "out of memory" in daemon.log
