"""The sources of the released versions, out of the repository's history."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import pytest

COMMITS = {"0.1.0": "24ec5a7", "0.2.0": "db7b889"}


def unpack(release, directory, *paths):
    command = ["git", "archive", COMMITS[release], *paths]
    try:
        done = subprocess.run(
            command, cwd=Path(__file__).parents[2], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"release {release} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(directory, filter="data")


def environment_of(release, directory):
    """Unpack a release, and return the variables under which Python imports it."""
    unpack(release, directory, "client", "service")
    paths = os.pathsep.join(str(directory / each) for each in ("client", "service"))
    return {"PYTHONPATH": paths, "NUMBA_DISABLE_JIT": "1"}
