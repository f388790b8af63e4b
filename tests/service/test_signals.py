"""The signals that stop a daemon, wherever they find it."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from tests.service.wire import call
from tests.support import RATEWISE, require

# A handler runs between any two steps of the main thread, whatever locks it holds.
SIGNALLED_WITHIN_EVERY_WAIT = """
import signal, sys, threading
from ratewise_service.cli import main

def trace(frame, event, argument):
    if frame.f_code.co_filename != threading.__file__:
        return None
    if callable(handler := signal.getsignal(signal.SIGTERM)):
        handler(signal.SIGTERM, frame)
    return trace

sys.settrace(trace)
main()
"""


def serve(program, tmp_path):
    flags = ["--db", tmp_path / "ratewise.db", "--listen", "127.0.0.1:0", "--http", "off"]
    command = [sys.executable, "-c", program, "serve", *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_the_daemon_stops_wherever_the_signal_finds_it(tmp_path):
    done = serve(SIGNALLED_WITHIN_EVERY_WAIT, tmp_path)
    assert (done.returncode, "stopped" in done.stderr) == (0, True)


def test_a_closed_terminal_stops_it_cleanly(tmp_path):
    db = tmp_path / "ratewise.db"
    window, terminal = os.openpty()
    command = [*RATEWISE, "serve", "--db", db, "--listen", "127.0.0.1:0", "--http", "off"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    process = subprocess.Popen(["setsid", "--ctty", *command], **streams)
    os.close(terminal)
    try:
        with os.fdopen(window) as screen:
            assert any(line.startswith("listening on") for line in screen)
            assert db.with_name("ratewise.db-wal").exists()
        assert process.wait(60) == 0
    finally:
        process.kill()
    assert not db.with_name("ratewise.db-wal").exists()


def test_under_nohup_it_outlives_a_hangup_and_heeds_a_batch_system(start_daemon):
    daemon = start_daemon(launcher=["nohup"])
    daemon.process.send_signal(signal.SIGHUP)
    time.sleep(1.2)
    assert call(daemon, "CreateExperiment", name="run").created
    daemon.process.send_signal(signal.SIGUSR2)
    assert daemon.process.wait(60) == 0
    assert '"event": "draining", "signal": "SIGUSR2"' in daemon.log


CRAMPED = """
import os, resource, signal, sys
from ratewise_service.cli import daemon, main

os.dup2(os.open("/dev/full", os.O_WRONLY), 1)
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 512))
daemon._tune_malloc = lambda: signal.raise_signal(signal.SIGTERM)
try:
    main()
finally:
    print("open files:", resource.getrlimit(resource.RLIMIT_NOFILE)[0], file=sys.stderr)
"""


def test_it_starts_with_its_output_on_a_full_disk_and_takes_the_files_it_may(tmp_path):
    require(Path("/dev/full").exists(), "/dev/full")
    done = serve(CRAMPED, tmp_path)
    assert (done.returncode, "serving" in done.stderr) == (0, True)
    assert "open files: 512" in done.stderr


STUCK_WHILE_CLOSING = """
import signal, threading
from ratewise_service.cli import daemon, main
from ratewise_service.storage.database import Database

daemon._STOP_SECONDS = 0.5
Database.close = lambda _: threading.Event().wait()
daemon._tune_malloc = lambda: signal.raise_signal(signal.SIGTERM)
main()
"""


def test_a_stop_that_hangs_has_a_deadline(tmp_path):
    done = serve(STUCK_WHILE_CLOSING, tmp_path)
    assert (done.returncode, "no clean stop in 0.5 s" in done.stderr) == (1, True)
