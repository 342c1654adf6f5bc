"""The tours that `concatenation` is built from, by any of the tour methods."""

import math
from dataclasses import replace
from fractions import Fraction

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


def quota_tours(stops: Stops, epsilon: float) -> tuple[Frontier, float | None]:
    """A frontier, and the factor in length within which it matches any tour's prize, if that is proved."""
    problem, run = stops.problem, stops.run
    on_tree = is_tree(problem.network, problem.origin)
    default = "dp" if stops.has_scenarios else "fptas" if on_tree else "primal-dual"
    name = run.options.tour_method or default
    known = [method.name for method in tours.METHODS if not method.bound_only]
    if name not in known:
        raise InputError(f"tour_method: {name!r} finds no tours; {suggestion(name, known)}")
    if stops.has_scenarios and name != "dp":
        raise NotApplicable("with scenarios only dp can find its tours")
    if name == "fptas" and not on_tree:
        raise NotApplicable("fptas finds tours only on a tree")
    run.details["tour_method"] = name
    prizes = np.append(0, stops.amounts[1:])
    if name == "dp":
        return _from_table(stops), 1.0
    if name == "fptas":
        return _from_tree(stops, epsilon), 1 + epsilon
    if name == "primal-dual":
        factor = min(5.0, 4 + epsilon) if problem.network.is_metric else math.inf
        lagrangian, proved = QuotaTours(stops.distances, prizes, run.clock), False
        with run.clock.phase(0.8 * run.clock.remaining):
            proved = lagrangian.cover(factor)
        if lagrangian.frontier.reaching(lagrangian.total) is None:  # time ran out before any tour had it all
            lagrangian.record(greedy_order(stops))
        return lagrangian.frontier, factor if proved else None
    return _from_method(stops, name)


def _from_table(stops: Stops) -> Frontier:
    require_few(stops.size, "local-search")
    circuits, (weights, over) = Circuits(stops.distances, stops.run.check), subset_weights(stops)
    losses = np.where(over, -1, weights)
    subsets = np.lexsort((losses, circuits.lengths))
    subsets = subsets[losses[subsets] < np.minimum.accumulate(np.append(np.inf, losses[subsets]))[:-1]]
    frontier = Frontier()
    frontier.points = [Point(circuits.lengths[s], -losses[s], circuits.order(int(s))) for s in subsets]
    return frontier


def _from_tree(stops: Stops, epsilon: float) -> Frontier:
    """Half of the allowance goes to the curve, and half to keeping few of its points."""
    problem, half = stops.problem, math.sqrt(1 + epsilon) - 1
    curve = TreeCurve(problem.network, problem.sites, np.append(0, stops.amounts[1:]), half, stops.run.check)
    with np.errstate(divide="ignore"):
        bands = np.floor(np.log(curve.lengths) / math.log1p(half))
    frontier = Frontier()
    rows = np.flatnonzero(np.append(bands[1:] != bands[:-1], True)).tolist()
    frontier.points = [Point(curve.lengths[row], curve.prizes[row], curve.order(row)) for row in rows]
    return frontier


def _within(problem: Ordering, budget: Fraction) -> TourProblem:
    weight, names = problem.weight, problem.network.vertices
    values = {names[vertex]: value for vertex, value in weight.vertex_values().items()}
    tour = ProbabilityQuotaTour if weight.formula == "independent" else QuotaTour
    return tour(problem.network, problem.start, values, max_length=budget)


def _from_method(stops: Stops, name: str) -> tuple[Frontier, float | None]:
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
