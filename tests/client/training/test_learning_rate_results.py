"""The published tables follow from the committed records."""

from pathlib import Path

from benchmarks.learning_rate import records
from benchmarks.learning_rate.tables import tables


def test_the_page_shows_what_was_recorded():
    page = (Path(__file__).parents[3] / "docs" / "learning-rates.md").read_text(encoding="utf-8")
    adamw, sgd = tables(records.read(records.PUBLISHED))
    assert adamw in page
    assert sgd in page
