"""Each searcher in turn goes to a near look that is worth having, for as long as its budget lasts."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from snowbound.problems.team import TeamSearch
from snowbound.solvers.kernel import Flag, Ints, kernel, stopped
from snowbound.solvers.run import Run
from snowbound.solvers.team.bounds import most_found
from snowbound.solvers.team.ground import Ground, Looks, gain_of
from snowbound.solvers.team.paths import FAR, Arcs, to_root

_SUPPLIES = (1.0, 4.0, 0.5, 2.0, 0.25, 0.75, 1.4, 16.0)
"""A look is worth having if it is among the best, which together would use this many times the budgets."""
_MOST_STEPS, _MOST_INTERPRETED_STEPS = 500_000, 20_000
_NEGLIGIBLE = 1e-15


class Errand(NamedTuple):
    start: int
    budget: int
    to_end: Ints
    least_gain: float
    most_steps: int


def solve(problem: TeamSearch, run: Run) -> None:
    """No guarantee, but a bound."""
    first_answer(problem, run)


def first_answer(problem: TeamSearch, run: Run) -> Ground:
    """Offer greedy plans and prove the knapsack bound."""
    run.activity = "greedy"
    run.prove(0)
    run.offer([walk or () for walk in problem.direct_walks])
    ground = Ground(problem)
    run.prove(problem.total - most_found(ground))
    plans: list[list[Ints]] = []
    try:
        for least_gain in _thresholds(ground):
            plans.append(extended(ground, run, [start[None] for start in ground.starts], least_gain))
            run.check()
    finally:
        if plans:
            ground.offer(run, max(plans, key=ground.share))
    return ground


def _thresholds(ground: Ground) -> list[float]:
    sites = ground.sites[np.argsort(-ground.looks.first[ground.sites], kind="stable")]
    if not len(sites):
        return [0.0]
    spent = np.cumsum(ground.arrival[sites], dtype=float)
    last = np.searchsorted(spent, np.array(_SUPPLIES) * ground.budgets.sum(dtype=float))
    return list(dict.fromkeys(ground.looks.first[sites[np.minimum(last, len(sites) - 1)]].tolist()))


def extended(ground: Ground, run: Run, walks: list[Ints], least_gain: float = 0.0) -> list[Ints]:
    """The walks, each carried on greedily with the length that it has left, and then to its end."""
    counts, longer = ground.counts(walks), []
    most_steps = (_MOST_STEPS if ground.compiled else _MOST_INTERPRETED_STEPS) // len(walks)
    for walk, budget, home in zip(walks, ground.budgets, ground.homeward, strict=True):
        left = int(budget - ground.steps(walk).sum())
        errand = Errand(int(walk[-1]), left, home.distance, least_gain, most_steps)
        onward = roam.choose(ground.compiled)(ground.arcs, ground.looks, errand, counts, run.clock.flag)
        way_home = np.array(to_root(home.parent, onward[-1])[1:], dtype=np.int64)
        counts[way_home] += 1
        longer.append(np.concatenate([walk[:-1], onward, way_home]))
    return longer


@kernel
def roam(arcs: Arcs, looks: Looks, errand: Errand, counts: Ints, flag: Flag) -> Ints:
    """A walk from which the end stays in reach. Its looks are added to `counts`.

    Each leg is the shortest path that gains most for its length, among those to the looks worth having that
    are at most half as far again as the nearest. Where none is left, the standard is lowered.
    """
    size = len(counts)
    distance, parent, collected = np.full(size, FAR), np.full(size, -1), np.zeros(size)
    walk = np.full(errand.most_steps + size + 1, errand.start)
    steps, left, least_gain = 0, errand.budget, max(errand.least_gain, _NEGLIGIBLE)
    while steps < errand.most_steps and not stopped(flag):
        here = walk[steps]
        distance[here], collected[here] = 0, 0.0
        heap, touched = [(distance[here], here)], [here]
        horizon, target, best_rate, best_refused = left, -1, 0.0, 0.0
        while heap and heap[0][0] <= horizon:
            reached, tail = heappop(heap)
            if reached > distance[tail]:
                continue
            if tail != here:
                gain = gain_of(looks, tail, counts[tail])
                collected[tail] = collected[parent[tail]] + gain
                if gain < least_gain:
                    best_refused = max(best_refused, gain)
                elif collected[tail] / (reached + 1e-9) > best_rate:
                    target, best_rate = tail, collected[tail] / (reached + 1e-9)
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                head, further = arcs.head[arc], reached + arcs.length[arc]
                if further > horizon:
                    break
                if further < distance[head] and further + errand.to_end[head] <= left:
                    if distance[head] == FAR:
                        touched.append(head)
                    distance[head], parent[head] = further, tail
                    heappush(heap, (further, head))
                    if gain_of(looks, head, counts[head]) >= least_gain:
                        horizon = min(horizon, further + further // 2)
        if target < 0 and best_refused < _NEGLIGIBLE:
            # Only a second look here can be left, and it needs a step away.
            if len(touched) == 1 or gain_of(looks, here, counts[here]) < _NEGLIGIBLE:
                break
            target = touched[1]
        if target < 0:
            least_gain = max(0.7 * best_refused, _NEGLIGIBLE)
        else:
            left -= distance[target]
            vertex = target
            while vertex != here:
                steps, vertex = steps + 1, parent[vertex]
            position = steps
            while target != here:
                walk[position] = target
                counts[target] += 1
                position, target = position - 1, parent[target]
        for vertex in touched:
            distance[vertex] = FAR
    return walk[: steps + 1]
