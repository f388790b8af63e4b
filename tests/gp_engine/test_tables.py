import gzip
import json

import numpy as np
import pytest

from ratewise import InvalidArgumentError
from ratewise_gp.push.language import PUSH
from ratewise_gp.regression.columns import read_columns
from ratewise_gp.synthesis.examples import read_examples
from ratewise_gp.tables import decoding, table
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import read_table
from ratewise_gp.tables.rows import rows_of
from ratewise_gp.typed.program import TYPED

CLEAN = "größe,mass,price\n1.5,1200.25,3\n-0.75,2e-09,4\n2,980,1500000\n"
VALUES = [[1.5, -0.75, 2], [1200.25, 2e-9, 980], [3, 4, 1.5e6]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
RECORDS = [
    dict(zip(["größe", "mass", "price"], row, strict=True)) for row in zip(*VALUES, strict=True)
]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        file = tmp_path / "table"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return save


def numbers(source, target=None, ignore=None, encoding=None, decimal=None):
    return read_columns(source, target, Layout(encoding=encoding, decimal=decimal), ignore=ignore)


def examples(source, language=TYPED, **types):
    found = read_table(source)
    signature, _ = read_examples(found, types, language)
    columns = signature.inputs | signature.outputs
    return list(columns.values()), rows_of(found, columns, language)


FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "declared delimiter": "sep=;\n" + GERMAN,
    "grouped digits": GERMAN.replace("1200", "1.200").replace("1500000", "1.500.000"),
    "quoted groups": CLEAN.replace("1200.25", '"1,200.25"').replace("-0", "\u22120"),
    "empty rows": "\n" + CLEAN.replace("3\n", "3\n\n,,\n") + ",,\n\n",
    "title": "Prices\n" + CLEAN,
    "padded title": "Prices, by size;;\n;;\n" + GERMAN,
    "title as wide as the table": "Prices, sizes, masses\n\n" + CLEAN,
    "spaces": CLEAN.replace(",", ", "),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "row labels": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "aligned with spaces": CLEAN.replace(",", "   ").replace("\n2", "\n  2"),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "savetxt": "# made by a script\n# " + CLEAN.replace(",", " ") + "# the end\n",
    "savetxt with commas": "# " + CLEAN,
    "savetxt with commas in its header": "# größe,mass,price\n"
    + CLEAN.partition("\n")[2].replace(",", " "),
    "incomplete rows": CLEAN + ",7,1\n4,NA,2\n5,6\n",
    "totals": CLEAN + "Total,2180.25,1500007\n",
    "json lines": "\n\n".join(map(json.dumps, RECORDS)),
    "json list": json.dumps(RECORDS, indent=2),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them_read_like_a_clean_one(form, saved):
    found = numbers(saved(FORMS[form]))
    assert (found.inputs, found.target) == (["größe", "mass"], "price")
    assert found.values.tolist() == VALUES


def test_python_collections_read_like_files():
    by_name = dict(zip("abc", map(np.array, VALUES), strict=True))
    for source in (RECORDS, by_name, np.transpose(VALUES)):
        assert numbers(source).values.tolist() == VALUES
    assert numbers(np.transpose(VALUES[:2]), np.array(VALUES[2])).values.tolist() == VALUES


def test_a_file_without_a_header_keeps_its_first_row(saved):
    found = numbers(saved(CLEAN.partition("\n")[2]))
    assert (found.inputs, found.values.tolist()) == (["x1", "x2"], VALUES)


def test_options_settle_what_a_file_leaves_open(saved):
    file = saved("łódź\tid\ty\n1,234\ta\t1\n".encode("cp1250"))
    found = numbers(file, "ŁÓDŹ", ["id"], "cp1250", ",")
    assert (found.target, found.values.tolist()) == ("łódź", [[1], [1.234]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\na,b\n1,2\n\n3,x\n", "row 6, column 'b': 'x' is not a number"),
        ("a,b\nNA,2\n3,\n", "every row has a missing value: 1 in 'a', 1 in 'b'"),
        ("a,b,c\n1,2,3\n<1,2,x\n1,2,3\n", "'a': '<1' is not a number\n.*'c': 'x' is not"),
        ("a,b\n1,2\n>2,3\n>1,4\n>3,4\n" + "5,6\n" * 3, r"'>2' is not a number \(nor 2 more"),
        ("a,b\n01/02/2024,1\n03/02/2024,2\n", "row 2, column 'a'.*a=date-dmy"),
        ("a,b\n2024-02-28,1\n2024-02-30,2\n2024-03-01,2\n", "row 3.*is not a date"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "row 3, column 3"),
        ("a,b\n1,2\n3,four\n5,6\n", "row 3, column 'b': 'four' is not a number"),
        ("a,b\n1,2\n3,1e999\n", "row 3, column 'b'"),
        ("a,b\n1,2\n3,1e60\n", "row 3, column 'b'.*1e\\+50"),
        ("a,b\nAnn,2\nBo,4\nCy,5\n", "no column to fit with: 'a' .text with 3"),
        ("a\tb\n1,234\t2\n", "row 2, column 'a'.*--decimal"),
        ('a,b\n1,2\n3,"4\n5,6\n', "row 3: a quotation mark"),
        ("a,a\n1,2\n", "two columns called 'a'"),
        ("a,b\n", "no rows"),
        ("", "empty"),
        ('{"a": 1, "b": 2}\n{"a": 1, "b": }\n', "row 2, column 15: not valid JSON"),
        ("é,ü\n1,2\n".encode() + b"\xff,3\n", "row 3: the encoding"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip"),
        (b"PK\x03\x04", "workbook.*as CSV"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(content, message, saved):
    with pytest.raises(InvalidArgumentError, match=message):
        numbers(saved(content))


def test_the_size_limits_hold(saved, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 1000)
    monkeypatch.setattr(table, "MAX_CELLS", 8)
    with pytest.raises(InvalidArgumentError, match="unpacked"):
        numbers(saved(gzip.compress(CLEAN.encode() * 100)))
    with pytest.raises(InvalidArgumentError, match="limit of 8"):
        numbers(saved(CLEAN))


def test_types_are_inferred_and_can_be_given(saved):
    file = saved("a,b,c,d,e,f,g\n1,2,TRUE,x,[],[1],a\\nb\n-3,2.5,false,y,[1 2],[0.5], \n")
    assert examples(file) == (
        ["integer", "float", "boolean", "char", "vector_integer", "vector_float", "string"],
        [(1, 2.0, True, "x", [], [1.0], "a\nb"), (-3, 2.5, False, "y", [1, 2], [0.5], " ")],
    )
    assert [row[0] for row in examples(file, a="string")[1]] == ["1", "-3"]


def test_text_that_is_often_a_number_stays_text(saved):
    words = ["1", "2", "Fizz", "4", "Buzz", "Fizz", "7", "8"]
    file = saved("n,word\n" + "".join(f"{i},{word}\n" for i, word in enumerate(words, 1)))
    assert examples(file) == (["integer", "string"], list(enumerate(words, 1)))


@pytest.mark.parametrize(
    ("digits", "why"), [("9007199254740993", "beyond"), ("007", "leading zero")]
)
def test_digits_that_no_integer_holds_are_text(digits, why, saved, caplog):
    file = saved(f"input1,output1\n1,{digits}\n2,4\n")
    assert examples(file) == (["integer", "string"], [(1, digits), (2, "4")])
    assert why in caplog.text
    assert "--type" in caplog.text


def test_an_integer_beyond_the_limit_is_text_on_request():
    rows = [(1, 10**17), (2, 4)]
    with pytest.raises(InvalidArgumentError, match=r"00000000 is beyond.*--type x2=string"):
        examples(rows)
    assert examples(rows, x2="string")[1] == [(1, str(10**17)), (2, "4")]


def test_a_total_among_examples_is_kept_with_a_note(saved, caplog):
    assert examples(saved("word,size\nab,2\nc,1\nTotal,3\n"))[1][-1] == ("Total", 3)
    assert "row 4 is taken as an example" in caplog.text


def test_examples_lose_their_counter_and_incomplete_rows(saved, caplog):
    file = saved("id,n,twice\n1,5,10\n2,,8\n3,7,14\n")
    assert examples(file)[1] == [(5, 10), (7, 14)]
    assert "left out 1 of 3 rows" in caplog.text
    assert examples(file, id="integer")[1] == [(1, 5, 10), (3, 7, 14)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2\n2,4\nthree,6", "row 4, column 'input1': 'three' is not an integer"),
        ("1,2\nx,4\n3,y\n4,8", "'input1': 'x' is not an integer.*\n.*'output1': 'y' is not"),
        pytest.param(f"ab,2\n{'x' * 65_536},3", "row 3, .*: the length 65,536", id="long"),
        (f"[1],2\n[{2**53 + 1}],3", "row 3, column 'input1': 9007199254740993 is beyond"),
    ],
)
def test_a_bad_example_is_refused_with_the_place(rows, message, saved):
    with pytest.raises(InvalidArgumentError, match=message):
        examples(saved("input1,output1\n" + rows))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2.5\n2,1000001", "row 3, column 'output1': 1000001.0 is beyond"),
        ("[0.5],2\n[1 1e-9],3", "row 3, column 'input1': 1e-09 is nearer to 0"),
        (f"ab,2\n{'x' * 1001},3", "row 3, column 'input1': the length 1,001"),
    ],
)
def test_only_push_has_narrow_limits(rows, message, saved):
    file = saved("input1,output1\n" + rows)
    assert len(examples(file)[1]) == 2
    with pytest.raises(InvalidArgumentError, match=message):
        examples(file, PUSH)


def test_lists_of_strings_and_truth_values_are_read_as_json_or_python_writes_them(saved):
    file = saved(
        """a;b;c\n[];[];1\n[];[true];2\n["x", "it's"];[True, False];3\n['y', '1'];[];4\n"""
    )
    assert examples(file) == (
        ["vector_string", "vector_boolean", "integer"],
        [([], [], 1), ([], [True], 2), (["x", "it's"], [True, False], 3), (["y", "1"], [], 4)],
    )


def test_a_backslash_among_many_makes_no_newline(saved, caplog):
    file = saved("input1,output1\nC:\\new\\a\\b,b\nC:\\old\\c,c\n")
    assert examples(file)[1][0] == ("C:\\new\\a\\b", "b")
    assert "backslash" in caplog.text


def test_both_formats_of_the_benchmark_suite_give_the_same_examples(reference_data):
    files = sorted((reference_data / "psb1").glob("*.csv.gz"))
    assert files
    for file in files:
        twin = file.with_name(file.name.replace(".csv", ".json"))
        found = examples(file)
        assert found == examples(twin), file.name
        assert len(found[1]) == len(gzip.decompress(twin.read_bytes()).splitlines())
