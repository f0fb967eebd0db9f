"""What the copulas that are built on another one share."""

from typing import Any, ClassVar, Self

from jax import Array

from jaxcop.core.checks import brief
from jaxcop.families.base import Copula
from jaxcop.families.parameters import check_dim, check_scalars, validated
from jaxcop.families.protocol import Traits
from jaxcop.families.transforms import Transform


class Derived(Copula):
    """The parameters of ``base`` are this copula's too, under the same names."""

    base: Copula

    _extra_transforms: ClassVar[dict[str, Transform]] = {}
    _is_exchangeable = False

    @property
    def _transforms(self) -> dict[str, Transform]:
        return self.base._transforms | self._extra_transforms

    @property
    def _traits(self) -> Traits:
        return self.base._traits._replace(parameters_in_margins=())

    def __getattr__(self, name: str) -> Any:
        base = vars(self).get("base")
        if isinstance(base, Copula) and name in base._transforms:
            return getattr(base, name)
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __post_init__(self) -> None:
        if not isinstance(self.base, Copula):
            raise TypeError(
                f"{type(self).__name__} is built on a copula with its parameters, such as "
                f"Gumbel(2.0), not on {brief(self.base)}"
            )
        if shared := sorted(self.base._transforms.keys() & self._extra_transforms.keys()):
            raise ValueError(
                f"{self.base} already has a parameter {shared[0]!r}; choose another base"
            )
        vars(self).update(base=validated(self.base), dim=self.base.dim)
        check_dim(self)
        check_scalars(self, self._extra_transforms)
        self._validate()

    def _replace(self, **changes: Any) -> Self:
        inner = {name: changes.pop(name) for name in self.base._transforms if name in changes}
        if "dim" in changes and "base" not in changes:
            inner["dim"] = changes["dim"]
        return super()._replace(**({"base": self.base._replace(**inner)} | changes))

    def _is_irregular(self) -> Array:
        return self.base._is_irregular()
