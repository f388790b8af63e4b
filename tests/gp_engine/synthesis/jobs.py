"""Running a job as its user would: a CSV file with a few examples, and rows to be filled."""

import csv
import io

from ratewise_gp import synthesize


def rows_in(text):
    """Rows are between ` ; `, and cells between bars."""
    return [row.split("|") for row in text.split(" ; ")] if text else []


def table(rows, header=None):
    text = io.StringIO()
    header = header or [*"abc"[: len(rows[0]) - 1], "result"]
    csv.writer(text).writerows([header, *rows])
    return io.StringIO(text.getvalue())


def solve(examples, asked="", header=None, **options):
    rows = rows_in(examples) + [[*row, ""] for row in rows_in(asked)]
    settings = {"seed": 0, "threads": 1, "population": 200, "generations": 10}
    return synthesize(table(rows, header), **settings | options)


def answers(found):
    return [row["outputs"][0] for row in found.filled]
