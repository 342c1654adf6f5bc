"""Solving a formulation: solve, read the solution back, add the cuts that it violates, and repeat."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from snowbound.formulations.base import CpSatFormulation, Formulation, PyomoFormulation
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.run import Run

if TYPE_CHECKING:
    from snowbound.solvers.backends.lp_audit import Audit


class SolverFailure(Exception):
    """The solver gave up for a reason other than time."""


def solve_users_model(formulation: Formulation, run: Run) -> None:
    """Solve a model that `formulate` handed out. Nothing is eliminated, since it may have changed."""
    constrained, run.repurposed = formulation.changes()
    run.restricted |= constrained or run.repurposed
    if run.repurposed:
        run.reason = "the objective was changed, so there is no bound on the problem's own"
    try:
        solve_model(formulation, run)
    finally:
        if not constrained and not run.repurposed:
            formulation.seal()


def solve_model(formulation: Formulation, run: Run, reduced: bool = False) -> None:
    """`reduced` says that the model holds only the run's incumbent and the solutions that might beat it."""
    if isinstance(formulation, CpSatFormulation):
        infeasible = _solve_cp_sat(formulation, run)
    else:
        assert isinstance(formulation, PyomoFormulation)
        infeasible = _solve_pyomo(formulation, run, reduced)
    if not infeasible:
        return
    # A model that should hold a solution proves nothing by being called infeasible.
    if run.best is not None or (formulation.problem.is_feasible and not run.restricted):
        raise SolverFailure("the solver calls a feasible model infeasible; try an exact algorithm")
    run.infeasible = True


def _solve_pyomo(formulation: PyomoFormulation, run: Run, reduced: bool) -> bool:
    """Returns whether the solver found the model infeasible."""
    from snowbound.solvers.backends.session import session

    cuts = 0

    def harvest() -> None:
        nonlocal cuts
        solution = formulation.literal_solution() if run.restricted else formulation.solution()
        objective = formulation.own_objective() if run.repurposed else None
        violated = formulation.separate()
        cuts += violated
        # A side constraint may mention a variable that only the missing cuts would hold to its meaning.
        if solution is not None and not (violated and run.restricted):
            run.offer_if_valid(solution, objective)

    def incumbent() -> float | None:
        return formulation.objective(run.best.value) if run.best and not run.repurposed else None

    magnitude = None if run.repurposed else incumbent() or formulation.magnitude()
    if formulation.relaxation and not reduced:  # cuts are far cheaper to find on the LP
        with session(formulation.model, run, magnitude, relaxed=True) as solver:
            while solver.solve().has_solution and formulation.separate():
                pass
    with session(formulation.model, run, magnitude) as solver:
        while True:
            cuts = 0
            report = solver.solve(run.best is not None and formulation.start_from(run.best.solution), harvest)
            if report.has_solution:
                harvest()
            if _is_misscaled(magnitude, incumbent()):
                break
            if incumbent() is not None and not formulation.is_reliable(run.cutoff):
                run.reason = "the costs span too many digits for a floating-point solver's bound; use search"
                return False
            if report.stop == "infeasible":
                return True
            if report.bound is not None and math.isfinite(report.bound):
                if run.repurposed:
                    run.objective_bound = report.bound
                else:
                    run.prove_float(formulation.bound(report.bound))
            if report.stop == "failed":
                run.check()
                raise SolverFailure(f"{run.options.solver} failed; --log shows why")
            if report.stop == "limit" or run.finished or not cuts:
                return False
    return _solve_pyomo(formulation, run, reduced)


def _is_misscaled(magnitude: float | None, cost: float | None) -> bool:
    """Whether the real costs turned out so small that the solver's tolerances may have hidden them."""
    return bool(cost) and abs(cost or 0) < (magnitude or 2**14) / 256


def _solve_cp_sat(formulation: CpSatFormulation, run: Run) -> bool:
    """Returns whether the solver found the model infeasible."""
    from snowbound.solvers.backends.cp_sat import Values, solve_cp_sat

    is_valid = False

    def harvest(values: Values) -> None:
        nonlocal is_valid
        solution = formulation.literal_solution(values) if run.restricted else formulation.solution(values)
        objective = formulation.own_objective(values) if run.repurposed else None
        is_valid = solution is not None and run.offer_if_valid(solution, objective)

    while True:
        if run.best is not None:
            formulation.start_from(run.best.solution)
        report = solve_cp_sat(formulation.model, run, harvest, formulation.tuning)
        if report.stop == "infeasible":
            return True
        if report.values is None:
            return False
        harvest(report.values)
        if run.repurposed:
            run.objective_bound = report.objective_bound
        elif report.bound is not None:
            run.prove(formulation.bound(report.bound))
        finished = is_valid if run.repurposed else run.finished
        if report.stop == "limit" or finished or not formulation.separate(report.values):
            return False


def solve_relaxation(
    formulation: PyomoFormulation, run: Run, magnitude: float | None = None
) -> "tuple[Audit, Mapping[Any, float]] | None":
    """Solve the LP until no cut is violated. Returns its audit and duals, or None if it is infeasible."""
    from snowbound.solvers.backends.lp_audit import audit
    from snowbound.solvers.backends.session import session

    magnitude = magnitude or formulation.magnitude()
    with session(formulation.model, run, magnitude, relaxed=True, duals=True) as solver:
        while True:
            report = solver.solve()
            if report.stop == "infeasible":
                return None
            if report.stop == "limit":
                raise OutOfTime
            if report.stop == "failed":
                run.check()
                raise SolverFailure(f"{run.options.solver} failed on the LP; --log shows why")
            if not formulation.separate():
                break
    checked = audit(formulation.model, report.duals)
    if (
        _is_misscaled(magnitude, checked.primal_value)
        and checked.primal_value - checked.dual_value > 1e-9 * checked.primal_value > 0
    ):
        return solve_relaxation(formulation, run, checked.primal_value)
    return checked, report.duals
