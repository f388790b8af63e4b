"""The studies, their runs, and the records of those."""

import json
import logging
import math
import time
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import ratewise
import ratewise_gp
from benchmarks.synthesis import everyday, harder
from benchmarks.synthesis.variants import VARIANTS, no_assembly
from ratewise_gp.bench.synthesis_runs import Budget

RESULTS = Path(__file__).parents[1] / "results"
RECORDS = RESULTS / "synthesis-studies.jsonl"
CONSTANTS = json.loads(Path(__file__).with_name("psb2-constants.json").read_text())

PSB2_TUNING = [
    "basement",
    "camel-case",
    "fizz-buzz",
    "fuel-cost",
    "gcd",
    "middle-character",
    "substitution-cipher",
]
PSB2_OTHERS = [name for name in CONSTANTS if name not in PSB2_TUNING]
HELD_OUT, TUNING, HARDER = (
    [x.name for x in tasks] for tasks in (everyday.HELD_OUT, everyday.TUNING, harder.TASKS)
)

_TASKS = {task.name: task for task in (*everyday.HELD_OUT, *everyday.TUNING, *harder.TASKS)}
_EXAMPLES, _TESTS = 100, 1000
_FINISHING = 1.0  # seconds of a budget that are left for reading, shortening and testing


class Study(NamedTuple):
    problems: list[str]
    variants: list[str]
    seeds: int
    seconds: float  # of CPU time, for the whole call
    constants: bool = False  # the published ones, for PSB2
    executions: int | None = None
    assembly: bool = True  # without it, a study is of evolution alone


STUDIES = {
    "everyday": Study(HELD_OUT + TUNING, ["default"], 3, 20),
    "psb2-bare": Study(PSB2_TUNING + PSB2_OTHERS, ["default"], 1, 20, assembly=False),
    "rates": Study(PSB2_TUNING + PSB2_OTHERS, ["default", "fixed rate"], 1, 10, constants=True),
    "parts": Study(
        HELD_OUT + PSB2_TUNING + PSB2_OTHERS,
        [name for name in VARIANTS if name != "fixed rate"],
        1,
        10,
        constants=True,
        assembly=False,
    ),
    "adaptation": Study(
        HARDER,
        ["default", "adaptive edits", "adaptive genes"],
        2,
        60,
        executions=5_000_000,
        assembly=False,
    ),
}


def read():
    lines = RECORDS.read_text().splitlines() if RECORDS.exists() else []
    records = map(json.loads, lines)
    return {(x["study"], x["variant"], x["problem"], x["seed"]): x for x in records}


def missing(name):
    study, known = STUDIES[name], read()
    keys = (
        (name, v, p, s) for s in range(study.seeds) for v in study.variants for p in study.problems
    )
    return [key for key in keys if key not in known]


def measure(key, psb2, client):
    """Make one run, with a user's defaults on one thread, and append its record."""
    name, variant, problem, seed = key
    study = STUDIES[name]
    if task := _TASKS.get(problem):
        data = {"test": task.examples(_TESTS, -1), "holdout": 0.2}
        examples = task.examples(_EXAMPLES, seed)
    else:
        examples, tests = (psb2 / f"{problem}-{part}.csv.gz" for part in ("train", "test"))
        data = {"test": tests, "constants": CONSTANTS[problem] if study.constants else None}
    options = {"seed": seed, "threads": 1, "client": client, "max_seconds": math.inf}
    options["rates"] = 0.1 if variant == "fixed rate" else "auto"
    budget, began = Budget(study.seconds - _FINISHING, study.executions), time.process_time()
    try:
        with VARIANTS[variant](client), nullcontext() if study.assembly else no_assembly():
            found = ratewise_gp.synthesize(examples, **data, **options, _until=budget)
    except ratewise.InvalidArgumentError as error:
        if variant != "push":
            raise
        logging.warning(f"{problem} is refused: {error}")
        found = None
    if found and found.interrupted:
        raise KeyboardInterrupt
    seconds = round(time.process_time() - began, 1)
    record = dict(zip(("study", "variant", "problem", "seed"), key, strict=True))
    record |= {"solved": bool(found and found.solved), "seconds": seconds}
    record["executions"] = budget.executions
    if record["solved"] and variant == "default":
        record["program"] = found.program
    with RECORDS.open("a") as file:
        file.write(json.dumps(record) + "\n")
    return record
