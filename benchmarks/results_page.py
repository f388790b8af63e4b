"""Rewrite the tables of docs/results.md from the records, and with --figures its figures too.

    python benchmarks/results_page.py --figures

A table stands in the page between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np
from scipy import stats

from ratewise_gp._arrays import Floats
from ratewise_gp.bench.records import Record, read_records
from ratewise_gp.bench.statistics import two_proportion_z, welch_t
from ratewise_gp.bench.tables import (
    Runs,
    estimate,
    final_values,
    group,
    markdown,
    number,
    p_value,
    solved,
)

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "results.md"

# Tables 1 to 3 of Ni and Spector (GECCO 2024): means, and successes, of 50 runs.
PAPER_RUNS = 50
FUNCTION_SCHEMES = ("paper", "gesmr", "samr", "lamr")
FUNCTIONS = {
    "ackley": (10.1, 15.8, 14.8, 2.0),
    "griewank": (4.69e-3, 4.95e-3, 5.24e-3, 1.02e4),
    "rastrigin": (3686, 4505, 4772, 815),
    "rosenbrock": (105, 102, 102, 98),
    "sphere": (5.56e-8, 6.86e-11, 4.52e-10, 2.74e-4),
    "linear": (-2.91e46, -1.12e17, -2.10e21, -1949),
}
GP_SCHEMES = ("0.1", "paper", "samr", "gesmr")
NGUYEN = {
    "nguyen1": (50, 50, 47, 47),
    "nguyen2": (50, 50, 34, 48),
    "nguyen3": (48, 43, 9, 12),
    "nguyen4": (34, 43, 2, 14),
    "nguyen5": (50, 42, 23, 24),
    "nguyen6": (50, 30, 23, 6),
    "nguyen7": (8, 2, 3, 0),
    "nguyen8": (0, 0, 0, 0),
}
SYNTHESIS = {
    "vector-average": (45, 27, 16),
    "syllables": (10, 18, 6),
    "replace-space-with-newline": (47, 43, 23),
    "gcd": (6, 1, 2),
    "fuel-cost": (21, 29, 23),
    "fizz-buzz": (8, 12, 1),
}
TUNING_PROBLEMS = {*(f"nguyen{n}" for n in range(3, 9)), "replace-space-with-newline"}

Rows = Iterator[Sequence[str]]
"""A header, and then the rows."""


@cache
def records(name: str) -> list[Record]:
    return read_records([ROOT / "benchmarks" / "results" / f"{name}.jsonl"])


def runs(*names: str) -> Runs:
    return group(record for name in names for record in records(name))


def marked(text: str, p: float) -> str:
    return f"**{text}**" if p < 0.05 else text


def mean_beside_published(values: Floats, published: float) -> str:
    """The paper gives no spread, so its runs are taken to have ours, scaled to its mean."""
    like_ours = np.resize(values, PAPER_RUNS)
    p = welch_t(values, like_ours * (published / like_ours.mean()))
    return marked(number(values.mean()), p)


def functions_reproduced() -> Rows:
    yield "Function", *FUNCTION_SCHEMES
    for problem, means in FUNCTIONS.items():
        ours = (final_values(runs("functions")[problem][scheme]) for scheme in FUNCTION_SCHEMES)
        pairs = zip(ours, means, strict=True)
        yield problem, *(f"{mean_beside_published(x, mean)} ({number(mean)})" for x, mean in pairs)


def paired(problems: Runs, others: Sequence[str] = ()) -> Rows:
    """`auto` against `paper`, seed by seed, and the medians of the `others` for context."""
    yield "Function", "auto", "paper", "Seeds won to lost", "p", *others
    for problem, schemes in problems.items():
        auto, paper = map(final_values, common_seeds(schemes["auto"], schemes["paper"]))
        won, lost = int((auto < paper).sum()), int((auto > paper).sum())
        p = stats.binomtest(won, won + lost).pvalue if won + lost else 1.0
        medians = estimate(auto, np.median), estimate(paper, np.median)
        context = (number(np.median(final_values(schemes[name]))) for name in others)
        yield problem, *medians, f"{won} to {lost}", p_value(p), *context


def common_seeds(*samples: Sequence[Record]) -> list[list[Record]]:
    """Keep the seeds that all the samples have, so that unfinished benches compare fairly."""
    by_seed = [{record.job.seed: record for record in sample} for sample in samples]
    seeds = sorted(set.intersection(*map(set, by_seed)))
    return [[sample[seed] for seed in seeds] for sample in by_seed]


def share(chosen: Sequence[Record]) -> str:
    return "{}/{}".format(*solved(chosen))


def solved_runs(file: str, published: Mapping[str, Sequence[int]], schemes: Sequence[str]) -> Rows:
    yield "Problem", *schemes
    for label, ours in sorted(runs(file).items()):
        problem = label.partition(",")[0]
        counts = dict(zip(GP_SCHEMES, published[problem], strict=False))
        yield problem, *(share_beside_published(ours[name], counts.get(name)) for name in schemes)


def share_beside_published(chosen: Sequence[Record], published: int | None) -> str:
    if published is None:
        return share(chosen)
    p = two_proportion_z(solved(chosen), (published, PAPER_RUNS))
    return f"{marked(share(chosen), p)} ({published})"


def totals(problems: Iterable[Mapping[str, list[Record]]], rivals: Sequence[str]) -> Iterator[str]:
    """The solved runs of `auto` and of each rival on their common seeds, with a test of each."""
    samples = [common_seeds(*(ours[name] for name in ("auto", *rivals))) for ours in problems]
    auto, *others = (list(chain(*each)) for each in zip(*samples, strict=True))
    yield share(auto)
    for other in others:
        yield f"{share(other)}, p = {p_value(two_proportion_z(solved(auto), solved(other)))}"


def gp_totals() -> Rows:
    rivals, problems = ("0.1", "paper"), runs("nguyen", "synthesis")
    yield "Problems", "auto", *rivals
    for label, names in [
        ("The 7 held out", problems.keys() - TUNING_PROBLEMS),
        ("The 7 used in tuning", TUNING_PROBLEMS),
        ("All 14", problems),
    ]:
        yield label, *totals((problems[name] for name in names), rivals)


def fixed_rates() -> Rows:
    rates = "0.01", "0.03", "0.1", "0.3"
    yield "auto", *rates
    yield list(totals(runs("nguyen").values(), rates))


TABLES: dict[str, Callable[[], Rows]] = {
    "held-out": lambda: paired(runs("held-out")),
    "functions-auto": lambda: paired(runs("functions", "cma-es"), ("lamr", "cma-es")),
    "functions": functions_reproduced,
    "gp-total": gp_totals,
    "nguyen": lambda: solved_runs("nguyen", NGUYEN, ("auto", *GP_SCHEMES)),
    "nguyen-fixed": fixed_rates,
    "synthesis": lambda: solved_runs("synthesis", SYNTHESIS, ("auto", *GP_SCHEMES[:3])),
}


def filled(page: str) -> str:
    def table(match: re.Match[str]) -> str:
        header, *rows = TABLES[match[2]]()
        return f"{match[1]}\n{markdown(header, rows)}\n{match[3]}"

    return re.sub(r"(<!-- table: (\S+) -->).*?(<!-- end -->)", table, page, flags=re.DOTALL)


def draw() -> None:
    from ratewise_gp.bench.figures import DPI, landscape_figure, progress_figure

    def of(file: str, schemes: Iterable[str]) -> list[Record]:
        chosen = [each for each in records(file) if each.job.scheme in schemes]
        order = [*FUNCTIONS, *NGUYEN, *SYNTHESIS]
        return sorted(chosen, key=lambda each: order.index(each.job.problem))

    for name, figure in {
        "functions": progress_figure(of("functions", ("auto", *FUNCTION_SCHEMES))),
        "nguyen": progress_figure(of("nguyen", ("auto", *GP_SCHEMES))),
        "synthesis": progress_figure(of("synthesis", ("auto", *GP_SCHEMES))),
        "landscape": landscape_figure(of("landscape", ("landscape",))),
    }.items():
        figure.savefig(PAGE.parent / "figures" / f"{name}.png", dpi=DPI)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", action="store_true", help="also draw the figures")
    if parser.parse_args().figures:
        draw()
    PAGE.write_text(filled(PAGE.read_text()))
