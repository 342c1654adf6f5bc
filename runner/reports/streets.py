"""Edges as streets: their names, and their lines on the ground."""

from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from snowbound.problems.coordinates import Point
from snowbound.problems.network import Network


def units_from(network: Network, edge: int, at: int) -> int:
    return int((network.units if network.ends[edge][0] == at else network.reverse_units)[edge])


def edges_along(network: Network, route: Sequence[int]) -> list[int]:
    """For each step of a walk on a graph, the shortest edge that allows it."""

    def shortest(u: int, v: int) -> int:
        joining = (edge for edge in network.incident[u] if network.other_end(edge, u) == v)
        allowed = (edge for edge in joining if not network.one_way[edge] or network.ends[edge][0] == u)
        return min(allowed, key=lambda edge: units_from(network, edge, u))

    return [shortest(u, v) for u, v in pairwise(route)]


def street_of(network: Network, edge: int) -> str | None:
    return network.geography.streets.get(edge) if network.geography else None


def streets_along(network: Network, edges: Iterable[int]) -> list[str]:
    """Each street once for as long as it is followed. Empty if none has a name."""
    names = [name for name, _ in groupby(street_of(network, edge) for edge in edges)]
    return [name or "an unnamed road" for name in names] if any(names) else []


def road_label(network: Network, edge: int) -> str:
    street = street_of(network, edge)
    return f"{street} ({network.edge_label(edge)})" if street else network.edge_label(edge)


def line_of(network: Network, edge: int, at: int) -> list[Point]:
    """An edge's true coordinates, from its end `at`."""
    geography, ends = network.geography, network.ends[edge]
    assert geography is not None
    tail, head = (geography.coordinates[vertex] for vertex in network.names(ends))
    line = [tail, *geography.bends.get(edge, ()), head]
    return line if at == ends[0] else line[::-1]
