"""The Python examples, run as a user runs them, against a real daemon."""

from tests.examples.support import run_python_example


def outcome_of(script, client):
    """Return the example's experiment, its result with fixed settings, and that with Ratewise."""
    lines = run_python_example(script, client.address).splitlines()
    name, fixed, tuned = (line.split(": ")[1] for line in lines)
    return client.experiment(name), float(fixed), float(tuned)


def test_deap_maximizes_and_reports_each_generations_mutants(client):
    experiment, fixed, tuned = outcome_of("deap_ga.py", client)
    assert tuned > fixed
    assert experiment.settings.maximize
    status = experiment.status()
    assert status.reports == 150
    assert 0.9 < status.outcomes / experiment.settings.budget < 1.1


def test_pymoo_reports_every_child(client):
    experiment, fixed, tuned = outcome_of("pymoo_ga.py", client)
    assert tuned < fixed
    assert experiment.status().outcomes == experiment.settings.budget


def test_differential_evolution_learns_a_low_crossover_rate_on_a_separable_function(client):
    experiment, fixed, tuned = outcome_of("differential_evolution.py", client)
    assert tuned < fixed / 2
    assert experiment.status().outcomes == experiment.settings.budget
    *_, last = experiment.outcomes()
    assert last.values.keys() == {"F", "CR", "strategy"}
    assert last.values["CR"].mean() < 0.4


def test_the_comparison_measures_only_what_its_records_lack(client, tmp_path):
    records = tmp_path / "records.csv"
    arguments = ["compare.py", "deap", records, "--seeds", 1, "--server", client.address]
    table = run_python_example(*arguments)
    whole = records.read_text().splitlines(keepends=True)
    assert len(whole) == 1 + 5 * 3
    records.write_text("".join(whole[:-1]))
    assert run_python_example(*arguments) == table
    assert records.read_text() == "".join(whole)
