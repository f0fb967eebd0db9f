"""The pure forms of the tests that fit no family."""

from typing import Literal

from jaxcop.core.checks import check_choice, check_integer, refuse_unused
from jaxcop.core.keywords import naming_its_options
from jaxcop.core.options import (
    ExtremeValueMethod,
    IndependenceMethod,
    MultiplierDistribution,
    NormName,
)
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.lags import INDEPENDENT_ROWS, LagRule
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.schedule import Schedule
from jaxcop.shape.base import ShapeTest
from jaxcop.shape.change_point import ChangePointTest
from jaxcop.shape.extreme_value import ExtremeValueTest
from jaxcop.shape.independence import IndependenceTest, QuadrantDependenceTest
from jaxcop.shape.serial import DEFAULT_LAGS, SerialTest

TestName = Literal["independence", "pqd", "extreme_value", "change_point", "serial_independence"]

_METHODS = {"independence": IndependenceMethod, "extreme_value": ExtremeValueMethod}


@naming_its_options
def pure_test(
    name: TestName,
    *,
    statistic: NormName | None = None,
    method: IndependenceMethod | ExtremeValueMethod = "auto",
    n_resamples: int = 999,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    batch: int | None = None,
    devices: Devices = None,
) -> ShapeTest:
    """The pure form of a test of one sample: ``statistic, replicates = test(key, u)``.

    Each is the function of that name with ``_test`` after it, and ``jax.random.key(seed)`` gives
    its replicates for ``rng=seed``. It works under ``jit`` and ``vmap``, and in ``power_study``.
    There ``"auto"`` cannot see the data: a change is tested by permutations up to 256 rows, and
    extreme-value dependence in two columns by the bootstrap. ``gof`` and ``symmetry`` give the
    other tests.

    Args:
        name: ``"independence"``, ``"pqd"``, ``"extreme_value"``, ``"change_point"`` or
            ``"serial_independence"``.
        statistic: for independence, ``"cvm"`` (the default), ``"ks"`` or ``"ise"``. The first is
            sum_i (C_n(U_i) - prod_j U_ij)^2, and has a gradient through differentiable ranks.
        method: for independence and extreme-value dependence, as in their functions.
        lags: how far a time series' dependence reaches, or the lags that the serial test tries.

    Returns:
        The test, a pytree that can be called.

    Raises:
        ValueError: if an option is unknown, or does not apply to this test.

    References:
        Genest and Remillard (2004); the others are those of each function.

    Examples:
        >>> import jax, jaxcop as jc
        >>> u = jc.Clayton(2.0).sample(jax.random.key(0), 100)
        >>> test = jc.pure_test("independence", n_resamples=99)
        >>> statistic, replicates = test(jax.random.key(1), u)
        >>> bool(statistic > replicates.max())
        True
    """
    check_choice("test", name, TestName)
    schedule, context = Schedule.checked(n_resamples, batch, devices), f"the test {name!r}"
    refuse_unused(
        context,
        statistic=statistic is not None and name != "independence",
        method=method != "auto" and name not in _METHODS,
    )
    if name == "serial_independence":
        refuse_unused(context, time_series=bool(time_series), multipliers=multipliers is not None)
        plan = Plan.of_test("permutation", schedule, INDEPENDENT_ROWS, None)
        lags = DEFAULT_LAGS if lags is None else check_integer("lags", lags)
        return SerialTest(plan, "cvm", lags)
    chosen: str = check_choice("method", method, _METHODS.get(name, ["auto"]))
    if name == "pqd" or (name == "change_point" and multipliers is not None):
        chosen = "multiplier"
    plan = Plan.of_test(chosen, schedule, LagRule.checked(time_series, lags), multipliers)
    if name == "independence":
        return IndependenceTest(plan, check_choice("statistic", statistic or "cvm", NormName))
    if name == "pqd":
        return QuadrantDependenceTest(plan, "ks")
    return (ExtremeValueTest if name == "extreme_value" else ChangePointTest)(plan, "cvm")
