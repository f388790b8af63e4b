import dataclasses
import signal
from types import SimpleNamespace

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.evolution.checkpoint import peek
from ratewise_gp.evolution.loop import evolve
from ratewise_gp.evolution.selection import selection_names
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.variation import VARIATIONS
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.problem import Cases
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.rates import rate_source
from ratewise_gp.regression.push_formulas import formula

SMALL = Settings(population=100, generations=6, simplification_steps=50, threads=1)


def run(problem, settings=SMALL, rates=0.1, seed=1, watch=None, **options):
    """Return the result, with a program and without its time, and each generation's errors."""
    problem = load(problem) if isinstance(problem, str) else problem
    size, history = settings.population, {}
    source = rate_source(
        rates, kind="mutation-rate", population=size, children=size, generations=300, seed=seed
    )

    def note(generation):
        history[generation.number] = generation.population.errors.tobytes()
        return watch(generation) if watch else None

    programs = PushPrograms(problem)
    result = evolve(programs, source, settings, seed=seed, on_generation=note, **options)
    fields = vars(result) | {"seconds": 0.0, "genome": None}
    return SimpleNamespace(**fields, program=programs.program(result.genome)), history


@pytest.mark.parametrize("selection", selection_names())
def test_each_selection_solves_and_simplifies(selection):
    result, _ = run("nguyen1", Settings(selection=selection, threads=1))
    assert result.solved
    assert result.test_error < 1e-3
    assert formula(result.program) == "x^3 + x^2 + x"
    assert len(result.program.genome) <= 15


def test_solved_needs_the_test_cases_too():
    identity, other = Cases([[1.0], [2.0]], [[1.0], [2.0]]), Cases([[3.0]], [[4.0]])
    result, _ = run(dataclasses.replace(load("nguyen1"), train=identity, test=other))
    assert (result.train_solved, result.solved, result.test_error) == (True, False, 1.0)


@pytest.mark.parametrize("name", ["replace-space-with-newline", "nguyen4"])
def test_a_seed_gives_one_run_at_any_thread_count(name):
    assert run(name) == run(name, dataclasses.replace(SMALL, threads=3)) != run(name, seed=2)


@pytest.mark.parametrize(
    ("name", "rates", "downsample"),
    [("syllables", "samr", None), ("nguyen4", "gesmr", None), ("fuel-cost", 0.1, 0.2)],
)
def test_ctrl_c_and_resuming_give_the_uninterrupted_run(tmp_path, name, rates, downsample):
    def interrupt(generation):
        if generation.number == 3:
            signal.raise_signal(signal.SIGINT)

    settings, file = dataclasses.replace(SMALL, downsample=downsample), tmp_path / "run"
    whole, history = run(name, settings, rates)
    part, before = run(name, settings, rates, watch=interrupt, checkpoint=file)
    assert (part.interrupted, part.generations, peek(file)[0]["seed"]) == (True, 3, 1)
    resumed, after = run(name, settings, rates, checkpoint=file)
    assert min(after) == 3
    assert (resumed, before | after) == (whole, history)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(tmp_path):
    file = tmp_path / "run"
    run("nguyen4", checkpoint=file)
    saved = file.read_bytes()
    for message, name, options in [
        ("problem is nguyen4", "nguyen5", {}),
        ("seed is 1", "nguyen4", {"seed": 2}),
        ("other rates", "nguyen4", {"rates": "samr"}),
        ("digest", dataclasses.replace(load("nguyen5"), name="nguyen4"), {}),
        ("digest", dataclasses.replace(load("nguyen4"), weights={"in1": 2}), {}),
    ]:
        with pytest.raises(InvalidArgumentError, match=message):
            run(name, checkpoint=file, **options)
    assert file.read_bytes() == saved
    for damaged in (saved[:200], b"", b"notes"):
        file.write_bytes(damaged)
        with pytest.raises(InvalidArgumentError, match="not a checkpoint"):
            run("nguyen4", checkpoint=file)


def test_a_checkpoint_binds_its_variation(tmp_path, monkeypatch):
    monkeypatch.setitem(VARIATIONS, "clone", lambda genomes, parents, *_: genomes.take(parents))
    cloning = dataclasses.replace(SMALL, variation="clone")
    for own, other in [(SMALL, cloning), (cloning, SMALL)]:
        file = tmp_path / own.variation
        first, _ = run("nguyen4", own, checkpoint=file)
        with pytest.raises(InvalidArgumentError, match=f"its variation is {own.variation}"):
            run("nguyen4", other, checkpoint=file)
        assert run("nguyen4", own, checkpoint=file)[0] == first


@pytest.mark.parametrize("downsample", [None, 0.25])
def test_probes_measure_rewards_and_leave_the_run_alone(downsample):
    def probe(generation):
        assert not generation.probe(1e-12, 30).any()
        assert generation.probe(1.0, 30).any()

    settings = dataclasses.replace(SMALL, downsample=downsample)
    assert run("nguyen4", settings, watch=probe) == run("nguyen4", settings)


def test_downsampling_runs_fewer_cases_but_reports_the_whole_error():
    whole, _ = run("fuel-cost")
    result, _ = run("fuel-cost", dataclasses.replace(SMALL, selection="downsampled-lexicase"))
    cases = load("fuel-cost").train
    outputs = np.array(result.program.run(cases.inputs))
    assert result.best_error == np.abs(outputs - cases.outputs).sum()
    assert result.steps < whole.steps / 2


def test_a_callback_can_stop_the_run():
    result, _ = run("nguyen4", watch=lambda generation: generation.number == 2)
    assert (result.generations, result.interrupted) == (2, True)


@pytest.mark.parametrize(
    "bad",
    [
        {"population": 0},
        {"threads": 0},
        {"downsample": 1.5},
        {"selection": "roulette"},
        {"variation": "crossover"},
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(InvalidArgumentError, match=next(iter(bad))):
        run("nguyen1", Settings(**bad))
