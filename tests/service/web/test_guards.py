"""Who may use the HTTP port: hosts, origins, the token and TLS."""

import ssl

import pytest

from tests.service.web.calls import RPC, request, rpc

DATA_PATHS = [
    ("POST", RPC + "ListExperiments"),
    ("POST", "/dashboard/summary"),
    ("GET", "/metrics"),
]


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9", "127.0.0.1:8000", "[::1]:8000"])
def test_loopback_hosts_are_served(daemon, host):
    assert rpc(daemon.http, "ListExperiments", {}, {"Host": host}).status == 200


@pytest.mark.parametrize(
    "host", ["example.test", "localhost.example.test", "127.0.0.1.example.test:80", "[::1", ""]
)
def test_foreign_hosts_are_refused_on_every_path(daemon, host):
    for method, path in [("GET", "/"), *DATA_PATHS]:
        answer = request(daemon.http, method, path, headers={"Host": host})
        assert (answer.status, answer.json["code"]) == (403, "PERMISSION_DENIED")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_other_origins_are_refused(daemon, client, headers):
    assert rpc(daemon.http, "CreateExperiment", {"name": "foreign"}, headers).status == 403
    assert not list(client.experiments("foreign"))
    preflight = request(daemon.http, "OPTIONS", RPC + "CreateExperiment", headers=headers)
    assert preflight.status == 403
    assert "Access-Control-Allow-Origin" not in preflight.headers


def test_the_own_origin_is_served_also_behind_a_proxy(daemon):
    assert rpc(daemon.http, "ListExperiments", {}, {"Origin": daemon.http}).status == 200
    proxied = {"Origin": "https://lab.example.test", "Sec-Fetch-Site": "same-origin"}
    assert rpc(daemon.http, "ListExperiments", {}, proxied).status == 200


@pytest.mark.parametrize("kind", ["text/plain", "application/x-www-form-urlencoded", ""])
def test_what_a_form_can_send_is_refused(daemon, kind):
    assert rpc(daemon.http, "ListExperiments", {}, {"Content-Type": kind}).status == 415


def test_the_page_has_a_strict_policy(daemon):
    headers = request(daemon.http, "GET", "/").headers
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"


def test_all_data_needs_the_token(start_daemon):
    base = start_daemon(env={"RATEWISE_TOKEN": "sesame"}).http
    for method, path in DATA_PATHS:
        for given in [{}, {"Authorization": "Bearer sesam"}, {"Authorization": "Bearer sésame"}]:
            answer = request(base, method, path, headers=given)
            assert (answer.status, answer.headers["WWW-Authenticate"]) == (401, "Bearer")
    right = {"Authorization": "Bearer sesame"}
    assert rpc(base, "ListExperiments", {}, right).status == 200
    assert request(base, "GET", "/metrics", headers=right).status == 200
    assert request(base, "GET", "/").status == 200


def test_mutual_tls_covers_the_http_port(start_daemon, certificates):
    base = start_daemon(
        *("--tls-cert", certificates.server_cert, "--tls-key", certificates.server_key),
        *("--tls-client-ca", certificates.ca),
    ).http
    assert base.startswith("https://")
    context = ssl.create_default_context(cafile=certificates.ca)
    with pytest.raises((ssl.SSLError, ConnectionError)):
        request(base, "GET", "/", context=context)
    with pytest.raises(ConnectionError):
        request(base.replace("https", "http"), "GET", "/")
    context.load_cert_chain(certificates.client_cert, certificates.client_key)
    assert rpc(base, "ListExperiments", {}, context=context).status == 200
