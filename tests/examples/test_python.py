"""The Python examples, run as a user runs them."""

import pytest

from tests.examples.support import EXAMPLES, run_python_example

RECORDS = EXAMPLES.parents[1] / "benchmarks" / "results" / "integrations.csv"


def results_of(script, *arguments):
    """Return the example's result with fixed settings, and that with Ratewise."""
    lines = run_python_example(script, *arguments).splitlines()
    return [float(line.split(": ")[1]) for line in lines]


def test_deap_maximizes_without_a_daemon():
    fixed, tuned = results_of("deap_ga.py")
    assert tuned > fixed


@pytest.mark.parametrize("script", ["pymoo_ga.py", "pymoo_de.py"])
def test_pymoo_minimizes_through_a_daemon(script, client, monkeypatch):
    monkeypatch.setenv("RATEWISE_SERVER", client.address)
    fixed, tuned = results_of(script)
    assert tuned < fixed
    status = next(client.experiments())
    assert status.outcomes == pytest.approx(client.experiment(status.name).settings.budget, rel=0.1)


def test_differential_evolution_beats_the_textbook_and_reports_distances(client):
    fixed, tuned = results_of("differential_evolution.py", client.address)
    assert tuned < fixed / 2
    experiment = client.experiment(next(client.experiments()).name)
    assert experiment.status().outcomes == experiment.settings.budget
    *_, last = experiment.outcomes()
    assert last.values.keys() == {"F", "CR", "strategy"}
    assert last.values["CR"].mean() < 0.4
    assert last.distances.mean() > 0


def test_the_comparison_measures_only_what_its_records_lack(tmp_path):
    records = tmp_path / "records.csv"
    header, *rows = RECORDS.read_text().splitlines(keepends=True)
    *kept, missing = [row for row in rows if row.startswith("deap,") and row.split(",")[-2] == "0"]
    assert ",Ratewise," in missing
    records.write_text("".join([header, *kept]))
    run_python_example("compare.py", "deap", records, "--seeds", 1)
    assert records.read_text() == "".join([header, *kept, missing])
