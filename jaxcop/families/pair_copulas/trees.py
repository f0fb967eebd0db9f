"""The trees of a regular vine, apart from the copulas on their edges."""

import collections
import functools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

# A column, and the set of those that are given
Conditional = tuple[int, frozenset[int]]


class Join(NamedTuple):
    """An edge without its copula: the conditioned pair of columns, and the conditioning set."""

    first: int
    second: int
    given: tuple[int, ...]

    @property
    def inputs(self) -> tuple[Conditional, Conditional]:
        return (self.first, frozenset(self.given)), (self.second, frozenset(self.given))

    @property
    def outputs(self) -> tuple[Conditional, Conditional]:
        """Each of the two columns, given the other too."""
        return (
            (self.first, frozenset({self.second, *self.given})),
            (self.second, frozenset({self.first, *self.given})),
        )

    @property
    def columns(self) -> frozenset[int]:
        return frozenset({self.first, self.second, *self.given})

    @property
    def nodes(self) -> list[frozenset[int]]:
        """The columns of the two edges of the tree before, which it joins."""
        return [given | {column} for column, given in self.inputs]

    def label(self, names: Sequence[object] | None = None) -> str:
        first, second, *given = (
            str(j if names is None else names[j]) for j in (self.first, self.second, *self.given)
        )
        return f"{first}, {second}" + (f" | {', '.join(given)}" if given else "")


Joins = tuple[Join, ...]


class Forest:
    """The connected components of the edges so far, by union-find."""

    def __init__(self) -> None:
        self._parent: dict[Hashable, Hashable] = {}

    def _root(self, node: Hashable) -> Hashable:
        while node in self._parent:
            node = self._parent[node]
        return node

    def connects(self, join: Join) -> bool:
        """Add an edge, unless it would close a cycle."""
        first, second = map(self._root, join.nodes)
        if first != second:
            self._parent[first] = second
        return first != second


def check_trees(joins: Joins, dim: int) -> None:
    """Refuse edges, sorted by tree, that are no regular vine down to some depth."""
    known: set[Conditional] = {(j, frozenset()) for j in range(dim)}
    forest = Forest()
    for join in joins:
        fault = f"the edge {join.label()} is not part of a regular vine"
        if len(join.columns) < 2 + len(join.given):
            raise ValueError(f"{fault}: it names a column twice")
        for column, given in join.inputs:
            if (column, given) not in known:
                raise ValueError(
                    f"{fault}: no earlier edge gives column {column} given {sorted(given)}; add "
                    "one that joins it to one of those, given the rest"
                )
        if not forest.connects(join):
            raise ValueError(f"{fault}: it closes a cycle in tree {len(join.given) + 1}")
        known |= set(join.outputs)
    for tree, count in collections.Counter(len(join.given) + 1 for join in joins).items():
        if count != dim - tree:
            raise ValueError(
                f"tree {tree} of a vine on {dim} columns needs {dim - tree} edges, but "
                f"has {count}; fill it with Independence()"
            )


def next_joins(tree: Sequence[Join]) -> Iterator[Join]:
    """All edges that the proximity condition allows in the next tree."""
    by_given = collections.defaultdict(list)
    for column, given in (output for join in tree for output in join.outputs):
        by_given[given].append(column)
    for given, columns in by_given.items():
        for first in columns:
            yield from (Join(first, j, tuple(sorted(given))) for j in columns if first < j)


class Step(NamedTuple):
    """A column, and the numbers of the edges that join it to earlier ones, tree by tree."""

    column: int
    edges: tuple[int, ...]


@functools.lru_cache(256)
def sampling_steps(joins: Joins, preferred: tuple[int, ...]) -> tuple[Step, ...]:
    """A sampling order of the columns: the nearest to ``preferred`` that the trees allow."""
    remaining, edges, steps = list(preferred), set(range(len(joins))), []
    depth = len(joins[-1].given) + 1
    while remaining:
        edges_of = {j: [k for k in sorted(edges) if j in joins[k].columns] for j in remaining}
        column = next(
            j
            for j in reversed(remaining)
            if len(edges_of[j]) == min(depth, len(remaining) - 1)
            and not any(j in joins[k].given for k in edges_of[j])
        )
        steps.append(Step(column, tuple(edges_of[column])))
        remaining.remove(column)
        edges -= set(edges_of[column])
    return tuple(reversed(steps))
