"""A solution under constraints: an order of stops, and the walk that joins them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from snowbound.problems.distances import Distances
from snowbound.problems.errors import InvalidSolution
from snowbound.problems.network import Network, Walk


@dataclass(frozen=True)
class Itinerary:
    """`halts` are the positions in `walk` of the stops. A vertex that is merely passed gets no credit.

    The start is the first stop. A return to it ends the walk, and is not a stop.
    """

    walk: Walk
    halts: tuple[int, ...]

    @classmethod
    def through(cls, distances: Distances, order: Sequence[int], closed: bool) -> Itinerary:
        """Shortest paths through these positions in the sites, and back to the first if `closed`."""
        passed, halts = [distances.sites[order[0]]], [0]
        for leg in pairwise([*order, order[0]] if closed else order):
            passed += distances.passed(leg)[1:]
            halts.append(len(passed) - 1)
        return cls(distances.network.names(passed), tuple(halts[: len(order)]))

    @classmethod
    def joining(cls, network: Network, stops: Sequence[int], closed: bool) -> Itinerary:
        """The same for a user's stops, which are vertex indices and may have no path between them."""
        position = {stop: k for k, stop in enumerate(dict.fromkeys(stops))}
        distances, order = Distances(network, list(position)), [position[stop] for stop in stops]
        for leg in pairwise([*order, 0] if closed else order):
            if not distances.reachable[leg]:
                u, v = network.names(distances.sites[end] for end in leg)
                raise InvalidSolution(f"stops: no path leads from {u!r} to {v!r}; change their order")
        return cls.through(distances, order, closed)

    @property
    def stops(self) -> Walk:
        return tuple(self.walk[halt] for halt in self.halts)


def credited(solution: Itinerary | Walk) -> Walk:
    """The vertices that a solution gets credit for, in order."""
    return solution.stops if isinstance(solution, Itinerary) else solution


def repeats(vertices: Sequence[int]) -> bool:
    """Whether a vertex recurs, other than by a final return to the first. Stops never do."""
    return len(set(vertices)) < len(without_return(vertices))


def without_return(vertices: Sequence[int]) -> Sequence[int]:
    return vertices[:-1] if len(vertices) > 1 and vertices[0] == vertices[-1] else vertices
