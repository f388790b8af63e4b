"""Ratewise beside the specialists' own rules, on the 24 BBOB functions.

    python -m benchmarks.bbob [STUDY ...]     # about ten minutes of one core for all

Runs are appended to the records, and those that are there already are not run again. Each study's
table is printed as docs/bbob.md shows it.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.bbob import records
from benchmarks.bbob.problem import Problem
from benchmarks.bbob.studies import FUNCTIONS, STUDIES


def measure(key: records.Key, function: int) -> int:
    """Return how many targets one run reaches."""
    study, method, dimensions, instance = key
    problem = Problem(function, instance, dimensions, STUDIES[study].budget)
    STUDIES[study].methods[method](problem)
    return problem.targets_reached


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", default=list(STUDIES))
    parser.add_argument("--records", type=Path, default=records.RECORDS, help="a CSV file")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(STUDIES)}")
    try:
        known = records.read(arguments.records)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {arguments.records}: {error}")
    for study in arguments.studies:
        for key in records.keys(study):
            if key not in known:
                print(*key, sep=", ", file=sys.stderr)
                known[key] = [measure(key, function) for function in FUNCTIONS]
                records.append(arguments.records, key, known[key])
        print(f"{study}\n\n{records.table(study, known)}\n", flush=True)


if __name__ == "__main__":
    main()
