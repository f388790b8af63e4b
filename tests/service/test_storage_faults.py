"""A running daemon whose SQLite database is full, held, read-only or damaged."""

import os
import resource
import shutil
import sqlite3
import subprocess
from contextlib import closing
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


def test_a_disk_that_is_full(start_daemon, tmp_path):
    # The daemon gets a small disk of its own, which the test reaches through /proc.
    launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    launcher += [f'mount -t tmpfs -o size=4m tmpfs "{tmp_path}" && exec "$@"', "sh"]
    works = shutil.which("unshare") and subprocess.run([*launcher, "true"]).returncode == 0
    if not works:
        pytest.skip("this system allows no private mounts")
    daemon = started(start_daemon, launcher=launcher)
    before = learned(daemon, "run")
    filler = Path(f"/proc/{daemon.process.pid}/root{tmp_path}/filler")
    with pytest.raises(OSError, match="No space"):
        filler.write_bytes(bytes(2**22))
    assert refusal(daemon, "ReportOutcome", **REPORT) == (
        "RESOURCE_EXHAUSTED",
        "the database cannot grow: its disk is full",
    )
    assert learned(daemon, "run") == before
    filler.unlink()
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
