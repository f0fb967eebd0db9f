"""What the copulas that are made of several others share."""

from typing import Any

from jaxcop.families.multivariate import Multivariate
from jaxcop.families.parameters import validated


class Numbered(Multivariate):
    """The parameter ``theta`` of component k is this copula's ``theta_k``, with k from 1."""

    components: tuple[Any, ...]

    _is_exchangeable = False

    def __post_init__(self) -> None:
        vars(self)["components"] = tuple(map(validated, self.components))

    def __getattr__(self, name: str) -> Any:
        parameter, _, number = name.rpartition("_")
        components = vars(self).get("components", ())
        is_numbered = number.isdigit() and 0 < int(number) <= len(components)
        if is_numbered and parameter in components[int(number) - 1]._transforms:
            return getattr(components[int(number) - 1], parameter)
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def _by_component(self, values: dict[str, Any]) -> list[dict[str, Any]]:
        """Each component's values among these, under its own names."""
        return [
            {x: values[f"{x}_{k}"] for x in component._transforms if f"{x}_{k}" in values}
            for k, component in enumerate(self.components, 1)
        ]
