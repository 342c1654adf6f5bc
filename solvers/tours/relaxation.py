"""The tour LP, solved on a few edges and priced out over all of them."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from snowbound.formulations.tours.layout import Layout, Pair, pairs_of
from snowbound.problems.errors import NotApplicable
from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.models import SolverFailure, solve_relaxation
from snowbound.solvers.run import Run

if TYPE_CHECKING:
    from snowbound.formulations.tours.mip import TourMip
    from snowbound.formulations.tours.separation import Cut
    from snowbound.solvers.backends.lp_audit import Audit

MAX_SITES = 1200
_NEIGHBOURS = 7


class Relaxed(NamedTuple):
    """`bound` is on the model's objective, and holds for all edges, as `reduced_costs` does."""

    formulation: "TourMip"
    audit: "Audit"
    bound: float
    widths: "dict[Cut, float]"
    degree_prices: Floats
    limit_price: float
    reduced_costs: Floats
    duals: Mapping[Any, float]


def relax(layout: Layout, run: Run, tour: list[int] | None, covering: bool = False) -> Relaxed | None:
    """`tour` is a feasible order, whose edges keep the first LP feasible. None if the LP is infeasible."""
    from snowbound.formulations.tours.mip import TourMip

    if layout.size > MAX_SITES:
        raise NotApplicable(f"the LP takes {MAX_SITES:,} vertices at most; primal-dual gives a bound")
    neighbours = _NEIGHBOURS
    pairs = short_pairs(layout, neighbours) | set(pairs_of(tour or [0]))
    cuts: list[Cut] = []
    while True:
        formulation = TourMip(layout, sorted(pairs), cuts, covering, directed=False)
        cost = formulation.objective(layout.problem.evaluate(layout.tour(tour))) if tour else None
        solved = solve_relaxation(formulation, run, cost)
        if solved is None:
            if tour:
                raise SolverFailure("the solver calls a feasible LP infeasible")
            if neighbours >= layout.size - 1:
                return None
            neighbours, cuts = 4 * neighbours, list(formulation.moats)
            pairs |= short_pairs(layout, neighbours)
            continue
        audit, duals = solved
        model = formulation.model
        widths = {cut: duals[row] for cut, row in formulation.moats.items() if duals.get(row, 0) > 0}
        prices = np.array([duals.get(row, 0.0) for row in model.degree.values()])
        prices = np.maximum(prices, 0) if covering else prices
        limit = duals.get(model.limit, 0.0) / formulation.limit_scale if hasattr(model, "limit") else 0.0
        collects = layout.problem.form == "quota" and layout.prizes.amounts is not None
        limit = max(0.0, limit if collects else -limit)
        costs = reduced_costs(layout, widths, prices, limit)
        absent = np.triu(costs, 1)
        absent[tuple(formulation.pairs.T)] = 0
        bound = audit.dual_value + 2 * float(absent[absent < 0].sum())
        run.prove_float(formulation.bound(bound))
        run.activity = f"LP bound {formulation.bound(bound):.8g}"
        entering = np.argwhere(absent < -1e-11 * (abs(audit.primal_value) or layout.magnitude()))
        if not len(entering):
            return Relaxed(formulation, audit, bound, widths, prices, limit, costs, duals)
        best_first = entering[absent[tuple(entering.T)].argsort(kind="stable")]
        pairs |= {(u, v) for u, v in best_first[: 5 * layout.size].tolist()}
        cuts = [cut for cut, row in formulation.moats.items() if row.lslack() < 0.2]


def short_pairs(layout: Layout, neighbours: int | None = None) -> set[Pair]:
    """The allowed edges from each site to its nearest ones, with more of them at the start."""
    lengths = _without_removed(layout, layout.lengths.copy())
    nearest = lengths.argsort(axis=1, kind="stable")[:, : (neighbours or _NEIGHBOURS) + 1].tolist()
    pairs = {(min(u, v), max(u, v)) for u, row in enumerate(nearest) for v in row if u != v}
    return (pairs | {(0, v) for v in lengths[0].argsort()[:40].tolist() if v}) - layout.removed


def _without_removed(layout: Layout, costs: Floats) -> Floats:
    for pair in layout.removed:
        costs[pair] = np.inf
    return costs


def reduced_costs(layout: Layout, widths: "dict[Cut, float]", prices: Floats, limit_price: float) -> Floats:
    """For every pair of sites: the edge's cost, less the moats that it crosses and its ends' prices."""
    inside = np.zeros((len(widths), layout.size))
    for row, (sites, _) in enumerate(widths):
        inside[row, list(sites)] = 1
    weighted = inside * np.array(list(widths.values()))[:, None]
    around = weighted.sum(axis=0) + prices
    rate = limit_price if layout.problem.form == "budget" else 1.0
    costs: Floats = rate * layout.lengths - around[:, None] - around[None, :] + 2 * weighted.T @ inside
    return _without_removed(layout, costs)


def relax_on_highs(layout: Layout, run: Run, tour: list[int] | None) -> Relaxed | None:
    """`relax` for its bound and reduced costs, which the chosen solver may not give."""
    inner = Run(layout.problem, replace(run.options, solver="highs", solver_options={}, log=False), run.clock)
    try:
        return relax(layout, inner, tour)
    finally:
        run.prove(inner.bound or Fraction(0))


def useful_edges(relaxed: Relaxed, ceiling: float) -> Bools:
    """For every pair of sites, whether a tour whose value is at most `ceiling` could use its edge."""
    formulation, layout = relaxed.formulation, relaxed.formulation.layout
    useful = np.isfinite(relaxed.reduced_costs)
    if ceiling < np.inf:
        margin = 1e-9 * (abs(relaxed.bound) + layout.magnitude())
        most = formulation.objective(Fraction(max(ceiling, 0))) + margin
        # An edge also brings in the stops at its ends, unless the bound has counted them already.
        stops = np.array([max(relaxed.audit.reduced_costs[id(visit)], 0) for visit in formulation.visits])
        stops[layout.required] = 0
        useful &= relaxed.bound + np.maximum(relaxed.reduced_costs, 0) + stops[:, None] + stops <= most
    return useful & _within_budget(layout)


def _within_budget(layout: Layout) -> Bools:
    """For every pair of sites, False if the way from the start, along its edge and back is too long."""
    limit, home = layout.problem.max_length, layout.lengths[0]
    if limit is None or not layout.problem.network.obeys_triangle_inequality:
        return np.ones(layout.lengths.shape, dtype=bool)
    fits: Bools = home[:, None] + layout.lengths + home[None, :] <= float(limit) * (1 + 1e-12)
    return fits


def possible_pairs(layout: Layout, run: Run) -> list[Pair]:
    """The edges that are left without solving any LP, with the incumbent's."""
    pairs = {(u, v) for u, v in np.argwhere(np.triu(_within_budget(layout), 1)).tolist()} - layout.removed
    return sorted(pairs.union(pairs_of(layout.order(run.best.solution) if run.best else [0])))


def tight_cuts(relaxed: Relaxed) -> "list[Cut]":
    return [cut for cut, row in relaxed.formulation.moats.items() if row.lslack() < 0.05]


def eliminate(layout: Layout, run: Run) -> "tuple[list[Pair], list[Cut]] | None":
    """The edges that a better tour than the incumbent could use, with the incumbent's; and the tight cuts.

    None if there is no tour at all.
    """
    tour = layout.order(run.best.solution) if run.best else None
    relaxed = relax_on_highs(layout, run, tour)
    if relaxed is None:
        return None
    useful = np.triu(useful_edges(relaxed, run.target), 1)
    pairs = {(u, v) for u, v in np.argwhere(useful).tolist()} | set(pairs_of(tour or [0]))
    return (sorted(pairs), tight_cuts(relaxed)) if pairs or tour else None
