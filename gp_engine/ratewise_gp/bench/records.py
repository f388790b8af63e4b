"""One line of JSON per finished run."""

import codecs
import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Any, BinaryIO, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ratewise import InvalidArgumentError
from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.locking import try_lock

VERSION = 1
_CURVE_POINTS = 21
_UTF_16 = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_START = b'{"version":'

Curve = list[float | None]


@dataclass(frozen=True, kw_only=True)
class Record:
    """What a run came to.

    Attributes:
        job: What was run.
        limit: The most generations that it could take.
        generations: How many it took.
        seconds: CPU time, an embedded service's included.
        best_error: The lowest value, or total training error. None if nothing was finite.
        train_solved: For Push, whether the training cases were solved.
        solved: For Push, whether the test cases were too.
        executions: For a file of examples, how many times the search ran a program on a case.
        curves: By name, a value at each of `marks(limit)` that the run reached.
    """

    job: Job
    limit: int
    generations: int
    seconds: float
    best_error: float | None
    train_solved: bool | None = None
    solved: bool | None = None
    executions: int | None = None
    curves: dict[str, Curve]

    def to_line(self) -> bytes:
        given = {name: value for name, value in vars(self.job).items() if value is not None}
        fields = {"version": VERSION, **vars(self), "job": given}
        if self.executions is None:
            del fields["executions"]
        return json.dumps(fields, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def marks(limit: int) -> NDArray[np.int64]:
    """The generations at which curves are kept: close together early on, when most happens."""
    return np.unique(np.rint(limit * np.linspace(0, 1, _CURVE_POINTS) ** 2).astype(np.int64))


def curve(values: Sequence[float], limit: int) -> Curve:
    """Thin a value per generation, from generation 0 on, down to the marks."""
    return [rounded(values[mark], 3) for mark in marks(limit) if mark < len(values)]


def rounded(value: float, digits: int) -> float | None:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def read_records(files: Iterable[Path]) -> list[Record]:
    """Read the files, counting a job once even if it is in several."""
    records = {each.job: each for file in files for each in _parse(file, file.read_bytes())}
    return list(records.values())


class RecordLog:
    """A file that one bench at a time appends to."""

    def __init__(self, stream: BinaryIO, records: list[Record]) -> None:
        self._stream = stream
        self.records = {record.job: record for record in records}

    def append(self, record: Record) -> None:
        self._stream.write(record.to_line())
        self._stream.flush()
        os.fsync(self._stream.fileno())
        self.records[record.job] = record


@contextmanager
def open_log(file: Path) -> Iterator[RecordLog]:
    with file.open("a+b") as stream:
        if not try_lock(stream):
            raise InvalidArgumentError(f"another bench is writing to {file}")
        stream.seek(0)
        content = stream.read()
        if content.startswith(_UTF_16):
            raise InvalidArgumentError(f"{file} is in UTF-16: save it as UTF-8 to add runs to it")
        records = _parse(file, content)
        if torn := _torn_tail(content):
            stream.truncate(len(content) - len(torn))
        elif content and not content.endswith(b"\n"):
            stream.write(b"\n")
        yield RecordLog(stream, records)


def _torn_tail(content: bytes) -> bytes:
    """The start of a record that a crash cut short, if the file ends in one."""
    tail = content.rpartition(b"\n")[2]
    ours = _START.startswith(tail[: len(_START)])
    return tail if ours and not tail.rstrip().endswith(b"}}") else b""


def _parse(file: Path, content: bytes) -> list[Record]:
    if content.startswith(_UTF_16):  # as PowerShell's > writes
        content = content.decode("utf-16", "replace").encode()
    records = []
    for number, line in enumerate(content.removesuffix(_torn_tail(content)).splitlines(), 1):
        if not line.strip():
            continue
        try:
            records.append(_record(json.loads(line)))
        except (ValueError, TypeError, RecursionError) as error:
            raise InvalidArgumentError(
                f"{file}, line {number} is not a bench record: {error}"
            ) from None
    return records


def _record(fields: Any) -> Record:
    if not (isinstance(fields, dict) and {"version", "job"} <= fields.keys()):
        raise ValueError("it lacks a version or a job")
    if (version := fields.pop("version")) != VERSION:
        raise ValueError(f"its version is {version!r}, and this Ratewise reads {VERSION}")
    fields["job"] = Job(**fields["job"])
    record = Record(**fields)
    for part in (record.job, record):
        for name, value in vars(part).items():
            if not _fits(value, _TYPES[type(part)][name]):
                raise ValueError(f"{name} cannot be {value!r:.40}")
    if not {"error", "rate"} <= record.curves.keys():
        raise ValueError("curves must have error and rate")
    return record


_TYPES = {kind: get_type_hints(kind) for kind in (Job, Record)}


def _fits(value: Any, hint: Any) -> bool:
    origin, inner = get_origin(hint), get_args(hint)
    if origin is UnionType:
        return any(_fits(value, each) for each in inner)
    if origin is None:
        return isinstance(value, int | float if hint is float else hint)
    if not isinstance(value, origin):
        return False
    return all(_fits(each, inner[-1]) for each in (value.values() if origin is dict else value))
