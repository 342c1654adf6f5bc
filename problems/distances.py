"""Exact shortest distances between the vertices that matter."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Network, Walk, as_units

MAX_SITES = 6000
# Below this many edge relaxations, importing SciPy costs more than it saves.
_WORTH_SCIPY = 300_000
_KEPT_PREDECESSORS = 50_000_000


def reachable_from(network: Network, source: int) -> set[int]:
    if network.matrix is not None:
        return set(range(len(network)))
    seen, stack = {source}, [source]
    while stack:
        for neighbour in network.successors[stack.pop()]:
            if neighbour not in seen:
                seen.add(neighbour)
                stack.append(neighbour)
    return seen


def on_round_trips(network: Network, source: int) -> set[int]:
    """The vertices of a graph that can be reached from `source`, and from which a path leads back."""
    leading_to: dict[int, list[int]] = {vertex: [] for vertex in reachable_from(network, source)}
    for tail in leading_to:
        for head in network.successors[tail]:
            leading_to[head].append(tail)
    seen, stack = {source}, [source]
    while stack:
        fresh = set(leading_to[stack.pop()]) - seen
        seen |= fresh
        stack += fresh
    return seen


def total_units(network: Network) -> int:
    """The sum of a graph's edges, each in its longer direction. No path is longer."""
    return sum(map(max, network.units.tolist(), network.reverse_units.tolist()))


def predecessors(network: Network) -> Sequence[dict[int, int]]:
    """For each vertex of a graph, those that lead to it and the units of the shortest edge from each."""
    if network.is_symmetric:
        return network.successors
    leading: list[dict[int, int]] = [{} for _ in network.vertices]
    for tail, steps in enumerate(network.successors):
        for head, units in steps.items():
            leading[head][tail] = units
    return leading


def shortest_path_tree(network: Network, source: int, inward: bool = False) -> tuple[list[int], list[int]]:
    """Units from `source` to each vertex of a graph, and each vertex's predecessor; -1 for none.

    If `inward`, the units from each vertex to `source`, and the next vertex on the way.
    """
    arcs = predecessors(network) if inward else network.successors
    units, before = [-1] * len(network), [-1] * len(network)
    units[source] = 0
    heap = [(0, source)]
    while heap:
        reached, vertex = heapq.heappop(heap)
        if reached > units[vertex]:
            continue
        for neighbour, step in arcs[vertex].items():
            if units[neighbour] < 0 or reached + step < units[neighbour]:
                units[neighbour], before[neighbour] = reached + step, vertex
                heapq.heappush(heap, (reached + step, neighbour))
    return units, before


class Distances:
    """Distances between `sites`, which are vertex indices. Rows and columns are positions in `sites`.

    `units[i, j]` is exact, in the network's unit, and 0 where `reachable[i, j]` is false.
    `floats[i, j]` is the length itself, and infinite there. `check` may raise to abandon the work.
    """

    def __init__(self, network: Network, sites: Sequence[int], check: Callable[[], None] = lambda: None):
        if len(sites) > MAX_SITES:
            raise NotApplicable(
                f"{len(sites):,} vertices matter, and a table of distances holds at most {MAX_SITES:,}"
            )
        self.network = network
        self.sites = tuple(sites)
        self._predecessors: dict[int, NDArray[np.int32]] = {}
        self._sparse = self._sparse_graph()
        if network.matrix is not None:
            table = network.matrix[np.ix_(self.sites, self.sites)]
        else:
            rows = []
            columns = np.array(self.sites)
            for units in self._rows():
                check()
                rows.append(units[columns])
            table = np.array(rows)
        self.reachable: NDArray[np.bool_] = np.asarray(table >= 0, dtype=bool)
        self.units = as_units(np.where(self.reachable, table, 0))
        self.floats: NDArray[np.float64] = np.where(self.reachable, network.as_floats(self.units), np.inf)

    def __len__(self) -> int:
        return len(self.sites)

    def walk(self, order: Iterable[int]) -> Walk:
        """The vertex names, edge by edge, of a walk through these positions in `sites`."""
        return self.network.names(self.passed(order))

    def passed(self, order: Iterable[int]) -> list[int]:
        """The same walk as vertex indices."""
        stops = [self.sites[position] for position in order]
        walk = stops[:1]
        for source, target in pairwise(stops):
            walk += self._path(source, target)
        return walk

    def order_of(self, walk: Walk, complete: bool = True) -> list[int]:
        """The positions of the sites as a walk first meets them; if `complete`, then those that it misses."""
        position = {site: position for position, site in enumerate(self.sites)}
        met = [position[vertex] for vertex in map(self.network.index, walk) if vertex in position]
        return list(dict.fromkeys([*met, *range(len(self) * complete)]))

    def _path(self, source: int, target: int) -> list[int]:
        if self.network.matrix is not None:
            return [target] if target != source else []
        before = self._predecessors.get(source)
        if before is None:
            before = self._tree(source)[1]
        path = []
        while target != source:
            path.append(target)
            target = int(before[target])
            if target < 0:
                raise ValueError("the order uses a pair of sites that no path joins")
        return path[::-1]

    def _rows(self) -> Iterator[NDArray[Any]]:
        keep = len(self.sites) * len(self.network) <= _KEPT_PREDECESSORS
        for source in self.sites:
            units, before = self._tree(source)
            if keep:
                self._predecessors[source] = before
            yield units

    def _tree(self, source: int) -> tuple[NDArray[Any], NDArray[np.int32]]:
        if self._sparse is None:
            units, before = shortest_path_tree(self.network, source)
            return np.array(units, dtype=object), np.array(before, dtype=np.int32)
        from scipy.sparse.csgraph import dijkstra

        (found,), (previous,) = dijkstra(self._sparse, True, [source], True)
        return np.where(np.isfinite(found), found, -1).astype(np.int64), previous

    def _sparse_graph(self) -> Any:
        """The graph for SciPy, if that is faster and its doubles hold every distance exactly."""
        network = self.network
        if len(self.sites) * len(network.units) < _WORTH_SCIPY or total_units(network) >= 2**53:
            return None
        from scipy.sparse import csr_array

        reach = network.successors
        units = np.array([step for steps in reach for step in steps.values()], dtype=float)
        heads = np.array([head for steps in reach for head in steps], dtype=np.int32)
        starts = np.cumsum([0, *map(len, reach)], dtype=np.int32)
        return csr_array((units, heads, starts), shape=(len(network), len(network)))
