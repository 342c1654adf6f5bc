"""The graph of the compiled search, and distances in it. Sets of uncertain edges are the bits of a word."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Floats, Ints, inlined, kernel

GOAL = 0
SURE = 62
"""The bit, always set, of the links that are open in every weather."""
FROM, TOWARDS = 0, 1


class Graph(NamedTuple):
    """Links are rows (u, v, bit): first each uncertain edge, then the sure paths between their ends."""

    links: Ints
    length: Floats
    """By link, from u to v and from v to u. A direction that is not allowed is infinitely long."""
    odds: Floats
    touching: Ints
    has_sure: Ints
    """Whether a sure link ends at each vertex."""
    diagram: Ints
    """Rows (bit, node if open, node if blocked) of the reliability diagram, whose root is row 2."""
    is_free: bool


class Ways(NamedTuple):
    """Shortest known ways, by layer and by their two ends. Layer 0 has only the sure links."""

    length: Floats
    edges: Ints
    """The uncertain edges on each. Of equally short ways the least word is kept, whatever the history."""
    stops: Ints
    """Scratch: the vertices between which ways are wanted."""

    @classmethod
    def sure(cls, graph: Graph) -> "Ways":
        size = len(graph.touching)
        length = np.empty((len(graph.odds) + 2, size, size))
        length[0] = np.inf
        np.fill_diagonal(length[0], 0.0)
        ways = cls(length, np.zeros(length.shape, np.int64), np.arange(size))
        _join_sure_links.compiled(graph, ways)
        return ways


@inlined
def _less(a: float, b: float) -> float:
    """`min` minds NaN, and so compiles to branches."""
    return a if a < b else b


@inlined
def spread(
    links: Ints, length: Floats, usable: int, way: int, source: int, distance: Floats, picked: Ints
) -> None:
    """Distances `FROM` or `TOWARDS` the source, which is the `way`.

    It is Bellman–Ford, to and fro and without branches, which beats a heap on a few dozen links.
    """
    for vertex in range(len(distance)):
        distance[vertex] = np.inf
    distance[source], count = 0.0, 0
    for link in range(len(links)):
        picked[count] = link
        count += usable >> links[link, 2] & 1
    changes, place, step = 1, 0, 1
    while changes:
        changes = 0
        for _ in range(count):
            link = picked[place]
            u, v = links[link, 0], links[link, 1]
            to_u, to_v = distance[v] + length[link, 1 - way], distance[u] + length[link, way]
            changes += (to_u < distance[u]) | (to_v < distance[v])
            distance[u], distance[v] = _less(to_u, distance[u]), _less(to_v, distance[v])
            place += step
        place, step = place - step, -step


@inlined
def list_stops(touching: Ints, at: int, unknown: int, stops: Ints) -> int:
    """The traveler's place, the goal and the ends of unknown edges: all later moves join two of them."""
    count = 0
    for vertex in range(len(touching)):
        stops[count] = vertex
        count += (vertex == at) | (vertex == GOAL) | (touching[vertex] & unknown != 0)
    return count


@inlined
def join(links: Ints, length: Floats, ways: Ways, count: int, link: int, old: int, new: int) -> None:
    """Make layer `new` from `old`, which it may be, and a link between two of the first `count` stops."""
    known, edges, stops = ways
    u, v, bit = links[link, 0], links[link, 1], 1 << links[link, 2]
    for i in range(count):
        source = stops[i]
        there, back = known[old, source, u] + length[link, 0], known[old, source, v] + length[link, 1]
        # A way gains by the link only if it gains as far as the link's far end.
        is_forward = there <= known[old, source, v] and there <= back and there < np.inf
        near, far, reached = (u, v, there) if is_forward else (v, u, back)
        so_far = edges[old, source, near] | bit
        for j in range(count):
            target = stops[j]
            held, offered = known[old, source, target], reached + known[old, far, target]
            kept, taken = edges[old, source, target], so_far | edges[old, far, target]
            is_better = (offered < held) | ((offered == held) & (taken < kept))
            known[new, source, target] = _less(offered, held)
            edges[new, source, target] = taken if is_better else kept


@kernel
def _join_sure_links(graph: Graph, ways: Ways) -> None:
    for link in range(len(graph.odds), len(graph.links)):
        join(graph.links, graph.length, ways, len(ways.stops), link, 0, 0)


@inlined
def without_dead_ends(touching: Ints, at: int, alive: int, has_sure: Ints) -> int:
    changed = True
    while changed:
        changed = False
        for vertex in range(1, len(touching)):
            here = alive & touching[vertex]
            if here and not here & (here - 1) and vertex != at and not has_sure[vertex]:
                alive, changed = alive ^ here, True
    return alive


@inlined
def chance_of_route(diagram: Ints, odds: Floats, mass: Floats, is_open: int, unknown: int) -> float:
    mass[1], mass[2] = 0.0, 1.0
    for node in range(2, len(diagram)):
        here = mass[node]
        if here > 0:
            mass[node], bit = 0.0, diagram[node, 0]
            if unknown >> bit & 1:
                mass[diagram[node, 1]] += here * odds[bit, 0]
                mass[diagram[node, 2]] += here * odds[bit, 1]
            else:
                mass[diagram[node, 1 if is_open >> bit & 1 else 2]] += here
    return float(mass[1])
