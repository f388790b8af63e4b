"""The dashboard in headless Chromium, behind a reverse proxy with a name and a path of its own."""

import os
import shutil
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from ratewise_service.web.guards import Site, require_known_host
from ratewise_service.web.refusals import RefusalError
from tests.service.web.calls import request, rpc
from tests.support import Daemon, require, run_ratewise

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
require(CHROMIUM, "chromium")


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    flags = ["--allow-host", "https://Lab.test:8443/any,second.test", "--http-prefix", "node/7/"]
    daemon = Daemon(tmp_path_factory.mktemp("proxied") / "a.db", *flags)
    with daemon.connect() as client:
        client.experiment("older").report([0.1], [1])
        client.experiment("newer")
    yield daemon
    daemon.kill()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM,
            chromium_sandbox=os.getuid() != 0,
            args=["--no-proxy-server", "--host-resolver-rules=MAP * 127.0.0.1"],
        )


@contextmanager
def reverse_proxy(target, prefix, strips, keeps_host):
    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            if not f"{self.path}/".startswith(f"{prefix}/"):
                return self.send_error(404)
            path = (self.path.removeprefix(prefix) or "/") if strips else self.path
            headers = {k: v for k, v in self.headers.items() if keeps_host or k != "Host"}
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = request(target, self.command, path, body or None, headers)
            self.send_response_only(answer.status)
            for header in answer.headers.items():
                self.send_header(*header)
            self.end_headers()
            return self.wfile.write(answer.body)

        do_GET = do_POST = forward  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("prefix", "strips", "keeps_host", "slash"),
    [
        ("/user/me/proxy/8051", True, True, "/"),  # As Jupyter does
        ("/ratewise", True, False, ""),  # As nginx does
        ("/node/7", False, True, ""),
    ],
)
def test_the_dashboard_works_under_a_prefix(proxied, browser, prefix, strips, keeps_host, slash):
    with (
        reverse_proxy(proxied.http, prefix, strips, keeps_host) as port,
        browser.new_page() as page,
    ):
        base = f"http://lab.test:{port}{prefix}"
        page.goto(f"{base}{slash}#experiment=older", wait_until="commit")
        expect(page.locator("#experiment h1")).to_have_text("older", timeout=60_000)
        page.get_by_role("link", name="newer").click()
        expect(page.locator("#experiment h1")).to_have_text("newer", timeout=60_000)
        assert page.url == f"{base}/#experiment=newer"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "second.test"}, 200),
        ({"Host": "localhost"}, 200),
        ({"Host": "lab.test.example.test"}, 403),
        ({"Host": "sub.lab.test"}, 403),
        ({"Origin": "http://example.test", "Host": "lab.test"}, 403),
        ({"Origin": "http://lab.test", "Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_only_the_listed_names_are_added(proxied, headers, status):
    answer = rpc(proxied.http, "ListExperiments", {}, headers)
    assert (answer.status, b"--allow-host" in answer.body) == (status, status == 403)


def test_beyond_loopback_a_list_shuts_out_other_names_but_not_addresses():
    listed = Site(frozenset(["lab.test"]))
    require_known_host({"host": "example.test"}, Site(), loopback=False)
    require_known_host({"host": "192.0.2.7:8051"}, listed, loopback=False)
    with pytest.raises(RefusalError, match="--allow-host"):
        require_known_host({"host": "example.test"}, listed, loopback=False)


@pytest.mark.parametrize(
    ("flag", "value"), [("--allow-host", "*"), ("--http-prefix", "http://a/b")]
)
def test_bad_flags(tmp_path, flag, value):
    done = run_ratewise("serve", "--db", tmp_path / "a.db", "--listen", "127.0.0.1:0", flag, value)
    assert (done.returncode, flag in done.stderr) == (2, True)
