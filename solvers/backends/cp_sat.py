"""CP-SAT, with the same settings and the same words as the Pyomo solvers."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from snowbound.problems.errors import NotApplicable, RefusedOption
from snowbound.solvers.backends.report import Stop
from snowbound.solvers.run import Run

Values = Callable[[Any], int]


class CpSatReport(NamedTuple):
    stop: Stop
    values: Values | None
    bound: int | None
    """Exact, unlike a double. It means something only where a sum of whole numbers is minimised."""
    objective: float | None = None
    """The model's own objective at `values`, whatever its sense and its coefficients."""
    objective_bound: float | None = None
    """On `objective`: from below if that is minimised, and from above if it is maximised."""


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Values], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(self.value)


def with_zeros(model: cp_model.CpModel, zeros: Sequence[cp_model.IntVar]) -> cp_model.CpModel:
    """A copy in which these variables, none of which can be negative, are zero."""
    if not zeros:
        return model
    part = model.clone()
    row = part.proto.constraints.add().linear
    row.vars.extend([var.index for var in zeros])
    row.coeffs.extend([1] * len(zeros))
    row.domain.extend([0, 0])
    return part


def solve_cp_sat(
    model: cp_model.CpModel, run: Run, on_solution: Callable[[Values], None], tuning: Mapping[str, Any]
) -> CpSatReport:
    """`tuning` holds the parameters that suit this model; the user's own come after them."""
    run.check()
    options, solver = run.options, cp_model.CpSolver()
    settings = {
        "max_time_in_seconds": min(run.clock.remaining, 1e9),
        "relative_gap_limit": options.gap,
        "absolute_gap_limit": 0,
        "random_seed": options.seed,
        "num_workers": run.threads,
        "log_search_progress": options.log,
        "log_to_stdout": False,
        "catch_sigint_signal": False,
    }
    for name, value in {**settings, **tuning, **options.solver_options}.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if not hasattr(solver.parameters, name) or not solver.parameters.merge_text_format(f"{name}: {text}"):
            raise RefusedOption(f"option {name}={value!r}: CP-SAT does not accept it; see its SatParameters")
    if options.log:
        solver.log_callback = lambda line: print(line, file=sys.stderr)
    with run.clock.on_stop(solver.stop_search):
        status = solver.solve(model, _Listener(on_solution))
    if status == cp_model.MODEL_INVALID:
        fault = (model.validate() or solver.solution_info()).splitlines()[0]
        raise NotApplicable(f"CP-SAT refuses the model ({fault:.120}); use mip")
    if status == cp_model.INFEASIBLE:
        return CpSatReport("infeasible", None, None)
    if status == cp_model.UNKNOWN:
        return CpSatReport("limit", None, None)
    # Merely reading an objective that the model lacks would give it one.
    offset = round(model.proto.objective.offset) if model.proto.has_objective() else 0
    offset -= int(math.ulp(offset)) // 2  # it is held as a double, which may have rounded it up
    return CpSatReport(
        "solved" if status == cp_model.OPTIMAL else "limit",
        solver.value,
        solver.response_proto.inner_objective_lower_bound + offset,
        solver.objective_value,
        solver.best_objective_bound,
    )
