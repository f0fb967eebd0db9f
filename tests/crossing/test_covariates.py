"""Every procedure and picture, on ties, censoring and missing values that have covariates."""

import numpy as np
import pytest

import jaxcop as jc
from jaxcop.procedures.support import SUPPORT
from tests.crossing.procedures import PROCEDURES, numbers, run, table
from tests.crossing.test_procedures import same

pytestmark = pytest.mark.slow
N = 240
IS_WET = np.arange(N) % 3 == 0
AGE = np.random.default_rng(0).uniform(0, 1, N)
each_procedure = pytest.mark.parametrize(
    "name", [name for name in PROCEDURES if SUPPORT[name].allows["covariates"]]
)


def zeros(rows):
    return rows.add(np.where(IS_WET, 0.8, 0), axis=0).clip(lower=0), {}


def censored(rows):
    limits = np.random.default_rng(1).uniform(-1, np.where(IS_WET, 2, 4))
    return rows.assign(x=np.minimum(rows.x, limits)), {"censored": {"x": rows.x > limits}}


def missing(rows):
    return rows.assign(x=rows.x.mask(np.arange(N) % 7 == 0)), {"nan_policy": "keep"}


KINDS = {"ties": zeros, "censored": censored, "missing": missing}


@each_procedure
@pytest.mark.parametrize("kind", KINDS)
def test_each_category_has_its_own_margins(name, kind):
    """An increasing change of one group's values then changes nothing, and other rows do."""
    (rows, options), (others, _) = (KINDS[kind](table(N, seed=seed)) for seed in (0, 1))
    plain, stretched, other = (
        jc.Sample(x, covariates=IS_WET, **options)
        for x in (rows, rows.mul(np.where(IS_WET, 8, 1), axis=0), rows.assign(y=others.y))
    )
    if SUPPORT[name].allows[kind]:
        result = run(name, plain)
        assert np.isfinite(numbers(result)).all() or name == "plot.tail_dependence"
        assert same(run(name, stretched), result)
        assert not same(run(name, other), result)
    else:
        with pytest.raises(ValueError, match=f"cannot allow for {kind} values"):
            run(name, plain)


@each_procedure
def test_a_number_goes_with_fine_rounding_and_not_with_coarse(name):
    rows = table(N).add(AGE, axis=0)
    fine = jc.Sample(rows.assign(x=(rows.x / 0.25).round()), covariates=AGE)
    assert jc.Sample(rows.assign(x=(rows.x / 0.25).round()))._data.ties.are_wide
    assert np.isfinite(numbers(run(name, fine))).all()
    coarse = jc.Sample(rows.round(), covariates=AGE)
    if name in ("independence_test", "pqd_test"):
        assert np.isfinite(numbers(run(name, coarse))).all()
    else:
        with pytest.raises(ValueError, match=r"wide ties.*as categories"):
            run(name, coarse)


@pytest.mark.parametrize("kind", ["censored", "missing"])
def test_a_number_goes_with_no_censored_or_missing_value(kind):
    rows, options = KINDS[kind](table(N))
    with pytest.raises(ValueError, match=f"cannot allow for {kind} values.*as categories"):
        jc.Sample(rows, covariates=AGE, **options)
