"""The names by which users ask for families."""

import re

import jax
import jax.numpy as jnp
import numpy as np

from jaxcop.families.algebraic.amh import AliMikhailHaq
from jaxcop.families.algebraic.fgm import FarlieGumbelMorgenstern
from jaxcop.families.algebraic.plackett import Plackett
from jaxcop.families.archimedean.bb1 import BB1
from jaxcop.families.archimedean.clayton import Clayton
from jaxcop.families.archimedean.frank import Frank
from jaxcop.families.archimedean.gumbel import Gumbel
from jaxcop.families.archimedean.joe import Joe
from jaxcop.families.base import Copula
from jaxcop.families.derived.khoudraji import Khoudraji
from jaxcop.families.derived.mixture import Mixture
from jaxcop.families.derived.rotated import Rotated
from jaxcop.families.elliptical.gaussian import Gaussian
from jaxcop.families.elliptical.student import StudentT
from jaxcop.families.extreme_value.galambos import Galambos
from jaxcop.families.extreme_value.huesler_reiss import HueslerReiss
from jaxcop.families.independence import Independence
from jaxcop.families.parameters import structure_of, validated

FAMILIES: dict[str, type[Copula]] = {
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
    "plackett": Plackett,
    "gaussian": Gaussian,
    "t": StudentT,
    "joe": Joe,
    "amh": AliMikhailHaq,
    "fgm": FarlieGumbelMorgenstern,
    "bb1": BB1,
    "galambos": Galambos,
    "hueslerreiss": HueslerReiss,
    "independence": Independence,
}
NAMES = {family: name for name, family in FAMILIES.items()}
_SPELLINGS = {family.__name__.lower(): family for family in NAMES} | FAMILIES
_SPELLINGS |= {"normal": Gaussian, "huslerreiss": HueslerReiss, "hüslerreiss": HueslerReiss}
# Shapes and weights have no effect at independence, so those searches start elsewhere.
_COORDINATE, _KHOUDRAJI_SHAPES = 0.5, (0.2, 0.3)


def _parse(name: str) -> tuple[Copula, dict[str, float]] | None:
    if len(names := re.split(r"(?<!\de)\+", name)) > 1:
        return _parse_mixture(names)
    if name == "tawn":  # the asymmetric logistic
        return _parse("khoudraji-gumbel")
    structure = re.fullmatch(r"(gaussian|normal|t[\d.e+]*)[-_](exchangeable|ar1)", name)
    if structure and (parsed := _parse(structure[1])):
        return parsed[0]._replace(structure=structure[2]), parsed[1]
    if family := _SPELLINGS.get(re.sub("[-_ ]", "", name)):
        return family._default(), {}
    if with_df := re.fullmatch(r"t(\d*\.?\d+(e[+-]?\d+)?)", name):
        return StudentT._default(), {"df": float(with_df[1])}
    if (skewed := re.fullmatch(r"khoudraji[-_ ](.+)", name)) and (parsed := _parse(skewed[1])):
        return Khoudraji(_dependent(parsed[0]), _KHOUDRAJI_SHAPES), parsed[1]
    rotated = re.fullmatch(r"(.+?)[-_ ]?(90|180|270)", name)
    if rotated and (parsed := _parse(rotated[1])):
        return Rotated(parsed[0], int(rotated[2])), parsed[1]
    return None


def _parse_mixture(names: list[str]) -> tuple[Copula, dict[str, float]] | None:
    starts = [parsed for name in names if (parsed := _parse(name.strip()))]
    if len(starts) < len(names):
        return None
    # Components that start alike would stay alike.
    components = [_dependent(start, _COORDINATE + k / 5) for k, (start, _) in enumerate(starts)]
    held = {f"{name}_{k}": x for k, (_, fixed) in enumerate(starts, 1) for name, x in fixed.items()}
    return Mixture(components, np.full(len(starts), 1 / len(starts))), held


def _dependent(copula: Copula, coordinate: float = _COORDINATE) -> Copula:
    """A start away from independence."""
    if isinstance(copula, Rotated):
        return Rotated(_dependent(copula.base, coordinate), copula.angle)
    if len(copula._transforms) == 0 or isinstance(copula, BB1 | Khoudraji):
        return copula
    name, transform = next(iter(copula._transforms.items()))
    with jax.ensure_compile_time_eval():
        return validated(copula, **{name: float(transform.from_line(jnp.float32(coordinate)))})


def parse_name(name: str) -> tuple[Copula, dict[str, float]]:
    """The bivariate start of the family that a name stands for, and the values that it holds."""
    if parsed := _parse(name.strip().lower()):
        return parsed
    if name.strip().lower() == "vine":
        raise ValueError(
            "a vine is chosen from the data by fit, gof_test, confidence_interval or "
            "cross_validate; call one of those"
        )
    raise ValueError(
        f"unknown family {name!r}; choose from {', '.join(map(repr, FAMILIES))}, or a form such as "
        "'t4', 'gumbel180', 'gaussian-ar1', 't-exchangeable', 'khoudraji-gumbel', 'tawn' or "
        "'clayton+gumbel'"
    )


def _plain_name(copula: Copula, values: dict[str, str], suffix: str = "") -> str:
    if isinstance(copula, Mixture):
        return "+".join(
            _plain_name(component, values, f"_{k}{suffix}")
            for k, component in enumerate(copula.components, 1)
        )
    if isinstance(copula, Khoudraji):
        return f"khoudraji-{_base_name(copula.base, values, suffix)}"
    if isinstance(copula, Rotated):
        base = _base_name(copula.base, values, suffix)
        would_run_together = base == "t" or base[-1].isdigit()
        return f"{base}-{copula.angle}" if would_run_together else f"{base}{copula.angle}"
    name = NAMES.get(type(copula), type(copula).__name__.lower())
    if isinstance(copula, StudentT):
        name += values.pop(f"df{suffix}", "")
    return "-".join([name, *structure_of(copula).values()])


def _base_name(base: Copula, values: dict[str, str], suffix: str) -> str:
    name = _plain_name(base, values, suffix)
    return f"({name})" if isinstance(base, Mixture) else name


def name_of(copula: Copula, held: tuple[str, ...]) -> str:
    """The name of a copula's family when the parameters in ``held`` are fixed."""
    values = {
        name: "matrix" if np.ndim(value := getattr(copula, name)) else f"{float(value):.10g}"
        for name in held
    }
    name = _plain_name(copula, values)
    settings = ", ".join(f"{parameter}={value}" for parameter, value in values.items())
    return f"{name}({settings})" if settings else name
