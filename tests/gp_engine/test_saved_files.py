"""Files as spreadsheets and loggers save them give what their clean twins give, with a note."""

import io

import pytest

from ratewise import InvalidArgumentError
from ratewise_gp import Model, regress
from ratewise_gp.regression.columns import read_columns
from ratewise_gp.tables.coding import variables_of
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import read_table

ROWS = "5,1250 / 2,4 / 9,-3 / 4,7.5"
CLEAN = {"t": [5, 2, 9, 4], "u": [1250, 4, -3, 7.5]}
PAGE = "Survey of 1978 /  / Model:  u = b1*t  +  e /   b1 =  1  2.5 / Rows:  4 /  / "


def opened(text):
    return io.StringIO(text.replace(" / ", "\n"))


def read(source, **options):
    source = opened(source) if isinstance(source, str) else source
    found = read_columns(source, None, Layout(numeric=True), **options)
    names = [*variables_of(found.inputs, found.codings), found.target]
    return dict(zip(names, found.values.tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"t,u / s,mV / {ROWS}", "row 2 (s, mV) is taken for units"),
        (f"t,u / [-],[%] / {ROWS}", "units"),
        (f"t,u / ,(m/s) / {ROWS}", "units"),
        (f"TOA5,Hill,CR1000,1234 / t,u / s,mV / Smp,Avg / {ROWS}", "row 4"),
        (f"Logger,GL240 / Interval,10 / Rows,4 / t,u / s,mV / {ROWS}", "starts in row 4"),
        ('t,u / 5,"$1,250.00" / 2,$4 / 9,($3.00) / 4,$7.50', "'$1,250.00' is 1250"),
        ('t,u / 5,"$1,250" / 2,$4 / 9,-$3 / 4,7.5', "without their $"),
        ("t;u / 5;1.250,00 € / 2;4 € / 9;-3 € / 4;7,50 €", "without their €"),
        ("t,u / 5,1250 / 2,4 / 9,(3.00) / 4,7.5", "debits are negative"),
        ("t,u / 5,1250 / 2,4 / 9,3- / 4,7.5", "debits are negative"),
        ("t,u / 5%,1250 / 2%,4 / 9 %,-3 / 4%,7.5", "'5%' is 5"),
        (f"t,u / 1,*** / {ROWS} / #DIV/0!,2 / 3,#VALUE! / 3,n.d.", "4 of 8 rows"),
        (f"t,u / {ROWS} /  / Source: Office of Weights, Table 3, 2024", "footer"),
        (f"t,u / {ROWS} / , / Measured by hand, / * provisional,", "footer"),
        (f"{PAGE}Data:  t  u / {ROWS.replace(',', '  ')}", "text above"),
    ],
)
def test_a_saved_file_reads_like_its_clean_twin(text, note, caplog):
    assert read(text) == CLEAN
    assert note in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,u / 1,$5 / 2,€6 / 3,$7", "row 3.*different units"),
        ("t,u / 1,12% / 2,0.5 / 3,7%", "row 3.*different units"),
        ("t;u / 1;1.250 € / 2;3.500 €", "--decimal"),
        (f"t,u / 1,four / {ROWS}", "row 2, column 'u': 'four'"),
        (f"t,u / {ROWS} / five,2", "row 6, column 't': 'five'"),
    ],
)
def test_what_is_in_doubt_is_refused(text, message):
    with pytest.raises(InvalidArgumentError, match=message):
        read(text)


def test_a_long_file_keeps_every_row_and_its_number():
    rows = " / ".join(f"{i},{i}.5" for i in range(1500))
    assert read(f"Title / t,u / s,V / {rows}")["u"] == [i + 0.5 for i in range(1500)]
    with pytest.raises(InvalidArgumentError, match="row 1502, column 'u': '1e' is not"):
        read(f"t,u / {rows} / 7,1e")


def test_a_target_of_yes_and_no_is_one_and_zero(caplog):
    assert read("a,b,won / 1,5,Yes / 2,3,no / 4,4,yes")["won"] == [1, 0, 1]
    assert "yes is read as 1" in caplog.text


def test_clock_times_are_hours_and_a_log_may_pass_midnight(tmp_path):
    assert read("t,u / 9:30,1 / 1:15 PM,2 / 07:00:36,3")["hours(t)"] == [9.5, 13.25, 7.01]
    log = "t,u / 22:00,44 / 22:30,45 / 23:00,46 / 23:30,47 / 0:00,48 / 1:00,50"
    found = regress(opened(log), generations=0, seed=0)
    assert found.formula == "2*hours(t)"
    found.model.save(tmp_path / "log.json")
    assert Model.load(tmp_path / "log.json").run({"t": ["23:15", "0:30"]}) == [46.5, 49]


@pytest.mark.parametrize("index", [[5, 2, 9, 4], range(10, 50, 10)])
def test_the_named_index_of_a_parquet_file_is_its_first_column(index, tmp_path):
    pd, _ = map(pytest.importorskip, ("pandas", "pyarrow"))
    pd.DataFrame({"u": CLEAN["u"]}, pd.Index(index, name="t")).to_parquet(tmp_path / "t.parquet")
    assert list(read(tmp_path / "t.parquet").items()) == [("t", list(index)), ("u", CLEAN["u"])]


@pytest.mark.parametrize(
    "text",
    [
        "a,b / s,mV / 1,2 / 3,4 / 5,6",
        "a,b / $5,12% / ***,#DIV/0! / 9:30,yes",
        "a,b / ab,2 / c,1 / Source: me,10",
    ],
)
def test_examples_keep_their_text(text):
    rows = [row.split(",") for row in text.split(" / ")[1:]]
    assert list(map(list, zip(*read_table(opened(text)).columns.values(), strict=True))) == rows
