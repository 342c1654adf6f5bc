"""Theorem 3: walk quota tours of geometrically growing length, one after another."""

import math
import random
from itertools import pairwise

from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Ordering
from snowbound.solvers.orderings.quota_tours import quota_tours
from snowbound.solvers.orderings.stops import Stops, is_over_at_once
from snowbound.solvers.run import Run
from snowbound.solvers.tours.frontier import Frontier

GROWTH = 3.591121476668622
"""The root of γ ln γ = γ + 1."""


def solve(problem: Ordering, run: Run) -> None:
    """Within 3.59 β of the optimum, from tours that are within β of the shortest for their prize.

    That is 3.59 + ε on trees, 14.4 + ε on metrics and 3.59 with exact tours. Tour i is the most
    rewarding of length up to γ^(i + u). The walk changes at finitely many offsets u, and the
    deterministic version tries each. A paid failure is outside the theorem, and gets no factor.
    """
    if not problem.network.is_symmetric:
        raise NotApplicable("it walks tours in both directions, so every length must be the same both ways")
    if is_over_at_once(problem, run):
        run.guarantee = 1.0 if problem.network.is_metric else None
        return
    stops = Stops(problem, run)
    frontier, stretch = quota_tours(stops, run.options.epsilon / GROWTH)
    proved = (
        stretch is not None and problem.network.is_metric and (problem.return_to_start or not stops.surcharge)
    )
    factor = GROWTH * stretch if proved and stretch else None
    if run.options.randomized:
        rng = random.Random(run.options.seed)
        stops.offer(_concatenate(stops, _schedule(frontier, rng.random()), rng))
        run.details["expected_factor"] = factor  # a single draw may exceed it
        return
    breaks = sorted(
        {math.log(point.length, GROWTH) % 1 for point in frontier.points if point.length} or {0.0}
    )
    for low, high in pairwise([*breaks, breaks[0] + 1]):
        run.check()
        stops.offer(_concatenate(stops, _schedule(frontier, (low + high) / 2), None))
    run.guarantee = factor


def _schedule(frontier: Frontier, offset: float) -> list[list[int]]:
    """What lies at distance zero comes first, and the lengths then start below the shortest other tour."""
    tours = [frontier.within(0).order]
    positive = [point.length for point in frontier.points if point.length]
    step = math.floor(math.log(positive[0], GROWTH) - offset) if positive else 0
    while tours[-1] != frontier.points[-1].order:
        tours.append(frontier.within(GROWTH ** (step + offset)).order)
        step += 1
    return tours


def _concatenate(stops: Stops, tours: list[list[int]], rng: random.Random | None) -> list[int]:
    """Skip what has been visited. Without `rng`, each tour goes the way that costs less from the start."""
    order = [0]
    for tour in tours:
        visited = set(order)
        new = [site for site in tour if site not in visited]
        if rng is not None:
            order += new if rng.random() < 0.5 else new[::-1]
        else:
            order += min(new, new[::-1], key=lambda way: _round_trip_cost(stops, order, way))
    return order


def _round_trip_cost(stops: Stops, before: list[int], way: list[int]) -> int:
    """The conditional expectation's only term that depends on this tour's direction."""
    sites, trip = stops.problem.sites, [0, *way, 0]
    weights = stops.problem.weight.along(sites[site] for site in [*before, *way])[len(before) - 1 :]
    units = stops.distances.units[trip[:-1], trip[1:]].tolist()
    return int(sum(weight * step for weight, step in zip(weights, units, strict=True)))
