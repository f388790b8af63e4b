import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

import ratewise
from ratewise_service.errors import StartError
from ratewise_service.rpc.handlers import REQUEST_TYPES
from ratewise_service.rpc.security import Security
from tests.service.wire import play, refusal
from tests.support import make_certificates, run_ratewise

TOKEN = "correct-horse"


def tls_flags(certificates):
    return ["--tls-cert", certificates.server_cert, "--tls-key", certificates.server_key]


def outcomes_after_a_round(daemon, **options):
    with daemon.connect(**options) as client:
        experiment = client.experiment("run")
        play(experiment, 1)
        return experiment.status().outcomes


def test_a_token_guards_every_call_but_the_health_check(start_daemon, tmp_path, monkeypatch):
    file = tmp_path / "token"
    file.write_text(f"{TOKEN}\r\n", "utf-8-sig")
    daemon = start_daemon("--token-file", file, "--log-level", "debug")
    assert {refusal(daemon, method)[0] for method in REQUEST_TYPES} == {"UNAUTHENTICATED"}
    for wrong in (None, TOKEN[:-1], TOKEN + "s"):
        with pytest.raises(ratewise.AuthenticationError, match="token"):
            outcomes_after_a_round(daemon, token=wrong)
    with grpc.insecure_channel(daemon.address, [("grpc.enable_http_proxy", 0)]) as channel:
        assert (
            health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1
        )
        question = reflection_pb2.ServerReflectionRequest(list_services="")
        stub = reflection_pb2_grpc.ServerReflectionStub(channel)
        with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
            next(stub.ServerReflectionInfo(iter([question])))
    assert outcomes_after_a_round(daemon, token=TOKEN) == 100
    file.write_text(f"{TOKEN}\r\n", "utf-16")
    monkeypatch.setenv("RATEWISE_TOKEN_FILE", str(file))
    assert outcomes_after_a_round(daemon) == 200
    assert "correct-hors" not in daemon.log


def test_tls_with_a_token_from_the_environment(start_daemon, certificates, tmp_path):
    daemon = start_daemon(*tls_flags(certificates), env={"RATEWISE_TOKEN": TOKEN})
    assert outcomes_after_a_round(daemon, ca_file=certificates.ca, token=TOKEN) == 100
    with pytest.raises(ratewise.AuthenticationError):
        outcomes_after_a_round(daemon, ca_file=certificates.ca)
    with pytest.raises(ratewise.UnavailableError, match="needs TLS"):
        outcomes_after_a_round(daemon, token=TOKEN, timeout=0.5)
    with pytest.raises(ratewise.UnavailableError, match="check the certificates"):
        outcomes_after_a_round(daemon, ca_file=make_certificates(tmp_path).ca, timeout=0.5)


def test_mutual_tls_and_a_plain_health_port(start_daemon, certificates, tmp_path):
    flags = ["--tls-client-ca", certificates.ca, "--health-listen", "127.0.0.1:0"]
    daemon = start_daemon(*tls_flags(certificates), *flags)

    def identity(signed):
        return {"cert_file": signed.client_cert, "key_file": signed.client_key}

    assert outcomes_after_a_round(daemon, ca_file=certificates.ca, **identity(certificates)) == 100
    for stranger in ({}, identity(make_certificates(tmp_path))):
        with pytest.raises(ratewise.UnavailableError):
            outcomes_after_a_round(daemon, ca_file=certificates.ca, timeout=0.5, **stranger)
    daemon.address = daemon.lines[-1].removeprefix("health checks on ")
    with grpc.insecure_channel(daemon.address, [("grpc.enable_http_proxy", 0)]) as channel:
        assert (
            health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status == 1
        )
    assert refusal(daemon, "ListExperiments")[0] == "UNIMPLEMENTED"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "a-name"])
def test_what_it_takes_to_listen_beyond_loopback(host):
    tls = {"cert_file": "c", "key_file": "k"}
    for enough in (Security(token="t", **tls), Security(client_ca_file="a", **tls)):
        enough.check_exposure("--listen", host)
    for lacking in (Security(), Security(token="t"), Security(**tls)):
        with pytest.raises(StartError, match="--insecure"):
            lacking.check_exposure("--listen", host)


def test_starts_that_would_be_unsafe(tmp_path, certificates):
    empty = tmp_path / "empty"
    empty.touch()
    for flags, words in [
        (["--listen", "0.0.0.0:0"], "--insecure"),
        (["--http", "0.0.0.0:0"], "--insecure"),
        (["--token-file", empty], "not empty"),
        (["--tls-client-ca", certificates.ca], "both --tls-cert and --tls-key"),
        (["--tls-cert", certificates.server_cert, "--tls-key", certificates.client_key], "its own"),
        ([*tls_flags(certificates), "--tls-client-ca", empty], "no PEM certificate"),
    ]:
        safe = ["--db", tmp_path / "a.db", "--listen", "127.0.0.1:0", "--http", "off"]
        result = run_ratewise("serve", *safe, *flags)
        assert result.returncode == 2
        assert words in result.stderr
    assert list(tmp_path.iterdir()) == [empty]
