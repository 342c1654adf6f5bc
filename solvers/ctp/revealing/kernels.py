"""Kernels of the sampled bound. A weather is a row of booleans: which edges are open."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.ctp.exact.search_graph import GOAL, TOWARDS, Graph, spread
from snowbound.solvers.ctp.planners.rollout_kernels import Map, Scratch, shortest
from snowbound.solvers.kernel import Bools, Floats, Ints, inlined, kernel

_TIE = 1 + 1e-12
_MOST_ROWS = 30_000


class Town(NamedTuple):
    """The roads by direction. Arc 2e is edge e from its first end, and arc 2e + 1 is the way back."""

    leaving: Map
    entering: Map
    ends: Ints
    p_open: Floats
    start: int
    give_up: float
    """Infinite if the traveler may not."""
    is_free: bool


@inlined
def _arc_costs(town: Town, weather: Bools, cost: Floats) -> None:
    for arc in range(len(cost)):
        cost[arc] = town.leaving.length[arc] if weather[arc >> 1] else np.inf


@kernel
def survey(town: Town, weathers: Bools, stakes: Floats, scratch: Scratch) -> Floats:
    """Each weather's clairvoyant cost. If `stakes` is not empty, it gains what each edge's secret is worth.

    An edge is at stake where it is blocked and would shorten the route. A traveler who knew all the others
    would either avoid it, and miss that `gain` when it is open, or try it, and lose a `detour` when not.
    """
    length, goal = town.leaving.length, town.leaving.goal
    found, cost, zero = np.zeros(len(weathers)), np.zeros(len(length)), np.zeros(len(scratch.distance))
    for row in range(len(weathers)):
        _arc_costs(town, weathers[row], cost)
        shortest(town.leaving, cost, zero, town.start, goal, scratch)
        found[row] = least = min(scratch.distance[goal], town.give_up)
        if not len(stakes) or (town.is_free and least == np.inf):
            continue
        behind = scratch.distance.copy()
        shortest(town.entering, cost, zero, goal, -1, scratch)
        for arc in range(len(cost)):
            edge = arc >> 1
            u, v = town.ends[edge, arc & 1], town.ends[edge, 1 - (arc & 1)]
            through = behind[u] + length[arc] + scratch.distance[v]
            if through < least and not weathers[row, edge]:
                chance = town.p_open[edge]
                gain, detour = least - through, behind[u]
                if least < np.inf:
                    detour = max(0.0, detour + min(scratch.distance[u], town.give_up) - least)
                stakes[edge, 0] += min(detour, gain * chance / (1 - chance))
                stakes[edge, 1] += detour
    return found


@kernel
def sure_links(town: Town, weather: Bools, places: Ints, scratch: Scratch) -> Floats:
    """Distances between the places, infinite where the goal is as near or the way leads by another place."""
    size, cost, zero = len(places), np.zeros(len(town.leaving.length)), np.zeros(len(scratch.distance))
    apart, links = np.full((size, size), np.inf), np.full((size, size), np.inf)
    _arc_costs(town, weather, cost)
    for u in range(1, size):
        shortest(town.leaving, cost, zero, places[u], places[GOAL], scratch)
        apart[u, GOAL] = min(scratch.distance[places[GOAL]], town.give_up)
        for v in range(1, size):
            if v != u and scratch.distance[places[v]] < apart[u, GOAL]:
                apart[u, v] = scratch.distance[places[v]]
    for u in range(1, size):
        for v in range(size):
            direct = links[u, v] = apart[u, v]
            for via in range(1, size if direct < np.inf else 0):
                first, second = apart[u, via], apart[via, v]
                if max(first, second) * _TIE < direct and first + second <= direct * _TIE:
                    links[u, v] = np.inf
    return links


@kernel
def route_diagram(sides: Ints, start: int) -> Ints:
    """`Graph.diagram` for edges between components, of which the goal's is 0; no rows if it is too large.

    A row stands for the components reached from the start's, and the edges that may yet reach more.
    """
    states, rows = [(1 << start, (1 << len(sides)) - 1)], [(0, 0, 0)][:0]
    numbers = {(-1, -1): 0}
    while len(rows) < len(states):
        if len(states) > _MOST_ROWS:
            return np.zeros((0, 3), np.int64)
        reached, left = states[len(rows)]
        edge, if_open, if_blocked = 0, 0, 0
        while edge < len(sides) and not (
            left >> edge & 1 and (reached >> sides[edge, 0] ^ reached >> sides[edge, 1]) & 1
        ):
            edge += 1
        for is_open in range(2 if edge < len(sides) else 0):
            now = reached | (1 << sides[edge, 0] | 1 << sides[edge, 1]) * is_open
            later, leaves, arrives = left ^ 1 << edge, False, False
            for other in range(len(sides)):
                inside = (now >> sides[other, 0] & 1) + (now >> sides[other, 1] & 1)
                if inside == 2:
                    later &= ~(1 << other)
                elif later >> other & 1:
                    leaves |= inside == 1
                    arrives |= sides[other, 0] == GOAL or sides[other, 1] == GOAL
            child = now & 1
            if leaves and arrives and not child:
                if (now, later) not in numbers:
                    numbers[now, later] = len(states) + 2
                    states.append((now, later))
                child = numbers[now, later]
            if_blocked, if_open = if_open, child
        rows.append((edge % len(sides), if_open, if_blocked))
    # Each row must come before those that it leads to, which have fewer edges left.
    sizes, place, count = np.zeros(len(rows), np.int64), np.arange(len(rows) + 2), 2
    for row in range(len(rows)):
        for edge in range(len(sides)):
            sizes[row] += states[row][1] >> edge & 1
    for size in range(len(sides), -1, -1):
        for row in range(len(rows)):
            if sizes[row] == size:
                place[row + 2], count = count, count + 1
    diagram = np.zeros((count, 3), np.int64)
    for row, (edge, if_open, if_blocked) in enumerate(rows):
        at = place[row + 2]
        diagram[at, 0], diagram[at, 1], diagram[at, 2] = edge, place[if_open], place[if_blocked]
    return diagram


@kernel
def shortest_routes(graph: Graph, start: int, usable: Ints) -> Floats:
    """The distance to the goal for each bit set of open links."""
    found, ahead = np.zeros(len(usable)), np.zeros(len(graph.touching))
    picked = np.zeros(len(graph.links), np.int64)
    for row in range(len(usable)):
        spread(graph.links, graph.length, usable[row], TOWARDS, GOAL, ahead, picked)
        found[row] = ahead[start]
    return found
