"""Whether the rows of a series are independent."""

import dataclasses

import numpy as np

from jaxcop.core.checks import check_integer
from jaxcop.core.options import NanPolicy
from jaxcop.inference.inputs.sample import DataLike
from jaxcop.inference.inputs.seeds import Rng
from jaxcop.inference.inputs.support import Support, data_of
from jaxcop.inference.results.time_series import SerialResult
from jaxcop.inference.runs.tests import run_shape_test
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.driver import Schedule
from jaxcop.resampling.lags import INDEPENDENT_ROWS
from jaxcop.resampling.plan import Plan
from jaxcop.statistics.pvalues import pvalue
from jaxcop.statistics.shape.serial import SerialTest

_MOST_LAGS = 50


@Support(
    "serial_independence_test",
    time_series="is what it tests",
    fewest_columns=1,
    needs_distinct=False,
    own_keywords=("lags",),
)
def serial_independence_test(
    data: DataLike,
    lags: int = 5,
    *,
    n_resamples: int = 999,
    rng: Rng = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
) -> SerialResult:
    """Test whether nearby rows are independent. A small p-value says that they are not.

    Put each row beside the next ``lags``, which gives n vectors with the empirical copula C_n. The
    statistic is n times the integral of (C_n - the product of the lags' own empirical copulas)^2.
    Permuting the rows gives its exact law, with ties too. The time grows with the square of the
    number of rows.

    Args:
        data: one column, a table of shape (n, d) or a ``Sample``, in time order.
        lags: the largest lag, at most 50 and a quarter of the rows.

    Returns:
        A ``SerialResult``, with the ``pvalue`` of all lags together, and that of each lag.

    Warns:
        JaxcopWarning: if the test will take more than about a minute.

    References:
        Genest and Remillard (2004).

    Examples:
        >>> import numpy as np, jaxcop as jc
        >>> noise = np.random.default_rng(0).normal(size=202)
        >>> result = jc.serial_independence_test(noise[2:] + noise[:-2], lags=2, rng=0)
        >>> result.pvalue < 0.01, int(result.by_lag.argmax()) + 1
        (True, 2)
    """
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = Plan.of_test("permutation", schedule, INDEPENDENT_ROWS, None)
    lags = check_integer("lags", lags, 1, min(checked.ranks.n // 4, _MOST_LAGS))
    result, outcome = run_shape_test(SerialTest(plan, "cvm", lags), [checked], rng, progress)
    by_lag, triples = np.asarray(outcome.parts[:, 1:]), outcome.details
    return SerialResult(
        **vars(dataclasses.replace(result, lags=lags)),
        by_lag=by_lag[0],
        pvalues_by_lag=np.array([pvalue(each[0], each[1:]) for each in by_lag.T]),
        by_two_lags=triples - np.diag(np.diag(triples)),
    )
