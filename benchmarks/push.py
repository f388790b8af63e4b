"""Speed, start-up time and memory of the Push engine, with the defaults that a user gets.

    python benchmarks/push.py speed     # the built-in problems
    python benchmarks/push.py startup [--demo]
    python benchmarks/push.py memory

`speed` makes the runs that its records lack, and prints the table of docs/push.md from them. A run
is whole: it goes on until it is solved or 300 generations are over, with `auto` rates from an
embedded service. Its time is the process's CPU time on one thread, with the service's share, the
first population, simplification and the test. Only compiling and importing are left out.
"""

import argparse
import dataclasses
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import ratewise
import ratewise_gp
import ratewise_service
from ratewise_gp.bench.tables import markdown
from ratewise_gp.evolution.loop import evolve
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.problems.catalog import REGRESSION, SYNTHESIS, load
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.rates import rate_source

RECORDS = Path(__file__).parent / "results" / "push.jsonl"
SEED = 0
SLUGS = Path(__file__).parents[1] / "examples" / "gp" / "slugs.csv"
DEMO = ["-m", "ratewise_gp.cli", "synthesize", str(SLUGS), "--seed", "1"]

# Uses every kernel that a Push run needs.
FIRST_STEPS = """
import ratewise_gp
ratewise_gp.synthesize("gcd", population=10, generations=1, seed=0)
ratewise_gp.regress("nguyen1", population=10, generations=1, seed=0)
"""


def timed_run(source: str, client: ratewise.Client) -> dict[str, Any]:
    solver = ratewise_gp.regress if source in REGRESSION else ratewise_gp.synthesize
    began = time.process_time()
    found = solver(source, seed=SEED, threads=1, client=client)
    seconds = time.process_time() - began
    if found.interrupted:
        raise KeyboardInterrupt
    return {
        "problem": source,
        "seed": SEED,
        "generations": found.generations,
        "solved": found.solved,
        "seconds": round(seconds, 3),
    }


def read_records(file: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in file.read_text().splitlines()] if file.exists() else []


def table(records: list[dict[str, Any]]) -> str:
    """The first population counts as a generation, as it is scored like the others."""
    rows = [
        [
            each["problem"],
            str(each["generations"]),
            "yes" if each["solved"] else "no",
            f"{each['seconds']:.1f}",
            f"{each['seconds'] / (each['generations'] + 1):.2g}",
        ]
        for each in records
    ]
    return markdown(["Problem", "Generations", "Solved", "CPU seconds", "Per generation"], rows)


def speed(sources: list[str], out: Path) -> None:
    done = {each["problem"] for each in read_records(out)}
    if left := [source for source in sources if source not in done]:
        exec(FIRST_STEPS)
        with ratewise_service.embedded() as client, out.open("a") as file:
            for source in left:
                print(json.dumps(timed_run(source, client)), file=file, flush=True)
    print(table(read_records(out)))


def startup(demo: bool) -> None:
    """Time a whole process on the wall clock, with an empty cache and then with a full one."""
    command = [sys.executable, *(DEMO if demo else ["-c", FIRST_STEPS])]
    with tempfile.TemporaryDirectory() as cache:
        for label in ("First compile", "Warm start"):
            began = time.perf_counter()
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            print(f"{label}, whole process: {time.perf_counter() - began:.1f} s", flush=True)


def memory(rates: str) -> None:
    """Run all the generations of the problem with the longest genomes and printed text."""
    name, seed, settings = "replace-space-with-newline", 7, Settings(threads=2)
    unsolvable = dataclasses.replace(load(name, seed), threshold=-1.0)
    with ratewise_service.embedded() as client:
        source = rate_source(
            rates,
            kind="mutation-rate",
            population=settings.population,
            children=settings.population,
            generations=settings.generations,
            seed=seed,
            client=client,
        )
        result = evolve(PushPrograms(unsolvable), source, settings, seed=seed)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print(f"{name}, {result.generations} generations, rates {rates}: {peak:.0f} MB at most")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = parser.add_subparsers(required=True)
    part = parts.add_parser("speed")
    part.set_defaults(run=speed)
    part.add_argument("sources", nargs="*", default=[*SYNTHESIS, *REGRESSION], metavar="NAME")
    part.add_argument("--out", type=Path, default=RECORDS, help="the records")
    part = parts.add_parser("startup")
    part.set_defaults(run=startup)
    part.add_argument("--demo", action="store_true", help="time the README's demo instead")
    part = parts.add_parser("memory")
    part.set_defaults(run=memory)
    part.add_argument("--rates", default="paper", help="default: paper")
    flags = vars(parser.parse_args())
    flags.pop("run")(**flags)


if __name__ == "__main__":
    main()
