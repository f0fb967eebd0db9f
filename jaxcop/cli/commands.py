"""The commands that analyse a table: each one's function, options, picture and examples."""

import argparse
from collections.abc import Callable, Collection
from typing import Any, Literal, NamedTuple, get_args

from jaxcop.cli.design import names
from jaxcop.cli.joint import given_values, levels, period, ranges, risk, simulate
from jaxcop.core import options as kinds
from jaxcop.covariates.dependence_curve import dependence_curve
from jaxcop.covariates.fit_varying import fit_varying
from jaxcop.fitting.fit import fit
from jaxcop.goodness_of_fit.gof_test import gof_test
from jaxcop.goodness_of_fit.statistics.registry import StatisticName
from jaxcop.intervals.confidence_interval import confidence_interval
from jaxcop.intervals.tail_dependence import tail_dependence
from jaxcop.model_choice.compare import compare
from jaxcop.model_choice.compare_pairs import compare_pairs
from jaxcop.model_choice.cross_validate import cross_validate
from jaxcop.model_choice.model_distance import model_distance
from jaxcop.procedures.support import SUPPORT
from jaxcop.shape.change_point_test import change_point_test
from jaxcop.shape.extreme_value_test import extreme_value_test
from jaxcop.shape.serial_independence_test import serial_independence_test
from jaxcop.shape.symmetry_test import symmetry_test

# What ``add_argument`` takes for each flag. The flags have the names of the functions' options.
Flags = dict[str, dict[str, Any]]


class Command(NamedTuple):
    purpose: str
    function: Callable[..., Any]
    flags: Flags
    examples: list[str]

    def takes(self, feature: str) -> bool:
        """Whether its function allows for a feature of ``Support``, such as ``"weights"``."""
        name = "Joint" if self.function in (simulate, period, risk) else self.function.__name__
        return bool(SUPPORT[name].allows[feature])


def _choice(flag: str, alias: Any, help: str, **more: Any) -> Flags:
    return {flag: {"choices": get_args(alias), "help": help, **more}}


def _fit_method(**more: Any) -> Flags:
    default = "default: auto, which is censored for wide ties and else mpl"
    return _choice("--fit-method", kinds.FitMethodName, default, **more)


def _families(default: str) -> Flags:
    return {"--families": {"type": names, "metavar": "A,B,...", "help": f"default: {default}"}}


_FAMILY: Flags = {"--family": {"required": True, "help": "such as gumbel, gaussian, t or t4"}}
_LEVEL: Flags = {"--confidence-level": {"type": float, "metavar": "LEVEL", "help": "default: 0.95"}}
_RESAMPLES: Flags = {"--n-resamples": {"type": int, "metavar": "B", "help": "default: 999"}}
NAN_POLICY = _choice(
    "--nan-policy",
    kinds.NanPolicy,
    "omit leaves out incomplete rows, and keep uses their observed values",
)
_TIES = _choice(
    "--ties", kinds.TieRule, "average keeps ties, and random breaks them (default: average)"
)
_SERIES: Flags = {
    "--time-series": {
        "action": "store_true",
        "help": "the rows are a time series, and may be serially dependent",
    },
    "--lags": {
        "type": int,
        "help": "lags of serial dependence to allow for (default: from the data)",
    },
}
_RESAMPLING = _RESAMPLES | _SERIES
_OF_FIT = (
    _choice("--method", kinds.GofMethod, "how p-values are computed (default: auto)")
    | _choice("--statistic", Literal["auto", StatisticName], "default: auto")
    | _choice("--estimator", kinds.EstimatorName, "default: empirical")
    | _fit_method()
    | _TIES
    | _RESAMPLING
)
_MARGINS: Flags = {
    "--margins": {
        "type": names,
        "metavar": "[COLUMN=]NAME,...",
        "help": "gev, pareto-tail, pareto-tails or a family of SciPy's (default: empirical)",
    }
}
_JOINT = _FAMILY | _MARGINS
_A_YEAR: Flags = {
    "--events-per-year": {
        "type": float,
        "metavar": "N",
        "help": "rows per year, for return periods in years",
    }
}
REPORT_FLAGS = (
    _MARGINS
    | {"--periods": {"type": levels, "metavar": "T,...", "help": "return periods for the report"}}
    | _A_YEAR
)
_WITHIN: Flags = {
    "--within": {
        "type": ranges,
        "metavar": "COLUMN=LOW:HIGH,...",
        "help": "condition on ranges of columns; an end may be empty",
    }
}
_OF_CURVE: Flags = {
    "--along": {"type": names, "metavar": "COLUMN", "help": "default: the row's number"},
    "--target": {"help": "kendall_tau (the default), spearman_rho or a family"},
    "--bandwidth": {"type": float, "metavar": "SHARE", "help": "default: from the data"},
}
_ADJUST_MARGINS: Flags = {
    "--adjust-margins": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the columns are first adjusted for --along (default: yes, but not for "
        "the row's number with --time-series)",
    }
}
_TARGETS = "kendall_tau (the default), spearman_rho, gini_gamma, blomqvist_beta or a family"

ANALYSES = {
    "compare": Command(
        "fit and test several families, and list them by p-value (the default)",
        compare,
        _families("six, and their rotations") | _OF_FIT,
        [
            "jaxcop claims.csv --seed 1 --report claims.html",
            "jaxcop survey.csv --weights share --clusters household --nan-policy keep",
            "jaxcop prices.csv --returns --columns DAX,CAC --families gaussian,t4,t --time-series",
        ],
    ),
    "fit": Command(
        "fit one family, with standard errors",
        fit,
        _FAMILY | _fit_method(dest="method") | _TIES | _SERIES,
        [
            "jaxcop fit claims.xlsx --family gumbel --plot fit.png",
            "jaxcop fit pollutants.csv --family vine --plot trees.png",
            "jaxcop fit claims.csv --family gumbel --columns loss,alae --censored loss=at_limit",
        ],
    ),
    "gof": Command(
        "test the goodness of fit of one family",
        gof_test,
        _FAMILY | _OF_FIT,
        ["cat claims.csv | jaxcop gof - --family gumbel --json"],
    ),
    "cross-validate": Command(
        "rank a wider set of families by cross-validated log-likelihood",
        cross_validate,
        _families("those of compare, t, BB1, Khoudraji and a mixture")
        | {"--folds": {"type": int, "help": "default: leave one out, or 10 on many rows"}}
        | _SERIES,
        ["jaxcop cross-validate claims.csv --folds 10 --seed 1"],
    ),
    "distance": Command(
        "estimate the L2 distance of one family from the data's copula",
        model_distance,
        _FAMILY | _fit_method() | _LEVEL | _SERIES,
        ["jaxcop distance claims.csv --family gumbel"],
    ),
    "interval": Command(
        "a confidence interval for a measure of dependence or a family's parameters",
        confidence_interval,
        {"--target": {"default": "kendall_tau", "help": _TARGETS}}
        | _choice("--method", kinds.IntervalMethod, "default: auto")
        | _choice("--interval", kinds.IntervalKind, "default: percentile")
        | _LEVEL
        | _fit_method()
        | _RESAMPLING,
        ["jaxcop interval claims.csv --target spearman_rho --confidence-level 0.9"],
    ),
    "tails": Command(
        "estimate the lower and upper tail dependence",
        tail_dependence,
        {"--threshold": {"type": float, "help": "the probability of each tail (default: n^-0.5)"}}
        | {"--family": {"help": "take the values from a fit of this family"}}
        | _LEVEL
        | _RESAMPLING,
        ["jaxcop tails claims.csv --threshold 0.05 --plot tails.png"],
    ),
    "extreme-value": Command(
        "test for extreme-value dependence",
        extreme_value_test,
        _choice("--method", kinds.ExtremeValueMethod, "default: auto") | _RESAMPLING,
        ["jaxcop extreme-value floods.csv --plot pickands.png"],
    ),
    "simulate": Command(
        "simulate from a fitted copula and margins, as CSV",
        simulate,
        _JOINT
        | _WITHIN
        | {
            "--n-draws": {"type": int, "metavar": "N", "help": "default: 1000"},
            "--given": {
                "type": given_values,
                "metavar": "COLUMN=X,...",
                "help": "values to condition on",
            },
        },
        ["jaxcop simulate claims.csv --family gumbel --given loss=50000 > expenses.csv"],
    ),
    "period": Command(
        "a return period, and its design event",
        period,
        _JOINT
        | {
            "--period": {"type": float, "metavar": "T", "help": "in rows, or in years"},
            "--at": {
                "type": given_values,
                "metavar": "COLUMN=X,...",
                "help": "compute the return period of these values",
            },
            "--storm-gap": {
                "type": int,
                "metavar": "N",
                "help": "runs declustering: N rows below the threshold end an event",
            },
        }
        | _A_YEAR
        | _choice("--kind", kinds.PeriodKind, "default: and")
        | _SERIES,
        ["jaxcop period floods.csv --family gumbel --margins gev --period 100 --plot flood.png"],
    ),
    "risk": Command(
        "value at risk, expected shortfall and its allocation, for the columns' sum",
        risk,
        _JOINT
        | _WITHIN
        | {"--level": {"type": levels, "metavar": "P,...", "help": "default: 0.995"}},
        ["jaxcop risk claims.csv --family gumbel --margins loss=pareto-tail,alae=lognorm"],
    ),
    "symmetry": Command(
        "test for exchangeability or radial symmetry",
        symmetry_test,
        _choice("--kind", kinds.SymmetryKind, "default: exchange")
        | _choice("--method", kinds.SymmetryMethod, "default: auto")
        | _choice("--statistic", kinds.NormName, "default: cvm")
        | _choice("--estimator", kinds.SymmetryEstimator, "default: empirical")
        | _RESAMPLING,
        ["jaxcop symmetry claims.csv --kind radial"],
    ),
    "pairs": Command(
        "compare families on every pair of columns",
        compare_pairs,
        _families("six, and their rotations")
        | _choice("--adjust", kinds.Adjustment, "the correction for multiple testing (default: bh)")
        | _OF_FIT,
        ["jaxcop pairs prices.csv --returns --families gaussian,t4 --csv"],
    ),
    "change-point": Command(
        "test for a change point in the copula, and locate it",
        change_point_test,
        _RESAMPLING,
        ["jaxcop change-point prices.csv --returns --time-series --plot change.png"],
    ),
    "varying": Command(
        "fit a parameter that depends on covariates, and test whether it is constant",
        fit_varying,
        _FAMILY
        | {
            "--along": {
                "type": names,
                "metavar": "A,B",
                "help": "the covariates; --family vine takes none",
            }
        }
        | _ADJUST_MARGINS
        | _SERIES,
        ["jaxcop varying floods.csv --family gumbel --along year"],
    ),
    "curve": Command(
        "estimate the dependence as a smooth function of a covariate or of time",
        dependence_curve,
        _OF_CURVE | _ADJUST_MARGINS | _LEVEL | _RESAMPLING,
        ["jaxcop curve prices.csv --returns --columns DAX,CAC --along date --plot curve.png"],
    ),
    "serial": Command(
        "test for serial independence",
        serial_independence_test,
        _RESAMPLES | {"--lags": {"type": int, "help": "the largest lag (default: 5)"}},
        ["jaxcop serial prices.csv --returns --columns DAX --lags 2"],
    ),
}


def with_flags(text: str, command: str | None, user_names: Collection[str] = ()) -> str:
    """The text with Python's keywords spelled as flags, unless one is part of a user's own name."""
    spellings = {
        "time_series=True": "--time-series",
        "n_resamples": "--n-resamples",
        "storm_gap": "--storm-gap",
    }
    # The command's own flags come last and prevail: in fit, method= is --fit-method.
    in_force = ANALYSES.get(command or "compare", ANALYSES["compare"])
    for flags in [NAN_POLICY, *(other.flags for other in ANALYSES.values()), in_force.flags]:
        for flag, settings in flags.items():
            keyword = flag.removeprefix("--").replace("-", "_")
            if flags is in_force.flags:
                keyword = settings.get("dest", keyword)
            for choice in settings.get("choices", ()):
                for quoted in (f'"{choice}"', f"'{choice}'"):
                    spellings[f"{keyword}={quoted}"] = f"{flag} {choice}"
    for keyword in sorted(spellings, key=len, reverse=True):  # fit_method= contains method=
        if not any(keyword in name for name in user_names):
            text = text.replace(keyword, spellings[keyword])
    return text
