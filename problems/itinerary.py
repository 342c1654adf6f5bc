"""A solution under constraints: an order of stops, and the walk that joins them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from snowbound.problems.distances import Distances
from snowbound.problems.network import Walk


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

    @property
    def stops(self) -> Walk:
        return tuple(self.walk[halt] for halt in self.halts)


def credited(solution: Itinerary | Walk) -> Walk:
    """The vertices that a solution gets credit for, in order."""
    return solution.stops if isinstance(solution, Itinerary) else solution
