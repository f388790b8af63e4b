import json
import re
import signal
import time

import pytest

from tests.gp_engine.command import run, start


def test_a_built_in_problem_is_solved_through_a_daemon(daemon, client, tmp_path):
    flags = ["--server", daemon.address, "--experiment", "cubic", "--plot", tmp_path / "run.svg"]
    done = run("regress", "nguyen1", "--seed", 1, "--json", *flags)
    result = json.loads(done.stdout)
    assert (result["solved"], result["formula"]) == (True, "x^3 + x^2 + x")
    assert {"best_error", "seconds", "program", "push_steps"} <= result.keys()
    assert client.experiment("cubic").status().outcomes == 1000 * result["generations"]
    assert "best error" in (tmp_path / "run.svg").read_text()


def test_a_table_is_fitted_saved_and_run_in_a_pipe(tmp_path):
    rows = "".join(f"{n * n * 1500};{n},0;house {n}\n" for n in range(1, 31))
    (tmp_path / "houses.csv").write_text("Houses\n\nprice;side;name\n" + rows, "utf-16")
    flags = ["--target", "price", "--ignore", "name", "--save", "price.json", "--seed", 0]
    fitted = run("regress", "houses.csv", *flags, cwd=tmp_path)
    assert "price = 1500*side^2\n" in fitted.stdout
    assert "linear fit" in fitted.stdout
    ran = run("run", "price.json", "-", input="side\n0,5\n20\n", cwd=tmp_path)
    assert (ran.stdout, ran.stderr) == ("price\n375.0\n600000.0\n", "")
    ran = run("run", "price.json", "-", input="side\n0,5\n100\n", cwd=tmp_path)
    assert ran.stdout == "price\n375.0\n15000000.0\n"
    assert ran.stderr.startswith("side is far outside the range of the fit, 1 to 30, in 1 of 2")
    gaps = run("run", "price.json", "-", "--no-header", input="1\n\n2\n", cwd=tmp_path)
    assert gaps.stdout == 'price\n1500.0\n""\n6000.0\n'
    assert "no output for 1 of 3 rows" in gaps.stderr


def test_examples_give_a_program_that_runs_on_new_inputs(tmp_path):
    rows = "".join(f"{word},{word}12\n" for word in ["a", "bc", "def", "g h", "ijklm", "no"])
    (tmp_path / "words.csv").write_text("word,tagged\n" + rows)
    flags = ["--constant", '"12"', "--rates", 0.1, "--seed", 0, "--save", "tag.json"]
    flags += ["--holdout", 0.1]  # so few examples would all train
    found = run("synthesize", "words.csv", *flags, "--python", "tag.py", cwd=tmp_path)
    assert "words.csv: solved" in found.stdout
    function = "def solve(word: str) -> str:\n    return word + '12'\n"
    assert (tmp_path / "tag.py").read_text() == function
    assert f"{function}\nright on 5 of 5 training examples\n" in found.stdout
    assert "word: string -> tagged: string" in found.stderr
    ran = run("run", "tag.json", "-", "--json", input='{"word": "x\\ny"}', cwd=tmp_path)
    assert json.loads(ran.stdout) == {"tagged": "x\ny12"}


def test_an_unsolved_run_shows_examples_that_are_wrong(tmp_path):
    (tmp_path / "noise.csv").write_text("".join(f"{n},{n**7 % 101}\n" for n in range(40)))
    done = run("synthesize", "noise.csv", "--generations", 1, "--rates", 0.1, cwd=tmp_path)
    assert re.search(
        r"not solved.*of 32 training.*(\n  \d+ gives \S+, not \d+){3}", done.stdout, re.S
    )


def test_ctrl_c_prints_the_best_so_far_and_the_run_resumes(tmp_path):
    file = tmp_path / "run.npz"
    flags = ["regress", "nguyen7", "--population", 30, "--rates", "gesmr", "--json"]
    flags += ["--checkpoint", file]
    with start(*flags, "--generations", 10**7) as job:
        while not file.exists() and job.poll() is None:
            time.sleep(0.05)
        job.send_signal(signal.SIGINT)
        first = json.loads(job.stdout.read())
    assert (job.returncode, first["interrupted"], first["program"][0]) == (130, True, "(")
    rest = json.loads(run(*flags, "--generations", first["generations"] + 1).stdout)
    assert (rest["seed"], rest["generations"]) == (first["seed"], first["generations"] + 1)
    assert rest["best_error"] <= first["best_error"] * 1.001


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["regress", "gap.csv", "--rates", 0.1], "gap.csv, row 3, column 'y'"),
        (["regress", "gap.csv", "--save", "gap.csv"], "--save"),
        (["synthesize", "gcd", "--checkpoint", "missing/run.npz"], "missing"),
        (["synthesize", "gap.csv", "--type", "x"], "COLUMN=TYPE"),
        (["synthesize", "gap.csv", "--python", "gap.csv"], "--python"),
        (["synthesize", "gcd", "--python", "gcd.py"], "control flow"),
        (["run", "gap.csv", "gap.csv"], "not a saved model"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, cause, tmp_path):
    (tmp_path / "gap.csv").write_text("x,y\n1,2\n2,two\n")
    done = run(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
