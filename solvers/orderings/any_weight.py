"""What `greedy` and `dp` do with a weight that has no formula: they ask it about one set at a time."""

import math
from fractions import Fraction

import numpy as np

from snowbound.formulations.base import paced
from snowbound.problems.distances import Distances
from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.orderings.stops import offer_order
from snowbound.solvers.run import Run
from snowbound.solvers.subsets import members


def offer_greedy(problem: Ordering, run: Run, distances: Distances) -> None:
    """Go next to the site that lowers the weight most for each unit of length, or else to the nearest."""
    weight, sites = problem.weight, problem.sites
    # On one-way streets, first finish the part of the map that cannot be re-entered.
    reach = distances.reachable.sum(axis=1).tolist()
    state, order, left = weight.visit(weight.initial, sites[0]), [0], set(range(1, len(sites)))
    offer_order(problem, run, distances, [0, *sorted(left, key=lambda site: -reach[site])])
    while left:
        now, choices = weight.of(state), []
        for site in paced(left, run.check):
            gain = float(now - weight.of(weight.visit(state, sites[site])))
            length = float(distances.floats[order[-1], site])
            choices.append((-reach[site], length / gain if gain > 0 else math.inf, length, site))
        order.append(min(choices)[-1])
        left.remove(order[-1])
        state = weight.visit(state, sites[order[-1]])
    offer_order(problem, run, distances, order)


def tabulate(problem: Ordering, run: Run) -> tuple[Floats, Bools]:
    """For each subset: its weight, and whether the walk may end there.

    It declines a weight that a visit can raise, since a detour round a vertex might then pay.
    """
    weight, sites = problem.weight, problem.sites
    states = [weight.visit(weight.initial, sites[0])]
    for site in sites[1:]:
        states += [weight.visit(state, site) for state in paced(states, run.check)]
    numbers: dict[Fraction, int] = {}
    number = np.array([numbers.setdefault(weight.of(s), len(numbers)) for s in paced(states, run.check)])
    exact = list(numbers)
    weights = np.array([float(value * weight.unit) for value in paced(exact, run.check)])[number]
    subsets = np.arange(len(states))
    for bit, site in enumerate(sites[1:]):
        run.check()
        after = subsets | 1 << bit
        doubtful = np.flatnonzero((weights[after] >= weights) & (number[after] != number))
        for subset in paced(doubtful.tolist(), run.check):
            if exact[number[after[subset]]] > exact[number[subset]]:
                name, *before = problem.network.names([site, *(sites[v] for v in members(subset))])
                raise NotApplicable(
                    f"the weight must never rise, and it does when {name!r} is visited after {before}; "
                    "use greedy, or exact numbers if rounding is the cause"
                )
    return weights, number == numbers.get(Fraction(0), -1)
