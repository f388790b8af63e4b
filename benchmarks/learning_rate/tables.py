"""The tables of docs/learning-rates.md, from the records."""

from collections import defaultdict
from statistics import mean

from benchmarks.learning_rate.records import OPTIMIZERS, RIVALS, Run

HELD_OUT = ("lstm", "resnet", "resnet-fine-tuning", "sorting")
BY_ERROR_RATE = ("clusters", "sorting")


def tables(scores: dict[Run, float]) -> list[str]:
    """Return Ratewise against its rivals with AdamW, and against the grid with SGD."""
    groups: dict[tuple[str, str, str, float], list[float]] = defaultdict(list)
    for run, score in scores.items():
        groups[run[:4]].append(score)
    tasks = sorted(dict.fromkeys(run.task for run in scores), key=HELD_OUT.__contains__)

    def label(task: str) -> str:
        return f"{task} (held out)" if task in HELD_OUT else task

    def shown(task: str, score: float) -> str:
        return f"{score:.2%}" if task in BY_ERROR_RATE else f"{score:#.3g}"

    def against_grid(task: str, optimizer: str) -> list[str]:
        ours = groups[task, optimizer, "ratewise", 0.0]
        best, rate = min(
            (mean(runs), key[3])
            for key, runs in groups.items()
            if key[:3] == (task, optimizer, "grid") and len(runs) == len(ours)
        )
        if task in BY_ERROR_RATE:
            gap = f"{100 * (mean(ours) - best):+.2f} points"
        else:
            gap = f"{mean(ours) / best - 1:+.1%}"
        return [shown(task, mean(ours)), f"{shown(task, best)} at {float(f'{rate:.1g}'):g}", gap]

    adamw, sgd = [], []
    for task in tasks:
        rivals = [shown(task, mean(groups[task, "adamw", rival, 0.0])) for rival in RIVALS]
        adamw.append([label(task), *against_grid(task, "adamw"), *rivals])
        sgd.append([label(task), *against_grid(task, "sgd"), *against_grid(task, "plain-sgd")])
    grid = ["Best of the grid", "Gap"]
    return [
        _markdown(["Task", "Ratewise", *grid, *RIVALS.values()], adamw),
        _markdown(["Task", OPTIMIZERS["sgd"], *grid, OPTIMIZERS["plain-sgd"], *grid], sgd),
    ]


def _markdown(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
