"""The team LP's dual: what one more unit of each searcher's range is worth."""

from snowbound.formulations.team.mip import TeamMip
from snowbound.problems.duals import Duals
from snowbound.problems.team import TeamSearch
from snowbound.solvers.backends.catalogue import require_usable
from snowbound.solvers.models import SolverFailure, solve_relaxation
from snowbound.solvers.row_duals import by_name, range_prices
from snowbound.solvers.run import Run
from snowbound.solvers.team.models import open_layout, require_time_for


def solve(problem: TeamSearch, run: Run) -> None:
    require_usable(run.options.solver, duals=True)
    layout = open_layout(problem, run)
    require_time_for(layout, run)
    formulation = TeamMip(layout)
    solved = solve_relaxation(formulation, run)
    if solved is None:
        raise SolverFailure("the solver calls a feasible LP infeasible")
    audit, duals = solved
    run.duals = Duals(
        "lp",
        audit.dual_value,
        audit.primal_value,
        audit.slackness_violation,
        constraints=by_name(duals),
        range_prices=range_prices(formulation, duals),
    )
    run.prove_float(audit.dual_value)
