"""The nodes of the compiled search, for independent edges whose states fit a machine word.

A node is a vertex with bit sets of the edges known open and still unknown. Edges that can no longer
matter are forgotten first, so that histories with the same future meet in one node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.ctp.exact.search_graph import (
    FROM,
    GOAL,
    SURE,
    TOWARDS,
    Graph,
    Ways,
    chance_of_route,
    list_stops,
    spread,
    without_dead_ends,
)
from snowbound.solvers.kernel import Floats, Ints, inlined, kernel

FINISHED = 0
"""The node at which nothing more is paid: the goal is reached, or out of reach."""
NODES, ARCS = 0, 1
_KIN = 12
"""How many of the latest nodes of its kind a new one is compared with."""
_SLACK = 1 + 1e-13
_CAUTION = 1 + 1e-9
_MIX = 0x1E3779B97F4A7C15

NODE = np.dtype(
    [
        ("open", "i8"),
        ("unknown", "i8"),
        ("seen_open", "i8"),  # with nothing forgotten, in the first history that led here
        ("walked", "i8"),  # once solved, the uncertain edges that its policy may walk
        ("lower", "f8"),
        ("route", "f8"),
        ("first", "i4"),  # its first arc, once expanded
        ("kin", "i4"),  # its place in `Store.kin`; once expanded, the node that was there before it
        ("settled", "i2"),  # the histories from here have been searched up to this rarity
        ("at", "i1"),
        ("edge", "i1"),  # the edge that it reads next; -1 if it is time to move
        ("arcs", "i1"),
        ("solved", "i1"),
        ("chosen", "i1"),  # the move that `walked` allows for, among its arcs; another may tie with it later
        ("reached", "i1"),  # how many stops known ways lead to; 0 if one leads to the goal
    ],
    align=True,
)
_CHANCE = np.dtype([("outer", "i8"), ("tails", "i8"), ("heads", "i8"), ("route", "f8")])
ARC = np.dtype([("factor", "f8"), ("lower", "f8"), ("node", "i4"), ("target", "i4")])
Records = NDArray[np.void]


class Store(NamedTuple):
    nodes: Records
    arcs: Records
    table: NDArray[np.int32]
    counts: Ints
    """How many are in use, at `NODES` and `ARCS`."""
    kin: NDArray[np.int32]
    """By a hash of the place, the unknown edges and the stops that are reached: the last node expanded."""
    chances: Records
    """Recent chances of a route, by the unknown edges that may extend it and their ends in reach."""
    ways: Ways
    """Scratch, as are the rest: a layer for each edge found open on the way from the root."""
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
            kin=np.zeros(1 << min(20, nodes.bit_length()), np.int32),
            chances=np.zeros(1 << min(16, nodes.bit_length()), _CHANCE),
            ways=Ways.sure(graph),
            ahead=np.zeros(size),
            behind=np.zeros(size),
            level=np.zeros(size),
            crossable=np.zeros(size),
            is_unknown=np.zeros((links, 2)),
            through=np.zeros(links),
            ranked=np.zeros(links, np.int64),
            picked=np.zeros(links, np.int64),
            mass=np.zeros(len(graph.diagram)),
        )
        store.nodes["solved"][FINISHED] = 1
        return store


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


@inlined
def _hash(first: int, second: int, third: int, size: int) -> int:
    code = (((first * _MIX) ^ (first >> 29)) + second) * _MIX + third
    return (((code ^ (code >> 31)) * _MIX) >> 30) & (size - 1)


@kernel
def find_node(graph: Graph, store: Store, at: int, is_open: int, unknown: int, seen: int, layer: int) -> int:
    """The node of this state, made if it is new. `layer` holds the ways over the edges `seen` open."""
    links, length, touching = graph.links, graph.length, graph.touching
    nodes, table, ahead = store.nodes, store.table, store.ahead
    known, edges, stops = store.ways
    spread(links, length, is_open | unknown, TOWARDS, GOAL, ahead, store.picked)
    if ahead[at] == np.inf:
        return FINISHED
    if known[layer, at, GOAL] <= ahead[at] * _SLACK:
        unknown = 0
    tails, heads = 0, 0
    for link in range(len(graph.odds)):
        if unknown >> link & 1:
            u, v, there, back = links[link, 0], links[link, 1], length[link, 0], length[link, 1]
            no_use_there = (known[layer, u, GOAL] <= there + ahead[v]) | (known[layer, u, v] <= there)
            no_use_back = (known[layer, v, GOAL] <= back + ahead[u]) | (known[layer, v, u] <= back)
            unknown ^= (no_use_there & no_use_back) << link
            tails |= (known[layer, at, u] < np.inf) << link
            heads |= (known[layer, at, v] < np.inf) << link
    unknown &= without_dead_ends(touching, at, is_open | unknown, graph.has_sure)
    # Stops with no known way to them count too: an open one-way road may have been seen from its end.
    count, is_open, reached = list_stops(touching, at, unknown, stops), 1 << SURE, 0
    for i in range(count):
        reached += known[layer, at, stops[i]] < np.inf
        for j in range(count):
            is_open |= edges[layer, stops[i], stops[j]]

    slot = _hash(is_open, unknown, at, len(table))
    while table[slot]:
        old = nodes[table[slot]]
        if old["open"] == is_open and old["unknown"] == unknown and old["at"] == at:
            return int(table[slot])
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = store.counts[NODES]
    node = nodes[store.counts[NODES]]
    store.counts[NODES] += 1

    if known[layer, at, GOAL] < np.inf:
        route, reached, tails, heads = 1.0, 0, 0, 0
    else:
        outer = unknown & ~(tails & heads)
        tails, heads = tails & outer, heads & outer
        chance = store.chances[_hash(outer, tails, heads, len(store.chances))]
        if chance["outer"] != outer or chance["tails"] != tails or chance["heads"] != heads:
            chance["outer"], chance["tails"], chance["heads"] = outer, tails, heads
            chance["route"] = chance_of_route(graph.diagram, graph.odds, store.mass, seen, unknown)
        route = chance["route"]
    node["open"], node["unknown"], node["seen_open"], node["at"] = is_open, unknown, seen | 1 << SURE, at
    node["route"], node["edge"], node["reached"] = route, -1, reached
    node["kin"] = _hash(unknown, tails * _MIX + heads, at, len(store.kin))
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


@kernel
def find_root(graph: Graph, store: Store, at: int) -> int:
    return find_node(graph, store, at, 1 << SURE, (1 << len(graph.odds)) - 1, 0, 0)


@inlined
def learn_from_kin(nodes: Records, kin: NDArray[np.int32], index: int) -> None:
    """Take over what is known of states that differ only in having more edges open, and no more in reach.

    Such a state costs no more. If its optimal policy walks none of those edges, it is optimal here too.
    """
    node = nodes[index]
    other = kin[node["kin"]]
    for _ in range(_KIN):
        if not other:
            break
        old = nodes[other]
        is_alike = old["unknown"] == node["unknown"] and old["at"] == node["at"]
        if is_alike and old["reached"] == node["reached"] and not node["open"] & ~old["seen_open"]:
            node["lower"] = max(node["lower"], old["lower"])
            if old["solved"] and not old["walked"] & old["open"] & ~node["open"]:
                node["lower"], node["solved"], node["walked"] = old["lower"], 1, old["walked"]
                node["edge"], node["first"], node["arcs"] = old["edge"], old["first"], old["arcs"]
                node["chosen"] = old["chosen"]
                break
        other = old["kin"]
