"""Surfaces that show the shape of a dependence (Fermanian and Scaillet, section 5)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxcop.core.checks import check_choice, check_integer, refuse_unused
from jaxcop.core.options import DiagnosticsEstimator, NanPolicy
from jaxcop.core.types import ArrayLike
from jaxcop.execution.platforms import in_float64
from jaxcop.execution.programs import program
from jaxcop.families.model import Family, Fixed, as_model
from jaxcop.fitting.methods.registry import FitChoice, as_fit_method
from jaxcop.fitting.run import fit_data
from jaxcop.model_choice.diagnostics_result import Diagnostics
from jaxcop.nonparametric.by_name import smooth_estimate
from jaxcop.nonparametric.product import ProductEstimator
from jaxcop.nonparametric.smoothed import SmoothedCopula
from jaxcop.procedures.screening import warn_if_serially_dependent
from jaxcop.procedures.support import Support, data_of
from jaxcop.samples.sample import DataLike


@program(runs_once=False)
def _cdf_and_partials(estimate: ProductEstimator, axis: Array) -> tuple[Array, Array]:
    def along(direction: Array) -> tuple[Array, Array]:
        return jax.jvp(estimate.cdf_grid, (axis, axis), tuple(direction[:, None] + 0 * axis))

    return jax.vmap(along, out_axes=(None, 0))(jnp.eye(2))


@Support(
    "diagnostics", clusters="in the fit", time_series="in the fit", own_family=True, most_columns=2
)
def diagnostics(
    data: DataLike,
    family: Family | None = None,
    *,
    estimator: DiagnosticsEstimator = "beta",
    size: int = 49,
    bandwidth: ArrayLike | None = None,
    fit_method: FitChoice = "auto",
    fixed: Fixed = None,
    time_series: bool = False,
    lags: int | None = None,
    nan_policy: NanPolicy = "raise",
) -> Diagnostics:
    """Compare a smooth copula estimate C with independence, comonotonicity and a fitted family.

    Two columns are positively quadrant dependent if C(u, v) >= u v, and the second is left-tail
    decreasing in the first if C(u, v) / u >= dC/du. The surfaces are estimates, with noise:
    ``pqd_test`` and ``copula_interval`` judge that.

    Args:
        family: a family to fit and compare with.
        estimator: ``"beta"``, a method of ``KernelCopula``, or ``"smoothed"`` for
            ``SmoothedCopula``.
        size: the grid has the points k / (size + 1), for k from 1 to ``size``.
        data: two columns: an array, a dict of columns, a frame, or a ``Sample``.
        bandwidth: for ``"smoothed"``, in the data's units. None is each column's standard deviation
            times n^(-1/5).

    Returns:
        A ``Diagnostics``, with each surface on the grid.

    References:
        Fermanian and Scaillet (2003), sections 2 and 5.

    Examples:
        >>> import jaxcop as jc
        >>> bool(jc.diagnostics(jc.load_engel()).pqd.min() > 0)
        True
    """
    check_choice("estimator", estimator, DiagnosticsEstimator)
    refuse_unused(
        f"estimator={estimator!r}", bandwidth=bandwidth is not None and estimator != "smoothed"
    )
    grid = np.arange(1, check_integer("size", size, 1, 1000) + 1) / (size + 1)
    if family is None:
        refuse_unused(
            "diagnostics without a family",
            fit_method=fit_method not in ("auto", "mpl"),
            fixed=fixed is not None,
            time_series=time_series,
        )
    checked = data_of(data)
    if family is not None and not checked.design.has_dependent_rows:
        warn_if_serially_dependent(checked.ranks)
    for column in checked.columns if estimator == "smoothed" else ():
        column.require_numbers('estimator="smoothed"')
    u, v = points = np.array(np.meshgrid(grid, grid, indexing="ij"))
    fit = fitted = None
    with in_float64():
        if family is not None:
            model = as_model(family, fixed)
            method = as_fit_method("fit_method", fit_method, model)
            fit = fit_data(checked, model, method)
            fitted = np.asarray(fit.copula.cdf(np.stack([u, v], axis=-1)))
        estimate = (
            SmoothedCopula(checked.values.T, bandwidth)
            if estimator == "smoothed"
            else smooth_estimate(checked.ranks, estimator, np.float64)
        )
        cdf, partials = jax.device_get(_cdf_and_partials(estimate, grid))
    return Diagnostics(
        grid=grid,
        cdf=cdf,
        pqd=cdf - u * v,
        ltd=cdf / points - partials,
        comonotone=np.minimum(u, v) - cdf,
        misfit=None if fitted is None else cdf - fitted,
        fit=fit,
        estimator=estimator,
        n=checked.ranks.n,
        columns=tuple(checked.labels),
    )
