"""What the copulas that are made of several others share."""

from typing import Any

from jaxcop.families.base import Copula


class Numbered(Copula):
    """The parameter ``theta`` of component k is this copula's ``theta_k``, with k from 1."""

    components: tuple[Any, ...]

    _is_exchangeable = False

    def __getattr__(self, name: str) -> Any:
        own, _, number = name.rpartition("_")
        components = vars(self).get("components", ())
        is_numbered = number.isdigit() and 0 < int(number) <= len(components)
        if is_numbered and own in components[int(number) - 1]._transforms:
            return getattr(components[int(number) - 1], own)
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def _by_component(self, values: dict[str, Any]) -> list[dict[str, Any]]:
        """Each component's values among these, under its own names."""
        return [
            {own: values[f"{own}_{k}"] for own in each._transforms if f"{own}_{k}" in values}
            for k, each in enumerate(self.components, 1)
        ]
