import json
import os
import pty
import re
import signal
import subprocess
import sys

import pytest

from tests.gp_engine.command import run, start


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_an_embedded_service_and_a_daemon_give_the_same_run(daemon, client):
    flags = ["minimize", "sphere", "--rates", "paper", "--seed", 1, "--generations", 30, "--json"]
    embedded = run(*flags)
    remote = run(*flags, "--server", daemon.address, "--experiment", "from-the-command")
    assert strict_json(embedded.stdout)["point"] == strict_json(remote.stdout)["point"]
    assert strict_json(remote.stdout)["generations"] == 30
    assert client.experiment("from-the-command").status().outcomes == 3000
    assert "\x1b" not in embedded.stderr


def test_bounds_confine_the_search():
    flags = ["--dimensions", 3, "--bounds", -4, -1, "--generations", 80, "--seed", 0, "--json"]
    found = strict_json(run("minimize", "sphere", *flags).stdout)
    assert found["point"] == pytest.approx([-1] * 3, abs=1e-3)


def test_the_origin_is_no_free_answer():
    done = run("minimize", "sphere", "--rates", "gesmr", "--generations", 0, "--json")
    assert strict_json(done.stdout)["best_error"] > 1000


def test_a_plot_is_written(tmp_path):
    plot = tmp_path / "run.svg"
    done = run("minimize", "linear", "--rates", "samr", "--plot", plot)
    assert "after 100 generations" in done.stdout
    assert "best error" in plot.read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["spear"], "ackley"),
        (["sphere", "--rates", "-1"], "above 0"),
        (["sphere", "--population", "0"], "--population"),
        (["sphere", "--plot", "run.txt"], ".png"),
        (["sphere", "--plot", "missing/run.png"], "missing"),
        (["sphere", "--tls"], "--server"),
        (["sphere", "--server", "127.0.0.1:1", "--token-file", "missing"], "missing"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, cause, tmp_path):
    done = run("minimize", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_a_terminal_gets_a_live_bar_and_ctrl_c_gives_the_best_so_far():
    screen, terminal = pty.openpty()
    flags = ["minimize", "sphere", "--rates", "gesmr", "--generations", 10**7, "--json"]
    with start(*flags, stderr=terminal, env=os.environ | {"TERM": "xterm", "NO_COLOR": "1"}) as job:
        os.close(terminal)
        shown = b""
        while b"rate" not in shown:
            shown += os.read(screen, 4096)
        job.send_signal(signal.SIGINT)
        result = strict_json(job.stdout.read())
    os.close(screen)
    assert job.returncode == 130
    assert result["interrupted"]
    assert 0 < result["generations"] < 10**7
    assert b"best" in shown
    assert not re.search(rb"\x1b\[(3|9)[0-9][0-9;]*m", shown)


def test_help_loads_nothing_heavy():
    heavy = "{'numpy', 'grpc', 'numba', 'matplotlib'}"
    code = f"import sys, ratewise_gp.cli.app; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_version_and_completion():
    assert re.fullmatch(r"ratewise-gp \d\S+\n", run("--version").stdout)
    words = {"COMP_WORDS": "ratewise-gp minimize ra", "COMP_CWORD": "2"}
    completed = run(env=os.environ | words | {"_RATEWISE_GP_COMPLETE": "complete_bash"})
    assert completed.stdout.split() == ["rastrigin"]
