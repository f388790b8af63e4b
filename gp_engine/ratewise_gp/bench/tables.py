"""Markdown tables from records."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.bench.jobs import canonical_scheme
from ratewise_gp.bench.records import Record
from ratewise_gp.bench.statistics import bootstrap, two_proportion_z, welch_t, wilson

Runs = dict[str, dict[str, list[Record]]]
"""Records by problem and then by scheme."""


def group(records: Iterable[Record]) -> Runs:
    """Sort records into problems. Runs with other settings than the paper's stay apart."""
    runs: Runs = {}
    for record in records:
        runs.setdefault(record.job.label, {}).setdefault(record.job.scheme, []).append(record)
    return runs


def tables(records: Sequence[Record], against: str | None = None) -> str:
    """A table of final values and one of solved runs, for whichever there are records of."""
    schemes = list(dict.fromkeys(record.job.scheme for record in records))
    against = against or schemes[0]
    with suppress(InvalidArgumentError):
        against = canonical_scheme(against)
    if against not in schemes:
        raise InvalidArgumentError(f"against must be one of {', '.join(schemes)}, not {against!r}")
    parts = []
    if minimized := group(each for each in records if each.solved is None):
        parts.append(_values_table(minimized, against))
    if evolved := group(each for each in records if each.solved is not None):
        parts.append(_solved_table(evolved, against))
    return "\n\n".join(parts)


def final_values(records: Iterable[Record]) -> Floats:
    return np.array([math.inf if each.best_error is None else each.best_error for each in records])


def solved(records: Sequence[Record]) -> tuple[int, int]:
    """Successes and runs."""
    return sum(bool(each.solved) for each in records), len(records)


def estimate(values: Floats, statistic: Callable[..., Any]) -> str:
    """A mean or a median with its interval."""
    if len(values) < 2:
        return number(statistic(values))
    low, high = bootstrap(values, statistic)
    return f"{number(statistic(values))} [{number(low)}, {number(high)}]"


def number(value: float) -> str:
    """Three digits, with a short exponent where one is needed."""
    if 1e3 <= abs(value) < 1e4:
        return f"{value:.0f}"
    if value == 0 or 0.01 <= abs(value) < 1e3 or not math.isfinite(value):
        return f"{value:.4g}" if abs(value) > 999 else f"{value:.3g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table that is aligned in a terminal too."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _values_table(runs: Runs, against: str) -> str:
    rows = []
    for problem, schemes in runs.items():
        for scheme, records in schemes.items():
            values, p = final_values(records), math.nan
            if scheme != against and against in schemes:
                p = welch_t(values, final_values(schemes[against]))
            estimates = estimate(values, np.mean), estimate(values, np.median)
            rows.append([problem, scheme, str(len(values)), *estimates, p_value(p)])
    header = ["Problem", "Rates", "Runs", "Mean [95%]", "Median [95%]", f"Welch's p vs {against}"]
    return markdown(header, rows)


def _solved_table(runs: Runs, against: str) -> str:
    rows = []
    for problem, schemes in runs.items():
        for scheme, records in schemes.items():
            successes, count = solved(records)
            low, high = wilson(successes, count)
            p = math.nan
            if scheme != against and against in schemes:
                p = two_proportion_z(solved(records), solved(schemes[against]))
            share = f"{successes / count:.0%} [{low:.0%}, {high:.0%}]"
            trained = sum(bool(each.train_solved) for each in records)
            rows.append(
                [problem, scheme, *map(str, (count, trained, successes)), share, p_value(p)]
            )
    header = ["Problem", "Rates", "Runs", "Fit training", "Solved", "Share [95%]"]
    return markdown([*header, f"z-test p vs {against}"], rows)
