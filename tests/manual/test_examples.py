"""The manual's examples work for a reader who has a clone and a daemon."""

import re
import shlex
import subprocess
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer.main

from ratewise_gp.cli.app import app as engine
from ratewise_service.cli.app import app as service
from tests.manual.pages import PAGES, ROOT, RUN_ELSEWHERE, blocks, fences, first_missing, session
from tests.manual.reader import run_as_reader
from tests.support import Daemon, require

COMMANDS = {"ratewise": service, "ratewise-gp": engine}
BREAK = "~~ the next command ~~"


def each_page_with(language, but=()):
    pages = [page for page in PAGES if blocks(page, language) and page.name not in but]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Not the shared one, since an example may delete experiments."""
    started = Daemon(tmp_path_factory.mktemp("manual") / "ratewise.db")
    yield started
    assert started.stop() == 0


@pytest.fixture
def run(tmp_path, daemon):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return partial(run_as_reader, tmp_path, daemon)


@each_page_with("python", but=RUN_ELSEWHERE)
def test_the_python_runs(page, run, daemon):
    given = Path(__file__).with_name("given") / f"{page.stem}.py"
    code = "\n".join([given.read_text() if given.exists() else "", *blocks(page, "python")])
    for package in re.findall(r"^(?:from|import) (?:ratewise\.)?(\w+)", code, re.M):
        require(find_spec(package), package)
    env = {"RATEWISE_SERVER": daemon.address} if re.search(r"^[^#]*connect\(\)", code, re.M) else {}
    printed = run(sys.executable, code, **env)
    assert first_missing("".join(blocks(page, "output")).splitlines(), printed) is None, printed
    if page.name == "README.md":  # Its evolution strategy prints the error that it reaches.
        assert float(printed.splitlines()[0]) < 1e-10


@each_page_with("console")
def test_the_commands_print_what_is_shown(page, run, daemon):
    steps = [step for step in session(page) if not step[0].startswith("ratewise serve")]
    script = [
        "set -eo pipefail; exec 2>&1",
        f'ratewise() {{ RATEWISE_SERVER={daemon.address} command ratewise "$@"; }}',
        *(f"echo '{BREAK}'\n{command}" for command, _ in steps),
    ]
    outputs = run("bash", "\n".join(script)).split(BREAK)[1:]
    for (command, shown), printed in zip(steps, outputs, strict=True):
        assert first_missing(shown, printed) is None, f"$ {command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_have_valid_syntax_flags_and_paths(page):
    script = "\n".join([*blocks(page, "sh"), *(command for command, _ in session(page))])
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    for name, call in re.findall(r"^ *(ratewise|ratewise-gp) ((?:.*\\\n)*[^|\n]*)", script, re.M):
        words = shlex.split(call.replace("\\\n", " "), comments=True)
        command = typer.main.get_command(COMMANDS[name])
        command = command if words[0].startswith("-") else command.commands[words[0]]
        known = {flag for each in command.params for flag in each.opts + each.secondary_opts}
        flags = {word.partition("=")[0] for word in words if word.startswith("--")}
        assert flags <= known | {"--help"}
    paths = re.findall(r"(?<= )(?:examples|deploy(?!/secrets))/[\w./-]+", script)
    assert [path for path in paths if not (ROOT / path).exists()] == []
    for module in re.findall(r"python -m (benchmarks[\w.]*)", script):
        assert find_spec(module)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_escapes(page):
    languages = {language for language, _ in fences(page)}
    assert not languages & {"", "bash", "shell", "pycon"}, "see pages.py; other text is `text`"
    if page.name in RUN_ELSEWHERE:
        assert page.name in (ROOT / RUN_ELSEWHERE[page.name]).read_text()
    else:
        assert "py" not in languages
    assert "output" not in languages or ("python" in languages and page.name not in RUN_ELSEWHERE)


def test_shown_lines_must_come_in_order():
    printed = "best   0.25\nseed 7\ntook 3 s\n"
    assert first_missing(["best 0.2...", "", "...", "took ... s"], printed) is None
    assert first_missing(["seed 7", "best 0.25"], printed) == "best 0.25"
    assert first_missing(["best 0.2"], printed) == "best 0.2"
