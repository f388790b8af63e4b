"""Pruning and deleting: in short steps, to the end, and with the space given back."""

import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

from ratewise_service.rpc.service import open_service
from ratewise_service.storage import sweeper
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.rows import Mark, Receipt, digest_of
from ratewise_service.storage.store import Store
from ratewise_service.storage.temporary import TemporaryStore
from tests.service.test_released import unpacked
from tests.service.wire import run_sql

TABLES = ("reports", "pruned_requests", "sweeps")


def rows(db):
    return tuple(run_sql(db, f"SELECT count(*) FROM {table}")[0][0] for table in TABLES)


@pytest.fixture
def small_steps(monkeypatch):
    for name, most in (("REPORTS", 4), ("OUTCOMES", 100), ("REQUESTS", 3)):
        monkeypatch.setattr(sweeper, f"_STEP_{name}", most)


def filled(store, sizes):
    key = store.create("run", "{}")[0].key
    for number, size in enumerate(sizes):
        store.append(key, str(number), b"x", size, 0)
    return key


def test_each_step_is_small_and_every_request_is_known_between_them(db, small_steps, monkeypatch):
    with closing(open_database(db)) as database, closing(Store(database)) as store:
        sizes = [1] * 10 + [60, 60, 500, 1]
        key, left, step = filled(store, sizes), [], store.sweeper._step
        assert store.prune(key, 1, Mark(14), b"state") == 630

        def watched(action):
            receipts = [store.append(key, str(n), b"x", size, 0) for n, size in enumerate(sizes)]
            left.append((rows(db)[0], all(each.duplicate and each.same for each in receipts)))
            return step(action)

        monkeypatch.setattr(store.sweeper, "_step", watched)
        store.sweeper.start().wait()
    assert list(dict.fromkeys(left)) == [(count, True) for count in (14, 10, 6, 3, 2, 1)]
    assert rows(db) == (1, 13, 0)


def test_a_later_prune_forgets_old_requests_and_a_deletion_all(db, small_steps):
    with closing(open_database(db)) as database, closing(Store(database)) as store:
        other = store.create("other", "{}")[0].key
        store.append(other, "0", b"x", 1, 0)
        key = filled(store, [1] * 20)
        for each, last in ((key, 20), (other, 1)):
            store.prune(each, 0, Mark(last), b"state")
        store.sweeper.start().wait()
        run_sql(db, "UPDATE pruned_requests SET time = time - 86500 WHERE end_outcome > 12")
        assert store.prune(key, 0, Mark(20), b"state") == 0
        store.sweeper.start().wait()
        assert rows(db) == (0, 13, 0)
        assert store.append(key, "19", b"x", 1, 0) == Receipt(21, 21)
        store.delete(key)
        store.sweeper.start().wait()
    assert rows(db) == (0, 1, 0)


def wait_for_the_sweep(db):
    deadline = time.monotonic() + 120
    with open_service(db):
        while rows(db)[-1]:
            assert time.monotonic() < deadline
            time.sleep(0.02)


def test_a_sweep_that_was_cut_short_goes_on_at_the_next_start(db, small_steps, monkeypatch):
    with closing(open_database(db)) as database, closing(Store(database)) as store:
        store.delete(filled(store, [1] * 10))
        monkeypatch.setattr(store.sweeper._stop, "wait", lambda _: True)
        store.sweeper.start().wait()
    assert rows(db) == (6, 0, 1)
    wait_for_the_sweep(db)
    assert rows(db) == (0, 0, 0)


def test_a_sweep_that_failed_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(sweeper, "_RETRY_SECONDS", 0)
    db, again = tmp_path / "a.db", threading.Event()
    with closing(open_database(db)) as database, closing(Store(database)) as store:

        def fail_once():
            monkeypatch.setattr(store.sweeper, "_sweep_all", again.set)
            raise sweeper.StorageError(None, "is full")

        monkeypatch.setattr(store.sweeper, "_sweep_all", fail_once)
        store.sweeper.start()
        assert again.wait(60)


def test_the_blanked_rows_of_release_0_1_0_are_swept(tmp_path):
    db = unpacked("0001", tmp_path)
    run_sql(db, f"UPDATE reports SET time = {time.time()}")
    blanked = "FROM reports WHERE length(payload) = 0"
    before = run_sql(db, f"SELECT request_id, experiment_id, first_outcome + outcomes {blanked}")
    wait_for_the_sweep(db)
    assert run_sql(db, f"SELECT count(*) {blanked}") == [(0,)]
    assert rows(db)[1] == len(before) > 0
    with closing(open_database(db)) as database:
        store = Store(database)
        keys = {each.id: each.key for each in store.page(None, "", 100)}
        for request_id, number, outcomes in before:
            receipt = store.append(keys[number], request_id, b"", 1, 0)
            assert (receipt.duplicate, receipt.outcomes) == (True, outcomes)


def test_pruning_fresh_reports_of_one_outcome_frees_space(tmp_path):
    db = tmp_path / "a.db"
    with closing(open_database(db)) as database, closing(TemporaryStore(database)) as store:
        key = filled(store, [])
        for number in range(10_000):
            store.append(key, uuid.uuid5(uuid.NAMESPACE_OID, str(number)).hex, bytes(16), 1, 0)
    before = db.stat().st_size
    with closing(open_database(db)) as database, closing(Store(database)) as store:
        store.prune(key, 0, Mark(10_000), b"state")
        store.sweeper.start().wait()
    assert db.stat().st_size < 0.4 * before


@pytest.mark.parametrize("pruned_before", [False, True])
def test_a_retry_that_waited_for_the_row_sees_what_was_pruned_meanwhile(postgres, pruned_before):
    with (
        closing(open_database(postgres)) as database,
        psycopg.connect(postgres) as other,
        ThreadPoolExecutor(1) as thread,
    ):
        store = Store(database)
        key = filled(store, [])
        store._pruned = {key} if pruned_before else set()
        database.write(0, lambda each: each.exec_driver_sql("SET lock_timeout = 0").close())
        other.execute("UPDATE experiments SET reports = 1, outcomes = 1, pruned_reports = 1")
        row = key.id, sweeper.request_hash("a"), digest_of(b"x", None)
        other.execute("INSERT INTO pruned_requests VALUES (%s, %s, 0, 1, %s)", row)
        retry = thread.submit(store.append, key, "a", b"x", 1, 0)
        while not run_sql(postgres, "SELECT 1 FROM pg_locks WHERE NOT granted"):
            assert not retry.done()
            time.sleep(0.01)
        other.commit()
        assert retry.result() == Receipt(0, 1, duplicate=True)
