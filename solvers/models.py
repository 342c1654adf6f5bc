"""Solving a formulation: solve, read the solution back, add the cuts that it violates, and repeat."""

import math
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from snowbound.formulations.base import CpSatFormulation, Formulation, PyomoFormulation
from snowbound.problems.errors import InvalidSolution
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.run import Run

if TYPE_CHECKING:
    from snowbound.solvers.backends.lp_audit import Audit


class SolverFailure(Exception):
    """The solver gave up for a reason other than time."""


def solve_users_model(formulation: Formulation, run: Run) -> None:
    """Solve a model that `formulate` handed out. Nothing is eliminated, since it may have changed."""
    constrained, repurposed = formulation.changes()
    run.restricted |= constrained or repurposed
    try:
        if not repurposed:
            solve_model(formulation, run)
            return
        # Under another objective the solver's last word counts, and its bound says nothing of ours.
        run.reason = "the objective was changed, so there is no bound on the problem's own"
        scratch = _LastOffer(run.problem, run.options, run.clock)
        scratch.restricted = True
        with suppress(OutOfTime):
            solve_model(formulation, scratch)
        run.best, run.infeasible = scratch.best, scratch.infeasible
    finally:
        if not constrained and not repurposed:
            formulation.seal()


class _LastOffer(Run):
    def offer(self, solution: Any) -> Fraction:
        kept, self.best = self.best, None
        try:
            return super().offer(solution)
        except InvalidSolution:
            self.best = kept
            raise

    @property
    def finished(self) -> bool:
        return False


def solve_model(formulation: Formulation, run: Run, reduced: bool = False) -> None:
    """`reduced` says that the model holds only the solutions that might beat the run's incumbent."""
    ceiling = run.value if reduced else None
    if isinstance(formulation, CpSatFormulation):
        infeasible = _solve_cp_sat(formulation, run, ceiling)
    else:
        assert isinstance(formulation, PyomoFormulation)
        infeasible = _solve_pyomo(formulation, run, ceiling)
    if infeasible and ceiling is not None:
        run.prove(ceiling) if isinstance(formulation, CpSatFormulation) else run.prove_float(float(ceiling))
    elif infeasible and run.best is None and (run.restricted or formulation.problem.family == "tours"):
        run.infeasible = True
    elif infeasible:
        raise SolverFailure("the solver calls a feasible model infeasible; try an exact algorithm")


def _solve_pyomo(formulation: PyomoFormulation, run: Run, ceiling: Fraction | None) -> bool:
    from snowbound.solvers.backends.session import session

    cuts = 0

    def harvest() -> None:
        nonlocal cuts
        solution = formulation.solution()
        if solution is not None:
            run.offer_if_valid(solution)
        cuts += formulation.separate()

    def incumbent() -> float | None:
        return formulation.objective(run.best.value) if run.best else None

    magnitude = incumbent() or formulation.magnitude()
    if formulation.relaxation and ceiling is None:  # cuts are far cheaper to find on the LP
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
            if run.best is not None and not formulation.is_reliable(run.cutoff):
                run.reason = "the costs span too many digits for a floating-point solver's bound; use search"
                return False
            if report.stop == "infeasible":
                return True
            if report.bound is not None and math.isfinite(report.bound):
                run.prove_float(
                    min(formulation.bound(report.bound), math.inf if ceiling is None else float(ceiling))
                )
            if report.stop == "failed":
                run.check()
                raise SolverFailure(f"{run.options.solver} failed; --log shows why")
            if report.stop == "limit" or run.finished or not cuts:
                return False
    return _solve_pyomo(formulation, run, ceiling)


def _is_misscaled(magnitude: float | None, cost: float | None) -> bool:
    """Whether the real costs turned out so small that the solver's tolerances may have hidden them."""
    return bool(cost) and abs(cost or 0) < (magnitude or 2**14) / 256


def _solve_cp_sat(formulation: CpSatFormulation, run: Run, ceiling: Fraction | None) -> bool:
    from snowbound.solvers.backends.cp_sat import Values, solve_cp_sat

    def harvest(values: Values) -> None:
        solution = formulation.solution(values)
        if solution is not None:
            run.offer_if_valid(solution)

    while True:
        if run.best is not None:
            formulation.start_from(run.best.solution)
        report = solve_cp_sat(formulation.model, run, harvest, formulation.tuning)
        if report.stop == "infeasible":
            return True
        if report.values is None or report.bound is None:
            break
        harvest(report.values)
        bound = formulation.bound(report.bound)
        run.prove(bound if ceiling is None else min(bound, ceiling))
        if report.stop == "limit" or run.finished or not formulation.separate(report.values):
            break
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
