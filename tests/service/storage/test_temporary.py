"""A temporary database answers as a durable one does, without a commit for each report."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import ratewise_service
from ratewise_service.experiments.draws import SeededDraws
from ratewise_service.storage import temporary
from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.rows import Head, Mark, Receipt
from ratewise_service.storage.store import Store
from ratewise_service.storage.temporary import TemporaryStore
from tests.service.wire import learned, logged, play, run_sql


@pytest.fixture
def database(tmp_path):
    with closing(open_database(tmp_path / "temporary.db", durable=False)) as opened:
        yield opened


def transcript(store, seed):
    """Make random calls, and yield their answers without the times."""
    rng, keys = random.Random(seed), []
    for _ in range(1000):
        name, request = rng.choice("ab"), rng.choice(["", *map(str, range(30))])
        if not keys or rng.random() < 0.01:
            keys.append(store.create(name, "{}", replace=rng.random() < 0.5)[0].key)
        key, action = rng.choice(keys[-3:]), rng.random()
        if action < 0.5:
            count, distances = rng.randint(1, 2), rng.choice([None, None, None, b"d"])
            yield store.append(key, request, b"x" * count, count, count - 1, distances=distances)
        elif action < 0.8:
            yield store.claim_draw(key, rng.choice(["", "a", "b"]))
        elif action < 0.9:
            yield store.head(key)
        elif action < 0.92:
            yield (found := store.find(name)) and found._replace(created=0, updated=0)
        elif action < 0.94:
            yield [each._replace(created=0, updated=0) for each in store.page(None, "", 9)]
        elif action < 0.96:
            yield [entry._replace(time=0) for entry in store.log(key, Mark(0), 999, 999)]
        elif action < 0.98:
            yield store.prune(key, 9, (head := store.head(key)) and Mark(head.reports), b"state")
            store.sweeper.start().wait()
        elif action < 0.983:
            yield store.delete(key)


@pytest.mark.parametrize(("seed", "filter_bytes"), [(0, 2**21), (1, 1)])
def test_the_same_answers_as_a_store(database, tmp_path, monkeypatch, seed, filter_bytes):
    monkeypatch.setattr(temporary, "_FILTER_BYTES", filter_bytes)
    monkeypatch.setattr(temporary, "_WAITING_BYTES", 3000)
    with closing(open_database(tmp_path / "other.db", durable=False)) as other:
        expected = list(transcript(Store(other), seed))
    assert list(transcript(TemporaryStore(database), seed)) == expected


def test_racing_reports_count_once_and_take_few_commits_and_bounded_memory(database):
    store = TemporaryStore(database)
    key = store.create("run", "{}")[0].key
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda n: store.append(key, str(n % 6000), b"x", 1, 0), range(6100)))
    assert database.commits < 10
    assert run_sql(database.backend.label, "SELECT count(*) FROM reports")[0][0] > 5000
    assert store.find("run").reports == len(store.log(key, Mark(0), 9999, 9999)) == 6000
    assert TemporaryStore(database).append(key, "0", b"x", 1, 0).duplicate


def test_on_a_full_disk_reports_are_refused_and_none_is_lost(database):
    def allow(pages):
        database.write(0, lambda c: c.exec_driver_sql(f"PRAGMA max_page_count={pages}").close())

    store = TemporaryStore(database)
    key = store.create("run", "{}")[0].key
    allow(1)
    store.append(key, "a", bytes(2**21), 1, 0)
    with pytest.raises(StorageError, match="disk is full"):
        store.append(key, "b", b"x", 1, 0)
    assert store.claim_draw(key, "") == Head(1, 1)
    allow(10**6)
    assert store.append(key, "b", b"x", 1, 0) == Receipt(2, 2, False, True)
    assert [len(entry.payload) for entry in store.log(key, Mark(0), 9, 9)] == [2**21, 1]


def test_a_seeded_run_is_the_same_as_through_a_daemon(daemon, client, name):
    def run(experiment):
        drawn = [play(experiment, 150, 1), experiment.sample(2), play(experiment, 3, 500)]
        experiment.prune(keep=1000)
        return np.concatenate([*drawn, play(experiment, 5, 1), *logged(experiment)])

    with ratewise_service.embedded() as embedded:
        found = run(embedded.experiment(name, seed=7))
        np.testing.assert_array_equal(found, run(client.experiment(name, seed=7)))
        assert learned(embedded, name) == learned(daemon, name)


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**32 - 1), st.integers(0, 2**32 - 1))
@example(2**64 - 1, 2**32, 1)
@example(0, 1, 2**32)
def test_seeded_draws_are_those_of_numpy(seed, reports, draws):
    ours = SeededDraws(seed)
    ours.generator(0, 0).integers(9, dtype=np.uint32)  # Leaves half a word behind.
    theirs = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(reports, draws)))
    assert ours.generator(reports, draws).bit_generator.state == theirs.bit_generator.state


def test_a_snapshot_of_reports_that_still_wait_is_saved(tmp_path):
    with closing(open_database(tmp_path / "a.db")) as database:
        store = TemporaryStore(database)
        key = store.create("run", "{}")[0].key
        store.save_snapshot(key, Mark(1, store.append(key, "", b"x", 1, 0).time), b"state")
        assert store.snapshots(key) == [b"state"]
