"""Connections that are forgotten, and proxies that are in the way."""

import os
import socket
import time

import grpc
import pytest

import ratewise
import ratewise_service
from ratewise._connection.addresses import proxy_for
from tests.relay import Relay

PING = b"\x00\x00\x08\x06\x00\x00\x00\x00\x00"  # The header of that HTTP/2 frame.


@pytest.mark.parametrize("idle", [0, 3])
def test_a_call_on_a_forgotten_connection_dials_again(daemon, idle):
    with Relay(daemon.address) as relay, ratewise.connect(relay.address, timeout=6) as client:
        experiment = client.experiment()
        relay.forget()
        time.sleep(idle)
        experiment.report([0.1], [1])
        assert (experiment.status().outcomes, relay.connections) == (1, 2)


def test_after_an_outage_the_same_client_works_again(daemon):
    with Relay(daemon.address) as relay, ratewise.connect(relay.address, timeout=2) as client:
        experiment = client.experiment()
        relay.swallowing = True
        relay.forget()
        with pytest.raises(ratewise.UnavailableError, match="has stopped answering") as caught:
            experiment.sample()
        assert "ratewise serve" not in str(caught.value)
        relay.swallowing = False
        assert len(experiment.sample()) == 1


def test_the_service_keeps_pinging_an_idle_connection(monkeypatch):
    monkeypatch.setattr("ratewise_service.rpc.server._PING_SECONDS", 0.2)
    with (
        ratewise_service.embedded() as service,
        Relay(service.address) as relay,
        grpc.insecure_channel(relay.address, [("grpc.enable_http_proxy", 0)]) as stock,
    ):
        stock.unary_unary("/ratewise.v1.RateService/ListExperiments")(b"", timeout=30)
        deadline = time.monotonic() + 30
        while relay.from_service.count(PING) < 6 and time.monotonic() < deadline:
            time.sleep(0.1)
        assert relay.from_service.count(PING) >= 6


@pytest.fixture
def no_proxies(monkeypatch):
    for variable in [each for each in os.environ if each.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)


def test_a_proxy_that_is_in_the_way_is_named(no_proxies, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as proxy:  # It never answers.
        place = f"127.0.0.1:{proxy.getsockname()[1]}"
        monkeypatch.setenv("https_proxy", f"http://me:secret@{place}")
        with (
            ratewise.connect("service.test:50051", timeout=1) as client,
            pytest.raises(ratewise.UnavailableError) as caught,
        ):
            client.experiment()
        proxy.settimeout(10)
        with proxy.accept()[0] as asked:
            assert asked.recv(100).startswith(b"CONNECT service.test:50051")
    assert f"through the proxy {place} (from https_proxy)" in str(caught.value)
    assert "no_proxy" in str(caught.value)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("address", "exempt", "blamed"),
    [
        ("localhost:1", "", False),
        ("a.lab.test:1", "other.test, .LAB.test", False),
        ("a.lab.test:1", "other.test,", True),
        ("192.0.2.7:1", "192.0.2.0/24", False),
        ("192.0.2.7:1", "192.0.2.128/25", True),
    ],
)
def test_a_proxy_that_is_bypassed_is_not_blamed(no_proxies, monkeypatch, address, exempt, blamed):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:1")
    monkeypatch.setenv("no_proxy", exempt)
    assert (proxy_for(address) is not None) == blamed
