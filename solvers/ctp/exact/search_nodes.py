"""The nodes of the compiled search, for independent edges whose states fit a machine word.

A node is a vertex with bit sets of the edges known open and still unknown. Edges that can no longer
matter are forgotten first, so that histories with the same future meet in one node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Floats, Ints, inlined, kernel

GOAL = 0
FINISHED = 0
"""The node at which nothing more is paid: the goal is reached, or out of reach."""
SURE = 62
"""The bit, always set, of the links that are open in every weather."""
NODES, ARCS = 0, 1
FROM, TOWARDS = 0, 1
_SLACK = 1 + 1e-13
_CAUTION = 1 + 1e-9
_MIX = 0x1E3779B97F4A7C15

NODE = np.dtype(
    [
        ("open", "i8"),
        ("unknown", "i8"),
        ("seen_open", "i8"),  # with nothing forgotten, for the chance of a route
        ("lower", "f8"),
        ("route", "f8"),
        ("first", "i4"),  # its first arc, once expanded
        ("at", "i1"),
        ("edge", "i1"),  # the edge that it reads next; -1 if it is time to move
        ("arcs", "i1"),
        ("solved", "i1"),
    ]
)
ARC = np.dtype([("factor", "f8"), ("lower", "f8"), ("node", "i4"), ("target", "i4")])
Records = NDArray[np.void]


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


class Store(NamedTuple):
    nodes: Records
    arcs: Records
    table: NDArray[np.int32]
    counts: Ints
    """How many are in use, at `NODES` and `ARCS`."""
    known: Floats
    """Scratch, as are the rest: distances between all vertices over edges known to be open."""
    ahead: Floats
    """Each vertex's distance to the goal, if all that is unknown is open."""
    behind: Floats
    """The same from where the traveler is."""
    level: Floats
    """The fewest unknown edges between each vertex and the goal."""
    crossable: Floats
    """For each cut between two levels, the chance that a short route can cross it."""
    is_unknown: Floats
    """By link and direction, 1 or 0: the lengths that give `level`."""
    through: Floats
    """The shortest route through each link."""
    ranked: Ints
    """Links, by rising `through`."""
    picked: Ints
    """The links that `spread` may use."""
    stops: Ints
    """The vertices between which shortest paths are kept."""
    mass: Floats
    """The chance of reaching each node of the reliability diagram."""

    @classmethod
    def empty(cls, graph: Graph, nodes: int, arcs: int) -> "Store":
        """With room for this many nodes and arcs."""
        size, links = len(graph.touching), len(graph.links)
        store = cls(
            nodes=np.zeros(nodes, NODE),
            arcs=np.zeros(arcs, ARC),
            table=np.zeros(1 << (nodes * 4 // 3).bit_length(), np.int32),
            counts=np.array([1, 0]),
            known=np.zeros((size, size)),
            ahead=np.zeros(size),
            behind=np.zeros(size),
            level=np.zeros(size),
            crossable=np.zeros(size),
            is_unknown=np.zeros((links, 2)),
            through=np.zeros(links),
            ranked=np.zeros(links, np.int64),
            picked=np.zeros(links, np.int64),
            stops=np.zeros(size, np.int64),
            mass=np.zeros(len(graph.diagram)),
        )
        store.nodes["solved"][FINISHED] = 1
        return store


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
def close(links: Ints, length: Floats, usable: int, known: Floats) -> None:
    """All distances, by Floyd–Warshall."""
    size = len(known)
    for u in range(size):
        for v in range(size):
            known[u, v] = np.inf
        known[u, u] = 0.0
    for link in range(len(links)):
        if usable >> links[link, 2] & 1:
            u, v = links[link, 0], links[link, 1]
            known[u, v] = _less(known[u, v], length[link, 0])
            known[v, u] = _less(known[v, u], length[link, 1])
    for via in range(size):
        for u in range(size):
            there = known[u, via]
            if there < np.inf and u != via:
                for v in range(size):
                    known[u, v] = _less(known[u, v], there + known[via, v])


@inlined
def _without_dead_ends(touching: Ints, at: int, alive: int, has_sure: Ints) -> int:
    changed = True
    while changed:
        changed = False
        for vertex in range(1, len(touching)):
            here = alive & touching[vertex]
            if here and not here & (here - 1) and vertex != at and not has_sure[vertex]:
                alive, changed = alive ^ here, True
    return alive


@inlined
def on_shortest_paths(
    links: Ints, length: Floats, known: Floats, stops: Ints, count: int, usable: int
) -> int:
    """The open edges that some shortest path between two of the first `count` stops uses."""
    kept = 1 << SURE
    for link in range(len(links)):
        if links[link, 2] == SURE or not usable >> link & 1:
            continue
        for way in range(2):
            u, v = links[link, way], links[link, 1 - way]
            for i in range(count):
                if kept >> link & 1:
                    break
                through = known[stops[i], u] + length[link, way]
                if through < np.inf and through <= known[stops[i], v] * _SLACK:
                    for j in range(count):
                        if through + known[v, stops[j]] <= known[stops[i], stops[j]] * _SLACK < np.inf:
                            kept |= 1 << link
    return kept


@inlined
def _chance_of_route(diagram: Ints, odds: Floats, mass: Floats, is_open: int, unknown: int) -> float:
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


@inlined
def _first_bound(graph: Graph, store: Store, at: int, is_open: int, unknown: int, route: float) -> float:
    """A lower bound on the clairvoyant's walk, ∫ P(a route exists and none is as short as x) dx.

    The unknown edges fall into disjoint cuts, by how many of them lie between each and the goal. A
    route as short as x needs, in every cut, an open edge that lies on some path so short.
    """
    links, length, ahead, usable = graph.links, graph.length, store.ahead, is_open | unknown
    behind, level, crossable, is_unknown = store.behind, store.level, store.crossable, store.is_unknown
    through, order = store.through, store.ranked
    for link in range(len(links)):
        for way in range(2):
            is_unknown[link, way] = unknown >> links[link, 2] & 1 if length[link, way] < np.inf else np.inf
    spread(links, is_unknown, usable, TOWARDS, GOAL, level, store.picked)
    spread(links, length, usable, FROM, at, behind, store.picked)
    count, cuts = 0, int(level[at])
    for link in range(len(graph.odds)):
        way = 0 if level[links[link, 0]] > level[links[link, 1]] else 1
        u, v = links[link, way], links[link, 1 - way]
        if unknown >> link & 1 and level[v] < level[u] <= cuts and behind[u] + length[link, way] < np.inf:
            through[link], place, count = behind[u] + length[link, way] + ahead[v], count, count + 1
            while place and through[order[place - 1]] > through[link]:
                order[place], place = order[place - 1], place - 1
            order[place] = link
    for cut in range(cuts):
        crossable[cut] = 0.0
    bound, reached, longer = route * ahead[at], ahead[at], route
    for place in range(count):
        link = order[place]
        if through[link] > reached:
            bound, reached = bound + longer * (through[link] - reached), through[link]
        cut = int(min(level[links[link, 0]], level[links[link, 1]]))
        crossable[cut] += (1 - crossable[cut]) * graph.odds[link, 0]
        shorter = _CAUTION
        for cut in range(cuts):
            shorter *= crossable[cut]
        longer = route - shorter
        if longer <= 0:
            break
    return float(bound / _SLACK)


@kernel
def find_node(
    graph: Graph, store: Store, at: int, is_open: int, unknown: int, seen: int, route: float
) -> int:
    """The node of this state, made if it is new. `route` is the chance of a route, or -1 if not known."""
    links, length, touching = graph.links, graph.length, graph.touching
    nodes, table = store.nodes, store.table
    known, ahead, stops = store.known, store.ahead, store.stops
    spread(links, length, is_open | unknown, TOWARDS, GOAL, ahead, store.picked)
    if ahead[at] == np.inf:
        return FINISHED
    close(links, length, is_open, known)
    if known[at, GOAL] <= ahead[at] * _SLACK:
        unknown = 0
    for link in range(len(graph.odds)):
        u, v, there, back = links[link, 0], links[link, 1], length[link, 0], length[link, 1]
        is_useless_there = known[u, GOAL] <= there + ahead[v] or known[u, v] <= there
        if is_useless_there and (known[v, GOAL] <= back + ahead[u] or known[v, u] <= back):
            unknown &= ~(1 << link)
    unknown &= _without_dead_ends(touching, at, is_open | unknown, graph.has_sure)
    count = 0
    for vertex in range(len(touching)):
        # Those with no known way to them count too: an open one-way road may have been seen from its end.
        if vertex in (at, GOAL) or touching[vertex] & unknown:
            stops[count], count = vertex, count + 1
    is_open = on_shortest_paths(links, length, known, stops, count, is_open)

    code = (((is_open * _MIX) ^ (is_open >> 29)) + unknown) * _MIX + at
    slot = (((code ^ (code >> 31)) * _MIX) >> 30) & (len(table) - 1)
    while table[slot]:
        old = nodes[table[slot]]
        if old["open"] == is_open and old["unknown"] == unknown and old["at"] == at:
            return int(table[slot])
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = store.counts[NODES]
    node = nodes[store.counts[NODES]]
    store.counts[NODES] += 1

    if known[at, GOAL] < np.inf:
        route = 1.0
    elif route < 0:
        route = _chance_of_route(graph.diagram, graph.odds, store.mass, seen, unknown)
    node["open"], node["unknown"], node["seen_open"], node["at"] = is_open, unknown, seen, at
    node["route"], node["edge"] = route, -1
    node["lower"] = _first_bound(graph, store, at, is_open, unknown, route)
    # Reading the most promising edge first often makes the others irrelevant.
    best = np.inf
    for link in range(len(graph.odds)):
        if (unknown & touching[at]) >> link & 1:
            way = 0 if links[link, 0] == at else 1
            through = length[link, way] + ahead[links[link, 1 - way]]
            if through < best or node["edge"] < 0:
                best, node["edge"] = through, link
    return int(table[slot])
