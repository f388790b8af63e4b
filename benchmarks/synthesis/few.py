"""Runs on a few examples: the spreadsheet jobs, and public tasks on strings."""

import csv
import io
import json
import math
import time

import ratewise_gp
from benchmarks.synthesis import later_jobs, spreadsheets
from benchmarks.synthesis.runs import RESULTS

RECORDS = RESULTS / "synthesis-few.jsonl"
SETS = ("held-out", "later", "tuning", "public")
RUNS = [*((name, "given") for name in SETS), ("held-out", "withheld"), ("public", "withheld")]
SEED = 0
SECONDS = 5.0  # of CPU time, for the whole call

_CHOOSING = 1.0  # seconds that are left for the ranking, after evolution


def jobs_of(name, strings):
    own = {
        "held-out": spreadsheets.HELD_OUT,
        "later": later_jobs.JOBS,
        "tuning": spreadsheets.TUNING,
    }
    if name in own:
        return own[name]

    def rows(task, prefix):
        pairs = zip(task.get(f"{prefix}inputs", []), task.get(f"{prefix}outputs", []), strict=True)
        return [[*inputs, output] for inputs, output in pairs]

    lines = (x for file in sorted(strings.glob("*.jsonl")) for x in file.read_text().splitlines())
    return [
        spreadsheets.Job(x["name"], rows(x, ""), rows(x, "test_")) for x in map(json.loads, lines)
    ]


def read():
    records = map(json.loads, RECORDS.read_text().splitlines() if RECORDS.exists() else [])
    return {(x["set"], x["job"], x["rows"], x["seed"]): x for x in records}


def run(names, strings, client):
    """Make the runs that the records lack, and append them."""
    known = read()
    for name, rows in (x for x in RUNS if x[0] in names):
        for job in jobs_of(name, strings):
            if (name, job.name, rows, SEED) in known or not (job.unseen or rows == "given"):
                continue
            record = measure(name, job, rows, SEED, client)
            with RECORDS.open("a") as file:
                file.write(json.dumps(record) + "\n")
            print(*record.values(), sep=", ", flush=True)


def measure(name, job, rows, seed, client):
    """Make one run. The unseen `rows` are "given" with empty outputs, or "withheld"."""
    header = [*(f"input{i}" for i in range(1, len(job.examples[0]))), "output1"]
    blank = [[*row[:-1], None] for row in job.unseen] if rows == "given" else []
    # The jobs are CSV, whose types must be found. Every value of a public task is a string.
    table = _records if name == "public" else _csv
    began = time.process_time()

    def budget(_):
        return time.process_time() > began + SECONDS - _CHOOSING

    options = {"seed": seed, "threads": 1, "client": client, "max_seconds": math.inf}
    found = ratewise_gp.synthesize(table(header, job.examples + blank), **options, _until=budget)
    seconds = round(time.process_time() - began, 1)
    if found.interrupted:
        raise KeyboardInterrupt
    answers = found.model.run(table(header, job.unseen)) if job.unseen else []
    wrong = [
        len(job.examples) + i + (1 if name == "public" else 2)  # the row's number
        for i, (answer, row) in enumerate(zip(answers, job.unseen, strict=True))
        if not _is_right(answer, row[-1])
    ]
    marked = {doubt["row"] for doubt in getattr(found, "doubts", ())}
    return {"set": name, "job": job.name, "rows": rows, "seed": seed, "seconds": seconds} | {
        "fits": found.solved,
        "warns": not getattr(found, "sure", found.solved),
        "unseen": len(job.unseen),
        "wrong": len(wrong),
        "unmarked": len(set(wrong) - marked),
        "program": found.program,
    }


def _csv(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return io.StringIO(text.getvalue())


def _records(header, rows):
    return [dict(zip(header, row, strict=True)) for row in rows]


def _is_right(answer, expected):
    """A number is right whatever its last zeros, but not without those in front."""
    return answer == float(expected) if isinstance(answer, float) else str(answer) == expected
