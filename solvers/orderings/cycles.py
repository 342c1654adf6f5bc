"""Which memories to add, so that the cheapest relaxed paths stop repeating sites."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from snowbound.solvers.kernel import Bools

_AT_ONCE = 10


def forbidding(paths: Iterable[tuple[list[int], list[float]]], remembers: Bools, most: int) -> Bools:
    """`remembers`, and about `most` memories more, against the cycles of these paths.

    Each memory splits nodes, so the first cycles are those that are common, heavy and short, and lack few.
    Each path comes with the weight at each of its positions.
    """
    cycles: dict[tuple[int, frozenset[int]], float] = defaultdict(float)
    for path, weights in paths:
        last: dict[int, int] = {}
        for position, site in enumerate(path):
            if site in last:
                cycles[site, frozenset(path[last[site] + 1 : position])] += weights[position]
            last[site] = position
    wanted = remembers.copy()
    mindful = [set(np.flatnonzero(column).tolist()) for column in remembers.T]
    while most > 0:
        effort = {
            (site, between): len(between - mindful[site]) * len(between) / weight
            for (site, between), weight in cycles.items()
            if not between <= mindful[site]
        }
        if not effort:
            break
        for site, between in sorted(effort, key=effort.__getitem__)[:_AT_ONCE]:
            if most > 0:
                most -= len(between - mindful[site])
                mindful[site] |= between
                wanted[list(between), site] = True
    return wanted
