"""The dynamic program over visited sets, under constraints.

Precedences and forbidden steps only strike entries from the Held–Karp table. A deadline does more, since
the cheapest path to an entry need not be the shortest. So a second table holds the earliest arrivals, which
settles what is feasible, and A* walks back from the end with the two tables as its bounds.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.orderings.conditions import Conditions
from snowbound.solvers.orderings.stops import offer_order
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.subsets import least_costs

_MAX_LABELS = 4_000_000
_TIE = 1 + 1e-13  # bounds this close count as equal, so that the search dives through ties


class _Ending(NamedTuple):
    """The last part of an order, from `order[0]` on. The heap takes the least bound, then the longest."""

    bound: float
    subset: int
    """The sites up to and including `order[0]`."""
    cost: float
    latest: float
    """The latest arrival at `order[0]` that keeps it on time: a whole number of units, or infinity."""
    order: tuple[int, ...]


def solve(problem: Ordering, run: Run, distances: Distances, weights: Floats) -> None:
    """`weights` has the weight of each subset."""
    conditions = Conditions(problem, distances)
    if conditions.is_contradictory:
        run.infeasible = True
        return
    weights = np.maximum(weights, 1e-300)  # 0 × inf is not a number
    lengths = np.where(conditions.steps, distances.floats, np.inf)
    cost, earliest = _tables(conditions, lengths, weights, run)
    units, limits, everything = distances.units.tolist(), conditions.limits, len(weights) - 1
    home = weights[-1] * distances.floats[:, 0] if problem.return_to_start else np.zeros(len(distances))
    heap = [
        _Ending(cost[-1, site] + home[site], everything, home[site], limits.get(site, math.inf), (site,))
        for site in np.flatnonzero(conditions.last & (cost[-1] < np.inf)).tolist()
    ]
    heapq.heapify(heap)
    # The endings of one subset and site leave the heap by rising cost, so each must allow a later arrival.
    settled: dict[tuple[int, int], float] = {}
    bound = 0.0
    try:
        while heap:
            run.check()
            bound, subset, spent, latest, order = heapq.heappop(heap)
            if not subset:
                offer_order(problem, run, distances, order)
                return
            if len(heap) + len(settled) > _MAX_LABELS:
                run.reason = "a proof needs more memory than dp allows itself; use search"
                return
            site = order[0]
            if latest <= settled.get((subset, site), -1):
                continue
            settled[subset, site] = latest
            before = subset ^ 1 << site - 1
            costs = spent + weights[before] * lengths[:, site]
            bounds = costs + cost[before]
            for previous in np.flatnonzero(bounds < np.inf).tolist():
                leave = latest if latest == math.inf else latest - units[previous][site]
                leave = min(leave, limits.get(previous, math.inf))
                if leave == math.inf or int(earliest[before, previous]) << conditions.shift <= leave:
                    least = bound if bounds[previous] <= bound * _TIE else bounds[previous]
                    heapq.heappush(heap, _Ending(least, before, costs[previous], leave, (previous, *order)))
        run.infeasible = True
    finally:
        run.prove(safely_below(bound - 1e-200))


def _tables(conditions: Conditions, lengths: Floats, weights: Floats, run: Run) -> tuple[Floats, Floats]:
    """The least cost of each entry that some punctual path reaches, and the earliest such arrival."""

    def in_order(subsets: Ints, site: int, _: Floats) -> Bools:
        return np.asarray(subsets & conditions.needs[site] == conditions.needs[site])

    def on_time(subsets: Ints, site: int, arrivals: Floats) -> Bools:
        admitted = in_order(subsets, site, arrivals)
        for timed in conditions.limits:
            is_behind = (subsets >> timed - 1 & 1 == 1) & (timed != site)
            admitted &= is_behind | (arrivals + conditions.soonest[site, timed] <= conditions.due[timed])
        return admitted

    if not conditions.limits:
        return least_costs(lengths, weights, run.check, in_order), np.zeros((0, 0))
    ticks = np.where(conditions.steps, conditions.ticks, np.inf)
    earliest = least_costs(ticks, np.ones(len(weights)), run.check, on_time)
    cost = least_costs(lengths, weights, run.check, lambda subsets, site, _: earliest[subsets, site] < np.inf)
    return cost, earliest
