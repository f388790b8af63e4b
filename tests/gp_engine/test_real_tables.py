"""The guesses that a real table needs, each with its note and its flag."""

import datetime
import io
import sys
from decimal import Decimal

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.regression.columns import read_columns
from ratewise_gp.tables import dates
from ratewise_gp.tables.coding import variables_of
from ratewise_gp.tables.layout import Layout


def read(source, target=None, header=None, sheet=None, **options):
    """Return each variable's values by its name. In text, " / " ends a row."""
    source = io.StringIO(source.replace(" / ", "\n")) if isinstance(source, str) else source
    found = read_columns(source, target, Layout(header=header, sheet=sheet), **options)
    names = [*variables_of(found.inputs, found.codings), found.target]
    values = found.test_values if "test" in options else found.values
    return dict(zip(names, values.tolist(), strict=True))


XY = {"x": [5, 2, 9], "y": [1, 4, 3]}
SIX = "x,y / 1,2 / 2,1 / 3,5 / 4,4 / 5,9 / 6,2"
SIX_READ = {"x": [1, 2, 3, 4, 5, 6], "y": [2, 1, 5, 4, 9, 2]}


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        (
            "size,kind,price / 1,a,3 / 2,b,7",
            {"size": [1, 2], "[kind=b]": [0, 1], "price": [3, 7]},
            "--type",
        ),
        (
            "k,y / none,1 / low,2 / none,3 / NA,4",
            {"[k=none]": [1, 0, 1], "y": [1, 2, 3]},
            "1 in 'k'",
        ),
        (
            "d,y / 13/01/2024,1 / 01/02/2024,2",
            {"days(d - 2024-01-13)": [0, 19], "y": [1, 2]},
            "dmy",
        ),
        ("who,x,y / Ann,5,1 / Bo,2,4 / Cy,9,3", XY, "'who' (text with 3"),
        ("rownames,x,y / 1,5,1 / 2,2,4 / 4,9,3", XY, "'rownames' (a row counter"),
        ("No.,x,y,userId / 1,5,1,70 / 2,2,4,31 / 3,9,3,55", XY, "'userId' (a row counter"),
        ("x,deck,y / 5,,1 / 2,C,4 / 9,,3", XY, "'deck' (empty in 2 of 3 rows)"),
        ("x,y,kind / 5,1,a / 2,4,b / 9,3,c", XY, "the target is 'y'"),
        ("x,y / 1,3 / ,7 / 4,NA", {"x": [1], "y": [3]}, "2 of 3 rows"),
        ("who,x,y / A,5,1 / B,2,4 / C,9,3 / Total,16,8 / Mean,5.33,2.67", XY, "totals: rows 5, 6"),
        (",x,y / A,5,1 / B,2,4 / C,9,3 / Total,16,8", XY, "totals: row 5"),
        (SIX + " / 21,23", SIX_READ, "--keep-totals"),
        ("M,1,3 / F,2,5", {"[x1=M]": [1, 0], "x2": [1, 2], "x3": [3, 5]}, "--header"),
        ("2019,2020,2021 / 1,2,3", {"`2019`": [1], "`2020`": [2], "2021": [3]}, "--no-header"),
        ("Sales /  / 2019,2020 / 1,2 / 3,4", {"`2019`": [1, 3], "2020": [2, 4]}, "--no-header"),
        ("2019,2020 / 2001,2005", {"x1": [2019, 2001], "x2": [2020, 2005]}, "--header"),
        ("0,1 / 0.5,2.5", {"`0`": [0.5], "1": [2.5]}, "--no-header"),
        ("# 9,9 / 5,1 / 2,4", {"x1": [5, 2], "x2": [1, 4]}, "--header"),
        (
            "k,y / \u00e9,1 / e\u0301,2 / \u00c9,3",
            {"[k=\u00e9]": [1, 1, 0], "y": [1, 2, 3]},
            "as different",
        ),
        ("x,y / 5 1 / 2 4 / 9 3", XY, "spaces"),
        ("x,y / 1,2 / 2,4 / 3,6 / 6,12", {"x": [1, 2, 3, 6], "y": [2, 4, 6, 12]}, "it is kept"),
        ("5 1 / 2 4", {"x1": [5, 2], "x2": [1, 4]}, "spaces"),
    ],
)
def test_a_guess_is_right_and_has_a_note(text, expected, note, caplog):
    assert read(text) == expected
    assert note in caplog.text


@pytest.mark.parametrize(
    "text",
    [SIX, "n,y / 1,2 / 2,4 / 3,6 / 6,11", "index,x,y / 2,1,1 / 3,5,2 / 7,1,4", "# of a,y / 1,2"],
)
def test_a_clean_table_is_read_whole_and_without_a_note(text, caplog):
    rows = [list(map(float, row.split(","))) for row in text.split(" / ")[1:]]
    assert list(read(text).values()) == np.transpose(rows).tolist()
    assert caplog.text == ""


def test_a_flag_overrules_each_guess():
    assert read("2019,2020 / 1,2", header=False) == {"x1": [2019, 1], "x2": [2020, 2]}
    assert read("10,20 / 1,2", header=True) == {"`10`": [1], "20": [2]}
    assert read(SIX + " / 21,23", keep_totals=True)["x"][-1] == 21
    assert read("id,x,y / 1,5,1 / 2,2,4", types={"id": "number"})["id"] == [1, 2]
    assert read("n,y / 4,1 / 6,2", types={"n": "category"})["[n=6]"] == [0, 1]
    days = read("d,y / 01/02/24,1 / 02/02/24,2", types={"d": "date-mdy"})
    assert days["days(d - 2024-01-02)"] == [0, 31]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-05 18:00",
        "2024-03-05T20:00:00+02:00",
        "2024/3/5 6:00 PM",
        "5.3.2024 18:00:00",
        "5 March 2024 18:00",
        "05-Mar-24 18:00",
        "Mar 5th, 2024, 6:00pm",
        "2024-03-05T18:00:00.000Z",
    ],
)
def test_dates_as_people_write_them(text):
    assert dates.parse(text) == datetime.datetime(2024, 3, 5, 18)


def test_python_values_are_read_as_what_they_are():
    assert read({"x": {7: 5, 8: 2, 9: 9}, "y": {9: 3, 7: 1, 8: 4}}) == XY
    assert read({"x": [Decimal(5), Decimal("2.0"), "9", Decimal("NaN")], "y": [1, 4, 3, 0]}) == XY
    assert read(io.BytesIO("x,y\n5,1\n2,4\n9,3\n".encode("utf-16"))) == XY
    assert read('{"x": {"0": 5, "1": 2, "2": 9}, "y": {"0": 1, "1": 4, "2": 3}}') == XY
    with pytest.raises(InvalidArgumentError, match="row labels to rows"):
        read({0: {"x": 5, "y": 1}, 1: {"x": 2, "y": 4}})
    assert read(XY, [7, 8, 9]) == XY | {"target": [7, 8, 9]}


def test_a_test_set_may_be_a_pair():
    assert read({"x": [1, 2]}, [3, 4], test=({"x": XY["x"]}, XY["y"])) == XY
    assert read([1, 2], [3, 4], test=(XY["x"], XY["y"])) == {"x1": XY["x"], "y": XY["y"]}
    rows = np.array([[1, 2], [3, 4]])
    assert read(rows, [5, 6], test=(rows, np.array([7, 8]))) == {
        "x1": [1, 3],
        "x2": [2, 4],
        "y": [7, 8],
    }
    assert read(rows, test=((5, 6), (7, 8))) == {"x1": [5, 7], "x2": [6, 8]}


def test_pandas_objects():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(XY, index=[4, 0, 2])
    assert read(frame.to_dict(), "y") == read(frame["x"], frame["y"]) == XY
    assert read(frame, frame["y"]) == read(frame, test=(frame[["x"]], frame["y"])) == XY
    frame.loc["Total"] = frame.sum()
    assert read(frame) == XY
    when = pd.to_datetime(["2024-01-01", None, "2024-01-03", "2024-01-04"])
    gaps = pd.DataFrame({"d": when, "y": pd.array([1, 2, None, 4], "Int64")})
    assert read(gaps) == {"days(d - 2024-01-01)": [0, 3], "y": [1, 4]}


def test_polars_objects():
    frame = pytest.importorskip("polars").DataFrame(XY)
    assert read(frame) == read(frame.lazy()) == read(frame["x"], frame["y"]) == XY
    assert read(frame, test=(frame.select("x"), frame["y"])) == XY


def test_parquet(tmp_path):
    arrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    file = tmp_path / "table.parquet"
    parquet.write_table(arrow.table(XY | {"__index_level_0__": [4, 0, 2]}), file)
    assert read(file) == read(arrow.table(XY)) == XY
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(InvalidArgumentError, match="damaged Parquet"):
        read(file)


def test_a_workbook(tmp_path, caplog):
    pytest.importorskip("python_calamine")
    book, file = pytest.importorskip("openpyxl").Workbook(), tmp_path / "book.xlsx"
    days = [datetime.date(2024, 1, 1), datetime.datetime(2024, 1, 2, 12)]
    for row in [[], ["Prices"], ["d", 2020, "y"], [days[0], 1.234, 1 / 3], [days[1], "2.5", 1e-9]]:
        book.active.append([None, *row])
    other = book.create_sheet("Other")
    for row in [[], ["x", "y"], [1, 2], [3, "four"]]:
        other.append(row)
    book.save(file)
    assert read(file) == {
        "days(d - 2024-01-01)": [0, 1.5],
        "`2020`": [1.234, 2.5],
        "y": [1 / 3, 1e-9],
    }
    assert "--sheet" in caplog.text
    with pytest.raises(InvalidArgumentError, match="row 4, column 'y'"):
        read(file, sheet="Other")
    with pytest.raises(InvalidArgumentError, match="no sheet 'Third'; it has 'Sheet', 'Other'"):
        read(file, sheet="Third")


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InvalidArgumentError, match="'tables' extra"):
        read(io.BytesIO(b"PK\x03\x04"))
