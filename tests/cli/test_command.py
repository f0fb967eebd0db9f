import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import jaxcop as jc
from jaxcop.cli.main import main
from jaxcop.cli.reader import read_columns
from tests.support import normal_data, output_of, start_python

QUICK = ["--families", "gumbel,clayton", "--fit-method", "itau", "--seed", "0"]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "data.csv"


def test_without_a_file_the_built_in_data_are_used_and_credited():
    output = output_of(start_python("-m", "jaxcop", *QUICK[2:], "--families", "clayton"))
    assert "Koenker and Bassett" in output
    assert "235 rows" in output
    assert "Every family is rejected" in output


def test_a_file_gives_what_compare_gives(file, capsys):
    np.savetxt(file, normal_data(), delimiter=",", header="x,y", comments="")
    expected = jc.compare(
        dict(zip("xy", normal_data().T, strict=True)),
        ["gumbel", "clayton"],
        fit_method="itau",
        rng=0,
    )
    assert main([str(file), *QUICK, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == expected.to_dict()
    file.write_text(file.read_text() + "1,NA\n")
    assert main([str(file), *QUICK, "--nan-policy", "omit"]) == 0
    output = capsys.readouterr().out
    assert str(expected) in output
    assert "left out: 1" in output


@pytest.mark.parametrize(
    "content",
    [
        b"a,b\n1.5,2\n-3,4e1\n",
        b"1.5,2\r\n-3,40",
        b"a,b,\n1.5,2,\n-3,40,\n",
        b'\xef\xbb\xbf"a", "b"\r"1.5", 2\r\r-3, 40\r,\r',
        b"caf\xe9;b\n1.5;2\n-3;40\n",
        "a\tb\n1.5\t2\n-3\t40\n".encode("utf-16"),
    ],
)
def test_files_as_people_save_them(file, content):
    file.write_bytes(content)
    assert_array_equal(list(read_columns(file, None, False).values()), [[1.5, -3], [2, 40]])


def test_columns_by_name_or_number(file):
    file.write_text("day,a,b\nMon,1,2\nTue,3,4\n")
    assert {
        name: list(column) for name, column in read_columns(file, ["b", "2"], False).items()
    } == {"b": [2, 4], "a": [1, 3]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        (b"", "empty"),
        (b"PK\x03\x04\x00\x00", "not plain text"),
        (b"a\n1\n2\n", "one column"),
        (b"a,b,c\n1,2,3\n", "--columns"),
        (b"a,b\n1,2\n3\n", "line 3 has 1 fields"),
        (b"a,b\n1,2\n3,x\n", "line 3, column 'b' holds the text 'x'"),
        (b"a;b\n1,5;2\n", "text '1,5'"),
        (b"a,b\n1,2\n3,\n", "line 3, column 'b' is missing"),
        (b"a,b\n1,inf\n", "infinite"),
        (b'a,b\n1,"2\n', "not valid CSV"),
        (b"a,b\n1,2\n", "too few rows"),
    ],
)
def test_bad_files_get_one_clear_line(file, content, message, capsys):
    if content is not None:
        file.write_bytes(content)
    assert main([str(file)]) == 2
    captured = capsys.readouterr()
    assert (captured.out, captured.err.count("\n")) == ("", 1)
    assert message in captured.err
