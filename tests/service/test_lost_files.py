"""An SQLite database whose files are deleted, moved or replaced while it is in use."""

import os
import re
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.backup import back_up
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.store import Store
from tests.service.wire import call, play, refusal, run_sql

COUNT = "SELECT count(*) FROM reports"


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "data" / "a.db"


@pytest.fixture
def report(db):
    """Adds a report. There are three already, of which backup.db has the first."""
    with closing(open_database(db)) as database:
        store = Store(database)
        key = store.create("run", "{}")[0].key

        def add():
            return store.append(key, "", bytes(9000), 1, 0)

        add()
        back_up(db, db.parent.with_name("backup.db"))
        add()
        run_sql(db, "PRAGMA wal_checkpoint(FULL)")
        add()
        yield add


def beside(db, suffix):
    return Path(f"{db}{suffix}")


def refused(report):
    with pytest.raises(StorageError) as caught:
        report()
    return str(caught.value)


def rescued(message):
    return re.search(r"saved in (.*): stop", message)[1]


def assert_sound(db, reports):
    assert run_sql(db, "PRAGMA integrity_check") == [("ok",)]
    assert run_sql(db, COUNT) == [(reports,)]


def test_a_daemon_saves_what_it_acknowledged_and_takes_no_more(start_daemon):
    daemon = start_daemon()
    with daemon.connect() as client:
        play(client.experiment("run"), 3)
    for file in daemon.db.parent.glob(f"{daemon.db.name}*"):
        file.unlink()
    code, message = refusal(daemon, "ReportOutcome", experiment="run", rates=[0.1], rewards=[1])
    assert code == "UNAVAILABLE"
    assert message.startswith(f"the database file was deleted or moved while in use ({daemon.db})")
    assert refusal(daemon, "SampleRate", experiment="run") == (code, message)
    daemon.kill()
    daemon.db = rescued(message)
    daemon.start()
    assert call(daemon, "GetExperiment", experiment="run").experiment.outcomes == 300


@pytest.mark.parametrize("suffix", ["-wal", "-shm"])
def test_without_its_log_the_main_file_gets_every_report(db, report, suffix):
    beside(db, suffix).unlink()
    assert re.search(f"{suffix} file was deleted.*Nothing is lost", refused(report))
    assert_sound(shutil.copy(db, db.with_name("after-a-kill.db")), 3)


def test_a_file_that_is_moved_without_its_log_gets_every_report(db, report):
    moved = db.rename(db.with_name("moved.db"))
    assert_sound(rescued(refused(report)), 3)
    assert_sound(shutil.copy(moved, db.with_name("after-a-kill.db")), 3)
    assert not beside(db, "-wal").exists()


def test_the_whole_folder_is_deleted_while_nobody_calls(db, report, tmp_path, caplog):
    shutil.rmtree(db.parent)
    deadline = time.monotonic() + 60
    while "database lost" not in caplog.text:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    (copy,) = tmp_path.glob("a.db.rescued-*")
    assert_sound(copy, 3)
    assert rescued(refused(report)) == str(copy)


def test_a_backup_that_is_moved_in_is_not_mixed_with_the_old_log(db, report, tmp_path):
    (tmp_path / "backup.db").replace(db)
    message = refused(report)
    assert "file was replaced" in message
    assert_sound(rescued(message), 3)
    assert_sound(db, 1)


def test_nor_is_one_that_is_copied_over_it(start_daemon, tmp_path):
    daemon = start_daemon()
    with daemon.connect() as client:
        experiment = client.experiment("run")
        play(experiment, 1)
        back_up(daemon.db, tmp_path / "backup.db")
        play(experiment, 2)
        run_sql(daemon.db, "PRAGMA wal_checkpoint(FULL)")
        play(experiment, 2)
    shutil.copyfile(tmp_path / "backup.db", daemon.db)
    _, message = refusal(daemon, "ReportOutcome", experiment="run", rates=[0.1], rewards=[1])
    assert "file was overwritten" in message
    assert daemon.stop() == 0
    assert daemon.db.read_bytes() == (tmp_path / "backup.db").read_bytes()
    assert_sound(daemon.db, 1)


def test_a_log_that_is_emptied_to_free_the_disk_takes_no_more_reports(db, report):
    os.truncate(beside(db, "-wal"), 0)
    assert re.search("-wal file was truncated.*newest reports were in it", refused(report))
    assert_sound(shutil.copy(db, db.with_name("after-a-kill.db")), 2)


def test_what_does_no_harm_is_not_taken_for_a_loss(db, report):
    with closing(sqlite3.connect(db, isolation_level=None)) as other:
        for statement in ["VACUUM", "PRAGMA wal_checkpoint", "PRAGMA wal_checkpoint(TRUNCATE)"] * 3:
            other.execute(statement).fetchall()
            report()
            os.utime(db, (1, time.time() + 100))
            db.chmod(0o640)
            last = report()
    assert last.sequence == 21
