"""How quickly the dashboard opens on a huge experiment, and what it costs the reports.

python -m benchmarks.dashboard [--outcomes N] [--db FILE] [--out FILE]
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

import ratewise
from benchmarks.daemon import RATEWISE, daemon

REPEATS = 5
WINDOW_SECONDS = 3.0
FILL_BATCH = 100_000
# Gives the page's own clock at the first frame that has all four charts.
DRAWN = "() => document.querySelectorAll('canvas').length === 4 && performance.now()"


@contextmanager
def served(db: Path) -> Iterator[tuple[ratewise.Experiment, str]]:
    """Yield the experiment and the dashboard's address."""
    with daemon(db) as service, ratewise.connect(service.address) as client:
        experiment = client.experiment("huge", controller="paper", round_size=1000, seed=0)
        yield experiment, service.dashboard


def report(experiment: ratewise.Experiment, count: int) -> None:
    rates = experiment.sample(count)
    experiment.report(rates, 1 - np.log(rates / 0.05) ** 2)


def reports_per_second(experiment: ratewise.Experiment) -> float:
    start, count = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < WINDOW_SECONDS:
        report(experiment, 100)
        count += 1
    return count / elapsed


@contextmanager
def opened(browser: Browser, url: str) -> Iterator[tuple[Page, float]]:
    """Yield the dashboard in a fresh profile, and the seconds that it took to be drawn."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(url, wait_until="commit")
        yield page, page.wait_for_function(DRAWN).json_value() / 1000


def help_seconds() -> float:
    start = time.perf_counter()
    subprocess.run([*RATEWISE, "--help"], check=True, capture_output=True)
    return time.perf_counter() - start


def measure(db: Path, outcomes: int) -> dict[str, object]:
    with served(db) as (experiment, _):
        while (missing := outcomes - experiment.status().outcomes) > 0:
            report(experiment, min(missing, FILL_BATCH))
    opens, alone, watched = [], [], []
    with served(db) as (experiment, url), sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), chromium_sandbox=os.getuid() != 0
        )
        browser.new_page().close()  # The browser's own start is not the dashboard's.
        for _ in range(REPEATS):
            with opened(browser, url) as (page, seconds):
                opens.append(seconds)
                before = page.inner_text(".value")
                watched.append(reports_per_second(experiment))
                page.locator(".value").first.filter(has_not_text=before).wait_for()
            alone.append(reports_per_second(experiment))
    return {
        "outcomes": outcomes,
        "first_open_after_restart_seconds": round(opens[0], 3),
        "open_seconds": round(statistics.median(opens[1:]), 3),
        "reports_per_second_alone": round(statistics.median(alone)),
        "reports_per_second_watched": round(statistics.median(watched)),
        "help_seconds": round(statistics.median(help_seconds() for _ in range(REPEATS)), 3),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outcomes", type=int, default=10_000_000)
    parser.add_argument("--db", type=Path, help="keep the database here, to fill it only once")
    parser.add_argument("--out", type=Path, help="also write the figures to this file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(arguments.db or Path(scratch, "dashboard.db"), arguments.outcomes)
    text = json.dumps(figures, indent=2)
    print(text)
    if arguments.out:
        arguments.out.write_text(f"{text}\n")


if __name__ == "__main__":
    main()
