"""The test of exchangeability or radial symmetry, on raw data."""

from jaxcop.core.checks import check_choice
from jaxcop.core.options import (
    MultiplierDistribution,
    NanPolicy,
    NormName,
    SymmetryEstimator,
    SymmetryKind,
    SymmetryMethod,
)
from jaxcop.procedures.support import Support, data_of
from jaxcop.resampling.devices import Devices
from jaxcop.resampling.schedule import Schedule
from jaxcop.resampling.seeds import Rng
from jaxcop.samples.options import Clusters, Weights
from jaxcop.samples.sample import DataLike
from jaxcop.shape.results import HypothesisResult
from jaxcop.shape.run import run_shape_test
from jaxcop.shape.symmetry import SymmetryTest


@Support("symmetry_test", weights=True, clusters=True)
def symmetry_test(
    data: DataLike,
    kind: SymmetryKind = "exchange",
    statistic: NormName = "cvm",
    estimator: SymmetryEstimator = "empirical",
    method: SymmetryMethod = "auto",
    *,
    n_resamples: int = 999,
    rng: Rng = None,
    multipliers: MultiplierDistribution | None = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
    batch: int | None = None,
    devices: Devices = None,
    progress: bool | None = None,
    weights: Weights = None,
    clusters: Clusters = None,
) -> HypothesisResult:
    """Test the exchangeability or the radial symmetry of the copula.

    The null hypothesis is that the copula has the symmetry ``kind``.

    With D(u, v) = C_n(u, v) - C_n(v, u), or its analogue for radial symmetry, each statistic is a
    norm of D. Tied columns are compared at the resolution of the coarser.

    Args:
        kind: ``"exchange"``, that the order of the columns does not matter; or ``"radial"``, that
            the upper tail mirrors the lower one.
        statistic: ``"cvm"``, n times the integral of D^2 by dC_n; ``"ise"``, the same by du dv, in
            O(n^2) time; or ``"ks"``, sqrt(n) times the largest D on a grid of 50 x 50 points.
        estimator: ``"empirical"``, or ``"beta"`` for the beta copula in place of C_n.
        method: ``"randomisation"`` moves each row at random by the symmetry (Beare and Seo 2020).
            ``"beta"`` and ``"bootstrap"``, both symmetrised, and ``"multiplier"`` reject too seldom
            under strong dependence. ``"auto"`` randomises, except for a time series, for a large
            sample, and for radial symmetry if one column is much coarser than another.

    Returns:
        A ``HypothesisResult``, with the ``statistic`` and the ``pvalue``.

    Warns:
        JaxcopWarning: if radial symmetry is tested by randomisation though one column is much
            coarser than another.

    References:
        Kiriliouk, Segers and Tsukahara, section 4.4; Beare and Seo (2020).

    Examples:
        >>> import jaxcop as jc
        >>> jc.symmetry_test(jc.load_engel(), rng=0).pvalue > 0.05
        True
    """
    check_choice("method", method, SymmetryMethod)
    checked, schedule = data_of(data), Schedule.checked(n_resamples, batch, devices)
    plan = checked.design.plan_of_test(method, schedule, multipliers)
    test = SymmetryTest.checked(plan, statistic, kind, estimator)
    return run_shape_test(test, [checked], rng, progress)[0]
