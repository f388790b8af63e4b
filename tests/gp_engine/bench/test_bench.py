import json
import os
import signal
import time

import distributed
import pytest

import ratewise
from ratewise_gp.bench.jobs import Job, parse_seeds, plan
from ratewise_gp.bench.records import open_log, read_records
from ratewise_gp.bench.runs import run_job
from tests.gp_engine.command import run, start

SMALL = ["bench", "sphere:5", "levy:5:rotated", "--generations", 20]


def results(file):
    return {record.job: record.best_error for record in read_records([file])}


def wait_for_records(file, count, bench):
    while not (file.exists() and file.read_bytes().count(b"\n") >= count):
        assert bench.poll() is None, bench.stderr.read()
        time.sleep(0.02)


def test_jobs_go_seed_by_seed_and_spellings_of_a_rate_are_one_scheme():
    jobs = plan(["functions", "sphere"], ["0.10", " 1e-1", "samr"], parse_seeds("3-4"))
    assert [job.seed for job in jobs] == [3] * 12 + [4] * 12
    assert {job.scheme for job in jobs} == {"0.1", "samr"}


@pytest.mark.parametrize(
    ("problem", "scheme", "seeds", "cause"),
    [
        ("sphere:0", "auto", "1", "no problem 'sphere:0'"),
        ("sphere", "landscape", "1", "does not apply"),
        ("gcd", "lamr", "1", "does not apply"),
        ("sphere", "best", "1", "'best'"),
        ("sphere", "auto", "0", "seeds"),
        ("sphere", "auto", "9-2", "seeds"),
        ("sphere", "auto", "999999999", "at most 100,000"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_runs(problem, scheme, seeds, cause):
    with pytest.raises(ratewise.InvalidArgumentError, match=cause):
        plan([problem], [scheme], parse_seeds(seeds))


@pytest.mark.parametrize(("problem", "cause"), [("sphere", "a function"), ("gcd", "'roulette'")])
def test_a_selection_that_does_not_apply_is_refused(problem, cause):
    with pytest.raises(ratewise.InvalidArgumentError, match=cause):
        plan([problem], ["0.1"], [0], selection="roulette")


def test_another_selection_is_another_run_under_another_label():
    small = {"problem": "nguyen8", "scheme": "0.1", "seed": 0, "generations": 5, "population": 40}
    usual, other = (run_job(Job(**small, selection=each), None) for each in (None, "tournament"))
    assert usual.curves["error"] != other.curves["error"]
    assert other.job.label == "nguyen8, generations 5, population 40, selection tournament"


def test_a_job_is_the_run_that_the_single_command_makes_and_leaves_no_experiment(client):
    record = run_job(Job(problem="ackley:7", scheme="paper", seed=4, generations=25), client)
    flags = ["--dimensions", 7, "--rates", "paper", "--seed", 4, "--generations", 25, "--json"]
    single = json.loads(run("minimize", "ackley", *flags, "--server", client.address).stdout)
    assert record.best_error == pytest.approx(single["best_error"], rel=1e-5)
    assert not list(client.experiments("bench-"))


def test_a_torn_record_is_run_again_and_the_rest_are_not(tmp_path):
    file = tmp_path / "runs.jsonl"
    flags = [*SMALL, "--rates", "gesmr,samr", "--seeds", 2, "--out", file]
    assert run(*flags, "--workers", 2).returncode == 0
    whole = results(file)
    file.write_bytes(file.read_bytes()[:-30])
    resumed = run(*flags)
    assert "1 of 8 runs to do" in resumed.stderr
    assert results(file) == whole
    assert resumed.stdout.count("levy:5:rotated, generations 20") == 2


def test_a_file_of_something_else_is_left_alone(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("not records")
    with pytest.raises(ratewise.InvalidArgumentError, match="line 1"), open_log(file):
        pass
    assert file.read_text() == "not records"


@pytest.fixture
def record():
    return run_job(Job(problem="sphere:2", scheme="samr", seed=0, generations=3), None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_records_survive_a_windows_editor(record, encoding, tmp_path):
    file = tmp_path / "runs.jsonl"
    file.write_text(record.to_line().decode() + "\n", encoding, newline="\r\n")
    assert read_records([file]) == [record]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version is 2"),
        ({"best_error": "low"}, "best_error cannot be 'low'"),
        ({"curves": {"error": ["x"], "rate": []}}, "curves cannot be"),
        ({"job": {"problem": "sphere", "scheme": "samr", "seed": [1]}}, "seed cannot be"),
    ],
)
def test_a_damaged_record_is_named(record, change, cause, tmp_path):
    file = tmp_path / "runs.jsonl"
    file.write_text(record.to_line().decode() + json.dumps(json.loads(record.to_line()) | change))
    with pytest.raises(ratewise.InvalidArgumentError, match=f"line 2 .*{cause}"):
        read_records([file])


def test_ctrl_c_keeps_the_finished_runs_and_a_second_bench_is_kept_out(tmp_path):
    file = tmp_path / "runs.jsonl"
    flags = ["bench", "sphere", "--rates", "samr", "--seeds", 500, "--out", file, "--workers", 2]
    with start(*flags) as bench:
        try:
            wait_for_records(file, 1, bench)
            with pytest.raises(ratewise.InvalidArgumentError, match="another"), open_log(file):
                pass
        finally:
            bench.send_signal(signal.SIGINT)
        _, complaints = bench.communicate(timeout=60)
    assert bench.returncode == 130
    assert "Traceback" not in complaints
    assert 0 < len(results(file)) < 500


def test_push_runs_and_the_landscape_become_tables_and_figures(tmp_path):
    file = tmp_path / "runs.jsonl"
    flags = ["--generations", 4, "--population", 50, "--seeds", 2, "--workers", 1, "--out", file]
    done = run("bench", "nguyen4", "--rates", "0.1,landscape", *flags, "--figures", tmp_path)
    assert "z-test p vs 0.1" in done.stdout
    assert {each.name for each in tmp_path.glob("*.png")} == {"progress.png", "landscape.png"}
    plain, probed, *_ = read_records([file])
    assert probed.curves["error"] == plain.curves["error"]
    assert abs(probed.curves["mean 0.01"][-1]) < abs(probed.curves["mean 1.0"][-1])
    assert probed.curves["mean 1.0"][-1] < probed.curves["maximum 1.0"][-1]


def test_a_dask_cluster_finishes_the_bench_after_a_worker_is_killed(tmp_path):
    file = tmp_path / "runs.jsonl"
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as watcher,
    ):
        pids = watcher.run(os.getpid)
        flags = ["--rates", "samr", "--seeds", 12, "--generations", 400, "--out", file]
        with start("bench", "sphere", *flags, "--scheduler", cluster.scheduler_address) as bench:
            wait_for_records(file, 1, bench)
            busy = next(worker for worker, tasks in watcher.processing().items() if tasks)
            os.kill(pids[busy], signal.SIGKILL)
            _, complaints = bench.communicate(timeout=120)
    assert bench.returncode == 0, complaints
    records = read_records([file])
    assert len(file.read_text().splitlines()) == len(records) == 12
    assert records[-1].best_error == run_job(records[-1].job, None).best_error
