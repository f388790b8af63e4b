from dataclasses import replace

import pytest

from benchmarks import minimization, results_page
from benchmarks.synthesis.tables import tables
from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.runs import run_job


def test_the_published_tables_are_those_of_the_records():
    page = results_page.PAGE.read_text()
    assert all(f"<!-- table: {name} -->" in page for name in results_page.TABLES)
    assert results_page.filled(page) == page


def test_the_synthesis_tables_are_those_of_the_records():
    page = results_page.PAGE.with_name("programs.md").read_text()
    assert [table for table in tables() if table not in page] == []


@pytest.mark.parametrize("scheme", ["auto", "auto-no-budget", "paper"])
def test_the_shortcut_past_the_service_changes_nothing(client, scheme):
    job = Job(problem="linear:10", scheme=scheme, seed=3)
    assert replace(minimization.run(job), seconds=0) == replace(run_job(job, client), seconds=0)
