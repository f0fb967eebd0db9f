"""The names of copulas and quantities in titles and legends."""

import numpy as np

from jaxcop.families.base import Copula
from jaxcop.families.derived.khoudraji import Khoudraji
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.model import as_model

_NAMES = {
    "StudentT": "t",
    "AliMikhailHaq": "Ali-Mikhail-Haq",
    "FarlieGumbelMorgenstern": "Farlie-Gumbel-Morgenstern",
    "HueslerReiss": "H\u00fcsler-Reiss",
    "Independence": "independence",
    "BetaCopula": "empirical beta copula",
    "EmpiricalCopula": "empirical copula",
    "KernelCopula": "kernel estimate",
    "KernelDensity": "kernel estimate",
    "SmoothedCopula": "smoothed copula",
    "kendall_tau": "Kendall's tau",
    "spearman_rho": "Spearman's rho",
    "gini_gamma": "Gini's gamma",
    "blomqvist_beta": "Blomqvist's beta",
    "cvm": "Cram\u00e9r-von Mises distance",
    "ks": "Kolmogorov-Smirnov distance",
    "ise": "integrated squared error",
}


def display_name(name: str) -> str:
    return _NAMES.get(name, name)


def _family(copula: Copula) -> str:
    if isinstance(copula, Rotated):
        return f"{copula.angle}\u00b0 rotated {_family(copula.base)}"
    if isinstance(copula, Khoudraji):
        return f"asymmetric {_family(copula.base)}"
    if isinstance(copula, Mixture):
        return f"{' and '.join(map(_family, copula.components))} mixture"
    return display_name(type(copula).__name__)


def described(copula: object) -> str:
    """As in "Gumbel copula (theta 2.5)"."""
    if not isinstance(copula, Copula):
        return display_name(type(copula).__name__)
    values = {name: getattr(copula, name) for name in as_model(copula).parameters}
    shown = [f"{name} {value:.3g}" for name, value in values.items() if np.ndim(value) == 0]
    return f"{_family(copula)} copula" + (f" ({', '.join(shown)})" if 0 < len(shown) < 3 else "")
