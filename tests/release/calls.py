"""Seeded calls that between them reach every procedure, method and family."""

import contextlib
import io
import json
import warnings

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

import jaxcop as jc
from jaxcop.cli.main import main
from tests.support import autoregression, dry_days, normal_data

PLAIN, SERIES, LARGE = normal_data(), autoregression(120, 0.6), normal_data(1000)
ROUNDED = np.round(PLAIN, 1)
WIDE = np.column_stack([PLAIN, PLAIN[:, 0] + normal_data(seed=1)[:, 0]])
DRY, STRONG = dry_days(), normal_data(corr=0.9)
WEIGHTS = {"weights": np.where(PLAIN[:, 0] > 0, 1.0, 3.0)}
CENSORED = {"censored": {0: np.arange(60) % 5 == 0}}
CLUSTERS, KEEP = {"clusters": np.arange(60) // 2}, {"nan_policy": "keep"}
LONGER, AGE = normal_data(200), np.linspace(20, 80, 200)
EDGES = [(0, 1, (), jc.Gumbel(1.5)), (0, 2, (), jc.Gaussian(0.6)), (1, 2, (0,), jc.Gaussian(0.1))]
POINTS = np.array([[0.2, 0.3], [0.5, 0.5], [0.9, 0.6]])
FEW = {"n_resamples": 39, "rng": 1}
ITAU = {"fit_method": "itau", **FEW}
OMIT, BY_FLAG = {"nan_policy": "omit"}, ["--n-resamples=39"]
COPULAS = [
    jc.Clayton(2.0),
    jc.Gumbel(2.0),
    jc.Frank(-4.0),
    jc.Joe(2.0),
    jc.BB1(0.5, 1.5),
    jc.Plackett(5.0),
    jc.Gaussian(0.5),
    jc.StudentT(0.5, 3.5),
    jc.Galambos(1.0),
    jc.HueslerReiss(1.0),
    jc.AliMikhailHaq(0.5),
    jc.FarlieGumbelMorgenstern(0.5),
    jc.Independence(),
    jc.Rotated(jc.Gumbel(2.0), 90),
    jc.Khoudraji(jc.Clayton(3.0), (0.4, 0.1)),
]
# Each way in which a rotation finds its formulas
TURNED = [
    jc.Rotated(jc.Clayton(2.0), 180),
    jc.Rotated(jc.Frank(3.0), 270),
    jc.Rotated(jc.Khoudraji(jc.Gumbel(3.0), (0.4, 0.1)), 90),
    jc.Rotated(jc.Mixture([jc.Clayton(2.0), jc.Rotated(jc.Joe(2.0), 90)], [0.6, 0.4]), 180),
]


def key():
    return jax.random.key(1)


def values_of(copula):
    methods = copula.cdf, copula.logpdf, copula.rosenblatt
    return [*(method(POINTS) for method in methods), copula.kendall_tau(), copula.sample(key(), 3)]


def corners_of(copula):
    """In logarithms, so that a small value has to keep its digits."""
    points = np.array([[1e-9, 1e-7], [1e-8, 0.5], [0.3, 1 - 1e-9], [0.4, 0.6]])
    chances = copula.cdf(points), copula.survival(points), copula.partial(points, 1)
    draws = copula.inverse_rosenblatt(points), copula.sample(key(), 2, {1: 1e-6})
    return [copula.logpdf(points), *map(np.log, chances + draws)]


def many_columns():
    turned = jc.Rotated(jc.Gumbel(2.0, dim=3), 180)
    point = [0.2, 0.5, 0.7]
    return [
        [turned.cdf(point), turned.logpdf(point), turned.sample(key(), 2, {1: 0.9})],
        [jc.Gumbel(2.0).kendall_function(0.3), jc.Frank(2.0, dim=5).sample(key(), 2)],
    ]


def answers(data, **marks):
    joint = jc.Joint(jc.Gumbel(2.0), data, **marks)
    periods = [joint.return_period([0.3, 0.4], kind) for kind in ("and", "or", "kendall")]
    return [
        [joint.cdf([0.3, 0.4]), joint.survival([0.3, 0.4]), *periods],
        [joint.sample(3, rng=1), joint.sample(3, {0: 0.0}, rng=1)],
        joint.conditional_quantile([0.5, 0.8], 1, {0: 0.0}),
    ]


def curve():
    return jc.Joint(jc.Gumbel(2.0), [stats.norm()] * 2).level_curve(20).points[::40]


def answer_interval(data, margins=(None, None), time_series=False, **marks):
    fit = jc.fit(data, "gumbel", time_series=time_series, **marks)
    joint = jc.Joint(fit, list(margins), data=data, **marks)
    return joint.confidence_interval(lambda each: each.survival([0.3, 0.4]), **FEW)


def fitted_normal(values):
    return stats.norm(values.mean(), values.std())


def product(u):
    return jnp.mean(u[:, 0] * u[:, 1])


def printed_by(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*words, "--seed", "1"]) == 0
    return output.getvalue()


def own_families():
    def odds(u, theta):
        return (1 / u - 1) ** theta

    def cubic(u, v, a):
        return u * v * (1 + a * (1 - u) * (1 - v) * (1 - 2 * u))

    from_generator = jc.Archimedean.from_generator(odds, theta=(1, 20))(2.0)
    from_cdf = jc.Bivariate.from_cdf(cubic, a=(-1, 1))(0.5)
    return [[each.cdf(POINTS), each.logpdf(POINTS)] for each in (from_generator, from_cdf)]


def study():
    tests = {
        "cvm": jc.gof("gumbel", fit_method="itau", n_resamples=19),
        "ks": jc.gof("gumbel", fit_method="itau", statistic="ks", n_resamples=19),
        "exchange": jc.symmetry(method="multiplier", n_resamples=19),
        "tau": jc.Coverage(jc.interval("kendall_tau", "asymptotic"), 0.5),
    }
    return jc.power_study({"clayton": jc.Clayton(2.0)}, tests, n=40, n_datasets=30, rng=1)


def estimators():
    kinds = jc.EmpiricalCopula, jc.BetaCopula, jc.KernelCopula, jc.SmoothedCopula
    return [*(kind(ROUNDED).cdf(POINTS) for kind in kinds), jc.KernelDensity(PLAIN).pdf(POINTS)]


def measures():
    kinds = jc.kendall_tau, jc.spearman_rho, jc.gini_gamma, jc.blomqvist_beta
    return [measure(ROUNDED) for measure in kinds]


def vine_values():
    vine = jc.Vine(EDGES)
    point = [0.2, 0.5, 0.7]
    return [vine.logpdf(point), vine.rosenblatt(point), vine.sample(key(), 2)]


def pure_tests():
    names = "independence", "pqd", "extreme_value", "change_point", "serial_independence"
    return [jc.pure_test(name, n_resamples=9)(key(), PLAIN) for name in names]


def with_tails():
    return jc.Joint(jc.Gumbel(2.0), ["pareto-tail", None], data=np.exp(LARGE))


CALLS = {
    **{repr(copula): lambda copula=copula: values_of(copula) for copula in COPULAS},
    **{f"corners of {each!r}": lambda each=each: corners_of(each) for each in TURNED},
    "many columns": many_columns,
    "own families": own_families,
    "estimators": estimators,
    "measures": measures,
    "bandwidths": lambda: [jc.frank_bandwidth(0.5, 150), jc.normal_bandwidth(0.5, 150)],
    "fit, default": lambda: jc.fit(jc.load_engel(), "gumbel"),
    "fit, free df": lambda: jc.fit(PLAIN, "t", "itau"),
    "fit, random ties": lambda: jc.fit(ROUNDED, "frank", "irho", ties="random", rng=1),
    "fit, l2": lambda: jc.fit(PLAIN, "clayton", "l2"),
    "fit, matrix": lambda: jc.fit(WIDE, "gaussian"),
    "fit, ar1 series": lambda: jc.fit(WIDE, "gaussian-ar1", "itau", time_series=True),
    "gof_test, default": lambda: jc.gof_test(PLAIN, "gumbel", **FEW),
    "gof_test, default on many rows": lambda: jc.gof_test(LARGE, "gaussian", **FEW),
    "gof_test, ties": lambda: jc.gof_test(ROUNDED, "gumbel", **ITAU),
    "gof_test, random ties": lambda: jc.gof_test(ROUNDED, "gumbel", ties="random", **ITAU),
    "gof_test, multipliers on random ties": lambda: jc.gof_test(
        ROUNDED, "gumbel", "multiplier", ties="random", multipliers="rademacher", **ITAU
    ),
    "gof_test, series": lambda: jc.gof_test(SERIES, "frank", time_series=True, **ITAU),
    "gof_test, limit": lambda: jc.gof_test(PLAIN, "gumbel", "asymptotic", fit_method="itau"),
    "gof_test, ks on lls": lambda: jc.gof_test(
        PLAIN, "clayton", statistic="ks", estimator="lls", **ITAU
    ),
    "gof_test, beta": lambda: jc.gof_test(PLAIN, "clayton", estimator="beta", **ITAU),
    "gof_test, l2": lambda: jc.gof_test(PLAIN, "clayton", statistic=jc.L2(0.3), **ITAU),
    "gof_test, l2 limit": lambda: jc.gof_test(
        PLAIN, "clayton", "asymptotic", statistic="l2", fit_method="l2"
    ),
    "gof_test, rosenblatt": lambda: jc.gof_test(WIDE, "clayton", statistic="rosenblatt", **ITAU),
    "compare": lambda: jc.compare(PLAIN, ["gumbel", "clayton180"], **ITAU),
    "compare, multipliers": lambda: jc.compare(
        PLAIN, ["gumbel", "t4"], method="multiplier", statistic="ise", **ITAU
    ),
    "compare_pairs": lambda: jc.compare_pairs(np.round(WIDE, 1), ["gumbel"], **ITAU),
    "compare_pairs, random ties": lambda: jc.compare_pairs(
        np.round(WIDE, 1), ["gumbel"], method="multiplier", ties="random", **ITAU
    ),
    "symmetry_test": lambda: jc.symmetry_test(ROUNDED, **FEW),
    "symmetry_test, radial": lambda: jc.symmetry_test(LARGE, "radial", "ks", **FEW),
    "symmetry_test, beta": lambda: jc.symmetry_test(
        PLAIN, "exchange", "ise", "beta", "bootstrap", **FEW
    ),
    "independence_test": lambda: jc.independence_test(ROUNDED, **FEW),
    "independence_test, series": lambda: jc.independence_test(SERIES, time_series=True, **FEW),
    "pqd_test": lambda: jc.pqd_test(PLAIN * [1, -1], **FEW),
    "equality_test": lambda: jc.equality_test(ROUNDED, normal_data(45, 0.2, 2), **FEW),
    "confidence_interval": lambda: jc.confidence_interval(ROUNDED, "kendall_tau", **FEW),
    "confidence_interval, bca": lambda: jc.confidence_interval(
        PLAIN, "gumbel", "beta", "bca", **FEW
    ),
    "confidence_interval, parametric": lambda: jc.confidence_interval(
        PLAIN, "clayton", "parametric", "basic", **ITAU
    ),
    "confidence_interval, series": lambda: jc.confidence_interval(
        SERIES, "spearman_rho", time_series=True, **FEW
    ),
    "copula_interval": lambda: jc.copula_interval(PLAIN, POINTS, simultaneous=True, **FEW),
    "copula_interval, derivative": lambda: jc.copula_interval(PLAIN, POINTS, "smoothed", 0),
    "model_distance": lambda: jc.model_distance(PLAIN, "clayton", fit_method="itau"),
    "diagnostics": lambda: jc.diagnostics(PLAIN, "gumbel", size=3, fit_method="itau"),
    "value_at_risk": lambda: jc.value_at_risk(PLAIN, [1, -0.5], "gumbel", 0.9),
    "power_study": study,
    "estimate": lambda: jc.estimate(jc.pseudo_obs(PLAIN), "bb1", weights=np.arange(60.0)),
    "gof": lambda: jax.jit(jc.gof("frank", n_resamples=9))(key(), PLAIN),
    "gof, auto": lambda: jc.gof("gumbel", "auto", fit_method="itau", n_resamples=9)(key(), ROUNDED),
    "symmetry": lambda: jc.symmetry(n_resamples=9)(key(), PLAIN),
    "interval": lambda: jc.interval("gini_gamma", "multiplier", n_resamples=39)(key(), PLAIN),
    "resample": lambda: jc.resample(key(), PLAIN, jnp.mean, "block", 9, lags=2),
    "resample, multipliers": lambda: jc.resample(
        key(), PLAIN, lambda x, w: w @ x, "multiplier", 9, multipliers="rademacher"
    ),
    "resample, parametric": lambda: jc.resample(
        key(), ROUNDED, jnp.std, "parametric", 9, jc.Gumbel(2.0)
    ),
    "pickands": lambda: [jc.pickands(PLAIN, [0.3, 0.5], each) for each in ("cfg", "pickands")],
    "fit, wide ties": lambda: jc.fit(DRY, "gumbel"),
    "fit, censored": lambda: jc.fit(PLAIN, "gumbel", **CENSORED),
    "fit, weights": lambda: jc.fit(PLAIN, "gumbel", **WEIGHTS),
    "fit, mixture": lambda: jc.fit(PLAIN, "clayton+gumbel"),
    "fit, missing": lambda: jc.fit(np.where(PLAIN > 1.5, np.nan, PLAIN), "gumbel", **OMIT),
    "gof_test, wide ties": lambda: jc.gof_test(DRY, "gumbel", **FEW),
    "gof_test, multipliers on wide ties": lambda: jc.gof_test(DRY, "gumbel", "multiplier", **FEW),
    "gof_test, combined": lambda: jc.gof_test(PLAIN, "gumbel", statistic="combined", **FEW),
    "gof_test, white": lambda: jc.gof_test(PLAIN, "gumbel", statistic="white", **FEW),
    "gof_test, kendall": lambda: jc.gof_test(PLAIN, "gumbel180", statistic="kendall", **FEW),
    "cross_validate": lambda: jc.cross_validate(PLAIN, ["gumbel", "gumbel180"]),
    "cross_validate, series": lambda: jc.cross_validate(
        SERIES, ["gumbel", "gumbel180"], time_series=True
    ),
    "extreme_value_test": lambda: jc.extreme_value_test(ROUNDED, **FEW),
    "extreme_value_test, multipliers": lambda: jc.extreme_value_test(PLAIN, "multiplier", **FEW),
    "change_point_test": lambda: jc.change_point_test(PLAIN, **FEW),
    "change_point_test, series": lambda: jc.change_point_test(SERIES, True, **FEW),
    "change_point_test, permuted": lambda: jc.change_point_test(STRONG, **FEW),
    "serial_independence_test": lambda: jc.serial_independence_test(PLAIN, 2, **FEW),
    "confidence_interval, weights": lambda: jc.confidence_interval(
        PLAIN, "kendall_tau", **WEIGHTS, **FEW
    ),
    "confidence_interval, censored": lambda: jc.confidence_interval(
        PLAIN, "gumbel", **CENSORED, **FEW
    ),
    "confidence_interval, function": lambda: jc.confidence_interval(PLAIN, product, **FEW),
    "copula_interval, series": lambda: jc.copula_interval(SERIES, POINTS, time_series=True),
    "tail_dependence": lambda: jc.tail_dependence(PLAIN, 0.2, **FEW),
    "tail_dependence, family": lambda: jc.tail_dependence(PLAIN, family="gumbel", **WEIGHTS, **FEW),
    "value_at_risk, levels": lambda: jc.value_at_risk(
        ROUNDED, [-1, 0.5], jc.Gumbel(2.0), [0.8, 0.95]
    ),
    "value_at_risk, simulated": lambda: jc.value_at_risk(
        WIDE, [1, -1, 2], jc.Gumbel(2.0, dim=3), 0.9, n_resamples=500, rng=1
    ),
    "Joint": lambda: answers(DRY),
    "Joint, weights": lambda: answers(PLAIN, **WEIGHTS),
    "Joint, censored": lambda: answers(PLAIN, **CENSORED),
    "Joint, curve": curve,
    "Joint, interval": lambda: answer_interval(PLAIN, (fitted_normal, None)),
    "Joint, interval with weights": lambda: answer_interval(PLAIN, **WEIGHTS),
    "Joint, interval of a series": lambda: answer_interval(SERIES, time_series=True),
    "Joint, design event": lambda: jc.Joint(jc.Gumbel(2.0), [stats.norm()] * 2).design_event(20),
    "Joint, risk": lambda: with_tails().risk([0.9, 0.99], n_resamples=2**12),
    "Joint, risk of a vine": lambda: jc.Joint(jc.Vine(EDGES), [stats.norm()] * 3).risk(
        0.95, lambda x: x.max(axis=1), n_resamples=2**12
    ),
    "Sample": lambda: repr(jc.Sample(PLAIN, **WEIGHTS, **CENSORED, **CLUSTERS)),
    "fit, clusters": lambda: jc.fit(PLAIN, "gumbel", **CLUSTERS),
    "fit, kept gaps": lambda: jc.fit(np.where(PLAIN > 1.5, np.nan, PLAIN), "gumbel", **KEEP),
    "fit, covariates": lambda: jc.fit(jc.Sample(LONGER, covariates=AGE), "gumbel"),
    "gof_test, clusters": lambda: jc.gof_test(PLAIN, "gumbel", **CLUSTERS, **FEW),
    "gof_test, weights": lambda: jc.gof_test(PLAIN, "gumbel", **WEIGHTS, **FEW),
    "confidence_interval, clusters": lambda: jc.confidence_interval(
        PLAIN, "kendall_tau", **CLUSTERS, **FEW
    ),
    "cross_validate, clusters": lambda: jc.cross_validate(
        PLAIN, ["gumbel", "gumbel180"], 4, rng=1, **CLUSTERS, **WEIGHTS
    ),
    "fit_varying": lambda: jc.fit_varying(LONGER, "gumbel", AGE),
    "fit_varying, series": lambda: jc.fit_varying(LONGER, "gaussian", AGE, time_series=True),
    "fit_varying, vine": lambda: jc.fit_varying(WIDE, jc.Vine(EDGES)),
    "dependence_curve": lambda: jc.dependence_curve(LONGER, along=AGE, **FEW),
    "dependence_curve, groups": lambda: jc.dependence_curve(
        LONGER, along=np.where(AGE > 50, "old", "young"), clusters=np.arange(200) // 2, **FEW
    ),
    "pure_test": pure_tests,
    "Vine": vine_values,
    "fit, vine": lambda: jc.fit(WIDE, jc.VineSearch(["gaussian", "gumbel"]), **CLUSTERS),
    "gof_test, vine": lambda: jc.gof_test(WIDE, jc.Vine(EDGES), **FEW),
    "confidence_interval, vine": lambda: jc.confidence_interval(WIDE, jc.Vine(EDGES), **FEW),
    "cross_validate, vine": lambda: jc.cross_validate(WIDE, ["gumbel", jc.Vine(EDGES)], 3, rng=1),
    "load_seattle": lambda: [each[:5] for each in jc.load_seattle().values()],
    "the command": lambda: json.loads(printed_by("gof", "--family=gumbel", "--json", *BY_FLAG)),
    "the command simulate": lambda: printed_by("simulate", "--family=gumbel", "--n-draws=3"),
}


def result_of(name):
    """What a call returns, as JSON values."""
    with jax.enable_x64(), warnings.catch_warnings(action="ignore", category=jc.JaxcopWarning):
        result = CALLS[name]()
    if isinstance(result, dict | str):
        return result
    if not hasattr(result, "to_dict"):
        return [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(result)]
    return result.to_dict()
