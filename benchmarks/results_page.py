"""Rewrite the tables of docs/results.md from the records, and with --figures its figures too.

    python benchmarks/results_page.py --figures

A table stands in the page between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import argparse
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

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
RIVALS = ("auto", "0.1", "paper")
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
# The medians that `auto` aims at.
TARGETS = dict(zip(FUNCTIONS, (2.5, 1e-2, 900, 105, 5e-8, -2.9e46), strict=True))

BESIDE_PUBLISHED = "Runs", "Published mean", "Our mean [95%]", "p", "Our median"

Rows = Iterator[Sequence[str]]
"""A header, and then the rows."""


@cache
def records(name: str) -> list[Record]:
    return read_records([ROOT / "benchmarks" / "results" / f"{name}.jsonl"])


def runs(*names: str) -> Runs:
    return group(record for name in names for record in records(name))


def marked(text: str, p: float) -> str:
    return f"**{text}**" if p < 0.05 else text


def beside_published(values: Floats, mean: float) -> Sequence[str]:
    """The paper gives no spread, so its runs are taken to have ours, scaled to its mean."""
    like_ours = np.resize(values, PAPER_RUNS)
    p = welch_t(values, like_ours * (mean / like_ours.mean()))
    figures = number(mean), estimate(values, np.mean), marked(p_value(p), p)
    return str(len(values)), *figures, number(np.median(values))


def functions_reproduced() -> Rows:
    yield "Function", "Rates", *BESIDE_PUBLISHED, "p against `paper`"
    for problem, published in FUNCTIONS.items():
        ours = {name: final_values(each) for name, each in runs("functions")[problem].items()}
        for scheme, mean in zip(FUNCTION_SCHEMES, published, strict=True):
            rival = p_value(welch_t(ours[scheme], ours["paper"])) * (scheme != "paper")
            yield problem, scheme, *beside_published(ours[scheme], mean), rival


def functions_departures() -> Rows:
    yield "Function", "Rates", *BESIDE_PUBLISHED
    for problem, schemes in runs("departures").items():
        for scheme, chosen in schemes.items():
            values = final_values(chosen)
            mean = FUNCTIONS[problem][FUNCTION_SCHEMES.index(scheme.partition("-")[0])]
            yield problem, scheme, *beside_published(values, mean)


def functions_auto() -> Rows:
    yield "Function", "Runs", "Target", "Median [95%]", "Met", "Mean [95%]", "Mean of `paper`", "p"
    for problem, target in TARGETS.items():
        auto, paper = (final_values(runs("functions")[problem][each]) for each in ("auto", "paper"))
        met = "yes" if np.median(auto) <= target else "**no**"
        yield (
            *(problem, str(len(auto)), number(target), estimate(auto, np.median), met),
            *(estimate(auto, np.mean), number(paper.mean()), p_value(welch_t(auto, paper))),
        )


def functions_context() -> Rows:
    schemes = "auto", "auto-no-budget", "paper", "lamr", "cma-es"
    yield "Function", *schemes
    for problem in FUNCTIONS:
        values = [final_values(runs("functions", "cma-es")[problem][each]) for each in schemes]
        yield problem, *(f"{number(np.median(each))} ({len(each)})" for each in values)


def paired(file: str) -> Rows:
    yield "Function", "Runs", "`auto` [95%]", "`paper` [95%]", "Seeds won and lost", "Sign test"
    for problem, schemes in runs(file).items():
        auto, paper = map(final_values, common_seeds(schemes["auto"], schemes["paper"]))
        medians = estimate(auto, np.median), estimate(paper, np.median)
        won, lost = int((auto < paper).sum()), int((auto > paper).sum())
        yield problem, str(len(auto)), *medians, f"{won} to {lost}", p_value(sign_test(won, lost))


def sign_test(won: int, lost: int) -> float:
    tail = sum(math.comb(won + lost, count) for count in range(min(won, lost) + 1))
    return min(1.0, 2 * tail / 2 ** (won + lost))


def common_seeds(*samples: Sequence[Record]) -> list[list[Record]]:
    """Keep the seeds that all the samples have, so that unfinished benches compare fairly."""
    by_seed = [{record.job.seed: record for record in sample} for sample in samples]
    seeds = sorted(set.intersection(*map(set, by_seed)))
    return [[sample[seed] for seed in seeds] for sample in by_seed]


def share(chosen: Sequence[Record]) -> str:
    return "{}/{}".format(*solved(chosen)) if chosen else "not run"


def reproduced(file: str, published: Mapping[str, Sequence[int]], schemes: Sequence[str]) -> Rows:
    yield "Problem", *schemes
    ours = {label.partition(",")[0]: each for label, each in runs(file).items()}
    for problem, counts in published.items():
        cells = []
        for scheme in schemes:
            chosen, count = ours.get(problem, {}).get(scheme, []), counts[GP_SCHEMES.index(scheme)]
            p = two_proportion_z(solved(chosen), (count, PAPER_RUNS)) if chosen else 1
            cells.append(f"{marked(share(chosen), p)} ({count})")
        yield problem, *cells


def compared(problems: Runs, schemes: Sequence[str], baselines: Sequence[str]) -> Rows:
    """Solved runs on common seeds, their total, and a test of each total against the baselines'."""
    yield "Problem", *schemes
    totals: dict[str, list[Record]] = {scheme: [] for scheme in schemes}
    for problem, ours in sorted(problems.items()):
        samples = common_seeds(*(ours.get(scheme, []) for scheme in schemes))
        if samples[0]:
            yield problem, *map(share, samples)
        for total, sample in zip(totals.values(), samples, strict=True):
            total += sample
    yield "Total", *map(share, totals.values())
    for baseline in baselines:
        tests = (
            two_proportion_z(solved(each), solved(totals[baseline])) for each in totals.values()
        )
        cells = (p_value(p) * (name != baseline) for name, p in zip(schemes, tests, strict=True))
        yield f"p against {baseline}", *cells


def gp_total() -> Rows:
    yield "All 14 problems", *RIVALS
    yield from list(compared(runs("nguyen", "synthesis"), RIVALS, RIVALS[1:]))[-len(RIVALS) :]


def first_five_seeds() -> Rows:
    yield "Problem", *(f"Seed {seed}" for seed in range(5))
    for problem in (*list(NGUYEN)[:6], "replace-space-with-newline", "fuel-cost"):
        cells = dict.fromkeys(range(5), "not run")
        for each in runs("nguyen", "synthesis").get(problem, {}).get("paper", []):
            failure = "fails the test" if each.train_solved else "unsolved"
            cells[each.job.seed] = str(each.generations) if each.solved else failure
        yield problem, *(cells[seed] for seed in range(5))


TABLES: dict[str, Callable[[], Rows]] = {
    "functions": functions_reproduced,
    "departures": functions_departures,
    "functions-auto": functions_auto,
    "functions-context": functions_context,
    "held-out": lambda: paired("held-out"),
    "more-functions": lambda: paired("more-functions"),
    "nguyen": lambda: reproduced("nguyen", NGUYEN, GP_SCHEMES),
    "nguyen-lexicase": lambda: reproduced(
        "nguyen-lexicase", {f"nguyen{n}": NGUYEN[f"nguyen{n}"] for n in (3, 4, 6)}, GP_SCHEMES[1:]
    ),
    "nguyen-auto": lambda: compared(runs("nguyen"), (*RIVALS, "gesmr", "samr"), RIVALS[1:]),
    "nguyen-fixed": lambda: compared(
        runs("nguyen"), ("auto", "0.01", "0.03", "0.1", "0.3"), ("auto",)
    ),
    "synthesis": lambda: reproduced("synthesis", SYNTHESIS, GP_SCHEMES[:3]),
    "synthesis-auto": lambda: compared(runs("synthesis"), RIVALS, RIVALS[1:]),
    "gp-total": gp_total,
    "first-five-seeds": first_five_seeds,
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
