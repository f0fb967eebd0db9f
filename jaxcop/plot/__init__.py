"""Pictures of data, copulas and results. Each draws on ``ax``, or on new axes, and returns them."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("jaxcop.plot needs matplotlib; install jaxcop's extra plot") from error

from jaxcop.core.docstrings.completion import complete_docstrings
from jaxcop.plot.extremes import kendall_function, pickands, return_periods, tail_dependence
from jaxcop.plot.margins import margin
from jaxcop.plot.results import (
    band,
    change_point,
    comparison,
    cross_validation,
    dependence_curve,
    interval,
    null_distribution,
    power,
)
from jaxcop.plot.unit_square import contour, fit, ltd, misfit, pqd, pseudo_obs, scatter_matrix
from jaxcop.plot.vines import vine

__all__ = [
    "band",
    "change_point",
    "comparison",
    "contour",
    "cross_validation",
    "dependence_curve",
    "fit",
    "interval",
    "kendall_function",
    "ltd",
    "margin",
    "misfit",
    "null_distribution",
    "pickands",
    "power",
    "pqd",
    "pseudo_obs",
    "return_periods",
    "scatter_matrix",
    "tail_dependence",
    "vine",
]
complete_docstrings(globals(), __all__)
