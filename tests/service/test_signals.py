"""A signal's handler runs between any two steps of the main thread, whatever locks it holds."""

import subprocess
import sys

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


def test_the_daemon_stops_wherever_the_signal_finds_it(tmp_path):
    flags = ["--db", tmp_path / "ratewise.db", "--listen", "127.0.0.1:0", "--http", "off"]
    command = [sys.executable, "-c", SIGNALLED_WITHIN_EVERY_WAIT, "serve", *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "stopped" in done.stderr) == (0, True)
