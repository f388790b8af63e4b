"""Two gloo processes on loopback, under DDP, FSDP2 and Accelerate."""

import json
import os
import socket
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from tests.support import require

require(find_spec("accelerate"), "Accelerate")

from tests.client.training import two_ranks  # noqa: E402


@pytest.mark.filterwarnings("ignore:torch.distributed is disabled")
def test_every_rank_has_the_rates_of_one_process_and_each_step_counts_once(start_daemon, tmp_path):
    daemon = start_daemon()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    group = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port), "GLOO_SOCKET_IFNAME": "lo"}
    group |= {"WORLD_SIZE": "2", "LOCAL_WORLD_SIZE": "2", "RATEWISE_SERVER": daemon.address}
    ranks = [
        subprocess.Popen(
            [sys.executable, "-m", two_ranks.__name__, tmp_path / "checkpoint"],
            env=os.environ | group | {"RANK": rank, "LOCAL_RANK": rank, "OMP_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for rank in "01"
    ]
    try:
        outputs = [rank.communicate(timeout=300) for rank in ranks]
    finally:
        for rank in ranks:
            rank.kill()
    for rank, (_, errors) in zip(ranks, outputs, strict=True):
        assert rank.returncode == 0, errors
        assert "AdaptiveLR:" not in errors
        assert "Ratewise" not in errors
    first, second = (json.loads(printed.splitlines()[-1]) for printed, _ in outputs)
    assert first == second

    steps = range(two_ranks.STEPS)
    alone = {kind: two_ranks.Run(lambda m: m, kind).train(steps) for kind in two_ranks.OPTIMIZERS}
    assert len(first) == 4
    for run, rates in first.items():
        np.testing.assert_allclose(rates, alone["sgd" if "sgd" in run else "adamw"], rtol=1e-4)
    with daemon.connect() as client:
        assert [status.outcomes for status in client.experiments()] == [0] + [two_ranks.STEPS] * 4

    fewer_ranks = two_ranks.Run(lambda model: model)
    fewer_ranks.load(tmp_path / "checkpoint")
    rest = fewer_ranks.train(steps[two_ranks.SAVED_AT :])
    np.testing.assert_allclose(rest, alone["adamw"][two_ranks.SAVED_AT :], rtol=1e-4)
