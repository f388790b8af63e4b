"""Locks that others hold, connections that the server drops, and callers that are interrupted."""

import json
import sqlite3
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from itertools import count, islice
from pathlib import Path
from types import SimpleNamespace

import grpc
import psycopg
import pytest

from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.rpc.security import Security
from ratewise_service.rpc.server import serve_grpc
from ratewise_service.rpc.service import open_service
from ratewise_service.storage import database as database_module
from ratewise_service.storage.backend import DisconnectedError, HeldError
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.rows import Head
from ratewise_service.storage.store import Store
from tests.service.wire import call, run_sql


@contextmanager
def held(db, name):
    """Hold the lock that a report to that experiment needs."""
    other = sqlite3.connect(db) if isinstance(db, Path) else psycopg.connect(db)
    with closing(other):
        other.execute(f"UPDATE experiments SET draws = draws WHERE name = '{name}'")
        yield


def test_a_held_lock_leaves_threads_for_sampling(db, monkeypatch):
    """No write gives up by its own deadline here, so a sample that waited for one would hang."""
    monkeypatch.setattr(database_module, "LOCK_SECONDS", 3600)

    def report(number):
        fields = {"request_id": str(number), "rates": [0.1], "rewards": [1]}
        try:
            return call(service, "ReportOutcome", experiment="seeded", **fields).outcomes
        except grpc.RpcError as error:
            return error.details()

    with (
        open_service(db) as handlers,
        serve_grpc(handlers, "127.0.0.1", 0, Security()) as port,
        ThreadPoolExecutor(80) as threads,
    ):
        service = SimpleNamespace(address=f"127.0.0.1:{port}")
        call(service, "CreateExperiment", name="plain")
        call(service, "CreateExperiment", name="seeded", settings={"seed": 1})
        with held(db, "seeded"):
            reports = as_completed([threads.submit(report, number) for number in range(80)])
            refusals = {each.result() for each in islice(reports, 64)}
            names = ("plain", "seeded", "seeded")
            draws = {call(service, "SampleRate", experiment=name).rates[0] for name in names}
        assert (refusals, len(draws)) == ({"the database is held by another process"}, 3)
        assert sorted(each.result() for each in reports) == list(range(1, 17))


def test_a_short_hold_fails_no_write(db, monkeypatch):
    monkeypatch.setattr(database_module, "LOCK_SECONDS", 3600)
    monkeypatch.setattr(database_module, "_STALL_SECONDS", 3600)
    with closing(open_database(db)) as database, ThreadPoolExecutor(40) as threads:
        store = Store(database)
        key = store.create("run", "{}")[0].key
        with held(db, "run"):
            draws = [threads.submit(store.claim_draw, key, "") for _ in range(40)]
            while len(database._queue) < 40 or not all(w.error for w in database._queue):
                assert not any(each.done() for each in draws)
                time.sleep(0.01)
        assert sorted(each.result().draws for each in draws) == list(range(1, 41))


def test_in_postgres_a_held_experiment_stops_no_other(postgres, monkeypatch):
    monkeypatch.setattr(database_module, "LOCK_SECONDS", 3600)
    with closing(open_database(postgres)) as database, ThreadPoolExecutor(1) as thread:
        store = Store(database)
        before, key, after = (store.create(name, "{}")[0].key for name in "abc")
        with held(postgres, "b"):
            waiting = thread.submit(store.append, key, "", b"x", 1, 0)
            reports = [store.append(each, "", b"x", 1, 0) for each in (before, after) * 2]
            assert [each.sequence for each in reports] == [1, 1, 2, 2]
            monkeypatch.setattr(database_module, "LOCK_SECONDS", 0)
            assert isinstance(waiting.exception(), HeldError)


def drop_connections(postgres):
    others = "datname = current_database() AND pid <> pg_backend_pid()"
    query = f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE {others}"
    return len(run_sql(postgres, query))


def test_no_http_caller_sees_that_postgres_dropped_its_connections(start_daemon, postgres):
    daemon = start_daemon(db=postgres)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def post(method, **fields):
        url, body = f"{daemon.http}/ratewise.v1.RateService/{method}", json.dumps(fields).encode()
        request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
        with opener.open(request) as answer:  # Raises unless it is 200.
            return json.load(answer)

    post("CreateExperiment", name="run")
    for method, fields in [
        ("SampleRate", {}),
        ("ReportOutcome", {"rates": [0.1], "rewards": [1]}),
        ("GetExperiment", {}),
        ("PruneOutcomes", {"keep": 0}),
    ]:
        assert drop_connections(postgres)
        post(method, experiment="run", **fields)
    assert call(daemon, "GetExperiment", experiment="run").experiment.outcomes == 1


def test_a_whole_pool_of_dropped_connections_is_replaced(postgres):
    with closing(open_database(postgres)) as database, ThreadPoolExecutor(8) as threads:
        store = Store(database)
        key = store.create("run", "{}")[0].key
        for connection in [database.backend.engine.raw_connection() for _ in range(8)]:
            connection.close()
        assert drop_connections(postgres) == 9
        assert store.append(key, "", b"x", 1, 0).sequence == 1
        assert list(threads.map(store.head, [key] * 40)) == [Head(1, 0)] * 40


def test_a_commit_that_gets_no_answer_is_not_repeated(postgres):
    with closing(open_database(postgres)) as database:
        runs = []
        with pytest.raises(DisconnectedError):
            database.write(0, lambda _: runs.append(drop_connections(postgres)))
        assert len(runs) == 1


def interrupted(point, function, *arguments):
    """Raise KeyboardInterrupt at that one of the places in our code where a signal is noticed."""
    points = count()

    def profile(frame, event, _):
        ours = "ratewise_service" in frame.f_code.co_filename
        if ours and event in ("call", "c_return") and next(points) == point:
            raise KeyboardInterrupt

    sys.setprofile(profile)
    try:
        function(*arguments)
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    return next(points) > point  # One that lands in a generator's cleanup is ignored.


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("durable", [True, False])
def test_after_a_keyboard_interrupt_anywhere_the_next_call_works(tmp_path, durable):
    with open_service(tmp_path / "a.db", durable=durable) as handlers:

        def ask(method, **fields):
            return handlers.call(method, getattr(rpc, f"{method}Request")(**fields))

        def report(name, number):
            fields = {"rates": [0.1], "rewards": [number], "sample_count": 1}
            ask("ReportOutcome", experiment=name, request_id=str(number), **fields)
            ask("GetExperiment", experiment=name)

        for name in ("run", "calm"):
            ask("CreateExperiment", name=name, settings={"seed": 1})
        for point in count():
            going_on = interrupted(point, report, "run", point)
            report("run", point)
            report("calm", point)
            if not going_on:
                break
        assert point > 100
        assert ask("ListOutcomes", experiment="run").rewards == list(range(point + 1))
        for method in ("GetHistory", "GetRewardCurves"):
            assert ask(method, experiment="run") == ask(method, experiment="calm")
