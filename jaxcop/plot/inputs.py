"""Reading the two columns and the model that a picture shows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxcop.core.checks import position_of
from jaxcop.core.notices import warn
from jaxcop.execution.platforms import in_float64
from jaxcop.families.base import Copula
from jaxcop.families.model import Family, as_model
from jaxcop.fitting.result import FitResult
from jaxcop.goodness_of_fit.result import GofResult, copula_of, fit_of
from jaxcop.joint.refit import lacks_design_of, warn_if_covariates_are_lost, with_design_of
from jaxcop.models.choice import fitted_copula
from jaxcop.procedures.support import SAME_IN_ANY_ORDER, Support, data_of
from jaxcop.samples.data import Data
from jaxcop.samples.sample import DataLike

ModelLike = FitResult | GofResult | Family
Pair = Sequence[str | int] | None


class Shown(NamedTuple):
    data: Data
    copula: Any


# The support of a picture that allows for weights, censoring and missing values
ANY_DESIGN: dict[str, Any] = {"weights": True, "censored": True, "missing": True}


def picture(name: str, **features: Any) -> Support:
    """The ``Support`` of a picture of data. It shows the complete rows."""
    usual: dict[str, Any] = {"time_series": SAME_IN_ANY_ORDER, "needs_distinct": False}
    usual |= {"clusters": features.get("time_series", SAME_IN_ANY_ORDER)}
    return Support(f"plot.{name}", omits=True, **usual | features)


def read_pair(
    data: DataLike, pair: Pair, model: ModelLike | None = None, *, uses_design: bool = False
) -> Shown:
    """The two columns and their bivariate copula. A family is first fitted to all the columns.

    A picture that ``uses_design`` takes the weights and the censoring of a fitted model.
    """
    whole = with_design_of(fit_of(model), data_of(data)) if uses_design else data_of(data)
    warn_if_covariates_are_lost(fit_of(model), whole)
    if lacks_design_of(fit_of(model), whole):
        remedy = "pass the Sample that was fitted" if uses_design else "use plot.fit"
        warn(
            "the fit allowed for censored values or weights, but the data are drawn without them, "
            f"so the two need not agree; {remedy}"
        )
    try:
        chosen = [0, 1] if pair is None else [position_of(j, whole.labels, "pair") for j in pair]
    except ValueError:
        chosen = []
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise ValueError(f"pair must name two of the columns {whole.labels}, not {pair!r}")
    if model is None:
        return Shown(whole.select(chosen), None)

    with in_float64():
        copula = copula_of(model)
        if not isinstance(copula, Copula):
            copula = fitted_copula(whole, copula)
        as_model(copula).in_dim(whole.ranks.dim)
        if copula.dim == 2 and chosen != [0, 1]:
            raise ValueError(
                "a bivariate copula belongs to the columns in their order; leave pair out"
            )
        return Shown(whole.select(chosen), copula._select(np.array(chosen)))
