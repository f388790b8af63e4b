"""The service's speed beside another checkout's, each with its own client and daemon.

.ci/postgres python -m benchmarks.service_against DIRECTORY

The two take short turns, as a virtual machine's speed drifts. A ratio is the median over the pairs
of turns. Without RATEWISE_TEST_POSTGRES, only SQLite is measured.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

TURN_SECONDS = 0.15
CROWD = 32


class Case(NamedTuple):
    database: str
    size: int = 1
    clients: int = 1
    settings: tuple[tuple[str, Any], ...] = ()


CASES = {
    "Embedded, one rate": Case("embedded"),
    "SQLite, one rate": Case("sqlite"),
    "SQLite, one rate, `paper`": Case("sqlite", settings=(("controller", "paper"),)),
    "SQLite, one rate, seeded": Case("sqlite", settings=(("seed", 1),)),
    "SQLite, batches of 1,000": Case("sqlite", 1000),
    f"SQLite, {CROWD} clients, one rate": Case("sqlite", clients=CROWD),
    "PostgreSQL, one rate": Case("postgres"),
    "PostgreSQL, batches of 1,000": Case("postgres", 1000),
    f"PostgreSQL, {CROWD} clients, one rate": Case("postgres", clients=CROWD),
}


def daemon_seconds(pid: int) -> float:
    return time.clock_gettime(~pid << 3 | 2)  # Linux's number for a process's CPU clock.


def take_turns(postgres: str) -> None:
    """For each label on stdin, print rounds per second, and CPU seconds per round."""
    import ratewise
    import ratewise_service
    from benchmarks.daemon import daemon
    from benchmarks.service import round_trip, together

    print(Path(ratewise_service.__file__).parents[2], flush=True)
    with ExitStack() as stack:
        places = {"sqlite": Path("ratewise.db").resolve(), "postgres": postgres}
        daemons: dict[str, Any] = {}
        clients = {"embedded": stack.enter_context(ratewise_service.embedded())}
        for label in map(str.strip, sys.stdin):
            case = CASES[label]
            if (key := case.database) not in clients:
                daemons[key] = stack.enter_context(daemon(places[key]))
                clients[key] = stack.enter_context(ratewise.connect(daemons[key].address))
            experiment = clients[case.database].experiment(label, **dict(case.settings))
            round_trip(experiment, case.size)
            service = daemons.get(case.database)

            def used(service: Any = service) -> float:
                return time.process_time() + (daemon_seconds(service.process.pid) if service else 0)

            before, start, rounds = used(), time.perf_counter(), 0.0
            if service and case.clients > 1:
                total, seconds = together([service.address] * case.clients, label, case.size)
                rounds = total / case.size
            else:
                while (seconds := time.perf_counter() - start) < TURN_SECONDS:
                    round_trip(experiment, case.size)
                    rounds += 1
            print(rounds / seconds, (used() - before) / rounds, flush=True)


@contextmanager
def empty_database(server: str) -> Iterator[str]:
    import psycopg
    from sqlalchemy import make_url

    name = f"benchmark_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(server).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Side:
    """A process that imports Ratewise and its benchmark from one checkout."""

    def __init__(self, stack: ExitStack, root: Path, server: str | None) -> None:
        # In the working directory, as the system's temporary one may be in memory.
        directory = stack.enter_context(tempfile.TemporaryDirectory(prefix=".benchmark-", dir="."))
        postgres = stack.enter_context(empty_database(server)) if server else ""
        path = os.pathsep.join(str(root / each) for each in ("client", "service", ""))
        process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(root), "--take-turns", postgres],
            cwd=directory,
            env=os.environ | {"PYTHONPATH": path},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        stack.enter_context(process)
        assert process.stdin
        assert process.stdout
        self._labels, self._answers = process.stdin, process.stdout
        if self._answers.readline().strip() != str(root):
            sys.exit(f"{root} is not a checkout of Ratewise 0.2.0 or later")

    def turn(self, label: str) -> list[float]:
        print(label, file=self._labels, flush=True)
        return [float(each) for each in self._answers.readline().split()]


def compare(other: Path, only: str) -> None:
    server = os.environ.get("RATEWISE_TEST_POSTGRES")
    with ExitStack() as stack:
        sides = [Side(stack, root.resolve(), server) for root in (Path(__file__).parents[1], other)]
        print("| Rounds per second | This | The other | Ratio | Ratio of CPU time per round |")
        print("|---|---:|---:|---:|---:|")
        for label, case in CASES.items():
            if only not in label or (case.database == "postgres" and not server):
                continue
            turns: list[list[list[float]]] = [[], []]
            for number in range(21 if case.clients == 1 else 3):
                for index in (number % 2, 1 - number % 2):
                    turns[index].append(sides[index].turn(label))
            rates = [f"{statistics.median(rate for rate, _ in each):,.0f}" for each in turns]
            ratios = [
                f"{statistics.median(a[i] / b[i] for a, b in zip(*turns, strict=True)):.2f}"
                for i in range(2)
            ]
            print("|", " | ".join([label, *rates, *ratios]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("directory", type=Path, help="another checkout, such as a release's")
    parser.add_argument("--only", default="", help="the rows whose label has this text")
    parser.add_argument("--take-turns", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.take_turns is None:
        compare(arguments.directory, arguments.only)
    else:
        take_turns(arguments.take_turns)


if __name__ == "__main__":
    main()
