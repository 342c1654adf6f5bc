"""Exact shortest routes while a bit set of edges is closed. Lengths are in the network's unit."""

from heapq import heappop, heappush

from snowbound.problems.network import Network


class Roads:
    def __init__(self, network: Network, goal: int) -> None:
        self.network, self.goal = network, goal
        self.units: list[int] = network.units.tolist()
        self.around = [
            [(edge, far, self.units[edge]) for edge in edges if (far := network.other_end(edge, at)) != at]
            for at, edges in enumerate(network.incident)
        ]
        """For each vertex, (edge, far end, length). Loops are left out: they lead nowhere."""
        self.touching = [sum(1 << edge for edge in edges) for edges in network.incident]
        """The edges that are seen from each vertex."""
        self._to_goal = self.spread(goal, 0)[0]

    def spread(self, source: int, closed: int, halt: int = 0) -> tuple[dict[int, int], dict[int, int]]:
        """The distance to each vertex in reach, and the last edge on the way there.

        No route goes on from the goal, or from a vertex that touches an edge in `halt`.
        """
        distance, last, heap = {source: 0}, {}, [(0, source)]
        while heap:
            reached, at = heappop(heap)
            if reached > distance[at] or (at != source and (at == self.goal or self.touching[at] & halt)):
                continue
            for edge, far, length in self.around[at]:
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
                if (far not in distance or reached < distance[far]) and not closed >> edge & 1:
                    distance[far], last[far] = reached, edge
                    heappush(heap, (reached + ahead[far], -reached, far))
        return None

    def length(self, edges: tuple[int, ...]) -> int:
        return sum(self.units[edge] for edge in edges)

    def cut(self, source: int, closed: int) -> int | None:
        """Closed edges that by themselves part `source` from the goal; None if there is a route."""
        side, border = self.side(self.goal, closed)
        return None if source in side else self.side(source, border)[1]

    def side(self, source: int, closed: int) -> tuple[set[int], int]:
        """The vertices in reach, and the edges that leave them."""
        side, stack, border = {source}, [source], 0
        while stack:
            for edge, far, _ in self.around[stack.pop()]:
                border ^= 1 << edge
                if far not in side and not closed >> edge & 1:
                    side.add(far)
                    stack.append(far)
        return side, border
