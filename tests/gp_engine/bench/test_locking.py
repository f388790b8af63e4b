"""One bench at a time writes to a file. Windows is played by a stand-in for its `msvcrt`."""

import subprocess
import sys

import pytest

# Takes `fcntl` away, and loads the lock as on Windows. The stand-in takes real locks.
AS_ON_WINDOWS = """
import fcntl, os, sys, types

def locking(descriptor, mode, size):
    assert mode == 2, "only LK_NBLCK returns at once"
    start = os.lseek(descriptor, 0, os.SEEK_CUR)
    assert start > 10**9, "Windows would keep `report` from reading these bytes"
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, size, start)
    except OSError:
        raise PermissionError from None

sys.modules |= {"fcntl": None, "msvcrt": types.SimpleNamespace(locking=locking, LK_NBLCK=2)}
platform, sys.platform = sys.platform, "win32"
import ratewise_gp.bench.locking
sys.platform = platform
del sys.modules["msvcrt"]
"""
HOLD = """
import sys
from ratewise_gp.bench.locking import try_lock
with open(sys.argv[1], "a+b") as stream:
    print(try_lock(stream), flush=True)
    sys.stdin.read()
"""
COMMAND = "from ratewise_gp.cli import main; main()"


@pytest.mark.parametrize("system", ["", AS_ON_WINDOWS], ids=["posix", "windows"])
def test_a_bench_is_kept_out_until_the_holder_of_its_file_dies(system, tmp_path):
    file = tmp_path / "runs.jsonl"
    flags = ["sphere:2", "--rates", "samr", "--seeds", "1", "--generations", "2", "--out", file]

    def bench():
        command = [sys.executable, "-c", system + COMMAND, "bench", *flags]
        return subprocess.run(command, capture_output=True, text=True)

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", system + HOLD, file], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"True"
        refused = bench()
        holder.kill()
    assert (refused.returncode, file.read_bytes()) == (2, b"")
    assert "another bench is writing" in refused.stderr
    admitted = bench()
    assert admitted.returncode == 0, admitted.stderr
    assert len(file.read_bytes().splitlines()) == 1
