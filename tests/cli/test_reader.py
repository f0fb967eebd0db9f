import io
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxcop.cli.design import DESIGN_FLAGS
from jaxcop.cli.reader import Request, read_table

CLEAN = [[1234.5, -3, 0.25], [2, 40, 7]]
LONG = np.random.default_rng(0).normal(size=(700, 2))


def read(content, **options):
    design = {name: options.pop(name) for name in DESIGN_FLAGS if name in options}
    raw = content.encode() if isinstance(content, str) else content
    return read_table(raw, Request(design=design, **options))


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n1234.5,2\n-3,4e1\n.25,7\n",
        "1234.5,2\r\n-3,40\r\n0.25,7",
        "a,b,\n1234.5,2,\n-3,40,\n0.25,7,\n",
        '\ufeff"a", "b"\r"1234.5" , 2\r\r-3, 40\r,\r0.25,7\r',
        "caf\xe9;b\n1.234,5;2\n-3;40\n0,25;7\n".encode("cp1252"),
        "a\tb\n1\xa0234,5\t2\n\u22123\t40\n0,25\t7\n".encode("utf-16"),
        "a|b\n1'234.5|2\n-3|40\n25%|7\n".encode("utf-16-le"),
        'a,b\n"$1,234.50",2\n($3.00),40\n$0.25,7\n',
        "sep=;\na;b\n1234,5;2\n-3;40\n0,25;7\n",
        "Losses, by claim,\n,\n\na,b\nkg,m\n1234.5,2\n-3,40\n0.25,7\n\nSource: us,\n",
        "# made today\n# a b\n  1234.5   2\n -3  40\n0.25 7\n",
        '"a" "b"\n"1" 1234.5 2\n"2" -3 40\n"3" 0.25 7\n',
        ",day,a,b\n0,2020-01-31,1234.5,2\n1,2020-02-01,-3,40\n2,2020-02-02,0.25,7\n",
        "when,a,b\n20200131,1234.5,2\n20200201,-3,40\n20200203,0.25,7\n",
        "who;a;b\nLee, A;1234,5;2\nNg, B;-3;40\nOz, C;0,25;7\nTotal;1231,75;49\n",
        "a,b\n-,-\n1234.5,2\n-3,40\n0.25,7\n",
        "a,b\n1234.5,2\na,b\n-3,40\n0.25,7\n",
    ],
)
def test_files_as_people_save_them(content):
    assert_array_equal(list(read(content).columns.values()), CLEAN)


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"sheet {number}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


ROWS = [["Title"], [], ["a", "b"], *zip(*CLEAN, strict=True)]


def test_a_workbook_with_notes_gives_its_data():
    table = read(workbook([["nothing"]], ROWS))
    assert_array_equal([table.columns[name] for name in "ab"], CLEAN)
    assert "'sheet 1'" in table.notes[0]


def test_two_sheets_of_data_need_a_choice():
    with pytest.raises(ValueError, match="--sheet"):
        read(workbook(ROWS, ROWS))
    assert list(read(workbook(ROWS, ROWS), sheet="sheet 1").columns) == ["a", "b"]


def test_a_workbook_whose_numbers_are_text():
    table = read(workbook([["a", "b"], ["1234,5", 2], [-3, "40"], [0.25, "7,0"]]))
    assert_array_equal(list(table.columns.values()), CLEAN)


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/worksheets/sheet2.xml", b"</sheetData>", b""),
        ("xl/styles.xml", b"</fills>", b"<fill/></fills>"),
    ],
)
def test_a_damaged_workbook_gets_one_line(part, old, new):
    whole, file = zipfile.ZipFile(io.BytesIO(workbook(ROWS))), io.BytesIO()
    assert old in whole.read(part)
    with zipfile.ZipFile(file, "w") as damaged:
        for name in whole.namelist():
            content = whole.read(name)
            damaged.writestr(name, content.replace(old, new) if name == part else content)
    with pytest.raises(ValueError, match="save it as CSV"):
        read(file.getvalue())


def test_one_quoted_label_in_a_long_file():
    lines = [f"south,{k % 97}.123456789,{k % 89}.987654321" for k in range(8000)]
    lines[5] = '"north, upper ",1.5,2.5'
    assert len(read("site,a,b\n" + "\n".join(lines)).columns["b"]) == 8000


def test_calendar_columns_are_left_out():
    table = read("month,day,a,b\n1,30,1.5,2\n1,31,0.5,7\n2,1,3,1\n")
    assert table.notes == ["columns left out: month (calendar), day (calendar)"]


def test_what_is_left_out_is_named():
    table = read("Title\nid,day,a,b\n7,Mon,1,2\n3,Tue,5,1\n")
    assert table.notes == [
        "lines skipped because they hold no data: 1",
        "columns left out: id (index), day (labels)",
    ]


def test_columns_by_name_or_number_and_missing_values():
    table = read("day,a,b\nMon,1,#N/A\nTue,.,4\nWed,3,5\n", columns=["b", "2"], allow_missing=True)
    assert_array_equal(list(table.columns.values()), [[np.nan, 4, 5], [1, np.nan, 3]])


def test_returns_run_forward_in_time():
    table = read("d,a,b\n03/01/2020,4,1\n02/01/2020,2,3\n31/12/2019,1,9\n", returns=True)
    assert_allclose(list(table.columns.values()), np.log([[2, 2], [1 / 3, 1 / 3]]))


def test_an_ambiguous_comma_needs_the_option():
    content = "a;b\n1,234;2\n567;3\n"
    with pytest.raises(ValueError, match=r"line 2, column 'a'.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).columns["a"][0] for mark in ".,"] == [1234, 1.234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"PK\x03\x04\x00\x00", "not plain text"),
        (b"\x1f\x8b\x08\x00\x00\x01\x02", "not plain text|not valid"),
        ("a\n1\n7\n", "one column"),
        ("a\n1,5\n2,25\n", "decimal marks"),
        ("a,b\n1,2\n3\n4,5\n", "line 3 has 1 fields"),
        ("a,b\n1,2\n3,x\n", "line 3, column 'b' holds the text 'x'"),
        ("a,b\n1,x\n3,4\n5,6\n", "line 2, column 'b' holds the text 'x'"),
        ("a;b\n1,5;2\n2.5;3\n", "another decimal mark"),
        ("a,b\n1,2\n3,\n", "line 3, column 'b' is missing"),
        ("a,b\n1,inf\n", "infinite"),
        ("a,b,c\n1,1e999,2\n3,1e999,1\n", "infinite"),
        ('a,b\n1,"2\n', "not valid CSV"),
    ],
)
def test_bad_files_get_their_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


SURVEY = "w;a;b;capped\n0,5;1;2;TRUE\n2;3;1;no\n1;2;5;0\n"


@pytest.mark.parametrize(
    ("censored", "column"), [("capped", "a"), ("b=capped", "b"), ("3=4", "b"), ("Capped", "a")]
)
def test_columns_of_weights_and_flags(censored, column):
    table = read(SURVEY, weights="w", censored=[censored])
    assert list(table.columns) == ["a", "b"]
    assert_array_equal(table.design["weights"], [0.5, 2, 1])
    assert_array_equal(table.design["censored"][column], [1, 0, 0])


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"censored": ["w"]}, "line 2, column 'w' holds '0,5'"),
        ({"weights": "w", "columns": ["w", "a"]}, "leave it out of --columns"),
        ({"weights": "w", "censored": ["w=capped"]}, "each column in use"),
        ({"weights": "w", "returns": True}, "takes no --weights"),
    ],
)
def test_weights_and_flags_that_cannot_be_used(request_, message):
    with pytest.raises(ValueError, match=message):
        read(SURVEY, **request_)


def long_file(form="{day},{k},{a},{b}", header="day,id,a,b\n", middle=None, last=None):
    lines = [
        form.format(
            day=np.datetime64("2020-01-01") + np.timedelta64(k, "D"),
            k=k,
            step=min(k, 600),
            a=a,
            b=b,
        )
        for k, (a, b) in enumerate(LONG.tolist())
    ]
    lines[600], lines[-1] = middle or lines[600], last or lines[-1]
    return (header + "\n".join(lines) + "\n").encode()


@pytest.mark.parametrize(
    ("raw", "expected"),
    [
        (long_file(), LONG),
        (long_file("{a},{b}", ""), LONG),
        (long_file("{a};{b}\r", 'Title\r\n"a";"b"\r\n'), LONG),
        (long_file("{a};{b}", "a;b\n").replace(b".", b","), LONG),
        (long_file("{step},{a},{b}", "count,a,b\n"), np.c_[np.minimum(range(700), 600), LONG]),
        (long_file(middle="# so far,600,1,2"), np.delete(LONG, 600, axis=0)),
        (long_file(middle="day,id,a,b"), np.delete(LONG, 600, axis=0)),
        (long_file(middle=" "), np.delete(LONG, 600, axis=0)),
        (long_file(last="Total,1,2,3"), LONG[:-1]),
    ],
    ids=range(9),
)
def test_a_long_file_is_read_exactly_with_or_without_the_shortcut(raw, expected):
    table, without = read(raw), read(raw, encoding="ascii")
    assert_array_equal(list(table.columns.values()), expected.T)
    assert_array_equal(list(without.columns.values()), expected.T)
    assert table.notes == without.notes


def test_a_long_file_of_plain_numbers_takes_the_shortcut(monkeypatch):
    monkeypatch.delattr("jaxcop.cli.reader.without_common_codes")
    for raw in (long_file(), long_file("{a},{b}", ""), long_file("{a};{b}\r", '"a";"b"\r\n')):
        assert_array_equal(list(read(raw).columns.values()), LONG.T)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("NA,1", "line 602, column 'a' is missing"),
        ("nan,1", "line 602, column 'a' is missing"),
        ("1_0,1", "line 602, column 'a' holds the text"),
        ("1,2,3", "line 602 has 5 fields"),
    ],
)
def test_a_fault_deep_in_a_long_file_is_named(cells, message):
    with pytest.raises(ValueError, match=message):
        read(long_file(middle=f"2021-08-23,600,{cells}"))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"],
)
@pytest.mark.parametrize("first", ["größe", "BMI", "PAR1"])
def test_the_encoding_is_recognised(first, encoding):
    table = read(f"{first},é\n€1234.5,2\n-3,40\n0.25,7\n".encode(encoding))
    assert_array_equal([table.columns[name] for name in (first, "é")], CLEAN)
    assert bool(table.notes) == (encoding == "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_encoding_may_show_only_in_the_last_line(encoding):
    text = "a,b\n" + "1.23456789,2.3456789\n" * 20_000 + "€7,8\n"
    assert read(text.encode(encoding)).columns["a"][-1] == 7


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-32"])
@pytest.mark.parametrize("padding", ["\x1a", "\0" * 100], ids=len)
def test_padding_after_the_last_line_is_ignored(padding, encoding):
    table = read(f"é,b\n1234.5,2\n-3,40\n0.25,7\n{padding}".encode(encoding))
    assert_array_equal([table.columns[name] for name in "éb"], CLEAN)


def test_another_code_page_spoils_only_the_names_unless_it_is_given():
    raw = "Ťažba,b\n1234.5,2\n-3,40\n0.25,7\n".encode("cp1250")
    assert_array_equal(list(read(raw).columns.values()), CLEAN)
    assert list(read(raw, encoding="cp1250").columns) == ["Ťažba", "b"]
    with pytest.raises(ValueError, match="not valid utf-8 at byte 0"):
        read(raw, encoding="utf-8")
