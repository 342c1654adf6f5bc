"""The exact dynamic program over visited sets."""

from typing import Any

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.orderings import any_weight, constrained_dp
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.stops import Stops, is_over_at_once, offer_order
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.subsets import PathTable, TooManyTies, members, require_few, subset_sums, sums_within


def solve(problem: Ordering, run: Run) -> None:
    """Optimal, in O(2ⁿ n²) time and O(2ⁿ n) memory (Held and Karp, 1962)."""
    weight = problem.weight
    require_few(len(problem.sites), "search" if weight.formula else "greedy")
    if weight.formula:
        if stops := first_answer(problem, run):
            _held_karp(problem, run, stops.distances, *subset_weights(stops))
    elif not is_over_at_once(problem, run):
        distances = Distances(problem.network, problem.sites, run.check)
        any_weight.offer_greedy(problem, run, distances)
        _held_karp(problem, run, distances, *any_weight.tabulate(problem, run))


def _held_karp(problem: Ordering, run: Run, distances: Distances, weights: Floats, over: Bools) -> None:
    if problem.constraints:
        required = sum(1 << site - 1 for site in problem.rules.required)
        charged = ~over & (np.arange(len(over)) & required != required) | problem.return_to_start
        constrained_dp.solve(problem, run, distances, weights * charged)
        return
    weight, sites, size = problem.weight, problem.sites, len(distances)
    whole = weight.formula == "additive" and weight.initial < 2**40
    weights = np.rint(weights / float(weight.unit)) if whole else weights

    def exact_weight(subset: int) -> Any:
        return weight.along(sites[site] for site in (0, *members(subset)))[-1]

    table = PathTable(
        distances, np.where(over, 1, np.maximum(weights, 1e-300)), exact_weight, whole, run.check
    )
    ends = np.flatnonzero(over)
    totals = table.cost[ends]
    home = np.zeros(size, dtype=int)
    if problem.return_to_start:
        totals, home = totals + table.lengths[:, 0], distances.units[:, 0]
    candidates = [divmod(position, size) for position in table.near_least(totals.ravel())]
    try:
        cost, end, last = min(
            (table.exact_cost(int(ends[end]), last) + int(home[last]), end, last) for end, last in candidates
        )
        bound = cost * problem.value_unit
    except TooManyTies:
        (end, last), bound = divmod(int(totals.argmin()), size), None
    order = table.path(int(ends[end]), last)
    offer_order(problem, run, distances, order)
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
