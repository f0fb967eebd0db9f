"""Samples whose margins follow a uniform covariate, and whose dependence may."""

import functools
from typing import Any

import jax
import numpy as np
from scipy import special

import jaxcop as jc
from experiments.calibration.cases import Case, Trial, misses
from experiments.common import FAMILIES
from jaxcop.covariates.link import LinkFunction
from jaxcop.families.model import as_model

_TAUS = (0.2, 0.5)


def _covariate(trial: Trial) -> np.ndarray:
    """For a series it is the time."""
    n, generator = trial.case.n, np.random.default_rng([trial.draws["rng"], 1])
    return np.linspace(0, 1, n) if trial.case.serial else generator.random(n)


def _sample(trial: Trial, u: Any, z: np.ndarray) -> jc.Sample:
    """One location is a line and the other bends. One scale doubles, and the other shrinks."""
    first, second = special.ndtri(u).T
    table = {"x": 2 * z + (1 + z) * first, "y": np.sin(3 * z) + np.exp(-z / 2) * second, "z": z}
    return jc.Sample(table, covariates="z", time_series=trial.case.serial)


def constancy(trial: Trial) -> bool:
    sample = _sample(trial, trial.data, _covariate(trial))
    return jc.fit_varying(sample, trial.case.family, "z").pvalue <= 0.05


def gof_given(trial: Trial, covariate: str = "number") -> bool:
    z = _covariate(trial) if covariate == "number" else np.floor(4 * _covariate(trial)) / 4
    return (
        jc.gof_test(_sample(trial, trial.data, z), trial.case.family, **trial.draws).pvalue <= 0.05
    )


@functools.cache
def _rising(case: Case) -> tuple[float, Any, Any]:
    """The slope that takes tau from 0.2 to 0.5; and from z, the rows of given uniforms, and tau."""
    model = as_model(case.family)
    link = LinkFunction.of(model, model.free[0])
    with jax.enable_x64():
        ends = [getattr(FAMILIES[case.family].from_tau(tau), model.free[0]) for tau in _TAUS]
    first, last = link(np.array(ends))

    def at(z: Any) -> jc.Copula:
        return model.with_values(link.inverse(first + (last - first) * z)[None])

    draws = jax.jit(jax.vmap(lambda z, w: at(z).inverse_rosenblatt(w)))
    return last - first, draws, jax.jit(jax.vmap(lambda z: at(z).kendall_tau()))


def _along(z: np.ndarray, bends: bool) -> np.ndarray:
    """A curve that bends rises to its top in the middle, and falls again."""
    return np.sin(np.pi * z) ** 2 if bends else z


def _rising_sample(trial: Trial, bends: bool = False) -> jc.Sample:
    z, generator = _covariate(trial), np.random.default_rng([trial.draws["rng"], 2])
    with jax.enable_x64():
        return _sample(
            trial, _rising(trial.case)[1](_along(z, bends), generator.random((len(z), 2))), z
        )


def finds_slope(trial: Trial) -> bool:
    return jc.fit_varying(_rising_sample(trial), trial.case.family, "z").pvalue <= 0.05


def slope(trial: Trial) -> bool:
    found = jc.fit_varying(_rising_sample(trial), trial.case.family, "z")
    return abs(found.params["z"] - _rising(trial.case)[0]) > 1.96 * found.standard_error["z"]


def curve(trial: Trial, bends: bool = False) -> bool:
    found = jc.dependence_curve(_rising_sample(trial, bends), "z", **trial.draws)
    with jax.enable_x64():
        return misses(found, np.asarray(_rising(trial.case)[2](_along(found.at, bends))))


def ratings(trial: Trial, test: str) -> bool:
    """Five levels that rise with age. Every other procedure refuses these."""
    age = _covariate(trial)
    latent = special.ndtri(trial.data) + 3 * (age[:, None] - 0.5)
    sample = jc.Sample(np.digitize(latent, [-1.5, -0.5, 0.5, 1.5]), covariates={"age": age})
    return getattr(jc, test)(sample, **trial.draws).pvalue <= 0.05


def edges(trial: Trial) -> bool:
    """A Gaussian copula is a vine whose edges do not vary."""
    return jc.fit_varying(trial.data, jc.VineSearch(["gaussian"])).pvalue <= 0.05
