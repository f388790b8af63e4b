"""One suite for both databases."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from ratewise.v1.experiment_pb2 import Settings
from ratewise_service.experiments.cache import Cache
from ratewise_service.experiments.experiment import write_settings
from ratewise_service.experiments.settings import resolve
from ratewise_service.storage import migrations, schema
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.rows import Head, Mark, Receipt
from ratewise_service.storage.store import Store
from tests.service.wire import run_sql


@pytest.fixture
def database(db):
    with closing(open_database(db)) as opened:
        yield opened


@pytest.fixture
def store(database):
    with closing(Store(database)) as opened:
        yield opened


@pytest.fixture
def key(store):
    return store.create("run", "{}")[0].key


def test_the_migrations_build_the_schema(database):
    scripts = ScriptDirectory(Path(migrations.__file__).parent).walk_revisions()
    assert tuple(each.revision for each in scripts)[::-1] == schema.REVISIONS
    with database.backend.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_report_waits_for_the_disk_even_after_a_write_that_does_not(database, db):
    on_sqlite = isinstance(db, Path)
    question = "PRAGMA synchronous" if on_sqlite else "SHOW synchronous_commit"
    levels = [
        database.write(0, lambda c: c.exec_driver_sql(question).scalar(), durable=durable)
        for durable in (True, False, True)
    ]
    assert levels == ([2, 1, 2] if on_sqlite else ["on", "off", "on"])


def test_a_name_is_created_once_and_an_id_is_never_reused(store, key):
    assert store.create("run", "other") == (store.find("run"), False)
    store.append(key, "a", b"1", 1, 0)
    store.save_snapshot(key, Mark(1), b"state")
    assert (store.delete(key), store.delete(key)) == (True, False)
    assert store.create("run", "{}")[0].id > key.id
    store.sweeper.start().wait()
    assert (store.log(key, Mark(0), 9, 9), store.snapshots(key), store.head(key)) == ([], [], None)
    assert store.append(key, "b", b"1", 1, 0) is None


def test_a_creation_knows_its_own_retry(store):
    made, created = store.create("run", "first", request_id="a")
    assert (created, made.create_id) == (True, "a")
    for replace in (False, True):
        assert store.create("run", "first", request_id="a", replace=replace) == (made, True)
    for other in ("b", ""):
        assert store.create("run", "first", request_id=other) == (made, False)


def test_a_replacement_starts_afresh(store, key, db):
    store.append(key, "a", b"1", 1, 0)
    store.save_snapshot(key, Mark(1), b"state")
    new, created = store.create("run", "new", replace=True)
    assert (created, new.settings, new.reports, new.id > key.id) == (True, "new", 0, True)
    assert (store.head(key), store.snapshots(key)) == (None, [])
    assert (
        store.append(key, "a", b"1", 1, 0) is None
    )  # No duplicate, though its row is still there.
    assert store.append(new.key, "a", b"2", 1, 0) == Receipt(1, 1)
    store.sweeper.start().wait()
    assert run_sql(db, "SELECT experiment_id FROM reports") == [(new.id,)]
    assert store.create("fresh", "{}", replace=True)[1]


def test_racing_daemons_create_once_and_never_see_a_replaced_name_missing(store, db):
    with closing(open_database(db)) as other, ThreadPoolExecutor(8) as threads:
        stores = [store, Store(other)] * 20
        assert sum(threads.map(lambda each: each.create("run", "{}")[1], stores)) == 1

        def replace(each):
            made, created = each.create("run", "{}", replace=True)
            assert created
            assert each.find("run").id >= made.id
            return made.id

        assert len(set(threads.map(replace, stores))) == len(stores)


def test_a_search_takes_its_text_literally(store):
    for name in ("100%", "1000", "a_b", "aXb", "É/é"):
        store.create(name, "{}")
    found = [[row.name for row in store.page(None, text, 9)] for text in ("0%", "A_", "/é", "x")]
    assert found == [["100%"], ["a_b"], ["É/é"], ["aXb"]]


def test_reports_are_numbered_and_recognized(store, key):
    assert store.append(key, "a", b"one", 2, 1) == Receipt(1, 2)
    assert store.append(key, "", b"two", 3, 0) == Receipt(2, 5)
    assert store.append(key, "", b"two", 3, 0) == Receipt(3, 8)
    assert store.append(key, "a", b"one", 2, 1) == Receipt(1, 2, duplicate=True)
    assert not store.append(key, "a", b"else", 2, 1).same
    assert [entry.payload for entry in store.log(key, Mark(0), 9, end_outcome=5)] == [
        b"one",
        b"two",
    ]
    stored = store.find("run")
    assert (stored.reports, stored.outcomes, stored.failed_outcomes) == (3, 8, 1)
    assert [store.locate(stored, outcome) for outcome in range(8)] == [1, 1, 2, 2, 2, 3, 3, 3]


def test_draws_are_numbered_from_each_report(store, key):
    assert [store.claim_draw(key, each).draws for each in ("a", "a", "", "", "b")] == [
        1,
        1,
        2,
        3,
        4,
    ]
    store.append(key, "r", b"1", 1, 0)
    assert store.claim_draw(key, "b") == Head(reports=1, draws=1)


def test_pruning_remembers_recent_ids_only(store, key, db):
    for each in "abcd":
        store.append(key, each, each.encode(), 10, 0)
    run_sql(db, "UPDATE reports SET time = 0 WHERE sequence = 1")
    assert store.prune(key, keep=0, taken=Mark(1), snapshot=b"early") == 10
    assert store.prune(key, keep=15, taken=Mark(4), snapshot=b"state") == 10
    assert store.prune(key, keep=15, taken=Mark(4), snapshot=b"unused") == 0
    assert store.snapshots(key) == [b"state", b"state"]
    assert store.append(key, "b", b"b", 10, 0) == Receipt(2, 20, duplicate=True)
    store.sweeper.start().wait()
    assert [entry.payload for entry in store.log(key, Mark(0), 9, 99)] == [b"c", b"d"]
    assert store.append(key, "b", b"b", 10, 0) == Receipt(0, 20, duplicate=True)
    assert not store.append(key, "b", b"else", 10, 0).same
    assert store.append(key, "a", b"a", 10, 0) == Receipt(5, 50)
    assert store.append(key, "b", b"b", 10, 0).duplicate


def test_racing_daemons_record_each_report_once(store, key, db):
    keys = [key, store.create("second", "{}")[0].key]
    with closing(open_database(db)) as other, ThreadPoolExecutor(16) as threads:
        receipts = [
            threads.submit(each.append, keys[number % 2], str(number), b"x", 1, 0)
            for number in range(200)
            for each in (store, Store(other))
        ]
        fresh = [each.result().sequence for each in receipts if not each.result().duplicate]
    assert sorted(fresh) == sorted([*range(1, 101)] * 2)


def test_waiting_writes_share_a_commit_and_a_bad_one_fails_alone(database, store, key):
    def together(actions):
        """Queue the actions behind a write that is under way, and count the commits they take."""
        begun, release = threading.Event(), threading.Event()
        with ThreadPoolExecutor(len(actions) + 1) as threads:
            threads.submit(database.write, 0, lambda _: (begun.set(), release.wait()))
            begun.wait()
            commits, futures = database.commits, [threads.submit(each) for each in actions]
            while len(database._queue) <= len(actions):
                time.sleep(0.001)
            release.set()
        return database.commits - commits - 1, [each.exception() for each in futures]

    def bad(connection):
        connection.exec_driver_sql("UPDATE experiments SET outcomes = -1000")
        raise KeyError("bad")

    reports = [lambda: store.append(key, "", b"x", 1, 0)] * 5
    assert together(reports) == (1, [None] * 5)
    _, (failure, *others) = together([lambda: database.write(key.id, bad), *reports])
    assert (type(failure), others) == (KeyError, [None] * 5)
    assert store.find("run").outcomes == 10


def test_a_call_that_races_with_a_replacement_goes_to_the_new_experiment(store):
    settings = write_settings(resolve(Settings()))
    cache, seen = Cache(store, 10**8), []

    def sample_while_it_is_replaced(experiment):
        seen.append(experiment.key.id)
        if len(seen) < 3:
            store.create("run", settings, replace=True)
        return experiment.sample(1, "")

    cache.create("run", settings)
    cache.use("run", sample_while_it_is_replaced)
    assert seen == [1, 2, 3]
    assert (cache.create("run", settings, replace=True)[1], len(cache), cache.nbytes) == (
        True,
        0,
        0,
    )
