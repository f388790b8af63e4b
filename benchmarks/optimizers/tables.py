"""The results as Markdown: every task, and how often Ratewise is clearly ahead or behind."""

from collections.abc import Mapping

import numpy as np

from benchmarks.optimizers.arms import RATEWISE, RIVALS
from benchmarks.optimizers.records import Records
from benchmarks.optimizers.split import HELD_OUT
from benchmarks.optimizers.task import Task

_TITLES = {
    "uniform": "Uniform",
    "rule": "Rule",
    "customary": "Customary",
    "best-fixed": "Best fixed",
    "far-fixed": "Far off",
    "ratewise": "Ratewise",
    "ratewise-initial": "From customary",
    "ratewise-far": "From far off",
}
_PAIRS = {
    ("ratewise", "uniform"): "Ranges alone, against uniform draws",
    ("ratewise", "rule"): "Ranges alone, against the field's rule",
    ("ratewise", "customary"): "Ranges alone, against the customary value",
    ("ratewise", "best-fixed"): "Ranges alone, against the best fixed setting",
    ("ratewise-initial", "customary"): "The customary value as `initial`, against that value",
    ("ratewise-far", "far-fixed"): "An `initial` ten times off, against that value",
}
_OPPONENT = {"ratewise": "uniform", "ratewise-initial": "customary", "ratewise-far": "far-fixed"}
_CLEARLY = 2.0
_LEGEND = (
    "Mean final errors, lower is better; geometric means where marked *. In brackets is Ratewise's"
    " lead in standard errors of the paired difference: over uniform draws, over the customary"
    " value and over the value that is far off. Beyond ±2 it is in bold."
)


def lead(task: Task, ours: list[float], theirs: list[float]) -> float:
    """How far `ours` is below `theirs`, in standard errors, over the seeds that both have."""
    count = min(len(ours), len(theirs))
    differences = task.measure(theirs[:count]) - task.measure(ours[:count])
    if count < 2 or not differences.any():
        return 0.0
    with np.errstate(divide="ignore"):
        return float(differences.mean() / differences.std(ddof=1) * np.sqrt(count))


def results(tasks: Mapping[str, Task], records: Records) -> str:
    arms = [*RIVALS, *RATEWISE]
    rows = []
    for name, task in tasks.items():
        cells = [name + " (held out)" * _is_held_out(name) + " *" * (task.floor is not None)]
        for arm in arms:
            cell = ""
            if record := records.get((name, arm)):
                mean = task.measure(record.errors).mean()
                cell = f"{mean if task.floor is None else 10**mean:.4g}"
                if arm == "rule":
                    cell += f" ({task.rule[0]})"
                if rival := records.get((name, _OPPONENT.get(arm))):
                    ahead = lead(task, record.errors, rival.errors)
                    cell += f" (**{ahead:+.1f}**)" if abs(ahead) > _CLEARLY else f" ({ahead:+.1f})"
            cells.append(cell)
        rows.append(cells)
    return f"{_markdown(['Task', *map(_TITLES.get, arms)], rows)}\n\n{_LEGEND}"


def counts(tasks: Mapping[str, Task], records: Records) -> str:
    groups = {
        "Tuning": [name for name in tasks if not _is_held_out(name)],
        "Held out": [name for name in tasks if _is_held_out(name)],
    }
    groups = {title: names for title, names in groups.items() if names}
    if len(groups) > 1:
        groups["All"] = list(tasks)
    lines = [(title, pair, "") for pair, title in _PAIRS.items()]
    lines.append(("Against the roulette wheel of `alns`", ("ratewise", "rule"), "large_neigh"))
    rows = []
    for title, pair, prefix in lines:
        cells = [title]
        for names in groups.values():
            leads = np.array(
                [
                    lead(tasks[name], *(records[name, arm].errors for arm in pair))
                    for name in names
                    if name.startswith(prefix) and all((name, arm) in records for arm in pair)
                ]
            )
            ahead, behind = np.sum(leads > _CLEARLY), np.sum(leads < -_CLEARLY)
            cells.append(f"{ahead} / {behind} of {len(leads)}" if len(leads) else "")
        rows.append(cells)
    return _markdown(["Tasks clearly ahead / clearly behind", *groups], rows)


def _is_held_out(name: str) -> bool:
    return name.partition("/")[0] in HELD_OUT


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---|" + "---:|" * (len(header) - 1), *lines[1:]])
