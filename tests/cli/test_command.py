import csv
import dataclasses
import html
import io
import json
import re
import sys

import numpy as np
import pytest

import jaxcop as jc
from jaxcop.cli.commands import with_flags
from jaxcop.cli.main import main
from jaxcop.cli.report import _as_printed, report_page
from tests.support import draws_from, normal_data

DATA = dict(zip("xy", normal_data().T, strict=True))
CALLS = {
    "--families gumbel,clayton --fit-method itau": lambda: jc.compare(
        DATA, ["gumbel", "clayton"], fit_method="itau", rng=0
    ),
    "fit --family gumbel --fit-method itau": lambda: jc.fit(DATA, "gumbel", "itau"),
    "gof --family gumbel --fit-method itau": lambda: jc.gof_test(
        DATA, "gumbel", fit_method="itau", rng=0
    ),
    "interval --time-series": lambda: jc.confidence_interval(
        DATA, "kendall_tau", time_series=True, rng=0
    ),
    "pairs --families gumbel --fit-method itau --adjust holm": lambda: jc.compare_pairs(
        DATA, ["gumbel"], fit_method="itau", adjust="holm", rng=0
    ),
    "tails --threshold 0.3": lambda: jc.tail_dependence(DATA, 0.3, rng=0),
    "extreme-value": lambda: jc.extreme_value_test(DATA, rng=0),
    "cross-validate --families gaussian --folds 4": lambda: jc.cross_validate(
        DATA, ["gaussian"], 4, rng=0
    ),
    "distance --family gumbel": lambda: jc.model_distance(DATA, "gumbel"),
    "symmetry --method multiplier": lambda: jc.symmetry_test(DATA, method="multiplier", rng=0),
}


@pytest.fixture
def file(tmp_path):
    np.savetxt(tmp_path / "data.csv", normal_data(), delimiter=",", header="x,y", comments="")
    return tmp_path / "data.csv"


@pytest.mark.parametrize("words", CALLS)
def test_a_command_gives_what_its_function_gives(words, file, capsys):
    arguments, picture = [*words.split(), str(file), "--seed", "0"], file.with_suffix(".png")
    assert main([*arguments, "--json", "--plot", str(picture)]) == 0
    assert json.loads(capsys.readouterr().out) == CALLS[words]().to_dict()
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_column_of_weights(tmp_path, capsys):
    weights, file = np.arange(1.0, 61), tmp_path / "survey.csv"
    table = np.column_stack([weights, *DATA.values()])
    np.savetxt(file, table, delimiter=",", header="w,x,y", comments="")
    assert main(["fit", str(file), "--family", "gumbel", "--weights", "w", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == jc.fit(DATA, "gumbel", weights=weights).to_dict()


def test_standard_input_with_an_incomplete_row(file, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(file.read_bytes() + b"1,NA\n")))
    assert (
        main(["fit", "-", "--family", "gumbel", "--fit-method", "itau", "--nan-policy", "omit"])
        == 0
    )
    output = capsys.readouterr().out
    assert str(jc.fit(DATA, "gumbel", "itau")) in output
    assert "Columns x and y (incomplete rows left out: 1)" in output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.csv", "cannot read"),
        ("{} --families gumble", "unknown family"),
        ("{} --lags 3", "pass --time-series"),
        ("{} --plot picture.doc", "ends in .png"),
        ("{} --returns", "not a price"),
        ("{} --n-resamples 9999999999", "--n-resamples must"),
        ("--columns 1,2", "need a file"),
        ("{} --clusters nowhere", "nowhere"),
    ],
)
def test_bad_input_gets_one_clear_line(file, words, message, capsys):
    assert main([word.format(file) for word in words.split()]) == 2
    captured = capsys.readouterr()
    assert (captured.out, captured.err.count("\n")) == ("", 1)
    assert message in captured.err


def test_without_a_file_it_uses_the_built_in_data(capsys):
    assert main(["interval", "--method", "asymptotic"]) == 0
    assert "Koenker and Bassett" in capsys.readouterr().out


def test_a_mistyped_command_gets_the_right_one(file, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["comapre", str(file)])
    assert "write compare" in capsys.readouterr().err


@pytest.fixture
def hostile_names(tmp_path):
    path = tmp_path / "<i>.csv"
    np.savetxt(path, normal_data(), delimiter=",", header="=1+1,<script>$", comments="")
    return str(path)


def test_simulated_rows_are_csv_whose_names_stay_text(hostile_names, capsys):
    words = ["--family", "gumbel", "--n-draws", "7", "--given", "<script>$=0.5", "--seed", "0"]
    assert main(["simulate", hostile_names, *words]) == 0
    header, *rows = csv.reader(io.StringIO(capsys.readouterr().out))
    assert header == ["'=1+1", "<script>$"]
    direct = jc.Joint(jc.fit(DATA, "gumbel"), DATA).sample(7, {"y": 0.5}, rng=0)
    np.testing.assert_array_equal(np.array(rows, float), direct)


@pytest.mark.parametrize("command", ["varying --family gaussian", "curve --n-resamples 99"])
def test_the_margins_can_be_left_unadjusted(command, tmp_path, capsys):
    rng, path = np.random.default_rng(0), tmp_path / "trend.csv"
    t = rng.uniform(size=200)
    rows = np.column_stack([rng.normal(size=(200, 2)) + 3 * t[:, None], t])
    rows[0, 2] = np.nan
    np.savetxt(path, rows, delimiter=",", header="x,y,t", comments="")
    name, *options = f"{command} --along t --nan-policy omit --json".split()

    def adjusted_for(*flags):
        assert main([name, str(path), *options, *flags]) == 0
        output, errors = capsys.readouterr()
        assert "incomplete rows left out: 1" in errors
        return json.loads(output)["covariates"]

    assert adjusted_for() == adjusted_for("--adjust-margins") == ["t"]
    assert adjusted_for("--no-adjust-margins") == []
    assert adjusted_for("--no-adjust-margins", "--covariates", "t") == ["t"]


def test_a_result_as_csv(file, capsys):
    assert main(["fit", str(file), "--family", "gumbel", "--csv"]) == 0
    (row,) = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert float(row["estimate"]) == jc.fit(DATA, "gumbel").params["theta"]


def test_the_report_stands_alone_and_escapes_names(hostile_names, tmp_path, capsys):
    words = ["--families", "gumbel,gumbel90", "--seed", "0", "--report", str(tmp_path / "r.html")]
    assert main([hostile_names, *words]) == 0
    page = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;" in page
    assert not any(each in page for each in ("<script", "<i>", "http"))
    assert page.count("<img") == page.count('src="data:image/png') == 6
    assert "at the boundary" in page.partition("<h2>The data")[0]
    first_section = page.split("<h2>")[1]
    assert first_section.startswith("Conclusion")
    assert "The gumbel copula has the smallest AIC" in first_section
    printed = capsys.readouterr().out.split("\n\n")[1].splitlines()
    table = page.partition("<table")[2].partition("</table>")[0]
    shown = [re.findall("<t[hd][^>]*>(.*?)</t", row) for row in table.split("<tr>")[1:]]
    assert [list(map(html.unescape, row)) for row in shown] == [
        re.split("  +", line) for line in printed
    ]
    assert page.count("<th>std. error</th>") == 2  # the fit and the tails
    assert "standard_error" not in page


@pytest.mark.slow
@pytest.mark.parametrize("pvalues", [(0.04, 0.001), (0.9, 0.2)], ids=["rejected", "kept"])
def test_the_report_takes_its_model_by_aic(pvalues):
    sample = jc.Sample(draws_from(jc.Gumbel(2.0), 235))
    table = jc.compare(sample, ["gumbel180", "gumbel"], n_resamples=19, rng=0)
    rows = (table["gumbel180"], table["gumbel"])
    table = jc.Comparison(
        tuple(dataclasses.replace(row, pvalue=p) for row, p in zip(rows, pvalues, strict=True))
    )
    page = report_page("data", sample, table, [], periods=[20])
    assert "The gumbel copula has the smallest AIC" in page
    assert _as_printed(jc.Joint(rows[1], sample).design_event(20)) in page


def test_a_column_cannot_be_given_twice(capsys):
    with pytest.raises(SystemExit):
        main(["simulate", "--family", "gumbel", "--given", "income=500,income=900"])
    assert "names a column twice" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
def test_the_cache_is_in_the_users_folder_for_caches(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for variable in ("JAXCOP_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(variable, raising=False)
    assert main(["cache"]) == 0
    assert capsys.readouterr().out.startswith(f"{tmp_path}/.cache/jaxcop: ")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "other"))
    assert main(["cache"]) == 0
    assert capsys.readouterr().out.startswith(f"{tmp_path}/other/jaxcop: ")


@pytest.mark.parametrize(
    ("command", "python", "expected"),
    [
        ("gof", 'use method="parametric"', "use --method parametric"),
        ("gof", "fit_method='itau' needs more", "--fit-method itau needs more"),
        ("fit", 'pass method="censored"', "pass --fit-method censored"),
        (
            None,
            'nan_policy="omit", a lower n_resamples',
            "--nan-policy omit, a lower --n-resamples",
        ),
        ("period", "pass storm_gap, the rows", "pass --storm-gap, the rows"),
    ],
)
def test_keywords_are_spelled_as_flags(command, python, expected):
    assert with_flags(python, command) == expected


def test_advice_suits_the_command_and_then_python_again(tmp_path, capsys):
    prices = np.exp(0.01 * np.cumsum(np.random.default_rng(0).normal(size=(200, 2)), axis=0))
    np.savetxt(tmp_path / "prices.csv", prices, delimiter=",")
    assert main(["fit", str(tmp_path / "prices.csv"), "--family", "frank"]) == 0
    assert "pass --returns" in capsys.readouterr().err
    with pytest.warns(jc.JaxcopWarning, match="use their returns"):
        jc.fit(prices, "frank")
