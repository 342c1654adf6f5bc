"""The tours that `concatenation` is built from, by any of the tour methods."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TypeAlias

import numpy as np

from snowbound.problems.errors import InputError, NotApplicable, suggestion
from snowbound.problems.orderings import Ordering
from snowbound.problems.tours import ProbabilityQuotaTour, QuotaTour, TourProblem
from snowbound.solvers import tours
from snowbound.solvers.orderings.dp import subset_weights
from snowbound.solvers.orderings.greedy import greedy_order
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.run import Run
from snowbound.solvers.subsets import require_few
from snowbound.solvers.tours.dp import Circuits
from snowbound.solvers.tours.frontier import Frontier, Point
from snowbound.solvers.tours.lagrangian import QuotaTours
from snowbound.solvers.tours.tree_curve import TreeCurve, is_tree

Traced: TypeAlias = tuple[Frontier, float | None]
"""A frontier, and the factor in length within which it matches any tour's prize, if that is proved."""


def quota_tours(stops: Stops, epsilon: float) -> Traced:
    problem, run = stops.problem, stops.run
    on_tree = is_tree(problem.network, problem.origin)
    name = run.options.tour_method or ("dp" if stops.has_scenarios else "fptas" if on_tree else "primal-dual")
    known = [method.name for method in tours.METHODS if not method.bound_only]
    if name not in known:
        raise InputError(f"tour_method: {name!r} finds no tours; {suggestion(name, known)}")
    trace = _TRACERS.get(name, partial(_from_method, name=name))
    exact_prizes = trace is _from_table
    if stops.has_scenarios and not exact_prizes:
        raise NotApplicable("with scenarios only dp can find its tours")
    run.details["tour_method"] = name
    frontier, factor = trace(stops, epsilon)
    amounts = stops.amounts[1:]
    # The other methods sum prizes as doubles, in which so small a one is lost.
    is_lost = not exact_prizes and amounts[amounts > 0].min() < 1e-12 * amounts.sum()
    return frontier, None if is_lost else factor


def _from_primal_dual(stops: Stops, epsilon: float) -> Traced:
    clock, prizes = stops.run.clock, np.append(0, stops.amounts[1:])
    factor = min(5.0, 4 + epsilon) if stops.problem.network.is_metric else math.inf
    lagrangian, proved = QuotaTours(stops.distances, prizes, clock), False
    with clock.phase(0.8 * clock.remaining):
        proved = lagrangian.cover(factor)
    if lagrangian.frontier.reaching(lagrangian.total) is None:  # time ran out before any tour had it all
        lagrangian.record(greedy_order(stops))
    return lagrangian.frontier, factor if proved else None


def _from_table(stops: Stops, epsilon: float) -> Traced:
    require_few(stops.size, "local-search")
    circuits, (weights, over) = Circuits(stops.distances, stops.run.check), subset_weights(stops)
    losses = np.where(over, -1, weights)
    subsets = np.lexsort((losses, circuits.lengths))
    subsets = subsets[losses[subsets] < np.minimum.accumulate(np.append(np.inf, losses[subsets]))[:-1]]
    frontier = Frontier()
    frontier.points = [Point(circuits.lengths[s], -losses[s], circuits.order(int(s))) for s in subsets]
    return frontier, 1.0


def _from_tree(stops: Stops, epsilon: float) -> Traced:
    """Half of the allowance goes to the curve, and half to keeping few of its points."""
    problem, half = stops.problem, math.sqrt(1 + epsilon) - 1
    if not is_tree(problem.network, problem.origin):
        raise NotApplicable("fptas finds tours only on a tree")
    curve = TreeCurve(problem.network, problem.sites, np.append(0, stops.amounts[1:]), half, stops.run.check)
    with np.errstate(divide="ignore"):
        bands = np.floor(np.log(curve.lengths) / math.log1p(half))
    frontier = Frontier()
    rows = np.flatnonzero(np.append(bands[1:] != bands[:-1], True)).tolist()
    frontier.points = [Point(curve.lengths[row], curve.prizes[row], curve.order(row)) for row in rows]
    return frontier, 1 + epsilon


def _within(problem: Ordering, budget: Fraction) -> TourProblem:
    weight, names = problem.weight, problem.network.vertices
    values = {names[vertex]: value for vertex, value in weight.vertex_values().items()}
    tour = ProbabilityQuotaTour if weight.formula == "independent" else QuotaTour
    return tour(problem.network, problem.start, values, max_length=budget)


def _from_method(stops: Stops, epsilon: float, name: str) -> Traced:
    """Solve budgets from the longest down, each just short of the last tour."""
    problem, run = stops.problem, stops.run
    method = next(method for method in tours.METHODS if method.name == name)
    frontier, exact = Frontier(), True
    budget = int(stops.distances.units.max()) * stops.size * problem.network.unit
    while budget >= 0:
        tour_problem = _within(problem, budget)
        inner = Run(tour_problem, replace(run.options, gap=0.0), run.clock)
        method.run(tour_problem, inner)
        run.check()
        assert inner.best is not None
        exact &= inner.optimal
        order, length = (
            stops.distances.order_of(inner.best.solution, False),
            tour_problem.length(inner.best.solution),
        )
        frontier.add(Point(float(length), math.fsum(stops.amounts[order[1:]]), order))
        budget = length - problem.network.unit
    return frontier, 1.0 if exact else None


_TRACERS: dict[str, Callable[[Stops, float], Traced]] = {
    "dp": _from_table,
    "fptas": _from_tree,
    "primal-dual": _from_primal_dual,
}
"""The methods that trace a whole frontier at once. Any other is asked for one tour at a time."""
