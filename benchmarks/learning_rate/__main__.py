"""Ratewise against grids of constant and decaying learning rates, and against Prodigy.

    pip install '.[torch]' mnist1d prodigyopt scikit-learn
    python -m benchmarks.learning_rate

Runs whatever the records lack, on one thread, and prints the tables of docs/learning-rates.md.
"""

import argparse
import sys
from contextlib import ExitStack
from itertools import product
from pathlib import Path

import torch

import ratewise
import ratewise_service
from benchmarks.learning_rate import records
from benchmarks.learning_rate.records import Run
from benchmarks.learning_rate.tasks import TASKS
from benchmarks.learning_rate.training import GRIDS, Schedule, constant, linear_decay, train
from ratewise.torch import AdaptiveLR

ADAPTIVE = ("ratewise", "no-budget", "loss-drop", "paper")
WITHOUT_MOMENTUM = ("mnist1d", "friedman", "transformer")


def plan(seeds: int) -> list[Run]:
    runs = []
    for optimizer, seed, task in product(GRIDS, range(seeds), TASKS):
        if optimizer == "plain-sgd" and task not in WITHOUT_MOMENTUM:
            continue
        methods = ADAPTIVE[:1] if optimizer == "plain-sgd" else ADAPTIVE
        runs += [Run(task, optimizer, method, 1.0, seed) for method in methods]
        for method, rate in product(("constant", "decay"), GRIDS[optimizer]):
            runs.append(Run(task, optimizer, method, rate, seed))
    runs += [Run(task, "prodigy", "decay", 1.0, seed) for seed in range(seeds) for task in TASKS]
    return sorted(runs, key=lambda run: (run.optimizer == "plain-sgd", run.method != "ratewise"))


def measure(run: Run, client: ratewise.Client) -> float:
    task = TASKS[run.task]()
    with ExitStack() as stack:

        def adaptive(optimizer: torch.optim.Optimizer):
            experiment = client.experiment(
                " ".join(map(str, run)),
                kind="learning-rate",
                low=GRIDS[run.optimizer][0],
                high=GRIDS[run.optimizer][-1],
                budget=None if run.method == "no-budget" else task.steps,
                controller="paper" if run.method == "paper" else "auto",
                seed=run.seed,
            )
            reward = "loss-drop" if run.method in ("loss-drop", "paper") else "gain"
            # With patience to spare, the result does not depend on how busy the machine is.
            scheduler = AdaptiveLR(optimizer, experiment, reward=reward, patience=600)
            return stack.enter_context(scheduler).step

        fixed: dict[str, Schedule] = {"constant": constant, "decay": linear_decay(task.steps)}
        return train(task, run.optimizer, run.rate, run.seed, fixed.get(run.method, adaptive))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--records", type=Path, default=records.PUBLISHED, help="a CSV file")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    done = records.read(arguments.records) if arguments.records.exists() else {}
    with ratewise_service.embedded() as client:
        for run in plan(arguments.seeds):
            if run not in done:
                loss = measure(run, client)
                records.append(arguments.records, run, loss)
                print(*run, f"{loss:.4g}", file=sys.stderr)
    print(*records.tables(records.read(arguments.records)), sep="\n\n")


if __name__ == "__main__":
    main()
