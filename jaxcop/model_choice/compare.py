"""Several families in one table."""

from collections.abc import Iterable

from jaxcop.core.checks import check_choice
from jaxcop.core.options import EstimatorName, GofMethod, MultiplierDistribution, NanPolicy, TieRule
from jaxcop.families.model import Family, as_model
from jaxcop.fitting.methods.registry import FitChoice
from jaxcop.fitting.run import warn_of_fit
from jaxcop.goodness_of_fit.procedure import GofTest
from jaxcop.goodness_of_fit.run import run_gof_tests
from jaxcop.goodness_of_fit.statistics.registry import AnyStatistic, settled_statistic
from jaxcop.model_choice.candidates import default_families, listed_families
from jaxcop.model_choice.compare_result import Comparison, ranked
from jaxcop.procedures.support import Support, data_of
from jaxcop.ranks.summaries import mean_rho
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import DEFAULT_RESAMPLES, Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Censored, Clusters, Weights
from jaxcop.samples.sample import DataLike


@Support("compare", weights=True, censored=True, missing=True, clusters=True, own_family=True)
def compare(
    data: DataLike,
    families: Iterable[Family] | None = None,
    *,
    method: GofMethod = "auto",
    fit_method: FitChoice = "auto",
    statistic: AnyStatistic = "auto",
    estimator: EstimatorName = "empirical",
    n_resamples: int = DEFAULT_RESAMPLES,
    rng: Rng = None,
    ties: TieRule = "average",
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
    weights: Weights = None,
    censored: Censored = None,
    clusters: Clusters = None,
) -> Comparison:
    """Fit several copula families, test their goodness of fit, and list them by p-value.

    Each row is what ``gof_test`` gives with the same options and seed: its null hypothesis is that
    the copula belongs to that family. The families share the ranks and, with multipliers, the
    empirical process.

    Args:
        families: names, classes or copulas. None takes clayton, gumbel, frank, plackett, gaussian
            and t4, and the rotations of the first two that suit the sign of the dependence. With
            more than two columns there are no rotations, and joe replaces plackett.

    Returns:
        A ``Comparison``, indexed by position or by a family's name. Its ``best`` row has the
        largest p-value, and may still be rejected. Choose a model by AIC, among those not rejected.

    Warns:
        JaxcopWarning: if the fit of a family that you listed does not converge or ends at its
            boundary, or the chosen method does not hold on these data.

    References:
        Kojadinovic, Yan and Holmes (2011).

    Examples:
        >>> import jaxcop as jc
        >>> table = jc.compare(jc.load_engel(), ["clayton", "gaussian"], fit_method="itau", rng=0)
        >>> table.families
        ('gaussian', 'clayton')
    """
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = checked.design.plan_of_test(
        check_choice("method", method, GofMethod), schedule, multipliers
    )
    defaults = default_families(checked.ranks.dim, [mean_rho(checked.ranks)])
    statistic = settled_statistic(statistic, checked.ranks.dim, plan.method, estimator)
    options = fit_method, statistic, estimator, ties, checked.design.features
    tests = [
        GofTest.checked(plan, as_model(family), *options)
        for family in (defaults if families is None else listed_families(families))
    ]
    results = run_gof_tests(tests, checked, rng, progress)
    # Some of the default families never suit the data. The table says so, without a warning.
    if families is not None:
        for result in results:
            warn_of_fit(result.fit, checked)
    return ranked(results)
