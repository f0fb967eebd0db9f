"""Choosing, fitting and testing a vine, and the test of many columns."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxcop as jc
from jaxcop.cli.main import main
from tests.support import compilations, draws_from, ignore_serial_warning, through_json

slow = pytest.mark.slow
TRUE = jc.Vine(
    [
        (0, 1, (), jc.Rotated(jc.Clayton(3.0), 90)),
        (1, 2, (), jc.Gaussian(0.7)),
        (0, 2, (1,), jc.Clayton(0.5)),
    ]
)
SEARCH, NORMAL = jc.VineSearch(["independence", "gaussian", "clayton"]), jc.VineSearch("gaussian")


@functools.cache
def table(seed=0):
    return pd.DataFrame(draws_from(TRUE, 500, seed), columns=["rain", "flow", "surge"])


def test_the_search_finds_the_trees_and_families_and_prints_them_by_name():
    fit = jc.fit(table(), SEARCH)
    assert [(*e[:3], type(e.copula)) for e in fit.copula.edges] == [
        (*e[:3], type(e.copula)) for e in TRUE.edges
    ]
    assert fit.copula.edges[0].copula.angle == 90
    assert "rain, surge | flow  clayton" in str(fit)
    assert fit.loglik == pytest.approx(fit.copula.logpdf(jc.pseudo_obs(table())).sum())
    alone = jc.fit(table()[["rain", "flow"]], "clayton90")
    assert fit.params["theta_1"] == pytest.approx(alone.params["theta"])
    assert fit.standard_error["theta_1"] == pytest.approx(alone.standard_error["theta"], rel=1e-3)
    through_json(fit)
    labels = [text.get_text() for text in jc.plot.vine(fit).texts]
    assert {"rain", "flow", "surge"} < set(labels)


def test_other_columns_and_trees_compile_no_fit():
    jc.fit(table(), SEARCH)
    wider = np.column_stack([table(), table(1), table(2)])
    with compilations() as compiled:
        assert len(jc.fit(wider, SEARCH).copula.edges) == 36
    assert not [each for each in compiled if "fit" in each.get("fun_name", "")]
    assert len(jc.fit(wider, jc.VineSearch("gaussian", depth=2)).copula.edges) == 15


@pytest.mark.parametrize("search", [SEARCH, NORMAL], ids=["sparse", "full"])
def test_a_vine_of_eight_columns_prints_every_fitted_edge(search):
    fit = jc.fit(np.column_stack([table(), table(1), table(2)])[:, :8], search)
    lines, independent = str(fit).splitlines(), 28 - len(fit.params)
    assert sum(" = " in line for line in lines) == len(fit.params)
    counted = [line.split()[:2] for line in lines if "independence" in line]
    assert counted == [[f"({independent}", "more)"]] * (search is SEARCH)


@slow
def test_a_later_trees_error_is_the_jackknifes():
    x = table().to_numpy()[:260]
    left_out = [jc.fit(np.delete(x, row, axis=0), TRUE).params["theta_3"] for row in range(260)]
    error = jc.fit(x, TRUE).standard_error["theta_3"]
    assert error == pytest.approx(np.std(left_out) * 259**0.5, rel=0.1)


def test_the_test_names_the_edge_that_misfits():
    wrong = jc.gof_test(table(), NORMAL, rng=0)
    assert wrong.pvalue < 0.01 < jc.gof_test(table(), TRUE, rng=0).pvalue
    by_edge = {part.name: part.pvalue for part in wrong.parts}
    assert by_edge["rain, flow"] < 0.01 < by_edge["flow, surge"]
    assert "the edge rain, flow does not fit" in str(wrong)
    through_json(wrong)


@ignore_serial_warning
def test_copies_in_a_cluster_and_whole_weights_count_as_they_should():
    x = table().to_numpy()[:250]
    plain, copies = jc.fit(x, TRUE), np.repeat(x, 2, axis=0) + np.linspace(0, 1e-12, 500)[:, None]
    clustered = jc.fit(copies, TRUE, clusters=np.arange(500) // 2)
    assert clustered.standard_error == pytest.approx(plain.standard_error, rel=0.15)
    counts = 1 + 2 * (x[:, 0] > 0.5)
    repeated = jc.fit(np.repeat(x, counts, axis=0), TRUE)
    assert jc.fit(x, TRUE, weights=counts).params == pytest.approx(repeated.params, rel=0.03)


@slow
def test_a_fit_goes_on_to_intervals_answers_and_scores():
    sample = jc.Sample(table(), weights=1 + table()["rain"], time_series=True, lags=2)
    fit, interval = jc.fit(sample, TRUE), jc.confidence_interval(sample, TRUE, rng=0)
    assert interval.names[2] == "rain, surge | flow: clayton theta"
    assert_allclose(interval.standard_error, list(fit.standard_error.values()), rtol=0.15)
    joint = jc.Joint(fit, sample)
    chance = joint.confidence_interval(lambda j: j.cdf([0.6, 0.6, 0.6]), n_resamples=40, rng=0)
    assert chance.low < chance.estimate < chance.high
    risks = [
        jc.value_at_risk(table(), [-1, -1, -1], c, level=0.9, rng=0)
        for c in (TRUE, jc.fit(table(), SEARCH))
    ]
    assert risks[1].estimate == pytest.approx(risks[0].estimate, rel=0.05)
    scores = jc.cross_validate(table(), [SEARCH, "gaussian"])
    assert scores.best.family == "vine"
    assert scores["gaussian"].difference > 2 * scores["gaussian"].standard_error
    assert 0 < jc.fit(table(), SEARCH).loglik - scores.best.score < 20


@slow
def test_wide_ties_are_intervals_in_the_first_tree_and_a_warning_after_it():
    tied = np.floor(5 * table())
    with pytest.warns(jc.JaxcopWarning, match="only the first tree"):
        fit = jc.fit(tied, TRUE)
    alone = jc.fit(tied[["rain", "flow"]], "clayton90")
    assert fit.params["theta_1"] == pytest.approx(alone.params["theta"], rel=1e-4)
    assert fit.standard_error["theta_1"] == pytest.approx(alone.standard_error["theta"], rel=1e-2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: jc.fit(x[:, :2], "vine"), "three columns"),
        (lambda x: jc.fit(x, "vine", "itau"), "method does not apply"),
        (lambda x: jc.fit(x, "vine", censored=x > 0.9), "cannot allow for censored"),
        (lambda x: jc.gof_test(np.floor(3 * x), "vine"), "wide ties"),
        (lambda x: jc.gof_test(x, "vine", "parametric"), "by multipliers"),
        (lambda x: jc.compare(x, ["vine"]), "a vine is chosen"),
        (lambda x: jc.gof_test(x, "frank", "parametric", statistic="pairs"), "by multipliers"),
        (lambda x: jc.plot.fit(x, TRUE), "no formula"),
    ],
)
def test_what_a_vine_cannot_do_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(table().to_numpy())


@slow
def test_the_command_fits_and_draws_a_vine(tmp_path, capsys):
    table().to_csv(tmp_path / "x.csv", index=False)
    picture = tmp_path / "trees.png"
    assert main(["fit", str(tmp_path / "x.csv"), "--family", "vine", "--plot", str(picture)]) == 0
    assert "clayton90" in capsys.readouterr().out
    assert picture.stat().st_size > 1000


@slow
def test_the_default_test_sees_heavy_tails_in_many_columns():
    shape = 0.7 * np.eye(8) + 0.3
    heavy = jc.gof_test(stats.multivariate_t(shape=shape, df=3, seed=0).rvs(300), "gaussian", rng=0)
    assert heavy.statistic_name == "pairs"
    assert heavy.pvalue < 0.01
    x = stats.multivariate_normal(cov=shape, seed=0).rvs(300)
    assert jc.gof_test(x, "gaussian", rng=0).pvalue > 0.01
    with pytest.warns(jc.JaxcopWarning, match="little power, even against clear alternatives"):
        jc.gof_test(x, "clayton", statistic="cvm", fit_method="itau", n_resamples=9, rng=0)


@slow
def test_the_t_cdf_keeps_its_digits_far_in_a_corner():
    joint = jc.Joint(jc.StudentT(0.5, 4.0, dim=5), [stats.uniform()] * 5)
    value, error = joint.cdf([[1e-4] * 5, [1e-6] * 5], with_error=True)
    assert_allclose(value, [4.7e-6, 4.6e-8], rtol=0.03)
    assert np.all(error < 0.03 * value)


@slow
def test_kendalls_period_reaches_beyond_the_number_of_draws():
    joint = jc.Joint(jc.Gaussian(0.5, dim=3), [stats.norm()] * 3)
    period, error = joint.return_period([[3.0] * 3, [3.3] * 3], "kendall", with_error=True)
    assert np.all(np.abs(period - [25_400, 123_000]) < 2 * error)
    assert np.all(error < 0.12 * period)
