"""Many large requests or experiments at once, and senders that are slow, on both ports."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import grpc
import numpy as np
import pytest

from ratewise.v1 import rate_service_pb2 as messages
from ratewise.v1.experiment_pb2 import Settings
from ratewise_service.experiments.cache import Cache
from ratewise_service.experiments.experiment import write_settings
from ratewise_service.experiments.settings import resolve
from ratewise_service.experiments.turns import Turns
from ratewise_service.storage.backend import LateError
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.store import Store
from tests.relay import Relay
from tests.service.web.calls import JSON, RPC, connect, rpc
from tests.service.wire import call, metrics
from tests.support import Daemon, require

require(Path("/proc/self/clear_refs").exists(), "Linux's /proc")

OWN_CONNECTION = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
SMALL = {"rates": [0.1], "rewards": [1]}


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    daemon = Daemon(tmp_path_factory.mktemp("crowded") / "a.db")
    yield daemon
    assert daemon.stop() == 0


def growth_of(daemon):
    """Return a function that gives by how many megabytes the daemon has grown since, at most."""

    def megabytes(field):
        return int(re.search(rf"{field}:\s*(\d+)", (process / "status").read_text())[1]) / 1000

    process = Path(f"/proc/{daemon.process.pid}")
    (process / "clear_refs").write_text("5")
    before = megabytes("VmRSS")
    return lambda: megabytes("VmHWM") - before


@pytest.fixture
def growth(crowded, name):
    call(crowded, "CreateExperiment", name=name)
    call(crowded, "ReportOutcome", experiment=name, **SMALL)
    return growth_of(crowded)


def reports(daemon, name):
    return call(daemon, "GetExperiment", experiment=name).experiment.reports - 1


def json_report(name, megabytes, errors=1000):
    """Mostly white space, which takes no time to parse."""
    lists = (b",".join([b"1"] * count) for count in (1000, errors, errors))
    text = b'"rates":[%s],"parentErrors":[%s],"childErrors":[%s]}' % tuple(lists)
    return f'{{"experiment":"{name}",'.encode().ljust(megabytes * 10**6 - len(text)) + text


def grpc_report(name, megabytes):
    errors = np.ones(megabytes * 10**6 // 16_000 * 1000).tolist()
    fields = {"rates": [0.1] * 1000, "parent_errors": errors, "child_errors": errors}
    return messages.ReportOutcomeRequest(experiment=name, **fields).SerializeToString()


def send(address, body):
    with grpc.insecure_channel(address, OWN_CONNECTION) as channel:
        channel.unary_unary(f"{RPC}ReportOutcome")(body, timeout=300)


def test_a_crowd_on_both_ports_waits_and_is_counted_once(crowded, name, growth):
    text, binary = json_report(name, 16, errors=100_000), grpc_report(name, 16)
    with ThreadPoolExecutor(48) as threads:
        answers = [threads.submit(rpc, crowded.http, "ReportOutcome", text) for _ in range(24)]
        list(threads.map(send, [crowded.address] * 24, [binary] * 24))
    assert [each.result().status for each in answers] == [200] * 24
    assert reports(crowded, name) == 48
    assert growth() < 400  # The requests alone come to 768 MB.


def test_workers_that_turn_from_small_reports_to_large_are_bounded_too(crowded, name, growth):
    small = messages.ReportOutcomeRequest(experiment=name, **SMALL).SerializeToString()
    large, ready = grpc_report(name, 24), threading.Barrier(24)

    def work(_):
        with grpc.insecure_channel(crowded.address, OWN_CONNECTION) as channel:
            report = channel.unary_unary(f"{RPC}ReportOutcome")
            for body in [small] * 5 + [large]:
                ready.wait(120)
                while error := report.future(body, timeout=300).exception():
                    assert "too many large requests" in error.details()

    with ThreadPoolExecutor(24) as threads:
        list(threads.map(work, range(24)))
    assert reports(crowded, name) == 24 * 6
    assert growth() < 450  # The requests alone come to 576 MB.


def test_large_answers_take_turns_too(crowded, name, growth):
    parameters = [{"name": each, "choice": {"labels": ["x" * 60, "y" * 60]}} for each in "ab"]
    call(crowded, "CreateExperiment", name=f"{name}2", settings={"parameters": parameters})
    draw = {"experiment": f"{name}2", "count": 50_000}
    with ThreadPoolExecutor(24) as threads:
        answers = threads.map(lambda _: rpc(crowded.http, "SampleRate", draw).status, range(24))
    assert set(answers) == {200}
    assert growth() < 200


def test_json_that_trickles_gives_up_its_room(crowded, name, growth):
    body = json_report(name, 40)
    with ExitStack() as stack:
        slow = [stack.enter_context(closing(connect(crowded.http))) for _ in range(12)]
        for index, each in enumerate(slow):
            headers = JSON | {"Content-Length": str(len(body))}
            each.request("POST", f"{RPC}ReportOutcome", body[: 9 if index else -9], headers)
        # They have declared 480 MB, and sent 40. The next two fit, if one after the other.
        assert rpc(crowded.http, "ReportOutcome", body).status == 200
        slow[1].send(body[9:-9])
        assert rpc(crowded.http, "ReportOutcome", {"experiment": name} | SMALL).status == 200
        assert rpc(crowded.http, "ReportOutcome", body).status == 200
        answer = slow[1].getresponse()
        assert (answer.status, answer.headers["Retry-After"]) == (503, "1")
        assert b"too slowly" in answer.read()
        slow[2].send(body[9:])
        assert slow[2].getresponse().status == 200
    assert reports(crowded, name) == 4


def test_grpc_messages_that_stall_hold_up_nobody_and_are_bounded(crowded, name, growth):
    body = grpc_report(name, 32)
    with Relay(crowded.address, quota=len(body) - 1000) as relay, ThreadPoolExecutor(16) as threads:
        stalled = [threads.submit(send, relay.address, body) for _ in range(16)]
        while not any(each.done() for each in stalled):
            time.sleep(0.05)
        assert call(crowded, "ReportOutcome", experiment=name, **SMALL).outcomes == 2
        assert growth() < 400  # They come to 512 MB.
        relay.resume()
        failures = [each.exception() for each in stalled if each.exception()]
    assert 0 < len(failures) <= 14
    assert {(each.code().name, each.details()) for each in failures} == {
        (
            "UNAVAILABLE",
            "the service is receiving too many large requests at once: send this one again",
        )
    }
    assert reports(crowded, name) == 17 - len(failures)


@pytest.fixture
def large(start_daemon):
    """A daemon, and the names of 24 experiments that take 20 MB each once they are loaded."""
    daemon, names = start_daemon("--cache-mb", 50), [str(number) for number in range(24)]
    paper = {"resolution": 1e-4, "history": 1, "bandits": 25, "codings": 1, "widths": [1000]}
    settings = {"paper": paper, "parameters": [{"range": {"low": 1e-4, "high": 1}}]}
    for name in names:
        call(daemon, "CreateExperiment", name=name, settings=settings)
    call(daemon, "ReportOutcome", experiment="0", sample_count=1, **SMALL)
    assert metrics(daemon)["ratewise_cached_bytes"] > 18e6
    return daemon, names


def test_a_crowd_of_large_experiments_takes_turns(large):
    daemon, names = large
    growth = growth_of(daemon)

    def play(name):
        call(daemon, "SampleRate", experiment=name)
        return call(daemon, "ReportOutcome", experiment=name, sample_count=1, **SMALL).outcomes

    with ThreadPoolExecutor(48) as threads:
        counts = list(threads.map(play, names[1:] * 2))
    assert sorted(counts) == [1] * 23 + [2] * 23
    assert growth() < 150  # They come to 460 MB.


def test_what_a_refused_call_has_loaded_counts_against_the_cache(tmp_path):
    with closing(open_database(tmp_path / "a.db")) as database:
        cache = Cache(Store(database), 10**8)
        cache.create("run", write_settings(resolve(Settings())))
        with pytest.raises(ZeroDivisionError):
            cache.use("run", lambda experiment: experiment.read(lambda _: 1 / 0))
        assert cache.nbytes == cache.use("run", lambda experiment: experiment.nbytes)


def test_those_who_wait_for_a_turn_do_not_each_wait_for_a_silent_database():
    turns = Turns(10, small=1)

    def wait():
        with turns.take(10):
            pass

    with ThreadPoolExecutor(3) as threads:
        with suppress(LateError), turns.take(10, "shared"), turns.take(10, "shared"):
            waiting = [threads.submit(wait) for _ in range(3)]
            while len(turns._queue) < 3:
                time.sleep(0.01)
            raise LateError
        assert {str(each.exception()) for each in waiting} == {str(LateError())}
    wait()
