"""Shortest paths over arcs that are listed by their tails."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Ints, inlined, kernel

FAR = 2**48
"""The distance to what is out of reach. It is above every budget, and thousands of it fit in an int64."""


class Arcs(NamedTuple):
    """The arcs out of v are those from `first[v]` up to `first[v + 1]`, the shortest first."""

    first: Ints
    head: Ints
    length: Ints

    @classmethod
    def of(cls, size: int, tails: Ints, heads: Ints, lengths: Ints) -> "Arcs":
        order = np.lexsort((lengths, tails))
        return cls(np.searchsorted(tails[order], np.arange(size + 1)), heads[order], lengths[order])


class Tree(NamedTuple):
    distance: Ints
    parent: Ints

    @classmethod
    def blank(cls, size: int) -> "Tree":
        return cls(np.full(size, FAR), np.full(size, -1))


def to_root(parent: Ints, vertex: int) -> list[int]:
    path = [int(vertex)]
    while parent[path[-1]] >= 0:
        path.append(int(parent[path[-1]]))
    return path


@inlined
def arc_length(arcs: Arcs, tail: int, head: int) -> int:
    for arc in range(arcs.first[tail], arcs.first[tail + 1]):
        if arcs.head[arc] == head:
            return int(arcs.length[arc])
    return FAR


@kernel
def dijkstra(arcs: Arcs, source: int, radius: int, tree: Tree) -> None:
    """Fill a blank tree with the shortest paths that are no longer than `radius`."""
    distance, parent = tree
    distance[source] = 0
    heap = [(distance[source], source)]
    while heap:
        reached, tail = heappop(heap)
        if reached > distance[tail]:
            continue
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head, further = arcs.head[arc], reached + arcs.length[arc]
            if further > radius:
                break
            if further < distance[head]:
                distance[head], parent[head] = further, tail
                heappush(heap, (further, head))
