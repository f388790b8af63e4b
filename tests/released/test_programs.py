"""The programs in each release's manual and examples run, unchanged, on today's code."""

import runpy
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest

from tests.manual.pages import blocks
from tests.manual.reader import readdressed, run_as_reader
from tests.service.releases import COMMITS, unpack
from tests.support import Daemon, require


@pytest.fixture(scope="module", params=COMMITS)
def unpacked(request, tmp_path_factory):
    """Each release has a daemon of its own, since their programs use the same names."""
    folder = tmp_path_factory.mktemp("release")
    unpack(request.param, folder, "README.md", "docs", "examples")
    daemon = Daemon(folder / "ratewise.db")
    yield SimpleNamespace(version=request.param, folder=folder, daemon=daemon)
    assert daemon.stop() == 0


@pytest.fixture
def release(unpacked, monkeypatch):
    monkeypatch.chdir(unpacked.folder)
    monkeypatch.setenv("RATEWISE_SERVER", unpacked.daemon.address)
    return unpacked


def run_page(release, page, only=slice(None), **names):
    """Return the variables that a page's code leaves."""
    code = "\n".join(blocks(release.folder / page, "python")[only])
    exec(readdressed(code, release.daemon), names)
    return SimpleNamespace(**names)


def run_example(release, script, capsys, monkeypatch):
    """Return the figure that an example prints with Ratewise, and that without."""
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(f"examples/{script}", run_name="__main__")
    lines = [x for x in capsys.readouterr().out.splitlines() if not x.startswith("experiment:")]
    lines.sort(key=lambda line: "Ratewise" not in line)
    return [float(line.split(": ")[1]) for line in lines]


def test_the_readmes_loop(release):
    assert np.sum(run_page(release, "README.md").x ** 2) < 1e-10


def test_the_api_page(release):
    assert run_page(release, "docs/api.md").experiment.name


@pytest.mark.filterwarnings("ignore:A class named")  # DEAP's, if another test made it too
def test_the_guide_to_integrating(release):
    left = run_page(release, "docs/integrating.md")
    assert left.error < 1e-6
    assert release.version == "0.1.0" or left.result.F < 1e-2


def test_the_client_in_curl(release):
    script = "\n".join(["set -e", *blocks(release.folder / "docs/http.md", "sh")[:3]])
    printed = run_as_reader(release.folder, release.daemon, "bash", script, URL=release.daemon.http)
    assert '"outcomes":"5"' in printed.splitlines()[-1]


def test_the_engines_pages(release):
    assert run_page(release, "docs/minimize.md").found.point == pytest.approx([3] * 3, abs=0.01)
    assert run_page(release, "docs/gp.md").found.model(1000) == 2001
    if release.version != "0.1.0":
        x = np.random.default_rng(0).uniform(1, 2, (40, 2))
        left = run_page(release, "docs/formulas.md", X=x, y=x[:, 0] * x[:, 1])
        assert left.estimator.formula_ == "x1*x2"


@pytest.mark.filterwarnings("ignore:A class named")
@pytest.mark.parametrize("script", ["deap_ga.py", "pymoo_ga.py", "differential_evolution.py"])
def test_the_optimizers_still_gain(script, release, capsys, monkeypatch):
    tuned, fixed = run_example(release, f"python/{script}", capsys, monkeypatch)
    assert tuned > fixed if script == "deap_ga.py" else tuned < fixed


def test_the_network_still_gains(release, capsys, monkeypatch):
    require(find_spec("torch"), "torch")
    tuned, fixed = run_example(release, "pytorch/train.py", capsys, monkeypatch)
    assert tuned < fixed
