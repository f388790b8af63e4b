"""The two distributions agree. `.ci/check-package` installs and runs them."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import ratewise

ROOT = Path(__file__).parents[1]
COMPLETE, LIGHT = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    for folder in (ROOT, ROOT / "client")
)


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True).strip()


def test_the_light_one_asks_for_the_same_versions():
    assert set(LIGHT["dependencies"]) < set(COMPLETE["dependencies"])
    assert LIGHT["requires-python"] == COMPLETE["requires-python"]
    assert (ROOT / "client" / "LICENSE").read_text() == (ROOT / "LICENSE").read_text()


def test_each_integration_has_the_same_extra_in_both():
    modules = {file.stem for file in (ROOT / "client" / "ratewise").glob("[a-z]*.py")}
    for name in modules - {"internal"}:
        light = [
            x.replace("ratewise-client", "ratewise") for x in LIGHT["optional-dependencies"][name]
        ]
        assert light == COMPLETE["optional-dependencies"][name]


def test_the_engines_command_says_the_version():
    assert python("-m", "ratewise_gp.cli", "--version") == f"ratewise-gp {ratewise.__version__}"


def test_every_public_name_loads_and_no_other():
    assert [getattr(ratewise, name).__name__ for name in ratewise.__all__] == ratewise.__all__
    with pytest.raises(AttributeError, match="conect"):
        _ = ratewise.conect


def test_a_fork_is_noticed_although_grpc_loads_only_after_it():
    """The parent may have used gRPC for something else."""
    script = """
import os, sys, ratewise
assert "grpc" not in sys.modules
child = os.fork()
if child:
    os.wait()
from ratewise._connection.transport import _process
print(_process.forked)
"""
    assert python("-c", script).split() == ["True", "False"]
