"""A daemon's peak memory under crowds of large requests and of large experiments.

python -m benchmarks.service_memory [json] [grpc] [experiments]
"""

import http.client
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np

import ratewise
from benchmarks.daemon import Daemon, daemon

SENDERS = 24
EXPERIMENTS = 64
rng = np.random.default_rng(0)


def json_reports(service: Daemon, client: ratewise.Client) -> str:
    experiment, errors = client.experiment("run"), rng.integers(10, size=(2, 1_992_000)).tolist()
    fields = {"rates": [0.1] * 1000, "parentErrors": errors[0], "childErrors": errors[1]}
    body = json.dumps({"experiment": "run"} | fields, separators=(",", ":")).encode()

    def send(_: int) -> int:
        host = service.dashboard.split("/")[2]
        with closing(http.client.HTTPConnection(host, timeout=900)) as connection:
            path = "/ratewise.v1.RateService/ReportOutcome"
            connection.request("POST", path, body, {"Content-Type": "application/json"})
            return connection.getresponse().status

    with ThreadPoolExecutor(SENDERS) as threads:
        assert set(threads.map(send, range(SENDERS))) == {200}
    assert experiment.status().outcomes == SENDERS * 1000
    return f"{SENDERS} JSON reports of {len(body) / 2**20:.1f} MiB"


def grpc_reports(service: Daemon, client: ratewise.Client) -> str:
    import grpc

    from ratewise.v1.rate_service_pb2 import ReportOutcomeRequest

    experiment, errors = client.experiment("run"), rng.random(1_992_000).tolist()
    fields = {"rates": [0.1] * 1000, "parent_errors": errors, "child_errors": errors}
    body = ReportOutcomeRequest(experiment="run", **fields).SerializeToString()

    def send(_: int) -> None:
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        with grpc.insecure_channel(service.address, options) as channel:
            report = channel.unary_unary("/ratewise.v1.RateService/ReportOutcome")
            for _ in range(100):
                error = report.future(body, timeout=900).exception()
                if not error or error.code() is not grpc.StatusCode.UNAVAILABLE:
                    return

    with ThreadPoolExecutor(SENDERS) as threads:
        list(threads.map(send, range(SENDERS)))
    assert experiment.status().outcomes == SENDERS * 1000
    return f"{SENDERS} gRPC reports of {len(body) / 2**20:.0f} MiB"


def large_experiments(_: Daemon, client: ratewise.Client) -> str:
    paper = ratewise.PaperSettings(
        resolution=1e-4, history=1, bandits=100, codings=1, widths=(1000,)
    )

    def play(number: int) -> None:
        experiment = client.experiment(str(number), low=1e-4, high=1, paper=paper)
        for _ in range(2):
            experiment.report(experiment.sample(10), [1] * 10)
        assert experiment.status().outcomes == 20

    with ThreadPoolExecutor(EXPERIMENTS) as threads:
        list(threads.map(play, range(EXPERIMENTS)))
    return f"{EXPERIMENTS} experiments of 75 MB"


def main() -> None:
    crowds = {"json": json_reports, "grpc": grpc_reports, "experiments": large_experiments}
    if not crowds.keys() >= set(sys.argv[1:]):
        sys.exit(__doc__)
    for name in sys.argv[1:] or crowds:
        with (
            tempfile.TemporaryDirectory(prefix=".benchmark-", dir=".") as directory,
            daemon(Path(directory, "ratewise.db")) as service,
            ratewise.connect(service.address, timeout=900) as client,
        ):
            label = crowds[name](service, client)
            print(f"{label} at once: {service.megabytes('VmHWM'):.0f} MB", flush=True)


if __name__ == "__main__":
    main()
