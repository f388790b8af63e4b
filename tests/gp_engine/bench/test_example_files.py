import json

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.bench.jobs import plan
from ratewise_gp.bench.records import read_records
from ratewise_gp.bench.runs import run_job
from tests.gp_engine.command import run


@pytest.fixture
def files(tmp_path, monkeypatch):
    def write(name, numbers, function):
        rows = "".join(f"{n},{function(n)}\n" for n in numbers)
        (tmp_path / name).write_text("input1,output1\n" + rows)

    write("scramble-train.csv", range(40), lambda n: n * 104_729 % 7919)
    write("twice-train.csv", range(20), lambda n: 2 * n)
    write("twice-test.csv", range(20, 30), lambda n: 2 * n + (n == 25))
    (tmp_path / "constants.json").write_text(json.dumps({"scramble": [104_729, 7919], "twice": []}))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_files_are_run_with_their_constants_and_judged_by_their_tests(files):
    flags = ["--rates", "auto", "--seeds", 1, "--constants", "constants.json", "--workers", 1]
    done = run("bench", "scramble-train.csv", "twice-train.csv", *flags, "--figures", "figures")
    found = {
        x.job.problem: (x.train_solved, x.solved) for x in read_records([files / "bench.jsonl"])
    }
    assert found == {"scramble-train.csv": (True, True), "twice-train.csv": (True, False)}
    assert "scramble-train.csv, with constants" in done.stdout
    assert (files / "figures" / "progress.png").exists()


def test_a_run_ends_with_its_executions(files):
    (files / "noise.csv").write_text("".join(f"{n},{n**7 % 101}\n" for n in range(40)))
    [job] = plan(["noise.csv"], ["0.1"], [0], max_executions=200_000)
    assert 200_000 <= run_job(job, None).executions < 250_000


@pytest.mark.parametrize(
    ("problem", "scheme", "constants", "cause"),
    [
        ("gcd", "0.1", "{}", "for files of examples"),
        ("twice-train.csv", "landscape", "{}", "does not apply"),
        ("twice-train.csv", "0.1", "{}", 'no list of constants for "twice"'),
        ("twice-train.csv", "0.1", "[1]", "no list of constants"),
        ("twice-train.csv", "0.1", "{", "not JSON"),
        ("twice-train.csv", "0.1", '{"twice": [null]}', "the constant None"),
    ],
)
def test_a_bad_plan_is_refused(problem, scheme, constants, cause, files):
    (files / "constants.json").write_text(constants)
    with pytest.raises(InvalidArgumentError, match=cause):
        plan([problem], [scheme], [0], constants=files / "constants.json")
