"""From the record of a run to the fields of its result. Statuses are decided here, and nowhere else."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from snowbound.problems.constraints import Constraint
from snowbound.problems.orderings import MultiTargetSearch
from snowbound.problems.problem import Problem, WalkProblem
from snowbound.problems.raster_swath import Swath
from snowbound.problems.team import TeamSearch, Walks
from snowbound.runner.result import Status
from snowbound.solvers.method import Method
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import SOLVER_ERROR, Run
from snowbound.solvers.sampled_bound import SampledBound

_MOST_NAMED = 12


def collect(requested: Method, run: Run) -> dict[str, Any]:
    problem, best, bound = run.problem, run.best, run.bound
    method = find_method(problem, run.used) if run.used else requested
    status: Status = "infeasible" if run.infeasible else "unknown"
    fields: dict[str, Any] = {"reason": run.reason}
    if best is not None:
        status = "optimal" if run.optimal else "feasible"
        fields |= {"value": float(best.value), "exact_value": best.value}
        if bound is not None and bound > best.value * (1 + SOLVER_ERROR):
            # Never hide a broken proof behind "optimal".
            status, bound, fields["reason"] = "feasible", None, "failed: its bound exceeds its own solution"
            fields["failed"] = True
        bound = None if bound is None else min(bound, best.value)
        if best.assessment is not None:
            fields |= {"policy": best.solution, "p_success": float(best.assessment.p_success)}
            fields["conditional_value"] = float(best.assessment.conditional_value)
        if isinstance(problem, WalkProblem):
            itinerary = problem.itinerary(best.solution)
            fields |= {"walk": itinerary.walk, "stops": itinerary.stops}
            fields["arrivals"] = tuple(map(float, problem.arrivals(itinerary)))
        if isinstance(problem, TeamSearch):
            fields |= _plan(problem, best.solution) | {"p_success": float(problem.total - best.value)}
        if best.objective is not None:
            fields["objective"] = best.objective.value
        if isinstance(problem, MultiTargetSearch):
            given = problem.conditional_value(best.solution)
            fields |= {
                "p_success": float(problem.p_success),
                "conditional_value": None if given is None else float(given),
            }
    elif run.estimate is not None:
        status = "feasible"
        fields |= {"policy": run.planner, **run.estimate._asdict()}
    if status == "infeasible" and run.conflict is not None:
        fields |= {"conflict": run.conflict, "conflict_is_minimal": run.conflict_is_minimal}
        fields["reason"] = _conflict_in_words(run.conflict, run.conflict_is_minimal)
    if status in ("feasible", "unknown") and fields["reason"] is None:
        if run.clock.interrupted:
            fields["reason"] = "interrupted"
        elif not run.clock.remaining:
            fields["reason"] = "time limit"
    if status != "infeasible" and bound is not None:
        fields["restricted_bound" if run.restricted else "bound"] = float(bound)
    if status in ("feasible", "unknown") and not run.restricted and (sampled := run.sampled_bound):
        if bound is not None and bound > sampled.value:
            sampled = SampledBound(float(bound), 0.0)
        fields |= {"sampled_bound": sampled.value, "sampled_bound_std_error": sampled.std_error}
        if "value" in fields:
            fields["sampled_gap"] = fields["value"] - sampled.value
            fields["sampled_gap_std_error"] = sampled.error_of_gap(None if best else run.estimate)
    return {
        **fields,
        "problem": problem,
        "method": method.name,
        "requested": requested.name if method is not requested else None,
        "status": status,
        "solver": {"pyomo": run.options.solver, "cp-sat": "cp-sat", None: None}[method.backend],
        "seconds": run.clock.elapsed,
        "objective_bound": run.objective_bound,
        "restricted": run.restricted,
        "guarantee": run.guarantee if "value" in fields else None,
        "duals": run.duals,
        "trace": run.trace,
        "details": _swept(problem, fields.get("walks")) | run.details,
        "curve": None if run.curve is None else tuple(run.curve),
        "order": None if run.order is None else tuple(run.order),
        "order_is_best": run.order_is_best,
        "bound_only": method.bound_only,
        "own_bound": requested.gives_duals,
        "interrupted": run.clock.interrupted,
    }


def _swept(problem: Problem, walks: Walks | None) -> dict[str, Any]:
    if not isinstance(problem, TeamSearch) or problem.raster is None or walks is None:
        return {}
    return {"p_swept": round(Swath(problem, problem.raster).chance(walks), 6)}


def _plan(problem: TeamSearch, given: Walks) -> dict[str, Any]:
    network = problem.network
    walks = tuple(network.names(v for v, _ in groupby(network.indices(walk, "walk"))) for walk in given)
    if problem.raster is None:
        return {"walks": walks}
    return {"walks": walks, "routes": tuple(tuple(map(tuple, each)) for each in problem.raster.routes(walks))}


def _conflict_in_words(conflict: Sequence[Constraint], is_minimal: bool) -> str:
    if not conflict:
        return "it is so even without its constraints"
    if len(conflict) == 1:
        return f"this constraint cannot be met: {conflict[0]}"
    shown, more = "; ".join(map(str, conflict[:_MOST_NAMED])), len(conflict) - _MOST_NAMED
    rest = f"; and {more} more" if more > 0 else ""
    return f"these constraints conflict{'' if is_minimal else ', and perhaps fewer do'}: {shown}{rest}"
