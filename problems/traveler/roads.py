"""Exact shortest routes while a bit set of edges is closed. Lengths are in the network's unit."""

from collections.abc import Iterator
from functools import cached_property
from heapq import heappop, heappush
from typing import TypeAlias

from snowbound.problems.network import Network

Arcs: TypeAlias = list[list[tuple[int, int, int]]]
"""For each vertex, (edge, far end, length). Loops are left out: they lead nowhere."""
_KEPT_BITS = 200_000_000


class _Touching:
    """Bit sets made as they are asked for: on a large graph all of them would fill the memory."""

    def __init__(self, network: Network) -> None:
        self._incident = network.incident

    def __getitem__(self, vertex: int) -> int:
        return sum(1 << edge for edge in self._incident[vertex])

    def __iter__(self) -> Iterator[int]:
        return map(self.__getitem__, range(len(self._incident)))


class Roads:
    """`forward[e]` is an edge's length from its first end to its second, and `backward[e]` the way back."""

    def __init__(self, network: Network, goal: int) -> None:
        self.network, self.goal = network, goal
        self.units: list[int] = network.units.tolist()
        self.forward = self.units
        self.backward: list[int | None] = [
            None if one_way else back
            for back, one_way in zip(network.reverse_units.tolist(), network.one_way, strict=True)
        ]

    @cached_property
    def around(self) -> Arcs:
        """The ways out of each vertex."""
        return self._arcs(entering=False)

    @cached_property
    def into(self) -> Arcs:
        """The ways into each vertex."""
        return self.around if self.network.is_symmetric else self._arcs(entering=True)

    def _arcs(self, entering: bool) -> Arcs:
        arcs: Arcs = [[] for _ in self.network.vertices]
        for edge, (u, v) in enumerate(self.network.ends):
            if u != v:
                tail, head = (v, u) if entering else (u, v)
                arcs[tail].append((edge, head, self.forward[edge]))
                if (back := self.backward[edge]) is not None:
                    arcs[head].append((edge, tail, back))
        return arcs

    @cached_property
    def touching(self) -> list[int] | _Touching:
        """The edges that are seen from each vertex, whichever way they run."""
        touching = _Touching(self.network)
        return touching if len(self.network) * len(self.units) > _KEPT_BITS else list(touching)

    @cached_property
    def _to_goal(self) -> dict[int, int]:
        return self.distances_to_goal(0)

    def distances_to_goal(self, closed: int) -> dict[int, int]:
        """From each vertex that has a route."""
        return self._spread(self.into, self.goal, closed, 0)[0]

    def spread(self, source: int, closed: int, halt: int = 0) -> tuple[dict[int, int], dict[int, int]]:
        """The distance to each vertex in reach, and the last edge on the way there.

        No route goes on from the goal, or from a vertex that touches an edge in `halt`.
        """
        return self._spread(self.around, source, closed, halt)

    def _spread(
        self, arcs: Arcs, source: int, closed: int, halt: int
    ) -> tuple[dict[int, int], dict[int, int]]:
        distance, last, heap = {source: 0}, {}, [(0, source)]
        while heap:
            reached, at = heappop(heap)
            if reached > distance[at]:
                continue
            if at != source and (at == self.goal or (halt and self.touching[at] & halt)):
                continue
            for edge, far, length in arcs[at]:
                if (far not in distance or reached + length < distance[far]) and not closed >> edge & 1:
                    distance[far], last[far] = reached + length, edge
                    heappush(heap, (reached + length, far))
        return distance, last

    def trace(self, last: dict[int, int], target: int) -> tuple[int, ...]:
        """The edges to `target`, given each vertex's last edge."""
        edges = []
        while target in last:
            edges.append(last[target])
            target = self.network.other_end(last[target], target)
        return tuple(reversed(edges))

    def to_goal(self, source: int, closed: int) -> tuple[int, ...] | None:
        """The edges of a shortest route to the goal, by A*; None if there is none."""
        ahead = self._to_goal
        distance, heap = {source: 0}, [(0, 0, source)] if source in ahead else []
        last: dict[int, int] = {}
        while heap:
            _, behind, at = heappop(heap)
            if at == self.goal:
                return self.trace(last, at)
            if -behind > distance[at]:
                continue
            for edge, far, length in self.around[at]:
                reached = length - behind
                if (
                    (far not in distance or reached < distance[far])
                    and far in ahead
                    and not closed >> edge & 1
                ):
                    distance[far], last[far] = reached, edge
                    heappush(heap, (reached + ahead[far], -reached, far))
        return None

    def step(self, edge: int, at: int) -> int | None:
        """An edge's length from this end of it; None if it does not run that way."""
        return self.forward[edge] if at == self.network.ends[edge][0] else self.backward[edge]

    def length(self, edges: int | tuple[int, ...], at: int | None = None) -> int:
        """Of an edge or a walk that leaves `at`, which may be left out where both ways are alike."""
        walk = (edges,) if isinstance(edges, int) else edges
        if at is None:
            assert self.network.is_symmetric
            return sum(self.units[edge] for edge in walk)
        walked = 0
        for edge in walk:
            step = self.step(edge, at)
            assert step is not None
            walked, at = walked + step, self.network.other_end(edge, at)
        return walked

    def cut(self, source: int, closed: int) -> int | None:
        """Closed edges that by themselves part `source` from the goal; None if there is a route."""
        side, border = self.side(self.goal, closed)
        return None if source in side else self.side(source, border)[1]

    def side(self, source: int, closed: int) -> tuple[set[int], int]:
        """The vertices that are joined to `source`, whichever way the edges run, and the edges round them."""
        side, stack, border = {source}, [source], 0
        while stack:
            for edge in self.network.incident[at := stack.pop()]:
                far = self.network.other_end(edge, at)
                border ^= (far != at) << edge
                if far not in side and not closed >> edge & 1:
                    side.add(far)
                    stack.append(far)
        return side, border
