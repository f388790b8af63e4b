"""The code in docs/integrating.md runs, and its tables are those of the committed records."""

import re
import shutil
from pathlib import Path

import pytest

from tests.examples.support import run_python_example

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "integrating.md").read_text(encoding="utf-8")


def test_the_code_runs(daemon, client):
    code = "\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL))
    assert code.count("connect(") == code.count('connect("127.0.0.1:50051")')
    names = {}
    exec(code.replace("127.0.0.1:50051", daemon.address), names)
    assert names["error"] < 1e-6
    assert client.experiment(names["experiment"].name).status().outcomes == 50 * 150
    assert client.experiment(names["several"].name).status().outcomes == 3
    assert names["tuning"].experiment.status().reports == 40
    assert names["result"].F < 1e-2


@pytest.mark.parametrize("example", ["deap", "deap-gaussian", "pymoo", "pymoo-de", "de"])
def test_the_tables_match_the_records(example, tmp_path):
    records = shutil.copy(ROOT / "benchmarks" / "results" / "integrations.csv", tmp_path)
    table = run_python_example("compare.py", example, records)
    assert table.startswith("| Problem |")
    assert table in GUIDE
