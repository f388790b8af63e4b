"""A `ratewise serve` process on loopback, for the benchmarks that need a real one."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

RATEWISE = [sys.executable, "-m", "ratewise_service.cli"]


class Daemon(NamedTuple):
    process: subprocess.Popen[str]
    address: str
    dashboard: str

    def megabytes(self, field: str = "VmRSS") -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


@contextmanager
def daemon(db: str | Path) -> Iterator[Daemon]:
    places = ["--db", str(db), "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
    command = [*RATEWISE, "serve", *places, "--log-level", "warning"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        try:
            yield Daemon(process, *(process.stdout.readline().split()[-1] for _ in range(2)))
        finally:
            process.terminate()
