"""Solving a formulation: solve, read the solution back, add the cuts that it violates, and repeat."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from snowbound.formulations.base import CpSatFormulation, Formulation, PyomoFormulation
from snowbound.solvers.backends.catalogue import require_usable
from snowbound.solvers.backends.report import Stop
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.narrowing import Descent, Narrowing, SolvePart
from snowbound.solvers.run import Run

if TYPE_CHECKING:
    from snowbound.solvers.backends.lp_audit import Audit
    from snowbound.solvers.backends.session import Session


class SolverFailure(Exception):
    """The solver gave up for a reason other than time."""


def solve_users_model(formulation: Formulation, run: Run) -> None:
    """Solve a model that `formulate` handed out, and leave it as the user built it."""
    constrained, run.repurposed, only_restricted = formulation._compared()
    run.restricted |= constrained or run.repurposed
    if run.repurposed:
        run.reason = "the objective was changed, so there is no bound on the problem's own"
    if isinstance(formulation, CpSatFormulation):
        _solve_in_parts(formulation._twin(), run, only_restricted)
    else:
        assert isinstance(formulation, PyomoFormulation)
        with formulation._borrowed():
            _solve_in_parts(formulation, run, only_restricted)


def _solve_in_parts(formulation: Formulation, run: Run, only_restricted: bool) -> None:
    narrowing = _narrowing(formulation, run) if only_restricted and not run.options.unreduced else None
    if narrowing is None:
        solve_model(formulation, run)
        return
    with _part_solver(formulation, run) as solve_part:
        _conclude(Descent(narrowing, solve_part, run).solve(), formulation, run)


def _narrowing(formulation: Formulation, run: Run) -> Narrowing | None:
    module = f"snowbound.solvers.{formulation.problem.family}.narrowing"
    if isinstance(formulation, PyomoFormulation):
        require_usable(run.options.solver, duals=False)
    return import_module(module).narrow(formulation, run) if find_spec(module) else None


@contextmanager
def _part_solver(formulation: Formulation, run: Run) -> Iterator[SolvePart]:
    """Afterwards, a Pyomo model's variables hold the best solution, whichever part it came from."""
    if isinstance(formulation, CpSatFormulation):
        yield partial(_solve_cp_sat, formulation, run)
        return
    from snowbound.solvers.backends.parts import Parts

    assert isinstance(formulation, PyomoFormulation)
    parts, best = Parts(formulation.model, run), list[float | None]()

    def remember() -> None:
        best[:] = [var.value for var in parts.whole.variables]

    def solve_part(zeros: Sequence[Any], ceiling: Fraction | None) -> Stop:
        return _solve_pyomo(formulation, run, False, partial(parts.session, zeros), ceiling, remember)

    try:
        yield solve_part
    finally:
        for var, value in zip(parts.whole.variables, best, strict=False):
            if var.value != value:
                var.set_value(value, skip_validation=True)


def solve_model(formulation: Formulation, run: Run, reduced: bool = False) -> None:
    """`reduced` says that the model holds only the run's incumbent and the solutions that might beat it."""
    if isinstance(formulation, CpSatFormulation):
        stop = _solve_cp_sat(formulation, run)
    else:
        from snowbound.solvers.backends.session import session

        assert isinstance(formulation, PyomoFormulation)
        stop = _solve_pyomo(formulation, run, reduced, partial(session, formulation.model, run))
    _conclude(stop, formulation, run)


def _conclude(stop: Stop, formulation: Formulation, run: Run) -> None:
    if stop != "infeasible":
        return
    # A model that should hold a solution proves nothing by being called infeasible.
    if run.best is not None or (formulation.problem.is_feasible and not run.restricted):
        raise SolverFailure("the solver calls a feasible model infeasible; try an exact algorithm")
    run.infeasible = True


def _rule_out(run: Run, ceiling: Fraction | None) -> Stop:
    """A part of the model has no solution, so they all lie above its ceiling."""
    if ceiling is not None and (run.value is None or run.value > ceiling):
        run.prove(ceiling)
    return "infeasible"


def _solve_pyomo(
    formulation: PyomoFormulation,
    run: Run,
    reduced: bool,
    session: "Callable[[float | None, bool], AbstractContextManager[Session]]",
    ceiling: Fraction | None = None,
    on_best: Callable[[], None] = lambda: None,
) -> Stop:
    """`session` takes a magnitude, and whether to relax. What it leaves out costs more than `ceiling`."""
    cuts = 0

    def harvest() -> None:
        nonlocal cuts
        solution = formulation.literal_solution() if run.restricted else formulation.solution()
        objective = formulation.own_objective() if run.repurposed else None
        violated = formulation.separate()
        cuts += violated
        # A side constraint may mention a variable that only the missing cuts would hold to its meaning.
        if solution is not None and not (violated and run.restricted):
            valid = run.offer_if_valid(solution, objective)
            if valid and run.problem.evaluate(solution) == run.value:
                on_best()

    def incumbent() -> float | None:
        return formulation.objective(run.best.value) if run.best and not run.repurposed else None

    magnitude = None if run.repurposed else incumbent() or formulation.magnitude()
    if formulation.relaxation and not reduced:  # cuts are far cheaper to find on the LP
        with session(magnitude, True) as solver:
            while solver.solve().has_solution and formulation.separate():
                pass
    with session(magnitude, False) as solver:
        while True:
            cuts = 0
            report = solver.solve(run.best is not None and formulation.start_from(run.best.solution), harvest)
            if report.has_solution:
                harvest()
            if _is_misscaled(magnitude, incumbent()):
                break
            if incumbent() is not None and not formulation.is_reliable(run.cutoff):
                run.reason = (
                    "the costs span too many digits for a floating-point solver's bound; use search or dp"
                )
                return "limit"
            if report.stop == "infeasible":
                return _rule_out(run, ceiling)
            if report.bound is not None and math.isfinite(report.bound):
                if run.repurposed:
                    run.objective_bound = report.bound
                else:
                    bound = formulation.bound(report.bound)
                    run.prove_float(bound if ceiling is None else min(bound, float(ceiling)))
            if report.stop == "failed":
                run.check()
                raise SolverFailure(f"{run.options.solver} failed; --log shows why")
            if report.stop == "limit" or run.finished or not cuts:
                return report.stop
    return _solve_pyomo(formulation, run, reduced, session, ceiling, on_best)


def _is_misscaled(magnitude: float | None, cost: float | None) -> bool:
    """Whether the real costs turned out so small that the solver's tolerances may have hidden them."""
    return bool(cost) and abs(cost or 0) < (magnitude or 2**14) / 256


def _solve_cp_sat(
    formulation: CpSatFormulation, run: Run, zeros: Sequence[Any] = (), ceiling: Fraction | None = None
) -> Stop:
    """What `zeros` rule out costs more than `ceiling`."""
    from snowbound.solvers.backends.cp_sat import Values, solve_cp_sat, with_zeros

    is_valid = False

    def harvest(values: Values) -> None:
        nonlocal is_valid
        solution = formulation.literal_solution(values) if run.restricted else formulation.solution(values)
        objective = formulation.own_objective(values) if run.repurposed else None
        is_valid = solution is not None and run.offer_if_valid(solution, objective)

    while True:
        if run.best is not None:
            formulation.start_from(run.best.solution)
        report = solve_cp_sat(with_zeros(formulation.model, zeros), run, harvest, formulation.tuning)
        if report.stop == "infeasible":
            return _rule_out(run, ceiling)
        if report.values is None:
            return report.stop
        harvest(report.values)
        if run.repurposed:
            run.objective_bound = report.objective_bound
        elif report.bound is not None:
            bound = formulation.bound(report.bound)
            run.prove(bound if ceiling is None else min(bound, ceiling))
        finished = is_valid if run.repurposed else run.finished
        if report.stop == "limit" or finished or not formulation.separate(report.values):
            return report.stop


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
