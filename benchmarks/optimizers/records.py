"""The recorded runs: a row for each task and arm, with the final errors of seeds 0, 1, 2..."""

import csv
import json
from pathlib import Path
from typing import NamedTuple

from benchmarks.optimizers.task import Setting

_HEADER = ["task", "arm", "setting", "errors"]


class Record(NamedTuple):
    setting: Setting | None
    errors: list[float]


Records = dict[tuple[str, str], Record]
"""By task and arm."""


def read(path: Path) -> Records:
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = list(csv.reader(file)) or [_HEADER]
    if header != _HEADER:
        raise ValueError(f"its first line is not {','.join(_HEADER)}")
    return {
        (task, arm): Record(json.loads(setting or "null"), [float(x) for x in errors.split()])
        for task, arm, setting, errors in rows
    }


def write(path: Path, task: str, arm: str, record: Record) -> None:
    """Add or replace one row. An interruption leaves the file whole."""
    rows = [
        [*key, json.dumps(setting) if setting else "", " ".join(f"{x:.6g}" for x in errors)]
        for key, (setting, errors) in sorted((read(path) | {(task, arm): record}).items())
    ]
    draft = path.with_name(path.name + ".new")
    with draft.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([_HEADER, *rows])
    draft.replace(path)
