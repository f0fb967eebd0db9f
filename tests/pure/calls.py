"""Calls that between them reach every part of the pure layer. Each takes a key and data."""

import jax
import jax.numpy as jnp

import jaxcop as jc
from tests.families.test_contract import MODERATE

Odds = jc.Archimedean.from_generator(lambda u, theta: (1 / u - 1) ** theta, theta=(1, 10))
PAIRS = {type(each).__name__: each for each in MODERATE} | {
    "Rotated": jc.Rotated(jc.Gumbel(2.0), 180),
    "Mixture": jc.Mixture([jc.Clayton(2.0), jc.Gumbel(2.0)], [0.4, 0.6]),
    "Khoudraji": jc.Khoudraji(jc.Gumbel(2.0), (0.5, 0.1)),
    "generator": Odds(2.0),
}
WIDE = {
    f"{type(each).__name__} {dim}": type(each)(*jax.tree.leaves(each), dim=dim)
    for each in PAIRS.values()
    if not each._is_bivariate and hasattr(each, "_pair_transforms")
    for dim in (3, 5)
} | {"matrix": jc.StudentT(0.3, dim=3, structure="unstructured")}


def methods_of(copula):
    def call(key, _):
        u = copula.sample(key, 7)
        at_points = [copula.cdf, copula.logpdf, copula.rosenblatt, copula.inverse_rosenblatt]
        at_points.append(copula.survival)
        summaries = [copula.kendall_tau, copula.spearman_rho, copula.gini_gamma]
        summaries += [copula.blomqvist_beta, copula.tail_dependence]
        return copula.partial(u, 1), [f(u) for f in at_points], [f() for f in summaries]

    return call


def widened(x):
    return jnp.concatenate([x, x[:, :1] * x[:, 1:]], axis=1)


def fit_of(family, method, shaped=lambda x: x):
    return lambda _, x: jc.estimate(jc.pseudo_obs(shaped(x)), family, method)


def estimates_of(make):
    def call(_, x):
        estimate, at = make(x), jc.pseudo_obs(x)[:5]
        return estimate.cdf(at), estimate.partial(at, 0)

    return call


def pure(make, *arguments, shaped=lambda x: x, **options):
    return lambda key, x: make(*arguments, n_resamples=40, **options)(key, shaped(x))


def resampled(method, **options):
    return lambda key, x: jc.resample(key, x, lambda x, *_: x.sum(axis=0), method, 5, **options)


def through_ranks(key, x, weights):
    options = {"weights": weights, "differentiable": True}
    measures = jc.kendall_tau(x, **options) + jc.spearman_rho(x, **options)
    distance = jc.gof("frank", n_resamples=1)(key, jc.pseudo_obs(x, differentiable=True))[0]
    return measures.sum() + distance + jc.EmpiricalCopula(x, weights=weights).cdf(x[0] ** 2)


SHAPES = ("independence", "pqd", "extreme_value", "change_point", "serial_independence")
MEASURES = (jc.kendall_tau, jc.spearman_rho, jc.gini_gamma, jc.blomqvist_beta)
STATISTICS = ("ks", "ise", "rosenblatt", "l2", "kendall", "combined")
FITS = ("mpl", "censored", "itau", "irho", "l2")
CALLS = {
    **{name: methods_of(copula) for name, copula in (PAIRS | WIDE).items()},
    **{f"fit {name}": fit_of(copula, "mpl") for name, copula in PAIRS.items()},
    **{f"fit {name} by {how}": fit_of(name, how) for name in ("frank", "t4") for how in FITS},
    **{f"wide {f} by {how}": fit_of(f, how, widened) for f in ("joe", "t4") for how in FITS[:4]},
    "measures": lambda _, x: [measure(widened(x)) for measure in MEASURES],
    "gradients through ranks": lambda key, x: jax.grad(through_ranks, (1, 2))(key, x, x[:, 0] ** 2),
    **{f"test of {name}": pure(jc.pure_test, name) for name in SHAPES},
    "own norm": pure(jc.gof, "frank", statistic=jc.Norm(lambda gap, u, fitted: abs(gap).max())),
    "own criterion": fit_of("frank", jc.Criterion(lambda copula, u: -copula.logpdf(u))),
    "pickands": lambda _, x: jc.pickands(x, [0.2, 0.5]),
    "kendall": lambda _, x: [
        each.kendall_function([0.2, 0.5])
        for each in (jc.Gumbel(2.0), jc.Plackett(3.0), jc.EmpiricalCopula(x))
    ],
    "given": lambda key, _: [
        each.sample(key, 7, {1: 0.9}) for each in (PAIRS["Khoudraji"], WIDE["matrix"])
    ],
    "beta": estimates_of(jc.BetaCopula),
    "empirical": estimates_of(jc.EmpiricalCopula),
    "kernel": estimates_of(jc.KernelCopula),
    "smoothed": estimates_of(jc.SmoothedCopula),
    "density": lambda _, x: jc.KernelDensity(x).pdf(jc.pseudo_obs(x)),
    **{f"gof {m}": pure(jc.gof, "clayton", m) for m in ("parametric", "multiplier")},
    **{
        f"wide gof {m}": pure(jc.gof, "t4", m, shaped=widened) for m in ("parametric", "multiplier")
    },
    **{f"gof {s}": pure(jc.gof, "frank", statistic=s) for s in STATISTICS},
    "gof of a series": pure(jc.gof, "gumbel", "multiplier", time_series=True),
    **{f"symmetry {kind}": pure(jc.symmetry, kind) for kind in ("exchange", "radial")},
    **{
        f"interval {target} {method}": pure(jc.interval, target, method=method)
        for target in ("kendall_tau", "frank")
        for method in ("bootstrap", "multiplier", "beta")
    },
    **{f"resample {m}": resampled(m) for m in ("bootstrap", "block", "beta", "multiplier")},
}
