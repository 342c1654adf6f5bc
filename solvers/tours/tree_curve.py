"""Length against prize for every tour of a tree (Theorem 5), as a knapsack in depth-first order."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Network
from snowbound.solvers.kernel import Floats, Ints

_EXACT_POINTS = 2000
_MAX_STORED = 150_000_000


def is_tree(network: Network, root: int) -> bool:
    """Whether what the root can reach is a tree of two-way edges, parallel ones aside."""
    if network.matrix is not None or not network.is_symmetric:
        return False
    reached = [vertex for vertex, units in enumerate(shortest_path_tree(network, root)[0]) if units >= 0]
    return sum(len(network.successors[vertex]) for vertex in reached) == 2 * (len(reached) - 1)


class TreeCurve:
    """`lengths` and `prizes` rise together. Every tour is matched in prize within `factor` in length.

    Each vertex in turn is taken, or skipped with all below it. A list of partial tours that grows
    long is thinned to the best of each narrow band of length, so `factor` is at most 1 + ε, and is 1
    if no list did. That takes O(n² log(longest / shortest) / ε) time in all.
    """

    def __init__(
        self,
        network: Network,
        sites: Sequence[int],
        prizes: Floats,
        epsilon: float,
        check: Callable[[], None],
    ) -> None:
        self._position = {site: position for position, site in enumerate(sites)}
        self._vertices, parent, below = _preorder(network, sites)
        band = math.log1p(epsilon) / max(1, len(self._vertices))
        self.factor, stored = 1.0, 0
        # The lists that wait at each position, and where each came from: p if it took p, ~p if it skipped it.
        waiting: dict[int, list[tuple[Floats, Floats, int]]] = {0: [(np.zeros(1), np.zeros(1), -1)]}
        self._sources: list[tuple[Ints, list[tuple[int, int]]]] = []
        for position in range(len(self._vertices) + 1):
            check()
            parts = waiting.pop(position)
            lengths, gathered = (np.concatenate([part[column] for part in parts]) for column in (0, 1))
            rows = np.lexsort((-gathered, lengths))
            rows = rows[gathered[rows] > np.maximum.accumulate(np.append(-1, gathered[rows]))[:-1]]
            if len(rows) > _EXACT_POINTS and position:
                with np.errstate(divide="ignore"):
                    bands = np.floor(np.log(lengths[rows]) / band)
                rows, count = rows[np.append(bands[1:] != bands[:-1], True)], len(rows)
                self.factor *= math.exp(band) if len(rows) < count else 1
            self.lengths, self.prizes = lengths[rows], gathered[rows]
            self._sources.append((rows.astype(np.int32), [(source, len(part)) for part, _, source in parts]))
            if (stored := stored + len(rows)) > _MAX_STORED:
                raise NotApplicable("the curve needs too much memory; raise --epsilon")
            if position < len(self._vertices):
                vertex = self._vertices[position]
                there_and_back = float(2 * network.successors[parent[vertex]][vertex] * network.unit)
                prize = prizes[self._position[vertex]] if vertex in self._position else 0.0
                waiting.setdefault(position + below[vertex], []).append(
                    (self.lengths, self.prizes, ~position)
                )
                waiting.setdefault(position + 1, []).append(
                    (self.lengths + there_and_back, self.prizes + prize, position)
                )

    def order(self, row: int) -> list[int]:
        """The sites, by position, of the tour at this row of the curve."""
        taken, position = [], len(self._vertices)
        while position:
            rows, parts = self._sources[position]
            row = int(rows[row])
            for source, count in parts:  # noqa: B007
                if row < count:
                    break
                row -= count
            position = source if source >= 0 else ~source
            if source >= 0 and self._vertices[position] in self._position:
                taken.append(self._position[self._vertices[position]])
        return [0, *reversed(taken)]


def _preorder(network: Network, sites: Sequence[int]) -> tuple[list[int], list[int], dict[int, int]]:
    """The vertices on the way to the sites, without the root; their parents; and their subtrees' sizes."""
    parent = shortest_path_tree(network, sites[0])[1]
    children: dict[int, list[int]] = {sites[0]: []}
    for site in sites:
        path = [site]
        while path[-1] not in children:
            children[path[-1]] = []
            path.append(parent[path[-1]])
        for child in path[:-1]:
            children[parent[child]].append(child)
    order, stack = [], [sites[0]]
    while stack:
        order.append(stack.pop())
        stack += children[order[-1]]
    below = dict.fromkeys(order, 1)
    for vertex in reversed(order[1:]):
        below[parent[vertex]] += below[vertex]
    return order[1:], parent, below
