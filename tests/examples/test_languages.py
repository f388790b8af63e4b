"""Each language's example, built from protos/ and run against a daemon that needs a token."""

import itertools
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import grpc
import pytest

import ratewise
from tests.service.web.calls import rpc
from tests.support import require

ROOT = Path(__file__).parents[2]
TOKEN = "a-token-for-the-examples"
GENERATIONS, CHILDREN = 150, 50

# What each language needs (commands, or absolute paths), how it is built, and how it is run.
LANGUAGES = {
    "javascript": (
        ["node", "npm"],
        "npm ci --ignore-scripts --no-audit --no-fund --prefer-offline",
        "node optimizer.js",
    ),
    "go": (
        [
            *("make", "go", "protoc", "protoc-gen-go", "protoc-gen-go-grpc"),
            "/usr/share/gocode/src/google.golang.org/grpc",
        ],
        "make debian",
        "build/optimizer",
    ),
    "cpp": (
        ["make", "cmake", "c++", "protoc", "grpc_cpp_plugin", "/usr/include/grpcpp"],
        "cmake -B build && cmake --build build -j 2",
        "build/optimizer",
    ),
    "java": (
        [
            *("make", "javac", "protoc", "grpc_java_plugin"),
            *(f"/usr/share/java/{jar}.jar" for jar in ("grpc-api", "netty-common", "perfmark-api")),
        ],
        "make",
        "java -jar build/optimizer.jar",
    ),
}


@pytest.fixture(scope="module", params=LANGUAGES)
def run_example(request, tmp_path_factory):
    needs, build, command = LANGUAGES[request.param]
    for need in needs:
        require(Path(need).exists() if "/" in need else shutil.which(need), need)
    root = tmp_path_factory.mktemp(request.param)
    folder = Path("examples", request.param)
    products = shutil.ignore_patterns("build", "node_modules")
    for part in (folder, "protos"):
        shutil.copytree(ROOT / part, root / part, ignore=products)
    subprocess.run(build, shell=True, cwd=root / folder, check=True)

    def run(address, token):
        return subprocess.run(
            [*command.split(), address],
            cwd=root / folder,
            env={**os.environ, "RATEWISE_TOKEN": token},
            capture_output=True,
            text=True,
            timeout=120,
        )

    return run


class LossyProxy(grpc.GenericRpcHandler):
    """Passes every call on, but loses the reply to the first and to each 50th after it."""

    def __init__(self, channel):
        self.channel = channel
        self.numbers = itertools.count()
        self.lost = set()

    def service(self, details):
        def forward(request, context):
            token = [item for item in details.invocation_metadata if item.key == "authorization"]
            reply = self.channel.unary_unary(details.method)(request, metadata=token, timeout=60)
            if next(self.numbers) % 50 == 0:
                self.lost.add(details.method.rpartition("/")[2])
                context.abort(grpc.StatusCode.UNAVAILABLE, "the reply was lost")
            return reply

        return grpc.unary_unary_rpc_method_handler(forward)


@pytest.fixture
def guarded(start_daemon):
    return start_daemon(env={"RATEWISE_TOKEN": TOKEN})


def check_run(finished, daemon):
    assert finished.returncode == 0, finished.stderr
    printed = dict(line.split(": ") for line in finished.stdout.splitlines())
    # The runs are not seeded, but the two errors are some 14 orders of magnitude apart.
    assert float(printed["error with Ratewise"]) < float(printed["error with a step of 0.1"]) / 10
    with ratewise.connect(daemon.address, token=TOKEN) as client:
        (status,) = client.experiments(printed["experiment"])
    assert (status.reports, status.outcomes) == (GENERATIONS, GENERATIONS * CHILDREN)


def test_needs_the_token_beats_a_fixed_step_and_counts_retries_once(run_example, guarded):
    refused = run_example(guarded.address, "")
    assert refused.returncode == 1
    assert "token" in refused.stderr

    check_run(run_example(guarded.address, TOKEN), guarded)

    with grpc.insecure_channel(guarded.address) as channel, ThreadPoolExecutor(1) as threads:
        proxy = LossyProxy(channel)
        server = grpc.server(threads, [proxy])
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            finished = run_example(f"127.0.0.1:{port}", TOKEN)
        finally:
            server.stop(None).wait()
    check_run(finished, guarded)
    assert proxy.lost == {"CreateExperiment", "SampleRate", "ReportOutcome"}


def test_r_does_the_same_over_http(guarded):
    require(shutil.which("Rscript"), "Rscript")
    numbers, lost = itertools.count(), set()

    class LossyHttpProxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            method = self.path.rpartition("/")[2]
            token = {"Authorization": self.headers.get("Authorization", "")}
            answer = rpc(guarded.http, method, body, token)
            if answer.status == 200 and next(numbers) % 50 == 0:
                lost.add(method)
                return
            self.send_response_only(answer.status)
            self.end_headers()
            self.wfile.write(answer.body)

    def run(url, token):
        command = ["Rscript", ROOT / "examples/r/optimizer.R", url]
        environment = os.environ | {"RATEWISE_TOKEN": token}
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)

    refused = run(guarded.http, "")
    assert (refused.returncode, "token" in refused.stderr) == (1, True)
    with HTTPServer(("127.0.0.1", 0), LossyHttpProxy) as proxy, ThreadPoolExecutor(1) as thread:
        thread.submit(proxy.serve_forever)
        try:
            finished = run(f"http://127.0.0.1:{proxy.server_port}", TOKEN)
        finally:
            proxy.shutdown()
    check_run(finished, guarded)
    assert lost == {"CreateExperiment", "SampleRate", "ReportOutcome"}
