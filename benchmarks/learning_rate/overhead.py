"""The wall time that AdaptiveLR adds to a step of about 10 ms, against a real daemon.

    python -m benchmarks.learning_rate.overhead

A budget of 1,000 steps gives the smallest batches, and so the most calls to the service.
"""

import tempfile
import time
from collections.abc import Callable
from statistics import median

import torch
from torch import Tensor, nn

import ratewise
from benchmarks.daemon import daemon
from ratewise.torch import AdaptiveLR

STEP_SECONDS, BLOCK, PAIRS = 0.010, 25, 20
MODELS = {"3 layers of 512": (3, 512), "24 layers of 128": (24, 128)}


def block(
    model: nn.Module, optimizer: torch.optim.Optimizer, x: Tensor, after: Callable[[Tensor], None]
) -> float:
    """Return the mean seconds of a step."""
    start = time.perf_counter()
    for _ in range(BLOCK):
        optimizer.zero_grad()
        loss = nn.functional.mse_loss(model(x), x)
        loss.backward()
        optimizer.step()
        after(loss)
    return (time.perf_counter() - start) / BLOCK


def compare(client: ratewise.Client, name: str, depth: int, width: int) -> str:
    model = nn.Sequential(
        *(layer for _ in range(depth) for layer in (nn.Linear(width, width), nn.Tanh()))
    )
    plain, tuned = (torch.optim.SGD(model.parameters(), 1e-4, momentum=0.9) for _ in range(2))
    x = torch.randn(32, width)
    while (seconds := min(block(model, plain, x, id) for _ in range(2))) < STEP_SECONDS:
        x = torch.randn(int(len(x) * 1.05 * STEP_SECONDS / seconds), width)
    experiment = client.experiment(name, kind="learning-rate", high=1e-3, budget=1000)
    with AdaptiveLR(tuned, experiment) as scheduler:
        pairs = [
            (block(model, plain, x, id), block(model, tuned, x, scheduler.step))
            for _ in range(PAIRS)
        ]
    step = median(without for without, _ in pairs)
    added = median(within / without - 1 for without, within in pairs)
    return f"| {name} | {1000 * step:.1f} ms | {added:.1%} |"


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with (
        tempfile.TemporaryDirectory() as directory,
        daemon(f"{directory}/db") as service,
        ratewise.connect(service.address) as client,
    ):
        print("| Perceptron | Step without Ratewise | Added |\n|---|---|---|")
        for name, shape in MODELS.items():
            print(compare(client, name, *shape), flush=True)


if __name__ == "__main__":
    main()
