"""The published tables follow from the committed records."""

from pathlib import Path

from benchmarks.learning_rate import records
from benchmarks.learning_rate.tables import tables


def test_the_page_shows_what_was_recorded():
    page = (Path(__file__).parents[3] / "docs" / "learning-rate-results.md").read_text(
        encoding="utf-8"
    )
    held_out, tuned_on, small = tables(records.read(records.PUBLISHED))
    assert held_out in page
    assert tuned_on in page
    assert small in page
