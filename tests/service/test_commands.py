"""`ratewise list`, `show`, `export` and `delete`, as processes that talk to a real daemon."""

import csv
import io
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest

import ratewise
from tests.support import RATEWISE, run_ratewise


@pytest.fixture
def run(daemon):
    def command(*arguments, code=0, env=None, **settings):
        variables = {"RATEWISE_SERVER": daemon.address} | (env or {})
        done = run_ratewise(*arguments, env=variables, **settings)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return command


@pytest.fixture
def mixed(client, name):
    """An experiment whose rate climbs to its bound, beside a choice."""
    parameters = {"rate": ratewise.Range(1e-4, 1), "op": ratewise.Choice(["[bold]é", "swap"])}
    experiment = client.experiment(name, parameters=parameters, seed=7)
    rates = np.minimum(np.geomspace(1e-4, 1e4, 3000), 1)
    labels = np.resize(["[bold]é", "swap", "swap", "swap"], 3000)
    experiment.report({"rate": rates, "op": labels}, np.log(rates) + (labels == "swap"))
    return experiment


def on_a_terminal(*arguments, env):
    reader, writer = pty.openpty()
    inherited = {key: value for key, value in os.environ.items() if "COLOR" not in key}
    with subprocess.Popen([*RATEWISE, *arguments], stdout=writer, env=inherited | env):
        os.close(writer)
        output = b""
        with suppress(OSError):  # Linux ends a terminal's output with EIO.
            while chunk := os.read(reader, 4096):
                output += chunk
    os.close(reader)
    return output.decode()


def test_list_prints_whole_names_newest_first(run, client, name):
    long = f"{name}-[red]{'x' * 120}"
    client.experiment(long, kind="step-size").report([1.0] * 1234, [0.0] * 1234)
    client.experiment(f"{name}-é")
    header, newer, older = (line.split() for line in run("list", name).stdout.splitlines())
    assert header == ["NAME", "KIND", "OUTCOMES", "UPDATED"]
    assert newer[:3] == [f"{name}-é", "mutation-rate", "0"]
    assert older[:3] == [long, "step-size", "1234"]
    listed = json.loads(run("list", name, "--json").stdout)
    assert [(each["name"], each["outcomes"]) for each in listed] == [(newer[0], 0), (long, 1234)]
    assert datetime.fromisoformat(listed[0]["created"]) <= datetime.now(UTC)


def test_list_with_nothing_to_list(run, name):
    done = run("list", name)
    assert (done.stdout, done.stderr) == ("", f"No name contains '{name}'.\n")


def test_show_plots_and_warns(run, mixed):
    text = run("show", mixed.name, env={"COLUMNS": "80"}).stdout
    assert "3,000 (0 failed, 0 pruned)" in text
    assert "seed=7" in text
    rows = [line.partition("│")[2] for line in text.splitlines() if "│" in line]
    assert rows[0].endswith("●")
    assert rows[-1].startswith("●")
    assert [line.split()[::2] for line in text.splitlines() if "█" in line] == [
        ["75.0%", "swap"],
        ["25.0%", "[bold]é"],
    ]
    assert "Warning: “rate” sits at its upper bound" in text
    assert "\x1b" not in text
    assert max(map(len, text.splitlines())) <= 80


def test_show_on_an_ascii_terminal(run, mixed):
    text = run("show", mixed.name, env={"PYTHONIOENCODING": "ascii"}).stdout
    assert text.isascii()
    assert "* median" in text


def test_show_as_json(run, mixed):
    shown = json.loads(run("show", mixed.name, "--json").stdout)
    assert (shown["name"], shown["outcomes"], shown["settings"]["seed"]) == (mixed.name, 3000, 7)
    assert shown["settings"]["parameters"]["op"] == {"labels": ["[bold]é", "swap"]}
    assert shown["current"]["op"] == "swap"
    assert "upper bound" in shown["warnings"][0]["problem"]


@pytest.mark.parametrize("outcomes", [0, 1])
def test_show_with_next_to_nothing(run, client, name, outcomes):
    client.experiment(name).report([0.1] * outcomes, [np.nan] * outcomes)
    done = run("show", name)
    assert f"{outcomes} ({outcomes} failed" in done.stdout
    assert done.stderr == ""


def test_colour_needs_a_terminal_and_yields_to_no_color(daemon, mixed):
    cyan = "\x1b[36m"
    variables = {"RATEWISE_SERVER": daemon.address, "TERM": "xterm"}
    assert cyan in on_a_terminal("show", mixed.name, env=variables)
    plain = on_a_terminal("show", mixed.name, env=variables | {"NO_COLOR": "1"})
    assert "median" in plain
    assert "\x1b" not in plain


def test_export_is_exact_across_pages(run, client, name, tmp_path):
    rng = np.random.default_rng(0)
    rates, rewards = rng.uniform(0.01, 1, 12_000), rng.normal(size=12_000)
    rewards[5] = np.nan
    experiment = client.experiment(name)
    experiment.report(rates[:7000], rewards[:7000])
    experiment.report(rates[7000:], rewards[7000:])

    rows = list(csv.DictReader(io.StringIO(run("export", name).stdout)))
    assert list(rows[0]) == ["outcome", "report", "time", "reward", "rate"]
    assert [int(row["outcome"]) for row in rows] == list(range(12_000))
    assert [row["report"] for row in rows[6999:7001]] == ["1", "2"]
    assert [float(row["rate"]) for row in rows] == rates.tolist()
    np.testing.assert_array_equal([float(row["reward"] or "nan") for row in rows], rewards)

    file = tmp_path / "out.jsonl"
    assert "Wrote 12,000 outcomes" in run("export", name, "-o", file).stderr
    lines = [json.loads(line) for line in file.read_text().splitlines()]
    assert [line["rate"] for line in lines] == rates.tolist()
    assert [line["reward"] for line in lines[4:6]] == [rewards[4], None]
    assert list(tmp_path.iterdir()) == [file]


def test_export_keeps_formulas_as_text_and_columns_apart(run, client, name):
    labels = ["=1+1", "+x", "-x", "@x", " =1", 'a,"b"', "é"]
    parameters = {"=op": ratewise.Choice(labels), "reward": ratewise.Range(-1, 1, "linear")}
    values = {"=op": labels, "reward": [-0.5] * 7}
    client.experiment(name, parameters=parameters).report(values, [-2.0] * 7)
    header, *rows = csv.reader(io.StringIO(run("export", name).stdout))
    assert header[3:] == ["reward", "'=op", "parameter.reward"]
    assert [row[4] for row in rows] == ["'=1+1", "'+x", "'-x", "'@x", "' =1", 'a,"b"', "é"]
    assert (rows[0][3], rows[0][5]) == ("-2.0", "-0.5")
    lines = run("export", name, "--format", "jsonl", "-o", "-").stdout.splitlines()
    assert [json.loads(line)["=op"] for line in lines] == labels


def test_export_says_what_was_pruned(run, client, name):
    experiment = client.experiment(name)
    for _ in range(3):
        experiment.report([0.1, 0.2], [1, 2])
    experiment.prune(keep=2)
    done = run("export", name)
    assert [line.split(",")[0] for line in done.stdout.splitlines()] == ["outcome", "4", "5"]
    assert "4 older outcomes have been pruned" in done.stderr


@pytest.fixture
def exporting(daemon, client, name):
    """An export of 25,000 outcomes that has written its header, and waits on a full pipe."""
    client.experiment(name).report(np.full(25_000, 0.1), np.ones(25_000))
    command = [*RATEWISE, "export", name, "--server", daemon.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"outcome,")
        yield process


def test_export_ends_quietly_when_the_reader_leaves(exporting):
    exporting.stdout.close()
    assert exporting.stderr.read() == b""


def test_export_of_a_live_run_stops_where_the_run_stood(exporting, client, name):
    client.experiment(name).report(np.full(25_000, 0.1), np.ones(25_000))
    assert exporting.stdout.read().count(b"\n") == 25_000
    assert exporting.wait() == 0


def test_a_failed_export_leaves_the_old_file(daemon, mixed, tmp_path):
    file = tmp_path / "out.csv"
    file.write_text("precious")
    export = [*RATEWISE, "export", mixed.name, "-o", file, "--server", daemon.address]
    small_files = ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh"]
    done = subprocess.run([*small_files, *export], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, f"Error: {file}: File too large\n")
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "precious")


def test_delete_asks_first(run, client, name):
    client.experiment(name).report([0.1, 0.2], [1, 2])
    for answer in ("n\n", ""):
        refused = run("delete", name, input=answer, code=1)
        assert f"Delete '{name}' and its 2 outcomes?" in refused.stderr
        assert len(list(client.experiments(name))) == 1
    run("delete", name, input="y\n")
    assert not list(client.experiments(name))
    client.experiment(name)
    run("delete", name, "--yes", input="")
    assert not list(client.experiments(name))


def test_prune_asks_first(run, client, name):
    experiment = client.experiment(name)
    for _ in range(3):
        experiment.report([0.1, 0.2], [1, 2])
    run("prune", name, "--keep", 3, input="n\n", code=1)
    assert experiment.status().pruned_outcomes == 0
    assert "Deleted 2 outcomes" in run("prune", name, "--keep", 3, input="y\n").stderr
    assert experiment.status().pruned_outcomes == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["show", "absent"], "absent"),
        (["export", "absent"], "absent"),
        (["delete", "absent", "--yes"], "absent"),
        (["show", "\udcff"], "experiment"),
        (["list", "--server", "nowhere"], "HOST:PORT"),
        (["list", "--token-file", "missing.txt"], "missing.txt"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, cause):
    done = run(*arguments, code=2)
    (message,) = done.stderr.splitlines()
    assert cause in message
    assert done.stdout == ""


def test_token_and_tls_from_flags_or_variables(run, start_daemon, certificates, tmp_path):
    token = tmp_path / "token"
    token.write_text("sesame\n")
    secure = start_daemon(
        *("--tls-cert", certificates.server_cert, "--tls-key", certificates.server_key),
        *("--tls-client-ca", certificates.ca, "--token-file", token),
    )
    settings = {
        "server": secure.address,
        "ca-file": certificates.ca,
        "cert-file": certificates.client_cert,
        "key-file": certificates.client_key,
    }
    flags = [f"--{key}={value}" for key, value in settings.items()]
    assert "token" in run("list", *flags, code=2).stderr
    assert run("list", "--json", *flags, "--token-file", token).stdout == "[]\n"
    variables = {f"RATEWISE_{k.upper().replace('-', '_')}": str(v) for k, v in settings.items()}
    assert run("list", "--json", env=variables | {"RATEWISE_TOKEN": "sesame"}).stdout == "[]\n"


def test_version(run):
    assert run("--version").stdout == f"ratewise {ratewise.__version__}\n"


@pytest.mark.parametrize("command", ["", "list", "show", "export", "delete"])
def test_help_has_examples_and_loads_nothing_heavy(command):
    traced = [sys.executable, "-X", "importtime", *RATEWISE[1:], *command.split(), "--help"]
    done = subprocess.run(traced, capture_output=True, text=True, check=True)
    assert f"  ratewise {command}" in done.stdout.partition("Examples:")[2]
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"grpc", "numpy", "sqlalchemy", "uvicorn"}


def test_shell_completion(run):
    asked = {"_RATEWISE_COMPLETE": "complete_bash", "COMP_WORDS": "ratewise ex", "COMP_CWORD": "1"}
    assert run(env=asked).stdout.split() == ["export"]
