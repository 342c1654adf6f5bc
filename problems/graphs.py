"""Networks from the graphs and matrices that users hold."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from snowbound.problems.errors import InputError
from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import Number

if TYPE_CHECKING:
    import networkx as nx

Ground: TypeAlias = "Network | nx.Graph[Any] | NDArray[Any] | Sequence[Sequence[Number]]"

_LENGTH_KEYS = ("length", "weight", "cost", "distance")

log = logging.getLogger("snowbound.problems")


def as_network(ground: Ground) -> Network:
    """A network from a networkx graph, a square matrix, or a network."""
    if isinstance(ground, Network):
        return ground
    given: Any = ground  # told apart by attribute, because importing networkx or pandas is slow
    if hasattr(given, "is_multigraph"):
        return _from_networkx(given)
    if hasattr(given, "to_numpy"):
        if set(given.columns) != set(given.index):
            raise InputError("distances: the rows and columns have different labels; label both by vertex")
        return Network.from_matrix(given[list(given.index)].to_numpy(), vertices=given.index)
    return Network.from_matrix(given)


def edge_attributes(ground: Ground) -> list[Mapping[str, Any]]:
    """Each edge's attributes, in the network's order; none unless `ground` is a networkx graph."""
    given: Any = ground
    return [data for _, _, data in given.edges(data=True)] if hasattr(given, "is_multigraph") else []


def warn_of_unused_attributes(ground: Ground, kind: str, has_directions: bool) -> None:
    """Say so if a graph's edges tell of closures or directions that this problem will not heed."""
    edges = edge_attributes(ground)
    if kind != "ctp" and any(data.get("p_open", 1) != 1 or data.get("p_blocked", 0) != 0 for data in edges):
        log.warning(
            "edges have p_open or p_blocked, which %s leaves out, so every edge is open; "
            "CanadianTraveler uses them",
            kind,
        )
    given: Any = ground
    is_marked = any(data.get(key) in (True, "yes") for data in edges for key in ("oneway", "one_way"))
    if has_directions and is_marked and not given.is_directed():
        log.warning("edges are marked one-way, but in an undirected graph all run both ways; use a DiGraph")


def _from_networkx(graph: nx.Graph[Any]) -> Network:
    present = {key for data in edge_attributes(graph) for key in data} - {"id", "p_open", "p_blocked"}
    key = next((key for key in _LENGTH_KEYS if key in present), "length")
    edges = []
    for u, v, data in graph.edges(data=True):
        # As in networkx, a graph with no attributes at all has unit lengths.
        if present and key not in data:
            raise InputError(f"edge {u!r} to {v!r}: it has no {key!r}; give every edge that attribute")
        edges.append(Edge(u, v, data.get(key, 1), data.get("id"), graph.is_directed()))
    positions = {
        vertex: data["pos"] if "pos" in data else (data["x"], data["y"])
        for vertex, data in graph.nodes(data=True)
        if "pos" in data or {"x", "y"} <= data.keys()
    }
    return Network.from_edges(edges, vertices=graph.nodes, positions=positions)
