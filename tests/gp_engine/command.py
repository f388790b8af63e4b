"""Running `ratewise-gp` as a user does."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "ratewise_gp.cli"]


def run(*arguments, **settings):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **settings)


def start(*arguments, **settings):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, **streams | settings)
