"""The tables of docs/programs.md, from the records."""

import statistics

from benchmarks.synthesis import few, runs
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
    return [_few(), _everyday(), _psb2_totals(), _rates(), _parts()]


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


def _few():
    """A run that takes too long counts as one that neither fits nor is right."""
    rows = []
    for name, given in sorted(few.RUNS, key=lambda x: few.SETS.index(x[0])):
        every = [x for x in few.read().values() if (x["set"], x["rows"]) == (name, given)]
        timely = [x for x in every if x["seconds"] <= few.SECONDS]
        right = [x for x in timely if x["unseen"] and not x["wrong"]]
        rows.append(
            [
                name.capitalize() + ", rows withheld" * (given == "withheld"),
                f"{sum(x['fits'] for x in timely)} of {len(every)}",
                f"{len(right)} of {sum(bool(x['unseen']) for x in every)}",
                str(sum(x["warns"] for x in right)),
                str(sum(bool(x["wrong"]) and not x["warns"] for x in every)),
            ]
        )
    return markdown(["Jobs", "Fitted", "Right", "Right, but warned", "Wrong, no warning"], rows)


def _everyday():
    rows = []
    for label, names in (("Held out", HELD_OUT), ("Tuning", TUNING)):
        times = _seconds("everyday", "default", names)
        missed = [name for name in names if None in _seconds("everyday", "default", [name])]
        rows.append([label, _count(times), _median(times), ", ".join(missed)])
    return markdown(["Tasks", "Runs solved", "Median seconds", "Missed in some run"], rows)


def _psb2():
    """Return each problem's runs, as `_seconds` does."""
    times = {name: [] for name in runs.CONSTANTS}
    for x in read_records([PSB2]):
        within = x.seconds <= _SECONDS and x.executions <= _EXECUTIONS
        times[name_of(x.job.problem)].append(x.seconds if x.solved and within else None)
    return times


def _psb2_totals():
    times, rows = _psb2(), []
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


def _rates():
    rows = []
    for label, variant in (("`auto`", "default"), ("Fixed at 0.1", "fixed rate")):
        times = _seconds("rates", variant, PSB2_TUNING + PSB2_OTHERS)
        rows.append([label, _count(times), _median(times)])
    return markdown(["Rates", "Runs solved", "Median seconds"], rows)


def _parts():
    harder = STUDIES["adaptation"].variants
    rows = [
        [
            variant,
            *(_count(_seconds("parts", variant, x)) for x in (HELD_OUT, PSB2_TUNING, PSB2_OTHERS)),
            _count(_seconds("adaptation", variant, runs.HARDER)) if variant in harder else "",
        ]
        for variant in STUDIES["parts"].variants
    ]
    return markdown(
        ["Search", "Everyday, held out", "PSB2, tuning", "PSB2, others", "Harder"], rows
    )
