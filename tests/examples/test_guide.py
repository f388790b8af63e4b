"""The guides to integration run, and their tables are those of the committed records."""

import re
import shutil
from pathlib import Path

import pytest

from tests.examples.support import run_python_example

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def run_code(name):
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)), names)
    return names


def test_the_guide_does_what_it_says():
    names = run_code("integrating.md")
    with names["client"]:
        assert names["error"] < 1e-6
        assert names["experiment"].status().outcomes == 50 * 150
        assert names["several"].status().outcomes == 3
        assert names["search"].status().failed_outcomes == 1


def test_each_librarys_code_is_steered():
    names = run_code("libraries.md")
    assert names["select"].experiment.current() == {"destroy": 0}
    assert names["tuning"].experiment.status().reports == 40
    assert names["ga"].experiment.status().reports == 30
    assert names["result"].F < 1e-2


@pytest.mark.parametrize("example", ["deap", "deap-gaussian", "pymoo", "pymoo-de", "de"])
def test_the_tables_match_the_records(example, tmp_path):
    records = shutil.copy(ROOT / "benchmarks" / "results" / "integrations.csv", tmp_path)
    table = run_python_example("compare.py", example, records)
    assert table.startswith("| Problem |")
    assert table in page("libraries.md")
