"""The exact dynamic program over visited sets."""

import numpy as np

from snowbound.problems.orderings import Ordering
from snowbound.problems.weights import AdditiveWeight
from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.subsets import PathTable, TooManyTies, members, require_few, subset_sums, sums_within


def solve(problem: Ordering, run: Run) -> None:
    """Optimal, in O(2ⁿ n²) time and O(2ⁿ n) memory (Held and Karp, 1962)."""
    require_few(len(problem.sites), "search")
    stops = first_answer(problem, run)
    if stops is None:
        return
    weight, sites = problem.weight, problem.sites
    weights, over = subset_weights(stops)
    whole = isinstance(weight, AdditiveWeight) and weight.initial < 2**40
    weights = np.rint(weights / float(weight.unit)) if whole else weights

    def exact_weight(subset: int) -> int:
        return weight.along(sites[site] for site in (0, *members(subset)))[-1]

    table = PathTable(
        stops.distances, np.where(over, 1, np.maximum(weights, 1e-300)), exact_weight, whole, run.check
    )
    ends = np.flatnonzero(over)
    totals = table.cost[ends]
    home = np.zeros(stops.size, dtype=int)
    if problem.return_to_start:
        totals, home = totals + table.lengths[:, 0], stops.distances.units[:, 0]
    candidates = [divmod(position, stops.size) for position in table.near_least(totals.ravel())]
    try:
        cost, end, last = min(
            (table.exact_cost(int(ends[end]), last) + int(home[last]), end, last) for end, last in candidates
        )
        bound = cost * problem.value_step
    except TooManyTies:
        (end, last), bound = divmod(int(totals.argmin()), stops.size), None
    order = table.path(int(ends[end]), last)
    stops.offer(order)
    run.prove(safely_below(totals.min() * (float(weight.unit) if whole else 1)) if bound is None else bound)


def subset_weights(stops: Stops) -> tuple[Floats, Bools]:
    """For each subset: its weight, and whether the walk may end there."""
    if stops.has_scenarios:
        place = 1 << np.arange(stops.size - 1)
        groups = [
            (int(place[row[1:]].sum()), float(p)) for row, p in zip(stops.targets, stops.chances, strict=True)
        ]
        alive = sums_within(stops.size - 1, groups)[::-1]
        return alive + stops.surcharge, alive == 0
    sums = subset_sums(stops.amounts[1:])
    over = sums[::-1] == 0
    if stops.independent:
        sure = [not stops.problem.weight.at([site]) for site in stops.problem.sites[1:]]
        over |= subset_sums(np.array(sure, dtype=float)) > 0
    return stops.weights(sums + stops.amounts[0], sums[::-1]), over
