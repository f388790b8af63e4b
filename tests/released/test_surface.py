"""Every name, argument, flag and field of a release is still there, and none is newly needed."""

import gzip
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.released import surface
from tests.support import require

NEEDED = " is needed"


@pytest.fixture(scope="module")
def today():
    for package in ("torch", "lightning", "transformers"):
        require(find_spec(package), package)
    return {*surface.python(), *surface.commands(), *surface.wire()}


@pytest.fixture(params=["0.1.0", "0.2.0"])
def released(request):
    file = Path(__file__).with_name(f"{request.param}.surface.gz")
    return set(gzip.decompress(file.read_bytes()).decode().splitlines())


def test_nothing_is_gone(released, today):
    assert len(released) > 500
    assert sorted(fact for fact in released - today if not fact.endswith(NEEDED)) == []


def test_nothing_more_is_needed(released, today):
    needed = {fact for fact in today - released if fact.endswith(NEEDED)}
    assert sorted(fact for fact in needed if fact.partition(":")[0] in released) == []
