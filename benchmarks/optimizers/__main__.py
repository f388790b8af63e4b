"""Ratewise inside twelve families of optimizers, beside what their users would do without it.

    python -m benchmarks.optimizers run all      # whatever the records lack
    python -m benchmarks.optimizers table all
    python -m benchmarks.optimizers run annealing --arms ratewise --redo --records /tmp/trial.csv

The held-out families are neither run nor shown unless they are asked for.
"""

import argparse
import sys
import time
from pathlib import Path

from benchmarks.optimizers import arms, records, tables
from benchmarks.optimizers.split import HELD_OUT, TUNING
from benchmarks.optimizers.task import Task, tasks_of

_RESULTS = Path(__file__).parents[1] / "results"
_GROUPS = {"tuning": TUNING, "held-out": HELD_OUT, "all": TUNING + HELD_OUT}
_ARMS = {"rivals": arms.RIVALS, "ours": arms.RATEWISE} | {
    arm: (arm,) for arm in arms.RIVALS + arms.RATEWISE
}


def select(names: list[str]) -> dict[str, Task]:
    tasks: dict[str, Task] = {}
    for name in names:
        family, _, task = name.partition("/")
        if name not in _GROUPS and family not in _GROUPS["all"]:
            raise ValueError(f"{name}: choose from {', '.join([*_GROUPS, *_GROUPS['all']])}")
        for each in _GROUPS.get(name, [family]):
            found = tasks_of(each)
            if task and name not in found:
                raise ValueError(f"{name}: choose from {', '.join(found)}")
            tasks |= {name: found[name]} if task else found
    return tasks


def complete(task: Task, arm: str, record: records.Record | None, seeds: int) -> records.Record:
    """Run the seeds that the record lacks."""
    for _ in range(3 * task.timed):  # Loading and compiling must not count against a seed.
        arms.run(task, arm if arm in arms.RATEWISE else "uniform", None, seeds)
    setting, errors = record or (arms.setting_of(task, arm), [])
    added = [arms.run(task, arm, setting, seed) for seed in range(len(errors), seeds)]
    return records.Record(setting, errors + added)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("command", choices=["run", "table"], help="run also prints the table")
    add("tasks", nargs="*", default=["tuning"], help="tuning, held-out, all, FAMILY or FAMILY/TASK")
    add("--arms", nargs="+", choices=list(_ARMS), default=["rivals", "ours"])
    add("--seeds", type=int, help="how many; default: each task's own number")
    add("--redo", action="store_true", help="replace the records of these tasks and arms")
    add("--records", type=Path, default=_RESULTS / "optimizers.csv", help="Ratewise's runs")
    add("--rivals", type=Path, default=_RESULTS / "optimizers-rivals.csv", help="the other runs")
    given = parser.parse_args()
    if given.seeds is not None and given.seeds < 1:
        parser.error("--seeds must be at least 1")
    known: records.Records = {}
    for path in (given.rivals, given.records):
        try:
            known |= records.read(path)
        except (OSError, ValueError) as error:
            parser.error(f"cannot read {path}: {error}")
    try:
        tasks = select(given.tasks)
    except ValueError as error:
        parser.error(str(error))
    chosen = dict.fromkeys(arm for group in given.arms for arm in _ARMS[group])
    for name, task in tasks.items() if given.command == "run" else ():
        for arm in chosen:
            record, seeds = (
                None if given.redo else known.get((name, arm)),
                given.seeds or task.seeds,
            )
            if arms.has_arm(task, arm) and not (record and len(record.errors) >= seeds):
                started = time.process_time()
                known[name, arm] = record = complete(task, arm, record, seeds)
                records.write(
                    given.rivals if arm in arms.RIVALS else given.records, name, arm, record
                )
                print(f"{name}, {arm}: {time.process_time() - started:.1f} s", file=sys.stderr)
    print(tables.results(tasks, known), tables.counts(tasks, known), sep="\n\n")


if __name__ == "__main__":
    main()
