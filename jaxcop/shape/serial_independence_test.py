"""Whether the rows of a series are independent."""

import dataclasses
from typing import Any

import numpy as np

from jaxcop.core.options import NanPolicy
from jaxcop.numerics.rows import capacity_for
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.lags import INDEPENDENT_ROWS
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.pvalues import pvalue
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng, as_seed
from jaxcop.samples.data import Data
from jaxcop.samples.design import SamplingDesign
from jaxcop.samples.sample import DataLike
from jaxcop.shape.results import SerialResult
from jaxcop.shape.run import run_shape_test
from jaxcop.shape.serial import DEFAULT_LAGS, SerialTest, checked_lags


def _with_gaps_filled(data: Data, lags: int, seed: int) -> tuple[Data, Any]:
    """The series with random rows in place of omitted ones, and flags for the observed rows."""
    # Rows further apart than the largest lag never meet, so a long gap can be cut short.
    times = np.append(0, np.cumsum(np.minimum(np.diff(data.design.positions), lags + 1)))
    if (span := times[-1] + 1) == len(times):
        return data, None
    rows = np.random.default_rng(seed).integers(len(times), size=span)
    rows[times] = np.arange(len(times))
    columns = [column.of_rows(rows) for column in data.columns]
    filled = Data.of(columns, SamplingDesign(np.arange(span), span))
    return filled, np.isin(np.arange(capacity_for(span)), times)


@Support(
    "serial_independence_test",
    time_series="is what it tests",
    fewest_columns=1,
    needs_distinct=False,
    own_keywords=("lags",),
)
def serial_independence_test(
    data: DataLike,
    lags: int = DEFAULT_LAGS,
    *,
    n_resamples: int = 999,
    rng: Rng = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
) -> SerialResult:
    """Test the serial independence of a time series.

    The null hypothesis is that the rows are independent and identically distributed.

    Put each row beside the next ``lags``, which gives n vectors with the empirical copula C_n. The
    statistic is n times the integral of (C_n - the product of the lags' own empirical copulas)^2.
    Permuting the rows gives its exact null distribution, with ties too. The time grows with the
    square of the number of rows. A row that is left out keeps its place in time: a random row
    stands in for it, and is not permuted.

    Args:
        data: one column, a table of shape (n, d) or a ``Sample``, in time order.
        lags: the largest lag, at most 50 and a quarter of the rows. The default shrinks to that.

    Returns:
        A ``SerialResult``, with the ``pvalue`` of all lags together, and that of each lag.

    Warns:
        JaxcopWarning: if a column looks like a part of the date, or holds a usual code for a
            missing value.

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
    lags, seed = checked_lags(lags, checked.ranks.n), as_seed(rng, schedule.devices)
    series, are_given = _with_gaps_filled(checked, lags, seed)
    test = SerialTest(plan, "cvm", lags, are_given)
    result, outcome = run_shape_test(test, [series], seed, progress)
    by_lag, triples = np.asarray(outcome.parts[:, 1:]), outcome.details
    return SerialResult(
        **vars(dataclasses.replace(result, lags=lags, n=checked.ranks.n, **checked.design.fields)),
        by_lag=by_lag[0],
        pvalues_by_lag=np.array([pvalue(values[0], values[1:]) for values in by_lag.T]),
        by_two_lags=triples - np.diag(np.diag(triples)),
    )
