"""The manual is short, and its links lead somewhere. `make docs` checks those of the site."""

import re

import pytest

from tests.manual.pages import PAGES


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_manual_has_at_most_30_000_words():
    """As `wc -w docs/*.md` counts them. Cut what is said twice, and never pack sentences."""
    words = {page.name: len(page.read_text("utf-8").split()) for page in PAGES[1:]}
    assert sum(words.values()) <= 30_000, words
