"""The compiled search's loop, which follows `belief_search`, and the reading off of its policy."""

import numpy as np

from snowbound.solvers.ctp.exact.search_nodes import (
    ARCS,
    FINISHED,
    GOAL,
    NODES,
    TOWARDS,
    Graph,
    Records,
    Store,
    close,
    find_node,
    on_shortest_paths,
    spread,
)
from snowbound.solvers.kernel import Flag, inlined, kernel, stopped

_OVERSHOOT = 1.03


@kernel
def _expand(graph: Graph, store: Store, index: int) -> None:
    """A reading gets two arcs, whose factors are chances. A move's is its cost; its node comes later."""
    node, arcs, first = store.nodes[index], store.arcs, store.counts[ARCS]
    at, edge = int(np.int64(node["at"])), int(np.int64(node["edge"]))
    is_open, unknown = node["open"], node["unknown"]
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
        spread(graph.links, graph.length, is_open | unknown, TOWARDS, GOAL, ahead, store.picked)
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
    node["first"], node["arcs"], store.counts[ARCS] = first, last - first, last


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
    may_go_on = True
    while depth >= 0:
        if stopped(flag) or store.counts[NODES] + 4 > len(nodes) or store.counts[ARCS] + 130 > len(arcs):
            may_go_on = False  # what was learned below is still carried up to the root
        node, ceiling = nodes[path[depth]], ceilings[depth] if may_go_on else -1.0
        if node["arcs"] == 0:
            if not may_go_on:
                depth -= 1
                continue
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
                at = int(np.int64(one["target"]))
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
    return may_go_on


@kernel
def read_off(graph: Graph, store: Store, root: int) -> tuple[list[tuple[int, int, int, int]], int]:
    """The optimal policy's distinct subtrees, each after those it leads to, and the place of the whole.

    Place 0 stops. A reading is (-1, edge, place if open, place if blocked), and a move is (vertex,
    target, the uncertain edges that it may use, place after it).
    """
    nodes, arcs, links, known = store.nodes, store.arcs, graph.links, store.known
    place, stack = np.full(store.counts[NODES], -1, np.int32), [root]
    place[FINISHED] = 0
    listed, places = [(0, 0, 0, 0)], {(-2, 0, 0, 0): 0}
    while stack:
        node = nodes[stack[-1]]
        first = node["first"] if node["edge"] >= 0 else rank_moves(nodes, arcs, stack[-1])[0]
        one, other = np.int64(arcs[first]["node"]), np.int64(arcs[first + (node["edge"] >= 0)]["node"])
        if place[one] < 0 or place[other] < 0:
            stack.append(int(one if place[one] < 0 else other))
            continue
        subtree = (-1, int(np.int64(node["edge"])), int(np.int64(place[one])), int(np.int64(place[other])))
        if node["edge"] < 0:
            at, target, stops = np.int64(node["at"]), np.int64(arcs[first]["target"]), store.stops
            close(links, graph.length, node["open"], known)
            stops[0], stops[1] = at, target
            used = on_shortest_paths(links, graph.length, known, stops, 2, node["open"])
            subtree = (int(at), int(target), used, subtree[2])
        elif place[one] == place[other]:
            place[stack.pop()] = place[one]
            continue
        if subtree not in places:
            places[subtree] = len(listed)
            listed.append(subtree)
        place[stack.pop()] = places[subtree]
    return listed, int(place[root])
