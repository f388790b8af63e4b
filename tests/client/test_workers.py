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
