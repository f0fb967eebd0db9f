"""The names by which users ask for families."""

import re

from jaxcop.families.base import Copula
from jaxcop.families.clayton import Clayton
from jaxcop.families.frank import Frank
from jaxcop.families.gaussian import Gaussian
from jaxcop.families.gumbel import Gumbel
from jaxcop.families.plackett import Plackett
from jaxcop.families.student import StudentT

FAMILIES: dict[str, type[Copula]] = {
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
    "plackett": Plackett,
    "gaussian": Gaussian,
    "t": StudentT,
}
_ALIASES = {"normal": "gaussian"}


def parse_name(name: str) -> tuple[type[Copula], dict[str, float]]:
    """The family that a name stands for, and the parameters that the name holds fixed."""
    plain = name.strip().lower()
    plain = _ALIASES.get(plain, plain)
    if plain in FAMILIES:
        return FAMILIES[plain], {}
    if with_df := re.fullmatch(r"t(\d*\.?\d+(e[+-]?\d+)?)", plain):
        return StudentT, {"df": float(with_df[1])}
    choices = ", ".join(repr(known) for known in [*FAMILIES, *_ALIASES])
    raise ValueError(
        f"unknown family {name!r}; choose from {choices}, or 't' followed by a fixed df, as in 't4'"
    )


def name_of(copula: Copula, held: tuple[str, ...]) -> str:
    """The name of a copula's family when the parameters in ``held`` are fixed."""
    names = {family: name for name, family in FAMILIES.items()}
    name = names.get(type(copula), type(copula).__name__.lower())
    values = {parameter: f"{float(getattr(copula, parameter)):.10g}" for parameter in held}
    if name == "t":
        name += values.pop("df", "")
    settings = ", ".join(f"{parameter}={value}" for parameter, value in values.items())
    return f"{name}({settings})" if settings else name
