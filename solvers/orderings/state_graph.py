"""The relaxation's graph, and the loops over it.

A node is a level, the site last visited, and a memory of sites that may not come next (Baldacci,
Mingozzi and Roberti's ng-routes). Every order that could still beat the incumbent is a path from node
0 to the top level; so are some walks that repeat sites. Nodes are numbered by level, then by site.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Flag, Floats, Ints, inlined, kernel, stopped

Indices = NDArray[np.int32]
WORD = 62
"""Sets of sites are rows of int64, this many bits to a word, so that none is negative."""


class StateGraph(NamedTuple):
    """The arcs out of node i are `heads[first[i]:first[i + 1]]`."""

    level: Indices
    site: Indices
    first: Ints
    heads: Indices


class Costs(NamedTuple):
    lengths: Floats
    weights: Floats
    """By level."""
    finish: Floats
    """By the last site."""
    epochs: Indices
    """By level."""
    tolls: Floats
    """By epoch, tail and head: what the priced cuts add to a step."""

    @classmethod
    def untolled(cls, lengths: Floats, weights: Floats, finish: Floats) -> "Costs":
        return cls(lengths, weights, finish, np.zeros(len(weights), np.int32), np.zeros((1, *lengths.shape)))


class Pruning(NamedTuple):
    """What tells whether a path can still beat the incumbent."""

    prices: Floats
    """The Lagrangian multipliers of "visit each site once"."""
    ahead: Floats
    """By node, as `backward` fills it."""
    limit: float


def as_words(sets: NDArray[np.bool_]) -> Ints:
    """Each row as a set of sites."""
    words: Ints = np.zeros((len(sets), sets.shape[1] // WORD + 1), np.int64)
    for row, site in np.argwhere(sets).tolist():
        words[row, site // WORD] |= 1 << site % WORD
    return words


@kernel
def memoryless(sizes: Ints, costs: Costs, reachable: NDArray[np.bool_]) -> StateGraph:
    count, top = len(sizes), len(costs.weights) - 1
    number = np.full((top + 1, count), -1, np.int32)
    number[0, 0], nodes = 0, 1
    for level in range(1, top + 1):
        for site in range(1, count):
            if level >= sizes[site] and costs.weights[level] + costs.weights[level - sizes[site]] < np.inf:
                number[level, site], nodes = nodes, nodes + 1
    levels, sites = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    first, heads, arcs = np.zeros(nodes + 1, np.int64), np.empty(nodes * count, np.int32), 0
    for level in range(top + 1):
        for site in range(count):
            node = number[level, site]
            if node < 0:
                continue
            levels[node], sites[node] = level, site
            for head in range(1, count):
                above = level + sizes[head]
                walkable = reachable[site, head] or costs.weights[level] == 0
                if head != site and above <= top and number[above, head] >= 0 and walkable:
                    heads[arcs], arcs = number[above, head], arcs + 1
            first[node + 1] = arcs
    return StateGraph(levels, sites, first, heads[:arcs])


@kernel
def backward(graph: StateGraph, costs: Costs, prices: Floats, ahead: Floats) -> None:
    """Fill `ahead` with the least cost from each node to the end, less the prices from its own site on."""
    site, first, heads, lengths, tolls = graph.site, graph.first, graph.heads, costs.lengths, costs.tolls
    top = len(costs.weights) - 1
    for node in range(len(site) - 1, -1, -1):
        at, level = np.uint32(site[node]), np.uint32(graph.level[node])
        weight, epoch = costs.weights[level], np.uint32(costs.epochs[level])
        least = costs.finish[at] if level == top else np.inf
        for arc in range(first[node], first[node + 1]):
            head = np.uint32(heads[np.uint64(arc)])  # unsigned indices spare the check for negative ones
            to = np.uint32(site[head])
            least = min(least, weight * lengths[at, to] + tolls[epoch, at, to] + ahead[head])
        ahead[node] = least - prices[at]


@kernel
def cheapest_path(graph: StateGraph, costs: Costs, ahead: Floats) -> list[int]:
    node, path = 0, [0]
    while graph.first[node] < graph.first[node + 1]:
        least, at, level = np.inf, graph.site[node], graph.level[node]
        weight, epoch = costs.weights[level], costs.epochs[level]
        for head in graph.heads[graph.first[node] : graph.first[node + 1]]:
            to = graph.site[head]
            cost = weight * costs.lengths[at, to] + costs.tolls[epoch, at, to] + ahead[head]
            if cost <= least:
                least, node = cost, head
        path.append(int(graph.site[node]))
    return path


@kernel
def eliminate(graph: StateGraph, costs: Costs, pruning: Pruning) -> StateGraph:
    """Keep the arcs that lie on a path of priced cost at most `limit`. The old graph is overwritten."""
    level, site, first, heads = graph
    prices, ahead, limit = pruning
    behind, number = np.full(len(site), np.inf), np.zeros(len(site), np.int32)
    behind[0] = 0
    nodes = arcs = begin = 0
    kept_level, kept_site = np.empty_like(level), np.empty_like(site)
    for node in range(len(site)):
        end = first[node + 1]
        if behind[node] < np.inf:
            at, weight, epoch = site[node], costs.weights[level[node]], costs.epochs[level[node]]
            for arc in range(begin, end):
                head = heads[arc]
                step = weight * costs.lengths[at, site[head]] + costs.tolls[epoch, at, site[head]]
                cost = behind[node] - prices[at] + step
                if cost + ahead[head] <= limit:
                    behind[head] = min(behind[head], cost)
                    heads[arcs], arcs = head, arcs + 1
            number[node], kept_level[nodes], kept_site[nodes] = nodes, level[node], at
            nodes += 1
            first[nodes] = arcs
        begin = end
    for arc in range(arcs):
        heads[arc] = number[heads[arc]]
    return StateGraph(kept_level[:nodes], kept_site[:nodes], first[: nodes + 1], heads[:arcs])


@kernel
def mark_steps(graph: StateGraph, used: NDArray[np.bool_]) -> None:
    for node in range(len(graph.site)):
        for head in graph.heads[graph.first[node] : graph.first[node + 1]]:
            used[graph.level[node], graph.site[node], graph.site[head]] = True


@inlined
def find_slot(table: Indices, keys: Ints, row: int) -> int:
    """The slot of `table` that holds a row equal to this row of `keys`, or else an empty one, which is 0."""
    code = 0
    for word in range(keys.shape[1]):
        for part in (keys[row, word] & 0x7FFFFFFF, keys[row, word] >> 31):
            code = (code ^ part) * 1500450271
            code = (code ^ code >> 29) & 0x7FFFFFFF
    slot = code & len(table) - 1
    while table[slot]:
        same = True
        for word in range(keys.shape[1]):
            same = same and keys[table[slot], word] == keys[row, word]
        if same:
            break
        slot = slot + 1 & len(table) - 1
    return slot


@kernel
def refine(
    graph: StateGraph,
    costs: Costs,
    pruning: Pruning,
    remembers: Ints,
    table: Indices,
    heads: Indices,
    flag: Flag,
) -> tuple[bool, StateGraph]:
    """Split the nodes by what they remember, now that site v keeps the sites in `remembers[v]` in mind.

    A new state gathers every old node through which it is reached, each with its own least cost, so
    that nothing eliminated comes back. Fails if `table` or `heads` is too small.
    """
    prices, ahead, limit = pruning
    capacity, words, lengths = len(table) // 2, remembers.shape[1], costs.lengths
    _, old_site, old_first, old_heads = graph
    group = np.zeros(len(old_site), np.int32)  # old nodes of one level and site go by the first of them
    for node in range(1, len(old_site)):
        alike = graph.level[node] == graph.level[node - 1] and old_site[node] == old_site[node - 1]
        group[node] = group[node - 1] if alike else node
    # States and origins count from 1, and 0 ends a list.
    # Most of this room is never used, and costs nothing as long as it is not written.
    keys = np.empty((capacity + 1, words + 1), np.int64)
    group_state, next_state = np.zeros(len(old_site), np.int32), np.empty(capacity, np.int32)
    state_origin, next_origin = np.empty(capacity, np.int32), np.empty(2 * capacity, np.int32)
    origin_node, origin_cost = np.empty(2 * capacity, np.int32), np.empty(2 * capacity)
    level, site = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    number, first = np.empty(capacity, np.int32), np.empty(capacity + 1, np.int64)
    reached_from, reached = np.zeros(len(prices), np.int32), np.zeros(len(prices), np.int32)
    group_state[0] = state_origin[1] = 1
    keys[1] = next_state[1] = next_origin[1] = origin_node[1] = origin_cost[1] = first[0] = 0
    states, origins, nodes, arcs = 2, 2, 0, 0
    for leader in range(len(old_site)):
        state, at = group_state[leader], old_site[leader]
        weight, epoch = costs.weights[graph.level[leader]], costs.epochs[graph.level[leader]]
        while state:
            origin = state_origin[state]
            while origin:
                full = max(states, origins // 2) + len(prices) > capacity or arcs + len(prices) > len(heads)
                if full or stopped(flag):
                    return False, graph
                node, behind = origin_node[origin], origin_cost[origin] - prices[at]
                for arc in range(old_first[node], old_first[node + 1]):
                    head = old_heads[arc]
                    to = int(old_site[head])
                    cost = behind + weight * lengths[at, to] + costs.tolls[epoch, at, to]
                    if cost + ahead[head] > limit or keys[state, to // WORD] >> to % WORD & 1:
                        continue
                    if reached_from[to] != state:
                        for word in range(words):
                            keys[states, word] = keys[state, word] & remembers[to, word]
                        keys[states, to // WORD] |= 1 << to % WORD
                        keys[states, words] = group[head]
                        slot = find_slot(table, keys, states)
                        if not table[slot]:
                            table[slot], next_state[states] = states, group_state[group[head]]
                            group_state[group[head]], state_origin[states], states = states, 0, states + 1
                        reached_from[to], reached[to] = state, table[slot]
                        heads[arcs], arcs = table[slot], arcs + 1
                    known = state_origin[reached[to]]
                    while known and origin_node[known] != head:
                        known = next_origin[known]
                    if known:
                        origin_cost[known] = min(origin_cost[known], cost)
                    else:
                        origin_node[origins], origin_cost[origins] = head, cost
                        next_origin[origins], state_origin[reached[to]] = state_origin[reached[to]], origins
                        origins += 1
                origin = next_origin[origin]
            number[state], level[nodes], site[nodes] = nodes, graph.level[leader], at
            nodes += 1
            first[nodes] = arcs
            state = next_state[state]
    for arc in range(arcs):
        heads[arc] = number[heads[arc]]
    return True, StateGraph(
        level[:nodes].copy(), site[:nodes].copy(), first[: nodes + 1].copy(), heads[:arcs]
    )
