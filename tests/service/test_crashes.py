"""Daemons that are killed, alone and in pairs, on both databases."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

import ratewise
from tests.service.wire import call, learned, logged, play, refusal, run_sql


@contextmanager
def load(addresses, name):
    """Keep a worker per address reporting. Yields the rewards sent, which are all different."""
    sent, stop, serial = [], threading.Event(), itertools.count()

    def work(address):
        with ratewise.connect(address, timeout=120) as client:
            experiment = client.experiment(name)
            while not stop.is_set():
                rates = experiment.sample(random.choice([1, 7, 300]))
                rewards = [float(next(serial)) for _ in rates]
                experiment.report(rates, rewards)
                sent.extend(rewards)

    with ThreadPoolExecutor(len(addresses)) as threads:
        workers = [threads.submit(work, address) for address in addresses]
        try:
            yield sent
        finally:
            stop.set()
        for worker in workers:
            worker.result()


def wait_for_more(sent, count):
    goal, deadline = len(sent) + count, time.monotonic() + 120
    while len(sent) < goal:
        assert time.monotonic() < deadline, "the workers make no progress"
        time.sleep(0.003)


def assert_exact(daemon, name, sent, settings):
    """The log holds what was sent, once, and the state is that of a replay of it."""
    with daemon.connect() as client:
        experiment = client.experiment(name)
        rates, rewards, reports = logged(experiment)
        assert experiment.status().outcomes == len(sent)
        assert sorted(rewards) == sorted(sent)
        replay = client.experiment("replay", **settings)
        for number in np.unique(reports):
            replay.report(rates[reports == number], rewards[reports == number])
    assert learned(daemon, name) == learned(daemon, "replay")


def test_repeated_kills_under_load(start_daemon):
    daemon, rng = start_daemon(), random.Random(0)
    settings = {"controller": "paper", "seed": 1}
    with daemon.connect() as client:
        client.experiment("run", **settings)
    with load([daemon.address] * 6, "run") as sent:
        for _ in range(6):
            wait_for_more(sent, rng.randrange(2000, 20_000))
            daemon.restart()
    assert_exact(daemon, "run", sent, settings)


def test_two_daemons_on_one_database_and_one_is_killed(start_daemon, db):
    with ThreadPoolExecutor(2) as threads:  # At the same moment, so that both try to migrate.
        first, second = threads.map(lambda _: start_daemon(db=db), range(2))
    with first.connect() as client:
        client.experiment("run", seed=1)
    both = [f"{first.address},{second.address}", f"{second.address},{first.address}"]
    with load(both * 3, "run") as sent:
        wait_for_more(sent, 20_000)
    assert learned(first, "run") == learned(second, "run")
    with load(both * 3, "run") as more:
        wait_for_more(more, 10_000)
        first.kill()
        wait_for_more(more, 10_000)
    assert_exact(second, "run", sent + more, {"seed": 1})
    assert "locked" not in first.log + second.log


def test_two_daemons_agree_on_draws_prunes_and_deletions(start_daemon, db):
    first, second = start_daemon(db=db), start_daemon(db=db)
    with first.connect() as one, second.connect() as two:
        here, there = one.experiment("run", seed=1), two.experiment("run")
        assert len({each.sample(9).tobytes() for each in (here, there, here, there)}) == 4
        play(here, 10)
        assert here.prune(keep=0) == 1000
        assert learned(second, "run") == learned(first, "run")
        here.delete()
        assert refusal(second, "SampleRate", experiment="run")[0] == "NOT_FOUND"
        one.experiment("run", low=10, high=20)
        assert (
            call(second, "ReportOutcome", experiment="run", rates=[15], rewards=[1]).outcomes == 1
        )


@pytest.mark.parametrize("controller", ["auto", "paper"])
def test_a_restart_or_a_prune_does_not_alter_a_seeded_run(start_daemon, db, controller):
    daemon = start_daemon(db=db)
    with daemon.connect() as client:
        whole, cut = (client.experiment(name, seed=5, controller=controller) for name in "ab")
        expected = [play(whole, 50), whole.sample(3), play(whole, 50), play(whole, 5)]
        drawn = [play(cut, 50), cut.sample(3)]
        daemon.restart()
        drawn.append(play(cut, 50))
        assert cut.prune(keep=250) == 9700
        daemon.restart()
        drawn.append(play(cut, 5))
        np.testing.assert_array_equal(np.concatenate(drawn), np.concatenate(expected))
        np.testing.assert_array_equal(logged(cut)[0], logged(whole)[0][9700:])
    assert learned(daemon, "a") == learned(daemon, "b")


def test_postgres_drops_its_connections_and_turns_read_only(start_daemon, postgres):
    daemon = start_daemon(db=postgres)
    database = postgres.rpartition("/")[2]
    server = postgres.replace(database, "postgres")

    def set_read_only(value):
        run_sql(server, f"ALTER DATABASE {database} SET default_transaction_read_only = {value}")
        run_sql(
            server,
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity"
            f" WHERE datname = '{database}'",
        )

    with daemon.connect(timeout=3) as client:
        experiment = client.experiment("run")
        play(experiment, 1)
        set_read_only("on")
        with pytest.raises(ratewise.UnavailableError, match="the database is read-only"):
            play(experiment, 1)
        set_read_only("off")
        play(experiment, 1)
        assert experiment.status().outcomes == 200
