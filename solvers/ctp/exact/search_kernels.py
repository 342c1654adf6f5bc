"""The compiled search's loop, which follows `belief_search`, and the reading off of its policy."""

import numpy as np

from snowbound.solvers.ctp.exact.search_graph import GOAL, TOWARDS, Graph, join, list_stops, spread
from snowbound.solvers.ctp.exact.search_nodes import (
    ARCS,
    FINISHED,
    NODES,
    Records,
    Store,
    find_node,
    learn_from_kin,
)
from snowbound.solvers.kernel import Flag, inlined, kernel, stopped

_OVERSHOOT = 1.01
HALVING = 8
"""A history's *rarity* is this much for each halving of its chance."""
_RAREST_SIGHT = 400
"""So that no history is rarer than `node["settled"]` can hold."""
EVERYTHING = 30_000


@kernel
def _expand(graph: Graph, store: Store, index: int, seen: int, layer: int) -> None:
    """A reading gets two arcs, whose factors are chances. A move's is its cost; its node comes later."""
    node, arcs, first = store.nodes[index], store.arcs, store.counts[ARCS]
    at, edge = int(np.int64(node["at"])), int(np.int64(node["edge"]))
    is_open, unknown = node["open"], node["unknown"]
    known, ahead, stops = store.ways.length, store.ahead, store.ways.stops
    last, count, place = first, list_stops(graph.touching, at, unknown, stops), node["kin"]
    node["kin"], store.kin[place] = store.kin[place], index
    if edge >= 0:
        join(graph.links, graph.length, store.ways, count, edge, layer, layer + 1)
        for side in range(2):
            bit = (1 - side) << edge
            arcs[last]["factor"] = graph.odds[edge, side]
            arcs[last]["node"] = find_node(
                graph, store, at, is_open | bit, unknown ^ 1 << edge, seen | bit, layer + 1 - side
            )
            last += 1
    else:
        spread(graph.links, graph.length, is_open | unknown, TOWARDS, GOAL, ahead, store.picked)
        for i in range(count):
            target, way = stops[i], known[layer, at, stops[i]]
            is_move = way < np.inf if target == GOAL else way < known[layer, at, GOAL] and target != at
            for j in range(1, count if is_move and target != GOAL else 0):
                nearer = known[layer, at, stops[j]]
                if stops[j] != at and nearer < way and nearer + known[layer, stops[j], target] <= way:
                    is_move = False
            if is_move:
                arc = arcs[last]
                arc["factor"] = way * (node["route"] if graph.is_free else 1.0)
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


def further(reach: int) -> int:
    """The next reach to search to. Each takes a few times the work of the last."""
    return min(EVERYTHING, reach + max(HALVING, reach // 12))


@inlined
def _rarity(nodes: Records, arcs: Records, index: int, side: int, is_free: bool) -> int:
    """Of one outcome of a reading. Where failure is free, only its chance given a route counts."""
    arc = arcs[nodes[index]["first"] + side]
    chance = arc["factor"]
    if is_free and nodes[index]["route"] > 0:
        chance *= nodes[arc["node"]]["route"] / nodes[index]["route"]
    return int(min(0.5 - HALVING * np.log2(chance), _RAREST_SIGHT))


@inlined
def _is_settled(nodes: Records, index: int, reach: int) -> bool:
    return bool((nodes[index]["solved"] != 0) | (nodes[index]["settled"] >= reach))


@kernel
def improve(graph: Graph, store: Store, root: int, ceiling: float, reach: int, flag: Flag) -> bool:
    """Raise the root's bound until it is exact or above `ceiling`. False if the time or the store ran out.

    Histories of rarity `reach` or more count at their bounds so far. With `EVERYTHING` there are none, but
    a search that cannot finish gains far more from the likely ones.
    """
    nodes, arcs = store.nodes, store.arcs
    path, ceilings, turns = np.zeros(256, np.int64), np.zeros(256), np.zeros(256, np.int64)
    seen, layers, ways = np.zeros(256, np.int64), np.zeros(256, np.int64), store.ways
    reaches = np.zeros(256, np.int64)
    path[0], ceilings[0], reaches[0], depth = root, ceiling, reach, 0
    may_go_on = True
    while depth >= 0:
        if stopped(flag) or store.counts[NODES] + 4 > len(nodes) or store.counts[ARCS] + 130 > len(arcs):
            may_go_on = False  # what was learned below is still carried up to the root
        node, ceiling = nodes[path[depth]], ceilings[depth] if may_go_on else -1.0
        at, edge, layer = int(np.int64(node["at"])), int(np.int64(node["edge"])), layers[depth]
        is_new, reach = node["arcs"] == 0, reaches[depth]
        if is_new:
            learn_from_kin(nodes, store.kin, path[depth])
            if node["solved"] or node["lower"] > ceiling:
                depth -= 1
                continue
            _expand(graph, store, path[depth], seen[depth], layer)
        opened = 0
        if edge >= 0:
            side = turns[depth]
            near = reach - _rarity(nodes, arcs, path[depth], side, graph.is_free)
            far = reach - _rarity(nodes, arcs, path[depth], 1 - side, graph.is_free)
            if _is_settled(nodes, arcs[node["first"] + side]["node"], near):
                side, near, far = 1 - side, far, near
            one, other = arcs[node["first"] + side], arcs[node["first"] + 1 - side]
            child, sibling, opened = one["node"], nodes[other["node"]], 1 - side
            lower = one["factor"] * nodes[child]["lower"] + other["factor"] * sibling["lower"]
            solved = nodes[child]["solved"] != 0 and sibling["solved"] != 0
            is_last = _is_settled(nodes, other["node"], far)
            walked, reach = sibling["walked"], near
            is_settled = is_last and _is_settled(nodes, child, reach)
            # The first branch is asked for its share of the slack, and the second for all that is left.
            share = one["factor"] if turns[depth] or is_last else 1.0
            below = nodes[child]["lower"] + (ceiling - lower) / share
            turns[depth] = 1 - turns[depth]
        else:
            best, lower, second, solved = rank_moves(nodes, arcs, path[depth])
            one = arcs[best]
            target = int(np.int64(one["target"]))
            if one["node"] < 0 and lower <= ceiling:
                one["node"] = find_node(
                    graph, store, target, node["open"], node["unknown"], seen[depth], layer
                )
                continue
            child, below = one["node"], min(ceiling, second * _OVERSHOOT) - one["factor"]
            walked, node["chosen"] = ways.edges[layer, at, target], best - node["first"]
            is_settled = child >= 0 and _is_settled(nodes, child, reach)
        node["lower"], node["solved"] = lower if solved else max(lower, node["lower"]), solved
        if solved:
            node["walked"] = walked | nodes[child]["walked"]
        if is_settled:
            node["settled"] = reaches[depth]
        if is_settled or node["lower"] > ceiling:
            depth -= 1
            continue
        if opened and not is_new:
            count = list_stops(graph.touching, at, node["unknown"], ways.stops)
            join(graph.links, graph.length, ways, count, edge, layer, layer + 1)
        depth += 1
        path[depth], ceilings[depth], turns[depth] = child, max(below, nodes[child]["lower"]), 0
        reaches[depth] = reach
        seen[depth], layers[depth] = seen[depth - 1] | opened << max(edge, 0), layer + opened
    return may_go_on


@kernel
def read_off(graph: Graph, store: Store, root: int) -> tuple[list[tuple[int, int, int, int]], int]:
    """The optimal policy's distinct subtrees, each after those it leads to, and the place of the whole.

    Place 0 stops. A reading is (-1, edge, place if open, place if blocked), and a move is (vertex,
    target, the uncertain edges that it may use, place after it).
    """
    nodes, arcs, ways = store.nodes, store.arcs, store.ways
    size = list_stops(graph.touching, int(np.int64(nodes[root]["at"])), -1, ways.stops)
    place, stack = np.full(store.counts[NODES], -1, np.int32), [root]
    place[FINISHED] = 0
    listed, places = [(0, 0, 0, 0)], {(-2, 0, 0, 0): 0}
    while stack:
        node = nodes[stack[-1]]
        first = np.int64(node["first"]) + np.int64(node["chosen"])
        one, other = np.int64(arcs[first]["node"]), np.int64(arcs[first + (node["edge"] >= 0)]["node"])
        if place[one] < 0 or place[other] < 0:
            stack.append(int(one if place[one] < 0 else other))
            continue
        subtree = (-1, int(np.int64(node["edge"])), int(np.int64(place[one])), int(np.int64(place[other])))
        if node["edge"] < 0:
            at, target, layer = np.int64(node["at"]), np.int64(arcs[first]["target"]), 0
            for link in range(len(graph.odds)):
                if (node["open"] & node["walked"]) >> link & 1:
                    join(graph.links, graph.length, ways, size, link, layer, 1)
                    layer = 1
            subtree = (int(at), int(target), int(ways.edges[layer, at, target]), subtree[2])
        elif place[one] == place[other]:
            place[stack.pop()] = place[one]
            continue
        if subtree not in places:
            places[subtree] = len(listed)
            listed.append(subtree)
        place[stack.pop()] = places[subtree]
    return listed, int(place[root])
