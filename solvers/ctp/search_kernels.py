"""The kernels of the compiled search, for independent edges whose states fit a machine word.

A node is a vertex with bit sets of the edges known open and still unknown. Edges that can no longer
matter are forgotten first, so that histories with the same future meet in one node.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Flag, Floats, Ints, inlined, kernel, stopped

GOAL = 0
FINISHED = 0
"""The node at which nothing more is paid: the goal is reached, or out of reach."""
SURE = 62
"""The bit, always set, of the links that are open in every weather."""
_SLACK = 1 + 1e-13
_OVERSHOOT = 1.03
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
    odds: Floats
    touching: Ints
    diagram: Ints
    """Rows (bit, node if open, node if blocked) of the reliability diagram, whose root is row 2."""
    is_free: bool


class Store(NamedTuple):
    nodes: Records
    arcs: Records
    table: NDArray[np.int32]
    counts: Ints
    """How many nodes and arcs are in use."""
    known: Floats
    """Scratch, as are the rest: distances between all vertices over edges known to be open."""
    ahead: Floats
    behind: Floats
    marks: Ints
    mass: Floats


@inlined
def spread(links: Ints, length: Floats, usable: int, source: int, distance: Floats) -> None:
    """Bellman–Ford, which beats a heap on a few dozen links."""
    for vertex in range(len(distance)):
        distance[vertex] = np.inf
    distance[source] = 0.0
    changed = True
    while changed:
        changed = False
        for link in range(len(links)):
            if usable >> links[link, 2] & 1:
                u, v = links[link, 0], links[link, 1]
                if distance[u] + length[link] < distance[v]:
                    distance[v], changed = distance[u] + length[link], True
                elif distance[v] + length[link] < distance[u]:
                    distance[u], changed = distance[v] + length[link], True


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
            known[u, v] = known[v, u] = min(known[u, v], length[link])
    for via in range(size):
        for u in range(size):
            there = known[u, via]
            if there < np.inf and u != via:
                for v in range(size):
                    known[u, v] = min(known[u, v], there + known[via, v])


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
def _on_shortest_paths(
    links: Ints, length: Floats, known: Floats, stops: Ints, count: int, usable: int
) -> int:
    """The open edges that some shortest path between two of the first `count` stops uses."""
    kept = 1 << SURE
    for link in range(len(links)):
        if links[link, 2] == SURE or not usable >> link & 1:
            continue
        u, v = links[link, 0], links[link, 1]
        for i in range(count):
            through = known[stops[i], u] + length[link]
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


@kernel
def find_node(
    graph: Graph, store: Store, at: int, is_open: int, unknown: int, seen: int, route: float
) -> int:
    """The node of this state, made if it is new. `route` is the chance of a route, or -1 if not known."""
    links, length, touching, nodes, table = (
        graph.links,
        graph.length,
        graph.touching,
        store.nodes,
        store.table,
    )
    known, ahead, stops = store.known, store.ahead, store.marks[0]
    spread(links, length, is_open | unknown, GOAL, ahead)
    if ahead[at] == np.inf:
        return FINISHED
    close(links, length, is_open, known)
    if known[at, GOAL] <= ahead[at] * _SLACK:
        unknown = 0
    for link in range(len(graph.odds)):
        u, v = links[link, 0], links[link, 1]
        is_useless = known[u, GOAL] <= length[link] + ahead[v] and known[v, GOAL] <= length[link] + ahead[u]
        if is_useless or known[u, v] <= length[link]:
            unknown &= ~(1 << link)
    unknown &= _without_dead_ends(touching, at, is_open | unknown, store.marks[1])
    count = 0
    for vertex in range(len(touching)):
        if (vertex in (at, GOAL) or touching[vertex] & unknown) and known[at, vertex] < np.inf:
            stops[count], count = vertex, count + 1
    is_open = _on_shortest_paths(links, length, known, stops, count, is_open)

    code = (((is_open * _MIX) ^ (is_open >> 29)) + unknown) * _MIX + at
    slot = (((code ^ (code >> 31)) * _MIX) >> 30) & (len(table) - 1)
    while table[slot]:
        old = nodes[table[slot]]
        if old["open"] == is_open and old["unknown"] == unknown and old["at"] == at:
            return int(table[slot])
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = store.counts[0]
    node = nodes[store.counts[0]]
    store.counts[0] += 1

    if known[at, GOAL] < np.inf:
        route = 1.0
    elif route < 0:
        route = _chance_of_route(graph.diagram, graph.odds, store.mass, seen, unknown)
    node["open"], node["unknown"], node["seen_open"], node["at"] = is_open, unknown, seen, at
    node["route"], node["lower"], node["edge"] = route, route * ahead[at], -1
    # Reading the most promising edge first often makes the others irrelevant.
    best = np.inf
    for link in range(len(graph.odds)):
        if (unknown & touching[at]) >> link & 1:
            through = length[link] + ahead[links[link, 0] + links[link, 1] - at]
            if through < best:
                best, node["edge"] = through, link
    return int(table[slot])


@kernel
def _expand(graph: Graph, store: Store, index: int) -> None:
    """A reading gets two arcs, whose factors are chances. A move's is its cost; its node comes later."""
    node, arcs, first = store.nodes[index], store.arcs, store.counts[1]
    at, edge, is_open, unknown = np.int64(node["at"]), np.int64(node["edge"]), node["open"], node["unknown"]
    last = first
    if edge >= 0:
        for side in range(2):
            bit = (1 - side) << edge
            arcs[last]["factor"] = graph.odds[edge, side]
            arcs[last]["node"] = find_node(
                graph, store, at, is_open | bit, unknown ^ 1 << edge, node["seen_open"] | bit, -1.0
            )
            last += 1
    else:
        known, ahead, touching = store.known, store.ahead, graph.touching
        spread(graph.links, graph.length, is_open | unknown, GOAL, ahead)
        close(graph.links, graph.length, is_open, known)
        for target in range(len(touching)):
            is_move = known[at, target] < known[at, GOAL] and touching[target] & unknown != 0
            if target == GOAL:
                is_move = known[at, GOAL] < np.inf
            for via in range(1, len(touching) if is_move and target != GOAL else 0):
                is_nearer = touching[via] & unknown != 0 and known[at, via] < known[at, target]
                if is_nearer and known[at, via] + known[via, target] <= known[at, target]:
                    is_move = False
            if is_move:
                arc = arcs[last]
                arc["factor"] = known[at, target] * (node["route"] if graph.is_free else 1.0)
                arc["lower"] = arc["factor"] + node["route"] * ahead[target]
                arc["node"], arc["target"] = FINISHED if target == GOAL else -1, target
                last += 1
    node["first"], node["arcs"], store.counts[1] = first, last - first, last


@inlined
def rank_moves(nodes: Records, arcs: Records, index: int) -> tuple[int, float, float, bool]:
    """A node's best arc, its bound, the second best bound, and whether the best is exact."""
    best, least, second, is_exact = -1, np.inf, np.inf, False
    for position in range(nodes[index]["first"], nodes[index]["first"] + nodes[index]["arcs"]):
        arc = arcs[position]
        lower, solved = arc["lower"], False
        if arc["node"] >= 0:
            solved = nodes[arc["node"]]["solved"] != 0
            lower = max(0.0 if solved else lower, arc["factor"] + nodes[arc["node"]]["lower"])
        if lower < least or (lower == least and solved):
            best, least, second, is_exact = position, lower, least, solved
        else:
            second = min(second, lower)
    return best, least, second, is_exact


@kernel
def improve(graph: Graph, store: Store, root: int, ceiling: float, flag: Flag) -> bool:
    """Raise the root's bound until it is exact or above `ceiling`. False if the time or the store ran out."""
    nodes, arcs = store.nodes, store.arcs
    path, ceilings, turns = np.zeros(256, np.int64), np.zeros(256), np.zeros(256, np.int64)
    path[0], ceilings[0], depth = root, ceiling, 0
    while depth >= 0:
        if stopped(flag) or store.counts[0] + 4 > len(nodes) or store.counts[1] + 130 > len(arcs):
            return False
        node, ceiling = nodes[path[depth]], ceilings[depth]
        if node["arcs"] == 0:
            _expand(graph, store, path[depth])
        if node["edge"] >= 0:
            one, other = arcs[node["first"] + turns[depth]], arcs[node["first"] + 1 - turns[depth]]
            if nodes[one["node"]]["solved"]:
                one, other = other, one
            child, sibling = one["node"], nodes[other["node"]]
            lower = one["factor"] * nodes[child]["lower"] + other["factor"] * sibling["lower"]
            solved = nodes[child]["solved"] != 0 and sibling["solved"] != 0
            # The first branch is asked for its share of the slack, and the second for all that is left.
            share = one["factor"] if turns[depth] or sibling["solved"] else 1.0
            below = nodes[child]["lower"] + (ceiling - lower) / share
            turns[depth] = 1 - turns[depth]
        else:
            best, lower, second, solved = rank_moves(nodes, arcs, path[depth])
            one = arcs[best]
            if one["node"] < 0 and lower <= ceiling:
                at = np.int64(one["target"])
                one["node"] = find_node(
                    graph, store, at, node["open"], node["unknown"], node["seen_open"], node["route"]
                )
                continue
            child, below = one["node"], min(ceiling, second * _OVERSHOOT) - one["factor"]
        node["lower"], node["solved"] = lower if solved else max(lower, node["lower"]), solved
        if solved or lower > ceiling:
            depth -= 1
        else:
            depth += 1
            path[depth], ceilings[depth], turns[depth] = child, max(below, nodes[child]["lower"]), 0
    return True
