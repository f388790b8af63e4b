"""Which databases a daemon opens, what it leaves alone, and backups."""

import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

import ratewise_service
from tests.service.wire import learned, play, run_sql
from tests.support import run_ratewise


def serve(db):
    return run_ratewise("serve", "--db", db, "--listen", "127.0.0.1:0", "--http", "off")


def fill(db):
    with ratewise_service.embedded(db) as client:
        play(client.experiment("run"), 30)


def overwrite_a_page(db):
    fill(db)
    content = db.read_bytes()
    db.write_bytes(content[:8192] + b"\xff" * 20_000 + content[28_192:])


def truncate(db):
    fill(db)
    db.write_bytes(db.read_bytes()[:30_000])


def from_the_future(db):
    fill(db)
    run_sql(db, "UPDATE alembic_version SET version_num = '9999'")


def foreign(db):
    run_sql(db, "CREATE TABLE experiments (title TEXT)")


def foreign_with_alembic(db):
    run_sql(db, "PRAGMA journal_mode=WAL")
    run_sql(db, "CREATE TABLE alembic_version AS SELECT 'v3.2.0.a' AS version_num")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (overwrite_a_page, "is damaged"),
        (truncate, "is damaged"),
        (from_the_future, "newer release"),
        (foreign, "belongs to another program"),
        (foreign_with_alembic, "belongs to another program"),
        (lambda db: db.write_text("my notes\n" * 100), "not a Ratewise database"),
        (lambda db: db.write_text("\n"), "not a Ratewise database"),
    ],
)
def test_a_file_that_is_refused_is_not_touched(tmp_path, make, words):
    db = tmp_path / "a.db"
    make(db)
    before = db.read_bytes()
    result = serve(db)
    assert (result.returncode, result.stdout) == (2, "")
    (message,) = result.stderr.splitlines()
    assert words in message
    assert (db.read_bytes(), list(tmp_path.iterdir())) == (before, [db])


@pytest.mark.parametrize(
    ("make", "words"), [(from_the_future, "newer release"), (foreign, "another program")]
)
def test_a_postgres_database_that_is_refused(postgres, make, words):
    make(postgres)
    result = serve(postgres)
    assert result.returncode == 2
    assert words in result.stderr


@pytest.mark.parametrize(
    ("db", "words"),
    [
        (":memory:", "must be a file"),
        ("mysql://me:hunter2@127.0.0.1/db", "not mysql://"),
        ("postgresql://me:hunter2@127.0.0.1:port/db", "malformed"),
        ("postgresql://me:a@hunter2@127.0.0.1/db", "%40"),
    ],
)
def test_locations_that_cannot_serve(db, words):
    result = serve(db)
    assert result.returncode == 2
    assert words in result.stderr
    assert "hunter2" not in result.stderr


@pytest.mark.parametrize("command", ["serve", "backup"])
def test_a_connection_string_without_quotes_is_not_echoed(command):
    result = run_ratewise(command, "--db", "host=/nowhere", "password=hunter2")
    assert (result.returncode, "in quotes" in result.stderr) == (2, True)
    assert "hunter2" not in result.stderr


def test_a_password_is_masked(start_daemon, postgres):
    password = postgres.split(":")[2].split("@")[0]
    assert password not in start_daemon(db=postgres).log
    for wrong in (postgres.replace(password, "hunter2"), f"{postgres}_none?password=hunter2"):
        result = serve(wrong)
        assert "cannot open postgresql://" in result.stderr
        assert "hunter2" not in result.stderr


def test_a_new_database_is_private_and_has_a_write_ahead_log(start_daemon, tmp_path):
    db = tmp_path / "new dir?" / "50% #1.db"
    start_daemon(db=db)
    modes = {file.name: stat.S_IMODE(file.stat().st_mode) for file in db.parent.iterdir()}
    assert modes == {db.name + suffix: 0o600 for suffix in ("", "-wal", "-shm", "-reserve")}
    assert run_sql(db, "PRAGMA journal_mode") == [("wal",)]


def test_pruning_gives_the_space_back(tmp_path):
    db = tmp_path / "a.db"
    with ratewise_service.embedded(db) as client:
        play(client.experiment("run"), 10, 100_000)
    before = db.stat().st_size
    with ratewise_service.embedded(db) as client:
        client.experiment("run").prune(keep=0)
    assert db.stat().st_size < before / 10


def test_a_backup_of_a_busy_database_restores(start_daemon, tmp_path):
    daemon, copy = start_daemon(), tmp_path / "copy.db"
    with daemon.connect() as client, ThreadPoolExecutor(1) as thread:
        play(client.experiment("done", seed=1), 10)
        busy = client.experiment("busy")
        play(busy, 1)
        backup = thread.submit(run_ratewise, "backup", copy, "--db", daemon.db)
        while not backup.done():
            play(busy, 1)
    assert backup.result().returncode == 0
    assert stat.S_IMODE(copy.stat().st_mode) == 0o600
    restored = start_daemon(db=copy)
    assert learned(restored, "done") == learned(daemon, "done")
    with restored.connect() as client:
        busy = client.experiment("busy")
        assert sum(len(page.rewards) for page in busy.outcomes()) == busy.status().outcomes >= 100
        play(busy, 1)


def test_a_backup_overwrites_nothing_by_mistake(start_daemon, tmp_path):
    db, other, notes = start_daemon().db, start_daemon().db, tmp_path / "notes"
    notes.write_text("mine")
    for arguments, words in [
        ([notes, "--db", db], "--force replaces it"),
        ([db, "--db", db, "--force"], "is the database itself"),
        ([other, "--db", db, "--force"], "is in use"),
        ([notes, "--db", tmp_path / "missing", "--force"], "does not exist"),
        ([tmp_path / "no" / "copy", "--db", db], "No such file or directory"),
    ]:
        result = run_ratewise("backup", *arguments)
        assert result.returncode == 2
        assert words in result.stderr
    assert notes.read_text() == "mine"
    assert run_ratewise("backup", notes, "--db", db, "--force").returncode == 0
    assert run_sql(notes, "SELECT count(*) FROM experiments") == [(0,)]
