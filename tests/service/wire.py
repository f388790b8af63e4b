"""Looking at a service from outside: one call with no retries, or its database."""

import sqlite3
import urllib.request
from contextlib import closing

import grpc
import numpy as np
import pytest

from ratewise.v1 import rate_service_pb2 as rpc


def call(daemon, method, **fields):
    with grpc.insecure_channel(daemon.address, [("grpc.enable_http_proxy", 0)]) as channel:
        send = channel.unary_unary(f"/ratewise.v1.RateService/{method}")
        body = send(getattr(rpc, f"{method}Request")(**fields).SerializeToString(), timeout=60)
    return getattr(rpc, f"{method}Response").FromString(body)


def refusal(daemon, method, **fields):
    """Return the name of the status code and the message of a call that must fail."""
    with pytest.raises(grpc.RpcError) as caught:
        call(daemon, method, **fields)
    return caught.value.code().name, caught.value.details()


def metrics(daemon):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    lines = opener.open(f"{daemon.http}/metrics").read().decode().splitlines()
    return {line.split()[0]: float(line.split()[1]) for line in lines if line[0] != "#"}


def learned(daemon, name):
    """All that the experiment has learned, in a form that can be compared."""
    return [call(daemon, method, experiment=name) for method in ("GetRewardCurves", "GetHistory")]


def play(experiment, rounds, size=100):
    """Run rounds in which 0.01 is the best rate, and return the rates drawn."""
    drawn = []
    for _ in range(rounds):
        drawn.append(experiment.sample(size))
        experiment.report(drawn[-1], 1 - np.abs(np.log(drawn[-1] / 0.01)))
    return np.concatenate(drawn)


def logged(experiment):
    """Return the logged rates, rewards and report numbers."""
    pages = list(experiment.outcomes())
    columns = [(page.values["rate"], page.rewards, page.reports) for page in pages]
    return [np.concatenate(parts) for parts in zip(*columns, strict=True)]


def run_sql(db, statement):
    if "://" in str(db):
        import psycopg

        connection = psycopg.connect(db, autocommit=True)
    else:
        connection = sqlite3.connect(db, isolation_level=None)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None
