"""A running daemon whose SQLite database is full, held, read-only or damaged."""

import os
import resource
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager
from pathlib import Path

import grpc
import numpy as np
import pytest

import ratewise
from ratewise._connection.details import decode_reason
from tests.service.wire import call, learned, logged, play, refusal, run_sql
from tests.support import require

REPORT = {"experiment": "run", "request_id": "r", "rates": [0.5] * 9000, "rewards": [9] * 9000}


def started(start_daemon, rounds=3, size=100, **options):
    daemon = start_daemon(**options)
    with daemon.connect() as client:
        for name in ("run", "other"):
            play(client.experiment(name, seed=1), rounds, size)
    return daemon


def assert_refused_then_accepted(daemon, words, mend):
    before = learned(daemon, "run")
    with pytest.raises(grpc.RpcError) as caught:
        call(daemon, "ReportOutcome", **REPORT)
    message = caught.value.details()
    assert caught.value.code().name == "UNAVAILABLE"
    assert decode_reason(caught.value.trailing_metadata()) == "DATABASE_FAULT"
    assert message.startswith("the database ")  # What clients of release 0.1.0 go by.
    assert words in message
    assert learned(daemon, "run") == before
    mend()
    assert call(daemon, "ReportOutcome", **REPORT).outcomes == 9300
    after = learned(daemon, "run")
    daemon.restart()
    assert learned(daemon, "run") == after != before


def test_files_that_may_not_grow(start_daemon):
    require(hasattr(resource, "prlimit"), "prlimit")
    daemon = started(start_daemon)

    def limit(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit(4096)
    draws = [call(daemon, "SampleRate", experiment="run", count=9) for _ in range(2)]
    assert draws[0] != draws[1]
    assert_refused_then_accepted(daemon, "full", lambda: limit(resource.RLIM_INFINITY))


@contextmanager
def small_disk(directory, megabytes):
    """Yield a launcher for which the directory is a disk of its own, and our way to that disk."""
    mount = f'mount -t tmpfs -o size={megabytes}m tmpfs "{directory}" && echo && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount]
    require(shutil.which("unshare") and shutil.which("nsenter"), "unshare and nsenter")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("this system allows no private mounts")
        launcher = ["nsenter", f"--target={holder.pid}", "--user", "--mount"]
        yield [*launcher, "--preserve-credentials"], Path(f"/proc/{holder.pid}/root{directory}")
        holder.kill()


def fill(disk):
    with pytest.raises(OSError, match="No space"), (disk / "filler").open("ab") as filler:
        filler.write(bytes(shutil.disk_usage(disk).total))


def report_until_full(daemon, name):
    with daemon.connect() as client, pytest.raises(ratewise.UnavailableError, match="disk is full"):
        play(client.experiment(name), 1000, 5000)
    return call(daemon, "GetExperiment", experiment=name).experiment.outcomes


@pytest.mark.parametrize("megabytes", [4, 24])
def test_prune_and_delete_free_a_disk_that_the_log_has_filled(start_daemon, tmp_path, megabytes):
    def eventually_report(name):
        deadline = time.monotonic() + 60  # A long sweep goes on after its call has returned.
        while shutil.disk_usage(disk).free < megabytes * 10**6 / 2:
            assert time.monotonic() < deadline, daemon.log
            time.sleep(0.05)
        time.sleep(0.1)
        return call(daemon, "ReportOutcome", **REPORT | {"experiment": name}).outcomes

    with small_disk(tmp_path, megabytes) as (launcher, disk):
        daemon = started(start_daemon, launcher=launcher)
        outcomes = report_until_full(daemon, "run")
        before = learned(daemon, "run")
        fill(disk)
        assert call(daemon, "PruneOutcomes", experiment="run").removed_outcomes == outcomes
        assert learned(daemon, "run") == before
        assert eventually_report("run") == outcomes + 9000

        report_until_full(daemon, "run")
        assert daemon.stop() == 0
        fill(disk)
        daemon.start()
        call(daemon, "DeleteExperiment", experiment="run")
        assert eventually_report("other") == 9300


def test_a_disk_that_is_full(start_daemon, tmp_path):
    with small_disk(tmp_path, 4) as (launcher, disk):
        daemon = started(start_daemon, launcher=launcher)
        before = learned(daemon, "run")
        fill(disk)
        assert refusal(daemon, "ReportOutcome", **REPORT) == (
            "RESOURCE_EXHAUSTED",
            "the database cannot grow: its disk is full",
        )
        assert learned(daemon, "run") == before
        (disk / "filler").unlink()
        assert call(daemon, "ReportOutcome", **REPORT).outcomes == 9300


def test_a_database_that_another_process_holds(start_daemon):
    daemon = started(start_daemon)
    with closing(sqlite3.connect(daemon.db, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert_refused_then_accepted(daemon, "held by another process", other.rollback)


def test_a_reader_holds_nothing_up(start_daemon):
    daemon = started(start_daemon)
    with closing(sqlite3.connect(daemon.db)) as other, daemon.connect() as client:
        unfinished = other.execute("SELECT * FROM reports")
        experiment = client.experiment("run")
        play(experiment, 30, 10_000)  # Past the size at which SQLite wants to checkpoint.
        assert experiment.prune(keep=0) == 300_300
        assert len(unfinished.fetchall()) == 6


def test_a_read_only_database(start_daemon):
    launcher = ()
    if os.geteuid() == 0:
        require(shutil.which("setpriv"), "setpriv, to make root respect file modes")
        launcher = ("setpriv", "--bounding-set=-dac_override")
    daemon = started(start_daemon, launcher=launcher)
    daemon.stop()
    daemon.db.chmod(0o400)
    daemon.start()

    def mend():
        for file in daemon.db.parent.glob(f"{daemon.db.name}*"):
            file.chmod(0o600)

    assert_refused_then_accepted(daemon, "read-only", mend)


@pytest.mark.parametrize("payload", ["x'00'", "substr(payload, 1, 500)", "'text'"])
def test_a_damaged_snapshot_is_rebuilt(start_daemon, payload):
    daemon = started(start_daemon, rounds=3, size=80_000)
    before = learned(daemon, "run")
    daemon.stop()
    assert run_sql(daemon.db, "SELECT count(*) FROM snapshots") == [(2,)]
    run_sql(daemon.db, f"UPDATE snapshots SET payload = {payload}")
    for _ in range(2):
        daemon.restart()
        assert learned(daemon, "run") == before
    assert daemon.log.count('rebuilding from the log", "experiment": "run"') == 1


def test_a_pruned_experiment_outlives_one_damaged_snapshot_but_not_two(start_daemon):
    daemon = started(start_daemon)
    before = learned(daemon, "run")
    call(daemon, "PruneOutcomes", experiment="run")
    run_sql(daemon.db, "UPDATE snapshots SET payload = x'00' WHERE slot = 'latest'")
    daemon.restart()
    assert learned(daemon, "run") == before
    run_sql(daemon.db, "UPDATE snapshots SET payload = x'00'")
    daemon.restart()
    assert refusal(daemon, "SampleRate", experiment="run")[0] == "DATA_LOSS"


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE reports SET payload = zeroblob(1600) WHERE experiment_id = 1 AND sequence = 2",
        "DELETE FROM reports WHERE experiment_id = 1 AND sequence = 3",
        "UPDATE experiments SET settings = '{broken' WHERE id = 1",
        "UPDATE experiments SET settings = CAST(x'ff00' AS TEXT) WHERE id = 1",
        "UPDATE experiments SET settings = '{}' WHERE id = 1",
    ],
)
def test_one_bad_experiment_does_not_stop_the_rest(start_daemon, damage):
    daemon = started(start_daemon)
    run_sql(daemon.db, damage)
    daemon.restart()
    for method, fields in (("SampleRate", {"experiment": "run"}), ("ReportOutcome", REPORT)):
        code, message = refusal(daemon, method, **fields)
        assert code == "DATA_LOSS"
        assert message.startswith("experiment 'run' is damaged")
    with daemon.connect() as client:
        with pytest.raises(ratewise.RatewiseError, match="is damaged"):
            logged(client.experiment("run"))
        assert np.isfinite(play(client.experiment("other"), 1)).all()
        assert [each.outcomes for each in client.experiments()] == [400, 300]
        call(daemon, "DeleteExperiment", experiment="run")
        assert client.experiment("run").status().outcomes == 0
