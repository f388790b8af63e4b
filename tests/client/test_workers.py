"""One client from many threads and processes."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

POOL = """
import multiprocessing, sys, threading
import ratewise, ratewise_service

def work(experiment):
    for _ in range(5):
        experiment.report(experiment.sample(2), [1, 0])

def inherited(_):
    work(experiment)

def fresh(address):
    with ratewise.connect(address) as client:
        work(client.experiment(sys.argv[1]))

def watch():
    while not done.is_set():
        experiment.status()

if __name__ == "__main__":
    name, method, address = sys.argv[1:]
    with ratewise.connect(address) if address else ratewise_service.embedded() as client:
        experiment, done = client.experiment(name), threading.Event()
        watcher = threading.Thread(target=watch)  # The parent is in mid-call when it forks.
        watcher.start()
        try:
            with multiprocessing.get_context(method).Pool(3) as pool:
                pool.map(work, [experiment] * 4)
                pool.map(fresh, [client.address] * 4)
                if method == "fork":
                    pool.map(inherited, range(4))
        finally:
            done.set()
            watcher.join()
        work(experiment)
        print(experiment.status().outcomes)
"""


TASKS = """
import multiprocessing, os, signal, sys
from concurrent.futures import ThreadPoolExecutor
import ratewise
from ratewise._connection.relay import _relay

def task(experiment):
    with ThreadPoolExecutor(3) as threads, ratewise.connect(sys.argv[1]) as client:
        list(threads.map(lambda _: experiment.report([0.1], [1]), range(3)))
        client.experiment(experiment.name)
    return _relay._process.pid

experiment = ratewise.connect(sys.argv[1]).experiment()
with multiprocessing.get_context("fork").Pool(1) as pool:
    (relay,) = set(pool.map(task, [experiment] * 20, chunksize=1))
    os.kill(relay, signal.SIGKILL)
    assert pool.apply(task, [experiment]) != relay
print(experiment.status().outcomes)
"""

CLOSE_THEN_FORK = """
import os, sys, time
import ratewise

for index in range(200):
    with ratewise.connect(sys.argv[1]) as client:
        list(client.experiments("none"))
    time.sleep(index % 10 / 10_000)
    if os.fork() == 0:
        os._exit(0)
    assert os.wait()[1] == 0
"""


def test_a_forked_worker_has_one_relay_for_all_its_tasks_and_replaces_a_dead_one(daemon):
    command = [sys.executable, "-c", TASKS, daemon.address]
    assert subprocess.check_output(command, text=True, timeout=120) == "63\n"


def test_forking_just_after_closing_a_client(daemon):
    command = [sys.executable, "-c", CLOSE_THEN_FORK, daemon.address]
    assert subprocess.run(command, timeout=120).returncode == 0


def test_threads(client, name):
    experiment = client.experiment(name)
    with ThreadPoolExecutor(32) as threads:
        list(threads.map(lambda _: experiment.report(experiment.sample(2), [1, 0]), range(320)))
    assert experiment.status().outcomes == 640


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.parametrize(("method", "outcomes"), [("fork", 130), ("spawn", 90)])
def test_process_pools(daemon, name, tmp_path, method, outcomes, embedded):
    script = tmp_path / "pool.py"
    script.write_text(POOL)
    command = [sys.executable, script, name, method, "" if embedded else daemon.address]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.stdout == f"{outcomes}\n", result.stderr


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_proxy_is_not_used_for_loopback(daemon, name, host):
    address = daemon.address.replace("127.0.0.1", host)
    script = f"import ratewise; print(ratewise.connect({address!r}).experiment({name!r}).name)"
    with socket.create_server(("127.0.0.1", 0)) as proxy:  # It never answers.
        url = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        env = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
        env |= {"http_proxy": url, "https_proxy": url}
        assert (
            subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
            == f"{name}\n"
        )
