"""A PostgreSQL server that holds its connections and does not answer."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import make_url, text

from ratewise_service.storage import deadlines
from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.store import Store
from tests.relay import Relay
from tests.service.wire import call, refusal

SILENT = "the database does not answer in time"


@contextmanager
def relayed(postgres, **query):
    url = make_url(postgres)
    with Relay(f"{url.host}:{url.port}") as relay:
        host, port = relay.address.split(":")
        url = url.set(host=host, port=int(port), query=query)
        yield relay, url.render_as_string(hide_password=False)


def test_a_daemon_refuses_in_time_recovers_and_can_be_stopped(start_daemon, postgres):
    def report(request_id):
        return {"experiment": "run", "request_id": request_id, "rates": [0.1], "rewards": [1]}

    with relayed(postgres) as (relay, url), ThreadPoolExecutor(2) as threads:
        daemon = start_daemon(db=url)
        call(daemon, "CreateExperiment", name="run")
        call(daemon, "ReportOutcome", **report("a"))
        relay.forget()
        calls = [("ReportOutcome", report("b")), ("SampleRate", {"experiment": "run"})]
        refusals = threads.map(lambda each: refusal(daemon, each[0], **each[1]), calls)
        assert list(refusals) == [("UNAVAILABLE", SILENT)] * 2
        assert call(daemon, "ReportOutcome", **report("b")).outcomes == 2
        relay.forget()
        waiting = threads.submit(refusal, daemon, "ReportOutcome", **report("c"))
        time.sleep(0.5)
        assert daemon.stop() == 0
        assert waiting.result()[0] == "UNAVAILABLE"


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(deadlines, "SILENCE_SECONDS", 1)


@pytest.mark.usefixtures("impatient")
def test_one_silence_is_enough_to_give_up_every_idle_connection(postgres):
    with relayed(postgres) as (relay, url), closing(open_database(url)) as database:
        store = Store(database)
        key = store.create("run", "{}")[0].key
        for connection in [database.backend.engine.raw_connection() for _ in range(8)]:
            connection.close()
        relay.forget()
        with pytest.raises(StorageError, match=SILENT):
            store.head(key)
        assert store.append(key, "", b"x", 1, 0).sequence == 1
        assert store.head(key).reports == 1


@pytest.mark.usefixtures("impatient")
def test_a_crowd_does_not_queue_for_a_server_that_admits_nobody(postgres):
    with (
        relayed(postgres, connect_timeout="2") as (relay, url),
        closing(open_database(url)) as database,
        ThreadPoolExecutor(40) as threads,
    ):
        store = Store(database)
        relay.swallowing = True
        relay.forget()
        with pytest.raises(StorageError, match=SILENT):
            store.find("run")
        before = relay.connections
        failures = [threads.submit(store.find, "run") for _ in range(40)]
        assert {str(each.exception()) for each in failures} == {SILENT}
        assert relay.connections - before < 5
        relay.swallowing = False
        assert store.find("run") is None


@pytest.mark.usefixtures("impatient")
def test_a_slow_answer_that_keeps_coming_is_waited_for_and_so_is_a_migration(postgres):
    with closing(open_database(postgres)) as database:
        trickle = text("SELECT repeat('x', 20000), pg_sleep(0.2) FROM generate_series(1, 8)")
        assert len(database.read(trickle, {})) == 8
        backend = database.backend
        with backend.engine.connect() as connection, backend.migrating(connection):
            assert connection.execute(text("SELECT 1, pg_sleep(1.3)")).scalar() == 1
            connection.connection.commit()
