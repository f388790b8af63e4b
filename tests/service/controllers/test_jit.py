"""Trouble with Numba's cache costs time, and nothing else."""

import os
import subprocess
import sys

# It fills the disk itself. Between fork and exec, a notice from gRPC would meet the limit.
PROGRAM = """
import resource, sys
from ratewise_service.controllers._jit import compiled

if "full-disk" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

@compiled
def double(x):
    return 2 * x

print(double(21), "cached" if double.stats.cache_hits else "compiled")
"""


def test_a_full_disk_and_a_damaged_cache_only_mean_compiling_again(tmp_path):
    def run(*arguments):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-B", tmp_path / "program.py", *arguments]
        return subprocess.check_output(command, env=env, text=True).strip()

    (tmp_path / "program.py").write_text(PROGRAM)
    assert run("full-disk") == "42 compiled"
    assert run() == "42 compiled"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run() == "42 compiled"
    assert run() == "42 cached"
