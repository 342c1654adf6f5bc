"""A* for multi-target search with scenarios, in exact integers."""

import heapq
from fractions import Fraction

import numpy as np

from snowbound.problems.traveler.beliefs import bits
from snowbound.solvers.orderings.stops import Stops

_MAX_STATES = 4_000_000


def search_scenarios(stops: Stops) -> None:
    """A state is a site and the scenarios still alive; off a metric, the visited sites too.

    The bound sends each scenario straight to its nearest target.
    """
    problem, run, size = stops.problem, stops.run, stops.size
    weight, sites = problem.weight, problem.sites
    assert run.value is not None
    metric = problem.network.obeys_triangle_inequality
    units, reachable = stops.distances.units.tolist(), stops.distances.reachable.tolist()
    shares = [int(chance / weight.unit) for chance, _ in weight.scenarios]
    surcharge = int(weight.surcharge / weight.unit)
    ceiling = int(run.value / problem.value_unit)
    ways = stops.distances.units if metric else problem.network.closure().matrix
    assert ways is not None
    ways = ways if metric else ways[np.ix_(sites, sites)]
    ways = np.where(stops.distances.reachable, ways.astype(object), ceiling)
    nearest = np.array(
        [ways[:, np.isin(sites, list(targets))].min(axis=1) for _, targets in weight.scenarios]
    ).T.tolist()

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
                ahead = [(shares[k], nearest[site][k]) for k in bits(left)]
                bound = (
                    spent + sum(p * d for p, d in ahead) + surcharge * max((d for _, d in ahead), default=0)
                )
                if bound < ceiling:
                    best[after] = spent, state
                    successors.append((bound, spent, after))
            heapq.heappop(heap)
            for successor in successors:
                heapq.heappush(heap, successor)
    finally:
        run.prove(Fraction(heap[0][0] if heap else ceiling) * problem.value_unit)
