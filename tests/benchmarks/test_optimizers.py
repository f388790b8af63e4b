"""The harness of benchmarks/optimizers: its statistics, its records and its tasks."""

import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.optimizers import arms, records, tables
from benchmarks.optimizers.__main__ import main, select
from benchmarks.optimizers.rivals import Uniform
from benchmarks.optimizers.task import Task
from ratewise import Choice, Range

TASK = "costly_outcomes/noisy-simulation"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    def run(*arguments):
        files = ["--records", tmp_path / "ours.csv", "--rivals", tmp_path / "rivals.csv"]
        monkeypatch.setattr(sys, "argv", ["optimizers", *map(str, [*arguments, *files])])
        main()
        return capsys.readouterr()

    return run


def test_a_lead_is_in_standard_errors_of_the_paired_difference():
    plain, logarithmic = (Task(run=None, parameters={}, floor=floor) for floor in (None, 1.0))
    assert tables.lead(plain, [100, 200, 7], [101, 203]) == pytest.approx(2)
    assert tables.lead(logarithmic, [10, 1000], [1, 1e-9]) == pytest.approx(-2)
    assert tables.lead(plain, [1, 2], [1, 2]) == 0


def test_the_counts_keep_the_held_out_families_apart():
    task = Task(run=None, parameters={})
    ours = {"annealing/a": [0, 0.1], "annealing/b": [0, 3], "ant_colonies/c": [2, 2.1]}
    known = {(name, "ratewise"): records.Record(None, errors) for name, errors in ours.items()}
    known |= {(name, "uniform"): records.Record(None, [1, 1]) for name in ours}
    table = tables.counts(dict.fromkeys(ours, task), known)
    assert "uniform draws | 1 / 0 of 2 | 0 / 1 of 1 | 1 / 1 of 3 |" in table


def test_uniform_draws_are_even_on_each_scale():
    parameters = {"log": Range(0.01, 100), "flat": Range(0, 100, "linear"), "n": Choice([1, 2, 3])}
    drawn = Uniform(parameters, np.random.default_rng(0)).sample_parameters(10_000)
    assert [np.median(each) for each in drawn.values()] == pytest.approx([1, 50, 2], rel=0.2)


def test_a_resumed_run_equals_a_whole_one(command, tmp_path):
    command("run", TASK, "--seeds", 2)
    resumed = command("run", TASK, "--seeds", 3)
    files = [path.read_text() for path in sorted(tmp_path.iterdir())]
    assert command("run", TASK, "--seeds", 3).err == ""
    assert command("run", TASK, "--seeds", 3, "--redo").out == resumed.out
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == files
    assert [arm for _, arm in records.read(tmp_path / "ours.csv")] == sorted(arms.RATEWISE)


def test_another_file_is_refused_and_left_alone(command, tmp_path):
    (tmp_path / "ours.csv").write_text("a,b\n")
    with pytest.raises(SystemExit, match="2"):
        command("run", TASK)
    assert (tmp_path / "ours.csv").read_text() == "a,b\n"


def test_every_setting_is_in_range_and_the_far_one_is_ten_times_off():
    for name, task in select(["all"]).items():
        for setting in filter(None, [task.customary, task.far]):
            for parameter, domain in task.parameters.items():
                value = setting[parameter]
                fits = value in domain.labels if isinstance(domain, Choice) else None
                assert fits or (fits is None and domain.low <= value <= domain.high), name
        if task.far:
            (changed,) = [each for each in task.far if task.far[each] != task.customary[each]]
            assert abs(np.log10(task.far[changed] / task.customary[changed])) == pytest.approx(1)


def test_the_page_shows_the_records_and_they_follow_from_the_code():
    root, tasks = Path(__file__).parents[2], select(["all"])
    known = {}
    for name in ("optimizers", "optimizers-rivals"):
        known |= records.read(root / "benchmarks" / "results" / f"{name}.csv")
    page = (root / "docs" / "optimizers.md").read_text("utf-8")
    assert tables.counts(tasks, known) in page
    assert tables.results(tasks, known) in page
    for name in (TASK, "costly_outcomes/models-and-prompts"):
        again = arms.run(tasks[name], "ratewise", None, 0)
        assert again == pytest.approx(known[name, "ratewise"].errors[0], rel=1e-3)
