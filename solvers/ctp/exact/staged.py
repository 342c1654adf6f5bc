"""`staged`: the polynomial-size MIP for scenarios."""

from snowbound.formulations.ctp.caps import cap_in_units
from snowbound.formulations.ctp.staged import Staged, require_fit
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.ctp.exact.decision_tree import offer_optimistic
from snowbound.solvers.models import solve_model
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

_ROWS_TO_SOLVE, _ROWS_TO_BUILD = 100_000, 500_000


def formulate(problem: CanadianTraveler, options: Options) -> Staged:
    require_fit(problem, _ROWS_TO_BUILD)
    return Staged(problem, cap_in_units(problem, options.max_walk))


def staged(problem: CanadianTraveler, run: Run) -> None:
    require_fit(problem, _ROWS_TO_BUILD if run.options.unreduced else _ROWS_TO_SOLVE)
    offer_optimistic(problem, run)
    solve_model(Staged(problem, cap_in_units(problem, run.options.max_walk), run.check), run)
