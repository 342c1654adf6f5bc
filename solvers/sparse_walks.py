"""Greedy steps on a graph that is too large for a table of distances between its sites."""

import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

import numpy as np

from snowbound.problems import distances
from snowbound.problems.network import Network, as_units
from snowbound.problems.problem import WalkProblem
from snowbound.solvers.kernel import Floats
from snowbound.solvers.run import safely_below

_SLOW_TABLE = 100_000_000  # sites times edges
_FURTHER = 12  # how many vertices are searched for a better site than the nearest
NO_TABLE = "too many sites for the table of distances that better methods need"


def is_beyond_tables(problem: WalkProblem) -> bool:
    """Whether these steps are the only way to an answer."""
    return _is_plain_graph(problem) and len(problem.sites) > distances.MAX_SITES


def is_table_slow(problem: WalkProblem) -> bool:
    """Whether a table, if there can be one at all, may not be ready within the time limit."""
    work = len(problem.sites) * len(problem.network.units)
    return is_beyond_tables(problem) or (_is_plain_graph(problem) and work > _SLOW_TABLE)


def _is_plain_graph(problem: WalkProblem) -> bool:
    return problem.network.matrix is None and not problem.constraints


def ways_in(problem: WalkProblem) -> Floats:
    """The length of the shortest edge into each site but the start. A first visit pays at least that."""
    leading = distances.predecessors(problem.network)
    shortest = [min(leading[site].values(), default=0) for site in problem.sites[1:]]
    return problem.network.as_floats(as_units(shortest))


def below_long_sum(bound: float) -> Fraction:
    """`safely_below`, for sums of up to millions of terms."""
    return safely_below(bound * (1 - 4e-10))


def path_to_best(
    network: Network,
    source: int,
    gains: Mapping[int, float],
    most: float,
    fits: Callable[[int, int], bool] | None = None,
) -> list[int]:
    """The path, without `source`, to the nearby site that gains most for its distance; empty if none fits.

    No gain exceeds `most`. `fits` says whether a vertex may be entered after so many units.
    """
    arcs, reached, before, heap = network.successors, {source: 0}, {source: source}, [(0, source)]
    best, price, patience = source, math.inf, _FURTHER
    while heap and patience:
        units, vertex = heapq.heappop(heap)
        if units > reached[vertex]:
            continue
        if vertex in gains and (best == source or units / max(gains[vertex], 1e-300) < price):
            best, price = vertex, units / max(gains[vertex], 1e-300)
        if best != source:
            patience -= 1
            if units >= price * most:
                break
        for head, step in arcs[vertex].items():
            if units + step < reached.get(head, math.inf) and (fits is None or fits(head, units + step)):
                reached[head], before[head] = units + step, vertex
                heapq.heappush(heap, (units + step, head))
    path = []
    while best != source:
        path.append(best)
        best = before[best]
    return path[::-1]


def around_tree(network: Network, source: int, sites: Iterable[int]) -> list[int]:
    """A walk, without `source`, round the shortest paths to `sites` and back. Edges must be two-way."""
    before = distances.shortest_path_tree(network, source)[1]
    children: list[list[int]] = [[] for _ in before]
    joined = np.zeros(len(before), dtype=bool)
    joined[source] = True
    for vertex in sites:
        while not joined[vertex]:
            joined[vertex] = True
            children[before[vertex]].append(vertex)
            vertex = before[vertex]
    walk, at = [], source
    while children[at] or at != source:
        at = children[at].pop() if children[at] else before[at]
        walk.append(at)
    return walk
