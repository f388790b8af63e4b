"""The service's speed, growth and footprint, measured on real daemons with durable commits.

python -m benchmarks.service capacity --db POSTGRES_URL   the next four, speed on both databases
python -m benchmarks.service speed [--db POSTGRES_URL]    beside Optuna (pip install optuna)
python -m benchmarks.service growth                       100,000 outcomes against 10 million
python -m benchmarks.service crowd                        10,000 experiments
python -m benchmarks.service failover --db POSTGRES_URL   two daemons, one of them killed
python -m benchmarks.service disk                         bytes per outcome, and after a prune
python -m benchmarks.service sweep                        reports while a million are pruned
"""

import argparse
import multiprocessing
import socket
import sqlite3
import statistics
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import ratewise
import ratewise_service
from benchmarks.daemon import daemon
from ratewise._experiments.experiment import new_request_id
from ratewise.v1 import rate_service_pb2 as rpc

SECONDS = 4.0
TURN_SECONDS = 0.3
WORKERS = 32
CONTROLLERS = ("auto", "paper")
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(["ratewise"])
warnings.filterwarnings("ignore", ".*is experimental")


def round_trip(experiment: ratewise.Experiment, size: int = 1) -> None:
    rates = experiment.sample(size)
    experiment.report(rates, np.random.normal(size=size) - np.abs(np.log(rates / 0.01)))


def per_second(steps: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Take the median of seven turns each. They alternate, as a virtual machine's speed drifts."""
    turns: dict[str, list[float]] = {label: [] for label in steps}
    for _ in range(8):
        for label, step in steps.items():
            start, count = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - start) < TURN_SECONDS:
                step()
                count += 1
            turns[label].append(count / elapsed)
    return {label: statistics.median(rates[1:]) for label, rates in turns.items()}


def worker(address: str, name: str, size: int, barrier: Any, results: Any) -> None:
    with ratewise.connect(address) as client:
        experiment, count = client.experiment(name), 0
        experiment.sample()
        barrier.wait()
        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            round_trip(experiment, size)
            count += size
        results.put(count)
        barrier.wait()  # Exiting takes CPU time, which the others still need.


def together(
    addresses: list[str], name: str, size: int, meanwhile: Callable[[], object] = lambda: None
) -> tuple[int, float]:
    """Run a client process per address, and return the outcomes acknowledged and the seconds."""
    barrier, results = processes.Barrier(len(addresses) + 1), processes.Queue()
    workers = [
        processes.Process(target=worker, args=(address, name, size, barrier, results))
        for address in addresses
    ]
    for each in workers:
        each.start()
    barrier.wait()
    start = time.monotonic()
    meanwhile()
    total = sum(results.get(timeout=120) for _ in workers)
    seconds = time.monotonic() - start
    barrier.wait()
    for each in workers:
        each.join()
    return total, seconds


def serve_optuna(url: str, port: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = optuna.storages.get_storage(url)
    optuna.storages.run_grpc_proxy_server(storage, host="127.0.0.1", port=port)


@contextmanager
def optuna_steps(directory: Path) -> Iterator[dict[str, Callable[[], object]]]:
    import optuna

    def stepper(storage: Any) -> Callable[[], None]:
        study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler())

        def step() -> None:
            trial = study.ask()
            study.tell(trial, trial.suggest_float("rate", 1e-4, 1, log=True))

        return step

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    proxy = processes.Process(target=serve_optuna, args=(f"sqlite:///{directory}/proxy.db", port))
    proxy.start()
    try:
        storage = optuna.storages.GrpcStorageProxy(host="127.0.0.1", port=port)
        storage.wait_server_ready(60)
        yield {
            f"Optuna {optuna.__version__}, SQLite": stepper(f"sqlite:///{directory}/optuna.db"),
            f"Optuna {optuna.__version__}, gRPC proxy": stepper(storage),
        }
    finally:
        proxy.kill()


@contextmanager
def steps_without_a_daemon(directory: Path) -> Iterator[dict[str, Callable[[], object]]]:
    with optuna_steps(directory) as steps, ratewise_service.embedded() as client:
        for label, seed in (("embedded, one rate", None), ("embedded, one rate, seeded", 1)):
            steps[label] = partial(round_trip, client.experiment(label, seed=seed))
        yield steps


def speed(db: str | Path, directory: Path) -> None:
    peers = steps_without_a_daemon(directory) if isinstance(db, Path) else nullcontext({})
    with daemon(db) as service, ratewise.connect(service.address) as client, peers as steps:

        def fresh(**settings: Any) -> ratewise.Experiment:
            return client.experiment(str(uuid.uuid4()), **settings)

        for label, size, settings in [
            ("one rate", 1, {}),
            ("one rate, paper", 1, {"controller": "paper"}),
            ("one rate, seeded", 1, {"seed": 1}),
            ("batches of 1,000", 1000, {}),
            ("batches of 1,000, paper", 1000, {"controller": "paper"}),
        ]:
            steps[f"one client, {label}"] = partial(round_trip, fresh(**settings), size)
        for label, rate in per_second(steps).items():
            print(f"{label}: {rate:,.0f} round trips/s")
        for size in (1, 1000):
            experiment = fresh()
            total, seconds = together([service.address] * WORKERS, experiment.name, size)
            assert experiment.status().outcomes == total
            rate = total / size / seconds
            print(f"{WORKERS} clients, batches of {size:,}: {rate:,.0f} round trips/s")


def growth(_: str | Path, directory: Path) -> None:
    for controller in CONTROLLERS:
        db = directory / f"{controller}.db"
        with daemon(db) as service, ratewise.connect(service.address) as client:
            experiment = client.experiment("run", controller=controller)
            for goal in (10**5, 10**7):
                for _ in range((goal - experiment.status().outcomes) // 10_000):
                    round_trip(experiment, 10_000)
                times = []
                for _ in range(1500):
                    start = time.perf_counter()
                    round_trip(experiment)
                    times.append(1000 * (time.perf_counter() - start))
                print(
                    f"{controller}, {goal:,} outcomes: median {statistics.median(times):.2f} ms,"
                    f" 99th percentile {np.quantile(times, 0.99):.2f} ms,"
                    f" {service.megabytes():.0f} MB"
                )
            service.process.kill()
        start = time.perf_counter()
        with daemon(db) as service, ratewise.connect(service.address) as client:
            client.experiment("run").sample()
            print(f"{controller}, restart to first sample: {time.perf_counter() - start:.2f} s")


def write_log(db: Path, size: int, reports: int) -> None:
    """Write the rows that a daemon would, without waiting for the disk."""
    from ratewise_service.rpc.service import open_service  # Not in the clients' processes.

    with open_service(db, durable=False) as handlers:
        handlers.call("CreateExperiment", rpc.CreateExperimentRequest(name="run"))
        request = rpc.ReportOutcomeRequest(experiment="run", rates=[0.1] * size, rewards=[0] * size)
        for _ in range(reports):
            request.request_id = new_request_id()
            handlers.call("ReportOutcome", request)


def swept(db: Path) -> bool:
    with closing(sqlite3.connect(db)) as connection:
        return not connection.execute("SELECT 1 FROM sweeps").fetchall()


def disk(_: str | Path, directory: Path) -> None:
    for size, reports in ((1, 50_000), (100, 10_000), (1000, 2000)):
        db = directory / f"{size}.db"
        write_log(db, size, reports)
        before = db.stat().st_size / size / reports
        with ratewise_service.embedded(db) as client:
            client.experiment("run").prune(keep=0)
            while not swept(db):
                time.sleep(0.1)
        after = db.stat().st_size / size / reports
        print(f"batches of {size:,}: {before:.1f} bytes/outcome, {after:.2f} after a prune")


def sweep(_: str | Path, directory: Path) -> None:
    db = directory / "sweep.db"
    write_log(db, 1, 10**6)
    with (
        daemon(db) as service,
        ratewise.connect(service.address) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        long, other = client.experiment("run"), client.experiment("other")
        round_trip(other)
        for label, removal in (("prune", partial(long.prune, keep=0)), ("delete", long.delete)):
            call, start, times = thread.submit(removal), time.perf_counter(), []
            while not (call.done() and swept(db)):
                before = time.perf_counter()
                round_trip(other)
                times.append(1000 * (time.perf_counter() - before))
                time.sleep(0.02)
            call.result()
            print(
                f"{label}: swept in {time.perf_counter() - start:.0f} s; another client's rounds:"
                f" median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms"
            )


def crowd(db: str | Path, _: Path) -> None:
    with daemon(db) as service, ratewise.connect(service.address) as client:

        def use(number: int) -> None:
            kind = ("mutation-rate", "step-size")[number // 2 % 2]
            settings = {"kind": kind, "controller": CONTROLLERS[number % 2]}
            round_trip(client.experiment(str(uuid.uuid4()), **settings), 100)

        with ThreadPoolExecutor(8) as threads:
            list(threads.map(use, range(10_000)))
        print(f"10,000 experiments: at most {service.megabytes('VmHWM'):.0f} MB")


def failover(db: str | Path, _: Path) -> None:
    with daemon(db) as first, daemon(db) as second, ratewise.connect(second.address) as client:

        def kill_first() -> None:
            time.sleep(SECONDS / 2)
            first.process.kill()

        both = [f"{first.address},{second.address}", f"{second.address},{first.address}"]
        for label, event in (("two daemons", lambda: None), ("one killed halfway", kill_first)):
            experiment = client.experiment(str(uuid.uuid4()))
            total, seconds = together(both * (WORKERS // 2), experiment.name, 100, event)
            print(
                f"{label}, {WORKERS} clients, batches of 100: {total / seconds:,.0f} outcomes/s;"
                f" {total:,} sent, {experiment.status().outcomes:,} recorded"
            )


def capacity(db: str | Path, directory: Path) -> None:
    for part, on_postgres in ((speed, 0), (speed, 1), (growth, 0), (crowd, 0), (failover, 1)):
        print(f"\n{part.__name__}, {'PostgreSQL' if on_postgres else 'SQLite'}", flush=True)
        part(db if on_postgres else directory / f"{part.__name__}.db", directory)


def main() -> None:
    parts = {
        part.__name__: part for part in (capacity, speed, growth, crowd, failover, disk, sweep)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--db", help="default: a temporary SQLite file")
    arguments = parser.parse_args()
    if arguments.part == "capacity" and not arguments.db:
        parser.error("capacity needs --db POSTGRES_URL")
    # In the working directory, as the system's temporary one may be in memory.
    with tempfile.TemporaryDirectory(prefix=".benchmark-", dir=".") as name:
        directory = Path(name).resolve()
        parts[arguments.part](arguments.db or directory / "ratewise.db", directory)


if __name__ == "__main__":
    main()
