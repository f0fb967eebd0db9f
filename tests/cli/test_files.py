"""Files as people keep them."""

import io
import json

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxcop as jc
from jaxcop.cli.main import main
from tests.cli.test_reader import read, workbook
from tests.support import normal_data

WAVES = "hs,tp\n1.2,7\n0.8,9\n2.1,6\n1.6,8\n0.9,10\n1.4,5\n"
FIT = ["fit", "--family", "frank"]


def command(text, words, folder, capsys, name="data.csv"):
    (folder / name).write_text(text, "utf-8")
    return main([words[0], str(folder / name), *words[1:]]), *capsys.readouterr()


@pytest.mark.parametrize(("written", "code"), [("-999", "-999"), ("99.00", "99")])
def test_a_code_is_named_until_it_is_declared(written, code, tmp_path, capsys):
    text = WAVES + f"{written},{written}\n" * 3
    assert f"pass --missing={code}" in command(text, FIT, tmp_path, capsys)[2]
    _, output, _ = command(text, [*FIT, f"--missing={code}", "--json"], tmp_path, capsys)
    assert json.loads(output)["params"]["theta"] == pytest.approx(-5.925, abs=1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"weights": "c"}, {"covariates": ["c"]}, {"censored": ["c"]}, {"columns": ["a", "c"]}],
)
@pytest.mark.parametrize(("code", "flag"), [("X", "--missing=X"), ("<1", "--missing='<1'")])
def test_a_text_among_numbers_names_the_flag_for_missing_values(code, flag, options):
    text = f"a,b,c\n1.5,2,1\n0.5,7,{code}\n2.5,3,0\n3.5,1,1\n"
    with pytest.raises(ValueError, match=f"line 3, column 'c'.*pass {flag}$"):
        read(text, **options)
    assert len(read(text, missing=[code], allow_missing=True, **options).columns["a"]) == 4


def test_a_column_that_is_mostly_a_code_names_the_flag_too():
    assert "--missing=X" in read("a,b,c\n1.5,2,X\n0.5,7,X\n2.5,3,4\n").notes[0]
    with pytest.raises(ValueError, match="--missing=X"):
        read("a,c\n1.5,X\n0.5,X\n2.5,4\n")


def test_a_code_may_be_text_or_of_one_column():
    table = read("MM,b\n1,MM\n99,99\n2,3\nMM,4\n", missing=["MM", "b=99"], allow_missing=True)
    assert_array_equal(table.columns["MM"], [1, 99, 2, np.nan])
    assert_array_equal(table.columns["b"], [np.nan, np.nan, 3, 4])


def test_the_functions_name_a_code_that_lies_far_off_and_no_other():
    x = normal_data()
    x[3, 1] = 999.9
    with pytest.warns(jc.JaxcopWarning, match="column 1 has 999.9 in 1 of its rows"):
        jc.fit(x.astype(np.float32), "frank")
    x[:, 1] = np.where(np.arange(60) == 3, 99, 50 + 20 * x[:, 0] + 9 * np.sin(np.arange(60)))
    assert jc.fit(x, "frank").n == 60


def rain_with_traces(code):
    """Tenths of a millimetre: 45% dry days, 15% traces, and the rest wet."""
    x = normal_data(200)
    dry, trace = np.quantile(x[:, 0], [0.45, 0.6])
    wet = np.ceil(30 * (x[:, 0] - trace))
    return np.c_[np.select([x[:, 0] < dry, x[:, 0] < trace], [0, code], wet), x[:, 1]]


@pytest.mark.parametrize("code", [-1, -0.1, -2])
def test_a_negative_code_among_amounts_gets_a_warning(code, tmp_path, capsys):
    text = "rain,flow\n" + "\n".join(f"{a},{b}" for a, b in rain_with_traces(code))
    errors = command(text, FIT, tmp_path, capsys)[2]
    assert f"'rain' has {code} in 30 of its rows and no other negative value" in errors
    assert f"pass --missing={code}" in errors


@pytest.mark.parametrize(
    "values",
    [
        np.repeat([-1, 0, 1], [90, 60, 50]),
        np.repeat(np.arange(-1, 12), [6, 10, 15, 20, 25, 30, 25, 20, 15, 12, 10, 7, 5]),
        np.maximum(np.linspace(-2, 3, 200), -1),
    ],
    ids=["a short scale", "rounded temperatures", "a floor"],
)
def test_negative_measurements_are_not_taken_for_a_code(values, tmp_path, capsys):
    text = "\n".join(f"{a},{b}" for a, b in zip(values, normal_data(200)[:, 1], strict=True))
    status, _, errors = command(text, FIT, tmp_path, capsys)
    assert status == 0
    assert "code" not in errors


@pytest.mark.parametrize(
    "dates",
    [
        ["03-Jan-20", "02-Jan-20", "31-Dec-19"],
        ['"January 03, 2020"', '"January 02, 2020"', '"December 31, 2019"'],
        ["2020.01.03", "2020.01.02", "2019.12.31"],
        ["Feb 2020", "Jan 2020", "Dec 2019"],
        ["16:00", "12:30", "9:30"],
        ["1/2/2020 1:00 PM", "1/2/2020 12:30 PM", "1/2/2020 9:30 AM"],
        ["2020Q2", "2020Q1", "2019Q4"],
        ["2020", "2019", "2018"],
    ],
    ids=lambda dates: dates[0],
)
def test_prices_are_put_oldest_first(dates):
    rows = [
        f"{day},{a},{b}" for day, a, b in zip(dates, (4.5, 3.5, 1.5), (2.5, 9.5, 4.5), strict=True)
    ]
    for listed in (rows, rows[::-1]):
        table = read("\n".join(["year,a,b", *listed]), returns=True)
        assert_allclose(table.columns["a"], np.log([3.5 / 1.5, 4.5 / 3.5]))


def beside_waves(name, cells):
    return "\n".join(map(",".join, zip([name, *cells.split(",")], WAVES.split(), strict=True)))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("PolicyNum", "120002,120002,120003,130010,130010,140250"),
        ("ClaimNum", "20100192,,20080726,20081656,20100261,20080627"),
        ("claim_no", "1,2,1,1,2,3"),
        ("POLICYNUMBER", "17,5,230,41,8,99"),
        ("vehicleID", "17,5,230,41,8,0"),
        ("Loan Number", "400170,400051,412302,400413,520084,400995"),
    ],
)
def test_identifiers_are_left_out_unless_they_are_named(name, cells):
    text = beside_waves(name, cells)
    assert read(text).notes == [f"columns left out: {name} (identifier)"]
    assert name in read(text, columns=[name, "hs"], allow_missing=True).columns


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("ClaimNum", "0,2,1,0,0,3"),
        ("sunspot_number", "17,5,230,41,8,99"),
        ("casino", "400170,400051,412302,400413,520084,400995"),
        ("paid", "17,5,230,41,8,99"),
        ("SampleNo", "1.5,0.5,2.5,4,8,9"),
    ],
)
def test_counts_and_amounts_are_not_identifiers(name, cells):
    assert name in read(beside_waves(name, cells)).columns


def test_an_assumed_order_is_stated():
    assert "taking the first row for the oldest" in read(WAVES, returns=True).notes[-1]


def test_a_buoys_units_are_not_its_names():
    rows = [f"2020 01 01 {k:02} 50 {1 + k % 3 / 10} {7.5 + k % 4}" for k in range(9)]
    table = read("\n".join(["#YY  MM DD hh mm WVHT DPD", "#yr  mo dy hr mn    m sec", *rows]))
    assert list(table.columns) == ["WVHT", "DPD"]


@pytest.mark.parametrize(
    "second", ["Yearly\nyear,hs,tp\n2019,1,2\n2020,3,4\n", "Yearly,\n1,2\n3,4\n"]
)
def test_a_second_table_is_left_out_with_a_note(second):
    table = read(f"{WAVES}\n{second}")
    assert len(table.columns["hs"]) == 6
    assert "another starts at line 9" in table.notes[0]


def test_a_later_table_can_be_chosen():
    text = f"{WAVES}\nYearly\nyear,a,b\n2019,1,2\n2020,3,4\n"
    assert "see --table" in read(text).notes[0]
    assert_array_equal(list(read(text, table=2).columns.values()), [[1, 3], [2, 4]])
    with pytest.raises(ValueError, match="--table must be an integer from 1 to 2"):
        read(text, table=3)


@pytest.mark.parametrize(
    "metadata",
    [
        "Title:,Wells\n\nwell,filter,x,y,top,bottom,from\nB1,1,180770,361860,30,16,14-11-1985",
        "well,x,y,top\nB1,1807,3618,30\nB2,1808,3619,31",
        "x,y\n1807,3618\nMeasured by hand",
        "latitude,52.1,,\nlongitude,5.2,,",
    ],
    ids=range(4),
)
@pytest.mark.parametrize("title", ["", "Readings\n"])
def test_metadata_above_the_long_table_are_skipped(metadata, title):
    x = normal_data(20)
    rows = [f"B1,{a},{b}," for a, b in x]
    table = read("\n".join([metadata, "", f"{title}well,level,rain,remark", *rows]))
    assert_array_equal([table.columns[name] for name in ("level", "rain")], x.T)
    assert table.notes[0].startswith("lines skipped because they hold no data: 1")


def test_a_header_that_lacks_a_trailing_separator_keeps_its_place():
    assert list(read("well,a,b,\nB1,1.5,2,,\nB1,0.5,7,,\n").columns) == ["a", "b"]


def test_a_far_cell_that_only_has_a_style_is_no_part_of_the_table():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["a", "b"], *normal_data(20).tolist()]:
        book.active.append(row)
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(file)
    assert_allclose(list(read(file.getvalue()).columns.values()), normal_data(20).T)


@pytest.mark.parametrize("first", ["=1+{}", "{}.5"])
def test_formulas_without_values_are_named(first):
    rows = [["a", "b"], *([first.format(k * k), f"=A{k}*2"] for k in range(2, 12))]
    with pytest.raises(ValueError, match="formulas without stored values"):
        read(workbook(rows))


@pytest.mark.parametrize("label", ["one\u2028two", f'"{"long " * 28_000}"', "average"], ids=len)
def test_an_odd_label_loses_no_row(label):
    rows = [f"{each},{k * k % 7}.5,{k}.25" for k, each in enumerate(["good", "poor", label, label])]
    assert_array_equal(read("\n".join(["kind,a,b", *rows])).columns["b"], np.arange(4) + 0.25)


def test_a_users_text_stays_plain(tmp_path, capsys):
    text = WAVES.replace("hs,tp", "time_series=True,a\x9b31m\u202eb")
    _, output, _ = command(text, FIT, tmp_path, capsys, "\x1b[2J.csv")
    assert output.count("time_series=True and a?31m?b") == 2
    assert not set(output) & set("\x1b\x9b\u202e")


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (WAVES, ["compare", "--report", "in.html"], "is the file that is read"),
        (WAVES, ["compare", "--periods", "10"], "pass --report"),
        (WAVES, ["compare", "--report", "out.html", "--margins", "gauss"], "unknown margin"),
        (WAVES, [*FIT, "--plot", "a.pgf"], "cannot draw a.pgf here"),
        (
            "\n".join(map(",".join, normal_data(3000).reshape(6, -1).astype(str))),
            FIT,
            "more columns than rows",
        ),
        (("1.5," * 200_000 + "2\n") * 20, FIT, "200,001 columns, and the limit is 2,000"),
    ],
    ids=range(6),
)
def test_a_mistake_gets_one_line_before_any_work(
    text, words, message, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # so that there is no LaTeX
    status, output, errors = command(text, words, tmp_path, capsys, "in.html")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert (tmp_path / "in.html").read_text() == text


def test_covariates_may_be_text_and_dates(tmp_path, capsys):
    days = np.datetime64("2020-01-01") + np.arange(200).astype("m8[D]")
    kinds, x = np.array(["wet", "dry"] * 100), normal_data(200)
    rows = [f"{day},{kind},{a},{b}" for day, kind, (a, b) in zip(days, kinds, x, strict=True)]
    words = ["varying", "--family", "frank", "--along", "day", "--covariates", "kind", "--json"]
    picture = tmp_path / "a.png"
    _, output, _ = command(
        "\n".join(["day,kind,a,b", *rows]), [*words, "--plot", str(picture)], tmp_path, capsys
    )
    expected = jc.fit_varying(jc.Sample(x, covariates=kinds), "frank", {"day": days})
    assert json.loads(output)["params"] == pytest.approx(expected.params)
    assert picture.exists()
