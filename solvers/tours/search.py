"""The exact search for tours."""

from snowbound.problems.tours import TourProblem, require_symmetric
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.run import Run
from snowbound.solvers.tours.models import prepare, solve_mip
from snowbound.solvers.tours.trace import Tree


def solve(problem: TourProblem, run: Run, regions: bool = True) -> None:
    """Optimal, given the time. At the limit it has its best tour and a valid bound.

    Without `regions` it is slower on clustered sites, but a certificate can follow its tree.
    """
    require_symmetric(problem, "search")
    prepared = prepare(problem, run, prices_edges=True)
    if prepared is None:
        return
    from snowbound.formulations.tours.mip import TourMip
    from snowbound.solvers.tours.branch_and_cut import BranchAndCut
    from snowbound.solvers.tours.cuts import subtour_name

    layout, pairs, cuts = prepared
    if run.finished:
        run.trace = Tree({0: list(map(subtour_name, cuts))}) if run.optimal else None
        return
    try:
        if pairs and len(layout.one_way) <= 1:
            search = BranchAndCut(TourMip(layout, pairs[:1]), cuts, run, pairs=pairs, regions=regions)
        else:
            search = BranchAndCut(TourMip(layout, pairs), cuts, run, regions=regions)
        search.search()
        run.trace = search.tree if run.optimal or run.infeasible else None
    except SolverFailure as failure:  # an LP too awkward for our tight tolerances
        run.details["fell_back_on_mip"] = str(failure).partition(";")[0]
        solve_mip(problem, run)
