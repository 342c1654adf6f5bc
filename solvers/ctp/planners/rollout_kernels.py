"""Kernels for the planners that sample weathers. A weather is a row of booleans: which edges are open."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.ctp.planners.repair_kernels import drop_least, push
from snowbound.solvers.kernel import Bools, Floats, Ints, inlined, kernel


class Map(NamedTuple):
    """The arcs that leave `v` are the rows `first[v]` to `first[v + 1]` of `arcs`: (far end, edge)."""

    first: Ints
    arcs: Ints
    length: Floats
    goal: int


class Scratch(NamedTuple):
    """After a search, each vertex's `distance`, and the vertex `before` it and the edge `via` on its way."""

    distance: Floats
    before: Ints
    via: Ints
    settled: Bools
    keys: Floats
    heap: Ints

    @classmethod
    def for_graph(cls, vertices: int, edges: int) -> "Scratch":
        before, via = np.zeros((2, vertices), np.int64)
        keys, heap = np.zeros(2 * edges + 2), np.zeros(2 * edges + 2, np.int64)
        return cls(np.zeros(vertices), before, via, np.zeros(vertices, np.bool_), keys, heap)


class Plan(NamedTuple):
    """What a simulated traveler sets out with."""

    unknown: Bools
    cost: Floats
    """Of each edge, with a penalty if it is unknown."""
    to_goal: Floats
    """Each vertex's distance by those costs."""


@kernel
def shortest(roads: Map, cost: Floats, guess: Floats, source: int, target: int, scratch: Scratch) -> bool:
    """A* by `guess`, which may overestimate, until `target` is settled. A blocked edge costs infinity."""
    first, arcs = roads.first, roads.arcs
    distance, before, via, settled, keys, heap = scratch
    for vertex in range(len(distance)):
        distance[vertex], settled[vertex] = np.inf, False
    distance[source], heap[0], size = 0.0, source, 1
    while size:
        at, size = heap[0], size - 1
        if at == target:
            return True
        drop_least(keys, heap, size)
        if settled[at]:
            continue
        settled[at] = True
        for arc in range(first[at], first[at + 1]):
            far, edge = arcs[arc, 0], arcs[arc, 1]
            reached = distance[at] + cost[edge]
            if reached < distance[far] and not settled[far]:
                distance[far], before[far], via[far] = reached, at, edge
                push(keys, heap, size, reached + guess[far], far)
                size += 1
    return False


@inlined
def _open_costs(length: Floats, weather: Bools, cost: Floats) -> None:
    for edge in range(len(length)):
        cost[edge] = length[edge] if weather[edge] else np.inf


@kernel
def have_routes(roads: Map, weathers: Bools, source: int, guess: Floats, scratch: Scratch) -> Bools:
    found, cost, free = (
        np.zeros(len(weathers), np.bool_),
        np.zeros(len(roads.length)),
        np.zeros(len(roads.length)),
    )
    for row in range(len(weathers)):
        _open_costs(free, weathers[row], cost)
        found[row] = shortest(roads, cost, guess, source, roads.goal, scratch)
    return found


@kernel
def force_routes(roads: Map, weathers: Bools, source: int, surprise: Floats, scratch: Scratch) -> None:
    """Give each weather a route by opening the blocked edges of least total `surprise`."""
    cost, no_guess = np.zeros(len(surprise)), np.zeros(len(scratch.distance))
    for row in range(len(weathers)):
        for edge in range(len(cost)):
            cost[edge] = 0.0 if weathers[row, edge] else surprise[edge]
        shortest(roads, cost, no_guess, source, roads.goal, scratch)
        at = roads.goal
        while at != source:
            weathers[row, scratch.via[at]], at = True, scratch.before[at]


@kernel
def clairvoyant(roads: Map, weathers: Bools, targets: Ints, scratch: Scratch) -> Floats:
    """The distance to the goal, by weather and target."""
    found, cost = np.zeros((len(weathers), len(targets))), np.zeros(len(roads.length))
    no_guess = np.zeros(len(scratch.distance))
    for row in range(len(weathers)):
        _open_costs(roads.length, weathers[row], cost)
        shortest(roads, cost, no_guess, roads.goal, -1, scratch)
        for column in range(len(targets)):
            found[row, column] = scratch.distance[targets[column]]
    return found


@kernel
def detours(roads: Map, weather: Bools, ends: Ints, scratch: Scratch) -> Floats:
    """For each edge, the distance between its ends without it."""
    found, cost, no_guess = np.zeros(len(ends)), np.zeros(len(ends)), np.zeros(len(scratch.distance))
    _open_costs(roads.length, weather, cost)
    for edge in range(len(ends)):
        kept, cost[edge] = cost[edge], np.inf
        shortest(roads, cost, no_guess, ends[edge, 0], ends[edge, 1], scratch)
        found[edge], cost[edge] = scratch.distance[ends[edge, 1]], kept
    return found


@kernel
def rollouts(roads: Map, weathers: Bools, source: int, plan: Plan, scratch: Scratch) -> Floats:
    """The walk in each weather of a traveler who follows `plan`, and plans anew wherever it sees news."""
    first, arcs, length = roads.first, roads.arcs, roads.length
    unknown, planned, guess = plan
    before, via = scratch.before, scratch.via
    walked, route = np.zeros(len(weathers)), np.zeros(len(guess), np.int64)
    cost, hidden = np.zeros(len(length)), np.zeros(len(length), np.bool_)
    for row in range(len(weathers)):
        for edge in range(len(length)):
            cost[edge], hidden[edge] = planned[edge], unknown[edge]
        at, steps = source, 0
        while at != roads.goal:
            for arc in range(first[at], first[at + 1]):
                edge = arcs[arc, 1]
                if hidden[edge]:
                    cost[edge], hidden[edge], steps = (
                        length[edge] if weathers[row, edge] else np.inf,
                        False,
                        0,
                    )
            if not steps:
                if not shortest(roads, cost, guess, at, roads.goal, scratch):
                    break
                vertex = roads.goal
                while vertex != at:
                    route[steps], steps, vertex = vertex, steps + 1, before[vertex]
            steps -= 1
            at = route[steps]
            walked[row] += length[via[at]]
    return walked
