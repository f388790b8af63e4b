"""The tables of docs/programs.md, from the records."""

import statistics

from benchmarks.synthesis import runs
from benchmarks.synthesis.runs import HELD_OUT, PSB2_OTHERS, PSB2_TUNING, STUDIES, TUNING
from ratewise_gp.bench.example_files import name_of
from ratewise_gp.bench.records import read_records
from ratewise_gp.bench.tables import markdown

PSB2 = runs.RESULTS / "psb2.jsonl"

_SECONDS, _EXECUTIONS = 60, 60_000_000
# Runs solved of 100, from Helmuth and Kelly (2021). The other problems have none.
_PUBLISHED = {
    "basement": 1,
    "camel-case": 1,
    "coin-sums": 2,
    "find-pair": 4,
    "fizz-buzz": 25,
    "fuel-cost": 50,
    "gcd": 8,
    "middle-character": 57,
    "paired-digits": 8,
    "snow-day": 4,
    "solve-boolean": 5,
    "substitution-cipher": 60,
    "twitter": 31,
}


def tables():
    return [_everyday(), _psb2_totals(), _psb2_problems(), _parts(), _adaptation()]


def _seconds(study, variant, problems):
    """Return each run's time, or None if it did not solve its problem within the budget."""
    known, plan = runs.read(), STUDIES[study]
    records = [known[study, variant, x, seed] for x in problems for seed in range(plan.seeds)]
    return [x["seconds"] if x["solved"] and x["seconds"] <= plan.seconds else None for x in records]


def _count(times):
    return f"{sum(each is not None for each in times)} of {len(times)}"


def _median(times):
    solved = [each for each in times if each is not None]
    return f"{statistics.median(solved):.1f}" if solved else ""


def _everyday():
    rows = []
    for label, names in (("Held out", HELD_OUT), ("Tuning", TUNING)):
        times = _seconds("everyday", "default", names)
        missed = [name for name in names if None in _seconds("everyday", "default", [name])]
        rows.append([label, _count(times), _median(times), ", ".join(missed)])
    return markdown(["Tasks", "Runs solved", "Median seconds", "Missed in some run"], rows)


def _psb2():
    """Return each problem's runs, as `_seconds` does, and how many of them fitted the training."""
    times, fitted = {name: [] for name in runs.CONSTANTS}, dict.fromkeys(runs.CONSTANTS, 0)
    for x in read_records([PSB2]):
        within = x.seconds <= _SECONDS and x.executions <= _EXECUTIONS
        times[name_of(x.job.problem)].append(x.seconds if x.solved and within else None)
        fitted[name_of(x.job.problem)] += x.train_solved and within
    return times, fitted


def _psb2_totals():
    times, rows = _psb2()[0], []
    groups = {"Tuning": PSB2_TUNING, "Others": PSB2_OTHERS, "All": PSB2_TUNING + PSB2_OTHERS}
    for label, names in groups.items():
        seconds = [each for name in names for each in times[name]]
        share = sum(each is not None for each in seconds) / len(seconds)
        ever = [_median(times[name]) or None for name in names]
        published = [_PUBLISHED.get(name) for name in names]
        theirs = f"{sum(filter(None, published)) / len(names):.1f}%", _count(published)
        bare = _count(_seconds("psb2-bare", "default", names))
        rows.append([label, f"{_count(seconds)} ({share:.0%})", _count(ever), *theirs, bare])
    header = ["Problems", "Runs solved", "Problems solved", "Published runs", "Published problems"]
    return markdown([*header, "No constants, 20 s"], rows)


def _psb2_problems():
    times, fitted = _psb2()
    rows = [
        [
            name + " (tuning)" * (name in PSB2_TUNING),
            str(fitted[name]),
            _count(seconds),
            _median(seconds),
            f"{_PUBLISHED.get(name, 0)}%",
        ]
        for name, seconds in times.items()
    ]
    return markdown(["Problem", "Fit training", "Solved", "Median seconds", "Published"], rows)


def _parts():
    rows = [
        [
            variant,
            *(_count(_seconds("parts", variant, x)) for x in (HELD_OUT, PSB2_TUNING, PSB2_OTHERS)),
        ]
        for variant in STUDIES["parts"].variants
    ]
    return markdown(["Search", "Everyday, held out", "PSB2, tuning", "PSB2, others"], rows)


def _adaptation():
    study = STUDIES["adaptation"]
    times = {variant: _seconds("adaptation", variant, study.problems) for variant in study.variants}
    rows = [[variant, _count(seconds), _median(seconds)] for variant, seconds in times.items()]
    return markdown(["Search", "Runs solved", "Median seconds"], rows)
