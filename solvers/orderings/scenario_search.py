"""A* for multi-target search with scenarios, in exact integers."""

import heapq
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from snowbound.problems.traveler.beliefs import bits
from snowbound.solvers.orderings.stops import Stops

_MAX_STATES = 4_000_000


def _direct_bound(stops: Stops, far: int) -> Callable[[int, int], int]:
    """From a site, send each scenario that is alive straight to its nearest target. No path means `far`."""
    problem, weight = stops.problem, stops.problem.weight
    sites, metric = problem.sites, problem.network.obeys_triangle_inequality
    shares = [int(chance / weight.unit) for chance, _ in weight.scenarios]
    surcharge = int(weight.surcharge / weight.unit)
    ways = stops.distances.units if metric else problem.network.closure().matrix
    assert ways is not None
    ways = ways if metric else ways[np.ix_(sites, sites)]
    ways = np.where(stops.distances.reachable, ways.astype(object), far)
    columns = [ways[:, np.isin(sites, list(targets))].min(axis=1) for _, targets in weight.scenarios]
    nearest = np.array(columns).T.tolist()

    def bound(site: int, alive: int) -> int:
        ahead = [(shares[k], nearest[site][k]) for k in bits(alive)]
        return int(sum(p * d for p, d in ahead) + surcharge * max((d for _, d in ahead), default=0))

    return bound


def search_scenarios(stops: Stops) -> None:
    """A state is a site and the scenarios still alive; off a metric, the visited sites too."""
    problem, run, size = stops.problem, stops.run, stops.size
    weight, sites = problem.weight, problem.sites
    assert run.value is not None
    metric = problem.network.obeys_triangle_inequality
    units, reachable = stops.distances.units.tolist(), stops.distances.reachable.tolist()
    ceiling = int(run.value / problem.value_unit)
    still_to_pay = _direct_bound(stops, ceiling)

    start = (0, weight.visit(weight.initial, problem.origin), 0)
    best: dict[tuple[int, int, int], tuple[int, tuple[int, int, int]]] = {start: (0, start)}
    heap = [(0, 0, start)]
    try:
        while heap and len(best) < _MAX_STATES:
            run.check()
            _, cost, state = heap[0]
            at, alive, visited = state
            if not alive:
                order = [at]
                while state != start:
                    state = best[state][1]
                    order.append(state[0])
                stops.offer(order[::-1])
                break
            successors, rate = [], weight.of(alive)
            for site in range(1, size) if cost == best[state][0] else ():
                left = weight.visit(alive, sites[site])
                if not reachable[at][site] or (left == alive if metric else visited >> site & 1):
                    continue
                after, spent = (
                    (site, left, 0 if metric else visited | 1 << site),
                    cost + rate * units[at][site],
                )
                if after in best and best[after][0] <= spent:
                    continue
                bound = spent + still_to_pay(site, left)
                if bound < ceiling:
                    best[after] = spent, state
                    successors.append((bound, spent, after))
            heapq.heappop(heap)
            for successor in successors:
                heapq.heappush(heap, successor)
    finally:
        run.prove(Fraction(heap[0][0] if heap else ceiling) * problem.value_unit)


def search_constrained_scenarios(stops: Stops) -> None:
    """A state is a site and the visited sites. A dearer path to it counts only if it is shorter, and a
    deadline is pending.
    """
    problem, run, conditions = stops.problem, stops.run, stops.conditions
    assert conditions is not None
    weight, units, everything = problem.weight, stops.distances.units.tolist(), (1 << stops.size - 1) - 1
    onward = [(np.flatnonzero(row[1:]) + 1).tolist() for row in conditions.steps]
    soonest = conditions.soonest.tolist() if conditions.limits else []
    alive = weight.visit(weight.initial, problem.origin)
    dearest = weight.of(alive) * sum(map(max, units)) + 1
    ceiling = dearest if run.value is None else int(run.value / problem.value_unit)
    still_to_pay = _direct_bound(stops, ceiling)
    shortest: dict[tuple[int, int], int] = {}
    # Among equal bounds the deepest goes first, as the stops after the search is over all cost nothing.
    heap: list[tuple[int, int, int, int, int, int, tuple[int, ...]]] = [(0, 0, 0, 0, 0, alive, (0,))]
    least = 0
    try:
        while heap and len(heap) + len(shortest) < _MAX_STATES:
            run.check()
            least, depth, length, cost, visited, alive, order = heapq.heappop(heap)
            at = order[-1]
            if visited == everything:
                stops.offer(order)
                return
            if shortest.get((at, visited), length + 1) <= length:
                continue
            shortest[at, visited] = length
            pending = [(v, limit) for v, limit in conditions.limits.items() if not visited >> v - 1 & 1]
            for site in onward[at]:
                if visited >> site - 1 & 1 or conditions.needs[site] & ~visited:
                    continue
                arrival = length + units[at][site]
                if any(soonest[site][v] > limit - arrival >> conditions.shift for v, limit in pending):
                    continue
                left = weight.visit(alive, problem.sites[site])
                spent = cost + weight.of(alive) * units[at][site]
                if (bound := spent + still_to_pay(site, left)) < ceiling:
                    arrival *= any(v != site for v, _ in pending)
                    reached = visited | 1 << site - 1
                    heapq.heappush(heap, (bound, depth - 1, arrival, spent, reached, left, (*order, site)))
        if not heap:
            least, run.infeasible = ceiling, run.best is None
    finally:
        run.prove(Fraction(least) * problem.value_unit)
