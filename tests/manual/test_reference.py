"""The Python reference leaves out whatever has no docstring, so all that is public needs one."""

import doctest

import griffe
import pytest

from docs.hooks import MODULES
from ratewise_gp.synthesis import api
from tests.manual.pages import ROOT


@pytest.fixture(scope="module")
def sources():
    loader = griffe.GriffeLoader(
        search_paths=[ROOT / x for x in ("client", "service", "gp_engine")]
    )
    for package in ("ratewise", "ratewise_service", "ratewise_gp"):
        loader.load(package)
    return loader.modules_collection


def undocumented(thing):
    if not thing.docstring:
        yield thing.path
    if thing.is_class:
        for name, member in thing.members.items():
            is_code = member.is_function or "property" in member.labels
            if is_code and not name.startswith(("_", "on_")):  # a framework calls the hooks
                yield from undocumented(member)


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_has_a_docstring(module, sources):
    public = [x for name, x in sources[module].members.items() if x.is_public and name[0] != "_"]
    assert public
    assert [path for each in public for path in undocumented(each)] == []


def test_the_example_of_synthesize_gives_what_it_shows():
    failed, attempted = doctest.testmod(api)
    assert (failed, attempted > 0) == (0, True)
