"""Running the manual's examples, with a test's daemon in the place of the usual one."""

import os
import re
import subprocess
import sys
from pathlib import Path


def readdressed(script, daemon):
    script = re.sub(r"(127\.0\.0\.1|localhost):50051", daemon.address, script)
    return re.sub(r"http://(127\.0\.0\.1|localhost):8051", daemon.http, script)


def run_as_reader(directory, daemon, interpreter, script, **variables):
    """Return what a script prints. It must succeed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    usual = {"PATH": path, "XDG_DATA_HOME": str(directory), "no_proxy": "127.0.0.1"}
    (directory / "page").write_text(readdressed(script, daemon), "utf-8")
    done = subprocess.run(
        [interpreter, "page"],
        cwd=directory,
        env=os.environ | usual | variables,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
