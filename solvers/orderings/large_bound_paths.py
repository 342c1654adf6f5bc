"""The loops of the large bound: cheapest paths through one small graph that every level shares."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Flag, Floats, Ints, draw, inlined, kernel, stopped

NEVER = 1e200
"""Finite, since a weight may be zero."""


class Moves(NamedTuple):
    """The moves out of node u are first[u] to first[u + 1]. Unsigned indices spare a test for wrapping."""

    first: NDArray[np.uint32]
    heads: NDArray[np.uint32]
    lengths: Floats
    dealt: tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]
    """Tails, heads and lengths of all first moves, then all second ones: none waits for the one before."""


def moves(nodes: int, tails: Ints, heads: Ints, lengths: Floats) -> Moves:
    """`tails` must be sorted."""
    first = np.searchsorted(tails, np.arange(nodes + 1))
    turn = (np.arange(len(tails)) - first[tails]).argsort(kind="stable")
    dealt = tails[turn].astype(np.uint32), heads[turn].astype(np.uint32), lengths[turn]
    return Moves(first.astype(np.uint32), heads.astype(np.uint32), lengths, dealt)


class Graph(NamedTuple):
    """A state is a site and a memory of sites that may not come next. State v is site v with no memory."""

    site: NDArray[np.uint32]
    steps: Moves
    """From state to state."""
    jumps: Moves
    """From any state of a site to a site, forgetting all. These are only the few that seem useful."""
    every_jump: Floats
    """Lengths by head and then tail; NEVER where the move is a step."""


class Costs(NamedTuple):
    sizes: Ints
    weights: Floats
    finish: Floats
    prices: Floats


@inlined
def _softer(least: float, other: float, blur: float) -> float:
    """The minimum, with its corner rounded off where the two are within `blur`."""
    overlap = max(blur - abs(least - other), 0.0)
    return min(least, other) - overlap * overlap * (0.25 / blur)


@inlined
def _arriving(graph: Graph, costs: Costs, ahead: Floats, level: int, onward: Floats) -> None:
    """What is still to pay on entering each state from this level."""
    for state in range(len(onward)):
        site = graph.site[state]
        after = level + costs.sizes[site]
        onward[state] = ahead[after, state] - costs.prices[site] if site and after < len(ahead) else NEVER


@kernel
def exact_ahead(graph: Graph, costs: Costs, ahead: Floats, flag: Flag) -> bool:
    """The least cost from each level and state to the end, over all moves. False if it was stopped."""
    first, heads, lengths, _ = graph.steps
    onward, jumping = np.empty(len(graph.site)), np.empty(len(costs.sizes))
    for state in range(len(onward)):
        ahead[-1, state] = costs.finish[graph.site[state]]
    for level in range(len(ahead) - 2, -1, -1):
        if stopped(flag):
            return False
        weight = costs.weights[level]
        _arriving(graph, costs, ahead, level, onward)
        jumping.fill(NEVER)
        for head in range(1, len(jumping)):
            into, rest = graph.every_jump[head], onward[head]
            for tail in range(len(jumping)):
                cost = weight * into[tail] + rest
                jumping[tail] = min(jumping[tail], cost)
        for state in range(len(onward)):
            least = jumping[graph.site[state]]
            for move in range(first[state], first[state + 1]):
                least = min(least, weight * lengths[move] + onward[heads[move]])
            ahead[level, state] = least
    return True


@inlined
def _soften(moves: Moves, weight: float, onward: Floats, blur: float, least: Floats) -> None:
    tails, heads, lengths = moves.dealt
    for move in range(len(tails)):
        tail = tails[move]
        least[tail] = _softer(least[tail], weight * lengths[move] + onward[heads[move]], blur)


@kernel
def soft_ahead(graph: Graph, costs: Costs, blur: float, ahead: Floats, jumping: Floats) -> None:
    """Like `exact_ahead`, but smooth in the prices and over the listed jumps alone. It is no bound."""
    onward = np.empty(len(graph.site))
    for state in range(len(onward)):
        ahead[-1, state] = costs.finish[graph.site[state]]
    for level in range(len(ahead) - 2, -1, -1):
        weight = costs.weights[level]
        _arriving(graph, costs, ahead, level, onward)
        by_jump, least = jumping[level], ahead[level]
        by_jump.fill(NEVER)
        _soften(graph.jumps, weight, onward, blur, by_jump)
        for state in range(len(onward)):
            least[state] = by_jump[graph.site[state]]
        _soften(graph.steps, weight, onward, blur, least)


@kernel
def soft_visits(graph: Graph, costs: Costs, blur: float, ahead: Floats, jumping: Floats) -> Floats:
    """How often the blend of paths behind `soft_ahead` visits each site: its derivative, negated."""
    size, states = len(costs.sizes), len(graph.site)
    span = costs.sizes.max() + 1
    flow, visits = np.zeros((span, states)), np.zeros(size)
    onward, entering, shares, jumped = np.empty(states), np.zeros(states), np.empty(size), np.zeros(size)
    flow[0, 0] = 1.0
    for level in range(len(ahead) - 1):
        weight = costs.weights[level]
        _arriving(graph, costs, ahead, level, onward)
        for is_step in (True, False):
            first, heads, lengths, _ = graph.steps if is_step else graph.jumps
            waiting = flow[level % span] if is_step else jumped
            for node in range(len(waiting)):
                mass, waiting[node] = waiting[node], 0.0
                if mass < 1e-9:
                    continue
                least = jumping[level, graph.site[node]] if is_step else NEVER
                begin, end = int(first[node]), int(first[node + 1])
                for move in range(begin, end):
                    cost = weight * lengths[move] + onward[heads[move]]
                    shares[move - begin] = min(max(0.5 + (least - cost) * (0.5 / blur), 0.0), 1.0)
                    least = _softer(least, cost, blur)
                for move in range(end - 1, begin - 1, -1):
                    entering[heads[move]] += mass * shares[move - begin]
                    mass *= 1 - shares[move - begin]
                if is_step:
                    jumped[graph.site[node]] += mass
        for state in range(states):
            if entering[state]:
                site = graph.site[state]
                visits[site] += entering[state]
                flow[(level + costs.sizes[site]) % span, state] += entering[state]
                entering[state] = 0.0
    return visits


@kernel
def cheap_path(graph: Graph, costs: Costs, blur: float, ahead: Floats, seed: Ints) -> list[int]:
    """The sites of a path that follows `exact_ahead`, erring by up to `blur` at each move."""
    first, heads, lengths, _ = graph.steps
    path, state, level = [0], 0, 0
    while level < len(ahead) - 1:
        tail, least, chosen = path[-1], NEVER / 2, 0
        begin, count = int(first[state]), int(first[state + 1]) - int(first[state])
        for option in range(-count, len(costs.sizes)):
            if option < 0:
                head, length = int(heads[begin + count + option]), lengths[begin + count + option]
            else:
                head, length = option, graph.every_jump[option, tail]
            site = graph.site[head]
            after = level + costs.sizes[site]
            if site and after < len(ahead) and length < NEVER:
                cost = costs.weights[level] * length + ahead[after, head] - costs.prices[site]
                if cost < least:
                    cost += blur * draw(seed, 1024) / 1024
                    if cost < least:
                        least, chosen = cost, head
        if not chosen:
            break
        state = chosen
        path.append(int(graph.site[state]))
        level += costs.sizes[path[-1]]
    return path
