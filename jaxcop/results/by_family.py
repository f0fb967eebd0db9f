"""Results that have a row for each family."""

from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from jaxcop.families.model import as_model

Row = TypeVar("Row", bound=Any)


class ByFamily(Generic[Row]):
    """A sequence of rows, best first, indexed by position or by a family's name."""

    @property
    def _rows(self) -> tuple[Row, ...]:
        raise NotImplementedError

    @property
    def best(self) -> Row:
        """The first row. The best of these families may still fit badly."""
        return self._rows[0]

    @property
    def families(self) -> tuple[str, ...]:
        """The families' names, best first."""
        return tuple(row.family for row in self)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def __contains__(self, family: object) -> bool:
        return isinstance(family, str) and _spelled(family) in self.families

    def __getitem__(self, key: int | str) -> Row:
        if not isinstance(key, str):
            return self._rows[key]
        if key not in self:
            raise KeyError(f"{key!r} was not compared; the families are {', '.join(self.families)}")
        return self._rows[self.families.index(_spelled(key))]


def _spelled(name: str) -> str:
    """A family's name as results spell it."""
    try:
        return as_model(name).name
    except ValueError:
        return name
