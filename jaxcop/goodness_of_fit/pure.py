"""The pure goodness-of-fit test."""

from collections.abc import Hashable

import jax
import numpy as np

from jaxcop.core.checks import check_choice
from jaxcop.core.options import EstimatorName, GofMethod, MultiplierDistribution, TieRule
from jaxcop.core.tracing import is_traced
from jaxcop.families.model import Family, Fixed, as_model
from jaxcop.fitting.auto import Facts, choose
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.goodness_of_fit.hypothesis import Hypothesis
from jaxcop.goodness_of_fit.procedure import GofTest
from jaxcop.goodness_of_fit.statistics.custom import Norm
from jaxcop.goodness_of_fit.statistics.registry import StatisticChoice
from jaxcop.nonparametric.norms import NORMS
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.lags import LagRule
from jaxcop.resampling.plan import Plan
from jaxcop.resampling.schedule import Schedule


def _fit_identity(hypothesis: Hypothesis) -> Hashable:
    """Equal for two hypotheses only if their fits, and so their bootstrap samples, are the same."""
    values, structure = jax.tree.flatten(hypothesis.model)
    if is_traced(values):
        return None
    contents = [np.asarray(value, float).tobytes() for value in values]
    return structure, *contents, hypothesis.fit_method


def gof(
    family: Family,
    method: GofMethod | None = None,
    *,
    fit_method: FitChoice = "mpl",
    statistic: StatisticChoice = "cvm",
    estimator: EstimatorName = "empirical",
    fixed: Fixed = None,
    n_resamples: int = 999,
    ties: TieRule = "average",
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    batch: int | None = None,
    devices: Devices = None,
) -> GofTest:
    """The goodness-of-fit test as a pure function: ``statistic, replicates = test(key, u)``.

    As in ``gof_test``, the null hypothesis is that the copula belongs to the family.

    The default statistic is S = sum_i (C_n(U_i) - C_theta(U_i))^2. ``u`` has shape (n, d), and only
    its ranks matter. The test works under ``jit`` and ``vmap``, where it cannot look at the data to
    choose a method. ``jax.random.key(seed)`` gives the replicates of ``gof_test(rng=seed)``.
    Multipliers keep ties only with ``fit_method="censored"``, which wide ties need in any case;
    otherwise they break them.

    Args:
        method: ``"multiplier"``; ``"parametric"``, which ``"auto"`` means here; or
            ``"asymptotic"``, whose replicates are draws from the limit distribution. None takes
            multipliers for ``"cvm"``, ``"ks"``, ``"ise"``, ``"pairs"`` and a ``Norm``, and else the
            bootstrap.
        statistic: those of ``gof_test``, except ``"auto"``.

    Returns:
        The test, a pytree that can be called.

    Raises:
        ValueError: if an option is unknown, or does not go with another.

    References:
        Kojadinovic, Yan and Holmes (2011).

    Examples:
        >>> import jax, jaxcop as jc
        >>> u = jc.Clayton(2.0).sample(jax.random.key(0), 200)
        >>> test = jc.gof("gumbel", fit_method="itau", n_resamples=199)
        >>> statistic, replicates = jax.jit(test)(jax.random.key(1), u)
        >>> print((1 + int((replicates >= statistic).sum())) / 200)
        0.005
    """
    if method is None:
        is_named_norm = isinstance(statistic, str) and statistic in (*NORMS, "pairs")
        method = "multiplier" if is_named_norm or isinstance(statistic, Norm) else "parametric"
    schedule = Schedule.checked(n_resamples, batch, devices)
    check_choice("method", method, GofMethod)
    plan = Plan.of_test(method, schedule, LagRule.checked(time_series, lags), multipliers)
    if plan.method == "auto" and statistic != "pairs":
        plan = plan._replace(method=choose("gof", [Facts()]))
    test = GofTest.checked(plan, as_model(family, fixed), fit_method, statistic, estimator, ties)
    return test._replace(fit_identity=_fit_identity(test.hypothesis))
