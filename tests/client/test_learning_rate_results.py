"""The published tables follow from the committed records."""

from pathlib import Path

from benchmarks.learning_rate import records


def test_the_page_shows_what_was_recorded():
    page = (Path(__file__).parents[2] / "docs" / "learning-rates.md").read_text(encoding="utf-8")
    rivals, variants = records.tables(records.read(records.PUBLISHED))
    assert rivals in page
    assert variants in page
