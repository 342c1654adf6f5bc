"""The greedy baseline, and the quick bounds that go with a first answer."""

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Floats
from snowbound.solvers.orderings import sparse
from snowbound.solvers.orderings.any_weight import offer_greedy
from snowbound.solvers.orderings.bounds import bound_by_sites
from snowbound.solvers.orderings.lookahead import Lookahead
from snowbound.solvers.orderings.stops import Stops, is_over_at_once
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.sparse_walks import is_table_slow


def solve(problem: Ordering, run: Run) -> None:
    """No guarantee. O(n²): go next to the site that lowers the weight most for each unit of length."""
    if is_over_at_once(problem, run):
        return
    if is_table_slow(problem):
        sparse.solve(problem, run)
    elif problem.weight.formula is None:
        offer_greedy(problem, run, Distances(problem.network, problem.sites, run.check))
    else:
        stops = Stops(problem, run)
        stops.offer(greedy_order(stops))


def first_answer(problem: Ordering, run: Run) -> Stops | None:
    """Give the run a solution and a bound at once. Returns None if nothing is left to do.

    Under constraints, the run may still be without a solution.
    """
    if is_over_at_once(problem, run):
        return None
    stops = Stops(problem, run)
    if stops.conditions and stops.conditions.is_contradictory:
        run.infeasible = True
        return None
    stops.offer(greedy_order(stops))
    run.prove(safely_below(quick_bound(stops)))
    return stops


def gains(stops: Stops) -> Floats:
    """What each site would take off the weight, if it came first."""
    if stops.has_scenarios:
        return stops.chances @ stops.targets
    return -np.expm1(-stops.amounts) if stops.independent else stops.amounts


def greedy_order(stops: Stops, rng: np.random.Generator | None = None, noise: float = 0.0) -> list[int]:
    """With `rng`, each choice is blurred by a random factor of up to 1 + `noise`.

    It keeps the precedences, and the other constraints as far as it can see.
    """
    gain, alive = gains(stops), stops.chances.copy()
    # On one-way streets, first finish the part of the map that cannot be re-entered.
    reach = stops.distances.reachable.sum(axis=1)
    left, order = np.arange(1, stops.size), [0]
    lookahead = Lookahead(stops.conditions) if stops.conditions else None
    while len(left):
        open_now = lookahead.choices(left) if lookahead else left
        open_now = open_now[reach[open_now] == reach[open_now].max()]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            price = np.where(gain[open_now] > 0, stops.lengths[order[-1], open_now] / gain[open_now], np.inf)
        if rng is not None:
            price *= 1 + noise * rng.random(len(price))
        site = int(open_now[price.argmin()])
        order.append(site)
        if lookahead:
            lookahead.go(site)
        left = left[left != site]
        if stops.has_scenarios and alive[stops.targets[:, site]].any():
            alive[stops.targets[:, site]] = 0
            gain = alive @ stops.targets
    return order


def quick_bound(stops: Stops) -> float:
    direct = _from_start(stops.lengths)
    if stops.has_scenarios:
        return float(stops.chances @ np.where(stops.targets, direct, np.inf).min(axis=1))
    entering = np.where(np.eye(stops.size, dtype=bool), np.inf, stops.lengths).min(axis=0)[1:]
    homeward = float(stops.homeward[1:].min(initial=np.inf))
    return bound_by_sites(stops.amounts, stops.independent, direct, entering, stops.surcharge, homeward)


def _from_start(lengths: Floats) -> Floats:
    """Dijkstra on the table, since a matrix may hold a shorter way round than its own entry."""
    reached: Floats = lengths[0].copy()
    done = np.zeros(len(lengths), dtype=bool)
    for _ in lengths:
        nearest = int(np.where(done, np.inf, reached).argmin())
        done[nearest] = True
        np.minimum(reached, reached[nearest] + lengths[nearest], out=reached)
    return reached
