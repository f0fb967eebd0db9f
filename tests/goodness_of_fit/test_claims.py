"""The insurance claims, against NumPy and R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxcop as jc
from tests.support import outside_data, reference


@pytest.mark.parametrize(
    "row", reference("claims.csv"), ids=lambda row: f"{row['family']}-{row['fit_method']}"
)
@pytest.mark.slow
def test_fits_and_multiplier_tests(row):
    data = outside_data("claims-ranks.csv")
    result = jc.gof_test(
        data, row["family"], "multiplier", fit_method=row["fit_method"], n_resamples=4000, rng=0
    )
    name, error = next(iter(result.fit.standard_error.items()))
    assert_allclose(
        [result.fit.params[name], result.statistic],
        [float(row["param"]), float(row["cvm"])],
        atol=1e-5,
        rtol=0,
    )
    assert_allclose(result.fit.loglik, float(row["loglik"]), rtol=1e-5)
    assert_allclose(error, float(row["standard_error"]), rtol=0.1)
    expected = float(row["multiplier_pvalue"])
    monte_carlo_error = np.sqrt(max(expected * (1 - expected), 5e-4) * (1 / 4000 + 1 / 20_000))
    assert abs(result.pvalue - expected) < 3.5 * monte_carlo_error


@pytest.mark.slow
def test_ties_do_not_reject_gumbel():
    result = jc.gof_test(
        outside_data("claims.csv"), "gumbel", fit_method="itau", n_resamples=4000, rng=0
    )
    assert (result.method, result.ties) == ("parametric", "average")
    assert_allclose(
        [result.fit.params["theta"], result.statistic], [1.4464502, 0.020953383], rtol=1e-7
    )
    assert_allclose(result.pvalue, 0.23, atol=0.03)
