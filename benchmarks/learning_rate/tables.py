"""The tables of docs/learning-rate-results.md, from the records."""

import math
from collections import defaultdict
from statistics import mean

from benchmarks.learning_rate.records import OPTIMIZERS, Run

Seeds = dict[int, float]
Rates = dict[float, Seeds]

HELD_OUT = ("t5", "t5-lora", "resnet50", "resnet50-head", "distilbert", "roberta-lora", "gaussians")
TUNED_ON = (
    *("minilm", "minilm-lora", "minilm-few-rows", "minilm-valence", "minilm-head", "minilm-token"),
    *("gpt2", "gpt2-lora", "gpt2-prompt", "dino"),
    *("curve", "logistic", "two-optimizers", "wide-transformer"),
)
SMALL = (
    *("clusters", "mixture", "mixture-fine-tuning", "code", "prose-fine-tuning", "mnist1d"),
    *("friedman", "long-run", "lstm", "resnet", "resnet-fine-tuning", "sorting"),
)
BY_ERROR_RATE = ("clusters", "sorting")

_UNTUNED = {"prodigy": "Prodigy", "schedule-free": "Schedule-Free"}
_MISSING = "not run"


def tables(scores: dict[Run, float]) -> list[str]:
    """Return the gaps to the grid: on the held-out tasks, those tuned on, and the small ones."""
    runs: dict[tuple[str, ...], Rates] = defaultdict(lambda: defaultdict(dict))
    for run, score in scores.items():
        runs[run[:3]][run.rate][run.seed] = score

    def gap(task: str, method: str, optimizer: str = "adamw", *, tuned: bool = False) -> str:
        rates, grid = runs[task, optimizer, method], runs[task, optimizer, "grid"]
        rate, best = _best(rates) if tuned else 0.0, _best(grid)
        if rate is None or best is None or not (seeds := rates[rate].keys() & grid[best].keys()):
            return _MISSING
        own, theirs = (mean(each[seed] for seed in seeds) for each in (rates[rate], grid[best]))
        if not math.isfinite(own):
            return "diverged"
        if task in BY_ERROR_RATE:
            return f"{100 * (own - theirs):+.2f} points ({len(seeds)})"
        return f"{own / theirs - 1:+.1%} ({len(seeds)})"

    def grid(task: str) -> str:
        rates = runs[task, "adamw", "grid"]
        if (rate := _best(rates)) is None:
            return _MISSING
        score = format(mean(rates[rate].values()), ".2%" if task in BY_ERROR_RATE else "#.3g")
        return f"{score} at {float(f'{rate:.1g}'):g}"

    def table(tasks: tuple[str, ...], columns: dict[str, list[str]]) -> str:
        columns = {"Task": list(tasks), "Best of the grid": [*map(grid, tasks)]} | columns
        shown = {name: cells for name, cells in columns.items() if set(cells) != {_MISSING}}
        lines = [list(shown), ["---"] * len(shown), *zip(*shown.values(), strict=True)]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    def with_adamw(tasks: tuple[str, ...]) -> dict[str, list[str]]:
        methods = {"ratewise": "Ratewise", "trainer": "Trainer's default", **_UNTUNED}
        columns = {}
        for method, title in (methods | {"greedy": "GreedyLR"}).items():
            columns[title] = [gap(task, method) for task in tasks]
            if method in _UNTUNED:
                columns[f"{title}, tuned"] = [gap(task, method, tuned=True) for task in tasks]
        return columns

    with_sgd = {
        f"Ratewise, {OPTIMIZERS[optimizer]}": [gap(task, "ratewise", optimizer) for task in SMALL]
        for optimizer in ("sgd", "plain-sgd")
    }
    return [
        table(HELD_OUT, with_adamw(HELD_OUT)),
        table(TUNED_ON, with_adamw(TUNED_ON)),
        table(SMALL, with_adamw(SMALL) | with_sgd),
    ]


def _best(rates: Rates) -> float | None:
    """The best of the rates with the most seeds, once the walk has passed it on both sides."""
    tried = {rate: seeds for rate, seeds in rates.items() if rate and seeds}
    if not tried:
        return None
    most = max(map(len, tried.values()))
    full = [rate for rate in tried if len(tried[rate]) == most]
    best = min(full, key=lambda rate: mean(tried[rate].values()))
    return best if most > 1 or min(tried) < best < max(tried) else None
