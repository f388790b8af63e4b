"""A backup that is restored under a running service, on both databases."""

import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

import ratewise
import ratewise_service
from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.rows import Mark
from ratewise_service.storage.store import Store
from tests.service.wire import call, learned, play, refusal, run_sql
from tests.support import require


def postgres_tool(*command):
    require(shutil.which(command[0]), command[0])
    subprocess.run(command, check=True)


class Backup:
    """Made and restored with each database's own means."""

    def __init__(self, db, directory):
        self.db, self.file = db, directory / "backup"
        if isinstance(db, Path):
            self._copy(db, self.file)
        else:
            postgres_tool("pg_dump", "--format=custom", "--file", self.file, db)

    def restore(self, *flags):
        if isinstance(self.db, Path):
            self._copy(self.file, self.db)
        else:
            postgres_tool("pg_restore", *(flags or ["--clean"]), "--dbname", self.db, self.file)

    @staticmethod
    def _copy(source, target):
        with closing(sqlite3.connect(source)) as reader, closing(sqlite3.connect(target)) as writer:
            reader.backup(writer)


def test_an_id_that_is_used_again_is_another_experiment(start_daemon, db, tmp_path):
    daemon = start_daemon(db=db)
    backup = Backup(db, tmp_path)
    with daemon.connect() as client:
        lost = client.experiment("lost", low=1e-3, high=0.1)
        play(lost, 3)
        backup.restore()
        other = client.experiment("other", low=10, high=20)
        assert run_sql(db, "SELECT id FROM experiments") == [(1,)]
        with pytest.raises(ratewise.NotFoundError):
            lost.report([0.01], [1])
        assert refusal(daemon, "SampleRate", experiment="lost")[0] == "NOT_FOUND"
        assert other.status().outcomes == 0

        play(other, 1)
        backup.restore()
        assert client.experiment("other", low=30, high=40).sample(9).min() >= 30


@pytest.mark.parametrize("first_call", ["sample", "report"])
def test_a_log_that_has_gone_back_is_learned_anew(db, tmp_path, first_call):
    """Another service has meanwhile made it shorter than it was, as long, or longer."""
    with ratewise_service.embedded(db) as one, ratewise_service.embedded(db) as two:
        for name in "012":
            play(one.experiment(name), 2)
        backup = Backup(db, tmp_path)
        for name in "012":
            play(one.experiment(name), 1)
        backup.restore()
        for name in "012":
            for _ in range(int(name)):
                two.experiment(name).report([0.5] * 100, [1] * 100)
            if first_call == "report":
                one.experiment(name).report([0.9] * 100, [2] * 100)
            assert learned(one, name) == learned(two, name)


def test_no_snapshot_or_sweep_of_the_lost_past_touches_the_restored_log(db, tmp_path, monkeypatch):
    with closing(open_database(db)) as database, closing(Store(database)) as store:
        key = store.create("run", "{}")[0].key
        store.append(key, "", b"kept", 1, 0)
        backup = Backup(db, tmp_path)
        lost = Mark(2, store.append(key, "", b"lost", 1, 0).time)
        store.delete(key)
        step, restores = store.sweeper._step, [backup.restore]

        def after_a_restore(action):
            while restores:
                restores.pop()()
            return step(action)

        monkeypatch.setattr(store.sweeper, "_step", after_a_restore)
        store.sweeper.start().wait()
        assert [entry.payload for entry in store.log(key, Mark(0), 9, 9)] == [b"kept"]
        for _ in range(2):
            with pytest.raises(StorageError, match="restored"):
                store.prune(key, 0, lost, b"state")
            store.append(key, "", b"new", 1, 0)
        assert store.snapshots(key) == []


def test_halfway_through_a_restore_callers_are_told_to_wait(start_daemon, postgres, tmp_path):
    daemon = start_daemon(db=postgres)
    with daemon.connect() as client:
        play(client.experiment("run"), 2)
    before, backup = learned(daemon, "run"), Backup(postgres, tmp_path)
    run_sql(postgres, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    for section in ("pre-data", "data", "post-data"):
        for method, fields in [
            ("GetExperiment", {"experiment": "not yet"}),
            ("CreateExperiment", {"name": "new"}),
            ("ReportOutcome", {"experiment": "run", "rates": [0.1], "rewards": [1]}),
        ]:
            code, message = refusal(daemon, method, **fields)
            assert (code, "being restored" in message) == ("UNAVAILABLE", True)
        backup.restore(f"--section={section}")
    assert learned(daemon, "run") == before
    assert call(daemon, "CreateExperiment", name="new").created
