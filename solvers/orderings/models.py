"""The ordering models, with bounds and elimination in front of them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from snowbound.formulations.base import Formulation
from snowbound.formulations.orderings.arcs import FlowRanges, Sites, Step
from snowbound.problems.duals import Duals, EdgeDual
from snowbound.problems.orderings import Ordering
from snowbound.solvers.backends.catalogue import require_usable
from snowbound.solvers.models import SolverFailure, solve_model, solve_relaxation
from snowbound.solvers.options import Options
from snowbound.solvers.orderings import relaxation
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.search import warmed_up
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.row_duals import by_name
from snowbound.solvers.run import Run

if TYPE_CHECKING:
    from snowbound.formulations.orderings.flow_mip import FlowMip
    from snowbound.formulations.orderings.position_mip import PositionMip

# Tightening stops once the model is this small, for each site.
_STEPS_PER_SITE, _ARCS_PER_SITE = 25, 2
# Solvers make no headway on larger models, and are slow to stop.
_MAX_STEPS, _MAX_ARCS, _SCENARIO_SITES = 60_000, 10_000, 100
# A flow's range must be far wider than a solver's tolerance, or its presolve may drop the best order.
_LEEWAY = 1e-6


def _mip(sites: Sites, kept: Any = None) -> PositionMip | FlowMip:
    from snowbound.formulations.orderings.flow_mip import FlowMip
    from snowbound.formulations.orderings.position_mip import PositionMip

    if not sites.problem.weight.by_position:
        return FlowMip(sites, kept)
    formulation = PositionMip(sites, kept)
    if kept is not None:
        formulation.separate(everywhere=True)
    return formulation


def _cp_sat(sites: Sites, kept: Any = None) -> Formulation:
    from snowbound.formulations.orderings.cp_sat import FlowCpSat, PositionCpSat

    return PositionCpSat(sites, kept) if sites.problem.weight.by_position else FlowCpSat(sites, kept)


def whole_mip(problem: Ordering, options: Options) -> Formulation:
    return _mip(Sites(problem, None, lambda: None))


def whole_cp_sat(problem: Ordering, options: Options) -> Formulation:
    return _cp_sat(Sites(problem, None, lambda: None))


def solve_mip(problem: Ordering, run: Run) -> None:
    require_usable(run.options.solver, duals=False)
    _solve(problem, run, _mip)


def solve_cp_sat(problem: Ordering, run: Run) -> None:
    _solve(problem, run, _cp_sat)


def _solve(problem: Ordering, run: Run, build: Callable[[Sites, Any], Formulation]) -> None:
    stops = first_answer(problem, run)
    if stops is None:
        return
    kept: list[Step] | FlowRanges | None = None
    if not run.options.unreduced:
        warmed_up(stops)
    # With no order that keeps the constraints, there is nothing to eliminate against.
    if not run.options.unreduced and run.best is not None:
        kept = _eliminate(stops) if relaxation.applies(stops) else None
        if kept is None and (stops.size > _SCENARIO_SITES or not stops.has_scenarios):
            run.reason = "the model is too large to build; this order and bound are from before it"
            return
    if kept is not None:
        run.details["arcs_kept"] = len(kept)
    run.activity = "solving the model"
    solve_model(build(Sites(problem, stops.distances, run.check), kept), run, reduced=kept is not None)


def _eliminate(stops: Stops) -> list[Step] | FlowRanges | None:
    """None if too much survives."""
    relaxed, by_position = relaxation.Relaxation(stops), stops.problem.weight.by_position

    def left() -> int:
        used = relaxed.surviving()
        return int(used.sum() if by_position else used.any(axis=0).sum())

    with stops.run.clock.phase(0.7 * stops.run.clock.remaining):
        for _ in relaxed.tighten():
            if left() <= stops.size * (_STEPS_PER_SITE if by_position else _ARCS_PER_SITE):
                break
    if left() > (_MAX_STEPS if by_position else _MAX_ARCS):
        return None
    rows = np.argwhere(relaxed.surviving())
    # The incumbent's own arcs stay, so that the model is feasible and the solver can start from them.
    order = stops.incumbent()
    reached = np.cumsum(relaxed.levels.sizes[order])
    rows = np.concatenate(
        [rows, [(level, u, v) for level, (u, v) in zip(reached, pairwise(order), strict=False)]]
    )
    rows = rows[stops.distances.reachable[rows[:, 1], rows[:, 2]]]
    if by_position:
        return sorted({(level + 1, u, v) for level, u, v in rows.tolist()})
    levels, ends = relaxed.levels, (rows[:, 1], rows[:, 2])
    whole = levels.most_searching[0] or 1.0
    least, most = np.full((stops.size, stops.size), np.inf), np.zeros((stops.size, stops.size))
    np.minimum.at(least, ends, np.maximum(levels.least_searching[rows[:, 0]] / whole - _LEEWAY, 0))
    np.maximum.at(most, ends, levels.most_searching[rows[:, 0]] / whole + _LEEWAY)
    return {
        (u, v): (float(least[u, v]), min(1.0, float(most[u, v])))
        for u, v in np.argwhere(least < np.inf).tolist()
    }


def solve_lp(problem: Ordering, run: Run) -> None:
    require_usable(run.options.solver, duals=True)
    sites = Sites(problem, None, run.check)
    formulation = _mip(sites)
    solved = solve_relaxation(formulation, run)
    if solved is None and problem.constraints:
        run.infeasible = True
        return
    if solved is None:
        raise SolverFailure("the solver calls a feasible LP infeasible")
    audit, duals = solved
    model, vertex = (
        formulation.model,
        dict(zip(sites.names, problem.network.names(problem.sites), strict=True)),
    )
    by_position = problem.weight.by_position
    edges = []
    for index, var in (model.step if by_position else model.arc).items():
        use, reduced_cost = var.value or 0.0, audit.reduced_costs[id(var)]
        if use > 1e-9 or abs(reduced_cost) <= 1e-9 * audit.primal_value:
            position = index[0] if by_position else None
            edges.append(EdgeDual(vertex[index[-2]], vertex[index[-1]], use, reduced_cost, position))
    run.duals = Duals(
        "lp",
        audit.dual_value,
        audit.primal_value,
        audit.slackness_violation,
        vertex_prices={vertex[v]: duals.get(row, 0.0) for v, row in model.once.items()},
        edges=tuple(sorted(edges, key=lambda edge: edge.position or 0)),
        constraints=by_name(duals),
    )
    run.prove_float(audit.dual_value)
