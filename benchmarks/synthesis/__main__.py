"""Program synthesis from examples: learning the gene weights, and the figures of docs/programs.md.

    python -m benchmarks.synthesis learn             # solve practice tasks, and write weights.json
    python -m benchmarks.synthesis run STUDY ... [--psb2 DIR]
    python -m benchmarks.synthesis few SET ... [--strings DIR]
    python -m benchmarks.synthesis tables

Runs that are in the records are not run again. The DIR of --psb2 holds NAME-train.csv.gz and
NAME-test.csv.gz. That of --strings holds JSON Lines, each a task's name, inputs and outputs, and
perhaps its test_inputs and test_outputs.
"""

import argparse
from pathlib import Path

import ratewise_gp
import ratewise_service
from benchmarks.synthesis import few, learning, runs


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    learn = commands.add_parser("learn")
    learn.add_argument("--seconds", type=float, default=5, help="for each task; 0 only fits")
    learn.add_argument("--seed", type=int, default=0)
    run = commands.add_parser("run")
    run.add_argument("studies", nargs="+", choices=runs.STUDIES)
    run.add_argument("--psb2", type=Path, default=Path("psb2"), metavar="DIR")
    jobs = commands.add_parser("few")
    jobs.add_argument("sets", nargs="+", choices=few.SETS)
    jobs.add_argument("--strings", type=Path, default=Path("strings"), metavar="DIR")
    commands.add_parser("tables")
    arguments = parser.parse_args()
    if arguments.command == "learn":
        if arguments.seconds:
            learning.solve(arguments.seconds, arguments.seed)
        learning.fit()
        print(
            "Bits a gene on unseen tasks: {:.2f} without, {:.2f} with.".format(
                *learning.cross_validate()
            )
        )
    elif arguments.command in ("run", "few"):
        with ratewise_service.embedded() as client:
            # So that no run pays for loading or compiling.
            ratewise_gp.synthesize([(n, -n) for n in range(9)], client=client)
            if arguments.command == "few":
                few.run(arguments.sets, arguments.strings, client)
                return
            for key in (key for study in arguments.studies for key in runs.missing(study)):
                if key[1] == "push":
                    ratewise_gp.synthesize("gcd", population=10, generations=1)
                print(*runs.measure(key, arguments.psb2, client).values(), sep=", ", flush=True)
    else:
        from benchmarks.synthesis.tables import tables

        print("\n\n".join(tables()))


if __name__ == "__main__":
    main()
