"""`connect` reads the variables that the commands read."""

import pytest

import ratewise


def test_the_server_variable_is_the_default_address(daemon, monkeypatch):
    assert ratewise.connect().address == "127.0.0.1:50051"
    monkeypatch.setenv("RATEWISE_SERVER", daemon.address)
    with ratewise.connect() as client:
        assert client.experiment().created
    assert ratewise.connect("localhost:1").address == "localhost:1"


def test_the_tls_variables_serve_their_own_service(start_daemon, daemon, certificates, monkeypatch):
    def works(*address, **options):
        with ratewise.connect(*address, **options) as client:
            return client.experiment().created

    secure = start_daemon(
        *("--tls-cert", certificates.server_cert, "--tls-key", certificates.server_key),
        *("--tls-client-ca", certificates.ca),
    )
    monkeypatch.setenv("RATEWISE_CA_FILE", str(certificates.ca))
    monkeypatch.setenv("RATEWISE_CERT_FILE", str(certificates.client_cert))
    monkeypatch.setenv("RATEWISE_KEY_FILE", str(certificates.client_key))
    assert works(secure.address)
    assert works(daemon.address, tls=False)
    monkeypatch.setenv("RATEWISE_SERVER", secure.address)
    assert works()
    assert works(daemon.address)
    assert works(secure.address.replace("127.0.0.1", "localhost"), tls=True)


@pytest.mark.parametrize("variable", ["RATEWISE_CA_FILE", "RATEWISE_KEY_FILE", "RATEWISE_TLS"])
def test_a_bad_variable_is_named(monkeypatch, variable):
    monkeypatch.setenv(variable, "nonsense")
    with pytest.raises(ratewise.InvalidArgumentError, match=variable):
        ratewise.connect()
