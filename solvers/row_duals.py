"""The LP relaxation of a user's model, with each row's dual under the row's name."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from snowbound.formulations.base import PyomoFormulation, key
from snowbound.problems.duals import Duals
from snowbound.problems.errors import InputError
from snowbound.problems.set_functions import Probability
from snowbound.problems.tours import TourProblem
from snowbound.solvers.models import SolverFailure, solve_relaxation
from snowbound.solvers.run import Run
from snowbound.solvers.tours.moats import named_moats

_UNSCALED = 2.0**14
"""The magnitude at which a session leaves an objective as it is. Nothing is known of a user's own."""


def relax_users_model(formulation: PyomoFormulation, run: Run) -> None:
    """The variables are left holding the LP's solution, and the model is otherwise as it was."""
    constrained, run.repurposed = formulation.changes()
    run.restricted |= constrained or run.repurposed
    with formulation._borrowed():
        solved = solve_relaxation(formulation, run, _UNSCALED if run.repurposed else None)
        if solved is None:
            if formulation.problem.is_feasible and not run.restricted:
                raise SolverFailure("the solver calls a feasible LP infeasible")
            run.infeasible, run.reason = True, "even the LP relaxation has no solution, so it has no duals"
            return
        audit, duals = solved
        if not duals and math.isinf(audit.dual_value):
            raise InputError("model: its LP relaxation is unbounded; bound the variables of its objective")
        dual, primal = audit.dual_value, audit.primal_value
        if run.repurposed:
            rows = by_name(duals)
            run.objective_bound = dual if math.isfinite(dual) else None
        else:
            rows = row_duals(formulation, duals, primal)
            dual, primal = formulation.bound(dual), formulation.bound(primal)
            run.prove_float(dual)
        found = Duals("lp", dual, primal, audit.slackness_violation, constraints=rows)
        if not run.repurposed:
            found = replace(found, range_prices=range_prices(formulation, duals))
        run.duals = found if run.repurposed else _with_moats(found, formulation, duals)


def by_name(duals: Mapping[Any, float], factor: float = 1.0) -> dict[str, float]:
    return {row.name: float(factor * dual) or 0.0 for row, dual in duals.items()}  # never −0.0


def row_duals(
    formulation: PyomoFormulation, duals: Mapping[Any, float], objective: float
) -> dict[str, float]:
    """Slopes of the problem's value, from those of the model's `cost`, which stands at `objective`."""
    problem, slope = formulation.problem, 1.0
    if (
        isinstance(problem, TourProblem)
        and problem.form == "budget"
        and isinstance(problem.function, Probability)
    ):
        # `cost` is −ln(1 − p) summed over the missed sites, so the value is exponential in it.
        value = formulation.bound(objective)
        slope = value if problem.counts_visited else float(problem.function.scale) - value
    return by_name(duals, slope)


def range_prices(formulation: PyomoFormulation, duals: Mapping[Any, float]) -> tuple[float, ...]:
    """What a unit of each searcher's range saves. Only a team's model has such rows."""
    scales = enumerate(getattr(formulation, "budget_scales", ()))
    budget = getattr(formulation.model, "budget", {})
    return tuple(max(0.0, -duals.get(budget[k], 0.0) / scale) if k in budget else 0.0 for k, scale in scales)


def _with_moats(found: Duals, formulation: PyomoFormulation, duals: Mapping[Any, float]) -> Duals:
    """A tour's separated rows leave the model again, so this says which sets they were about."""
    problem = formulation.problem
    if not isinstance(problem, TourProblem):
        return found
    names = problem.network.names(problem.sites)
    widths = {cut: duals.get(row, 0.0) for cut, row in getattr(formulation, "moats", {}).items()}
    degrees = {index: duals.get(row, 0.0) for index, row in getattr(formulation.model, "degree", {}).items()}
    prices = {name: degrees.get(key(name), 0.0) for name in names}
    return replace(found, moats=named_moats(widths, names), vertex_prices=prices)
