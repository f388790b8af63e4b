"""The wall time that AdaptiveLR adds to a step of about 100 ms, alone and recorded by a daemon.

    python -m benchmarks.learning_rate.overhead

A run of 800 steps has the shortest windows, and so the most reviews and calls to the service.
"""

import tempfile
import time
from collections.abc import Callable
from itertools import product
from statistics import median

import torch
from torch import Tensor, nn
from torch.optim import Optimizer

import ratewise
from benchmarks.daemon import daemon
from ratewise.torch import AdaptiveLR

STEP_SECONDS, BLOCK, PAIRS = 0.1, 4, 15
MODELS = {"24 layers of 256": (24, 256)}
OPTIMIZERS = {
    "AdamW": lambda parameters: torch.optim.AdamW(parameters, 1e-5),
    "SGD": lambda parameters: torch.optim.SGD(parameters, 1e-5, momentum=0.9),
}


def block(
    model: nn.Module, optimizer: Optimizer, x: Tensor, after: Callable[[Tensor], object]
) -> float:
    """Return the mean seconds of a step."""
    start = time.perf_counter()
    for _ in range(BLOCK):
        optimizer.zero_grad()
        (loss := nn.functional.mse_loss(model(x), x)).backward()
        optimizer.step()
        after(loss)
    return (time.perf_counter() - start) / BLOCK


def compare(client: ratewise.Client, shape: str, optimizer: str) -> str:
    depth, width = MODELS[shape]
    model = nn.Sequential(
        *(layer for _ in range(depth) for layer in (nn.Linear(width, width), nn.Tanh()))
    )
    plain = OPTIMIZERS[optimizer](model.parameters())
    x = torch.randn(16, width)
    while (seconds := min(block(model, plain, x, id) for _ in range(2))) < STEP_SECONDS:
        x = torch.randn(int(len(x) * 1.05 * STEP_SECONDS / seconds) + 1, width)
    cells = []
    for experiment in (None, client.experiment(kind="learning-rate")):
        tuned = OPTIMIZERS[optimizer](model.parameters())
        with AdaptiveLR(tuned, experiment, total_steps=800) as scheduler:
            pairs = [
                (block(model, plain, x, id), block(model, tuned, x, scheduler.step))
                for _ in range(PAIRS)
            ]
        cells.append(f"{median(within / without - 1 for without, within in pairs):.1%}")
    step = median(without for without, _ in pairs)
    return f"| {shape} | {optimizer} | {1000 * step:.1f} ms | {' | '.join(cells)} |"


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with (
        tempfile.TemporaryDirectory() as directory,
        daemon(f"{directory}/db") as service,
        ratewise.connect(service.address) as client,
    ):
        print("| Perceptron | Optimizer | Step without Ratewise | Added | With a daemon |")
        print("|---|---|---|---|---|")
        for shape, optimizer in product(MODELS, OPTIMIZERS):
            print(compare(client, shape, optimizer), flush=True)


if __name__ == "__main__":
    main()
