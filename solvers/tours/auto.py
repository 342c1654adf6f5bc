"""The best method for the size at hand."""

from contextlib import suppress

from snowbound.formulations.tours.prize_kinds import prizes_of
from snowbound.problems.errors import NotApplicable
from snowbound.problems.set_functions import Additive
from snowbound.problems.tours import TourProblem
from snowbound.solvers.run import Run
from snowbound.solvers.sparse_walks import NO_TABLE, is_beyond_tables, is_table_slow
from snowbound.solvers.tours import dp, fptas, local_search, primal_dual, search, sparse
from snowbound.solvers.tours.greedy import first_answer
from snowbound.solvers.tours.local_search import improve
from snowbound.solvers.tours.models import prove_quickly, solve_cp_sat

_DP_SITES = 17
_SEARCH_SITES = 450
_CIRCUIT_SITES = 200
_TABLED_SITES = 3000  # beyond this a table of distances costs more than local search gains


def solve(problem: TourProblem, run: Run) -> None:
    size = len(problem.sites)
    if size <= _DP_SITES:
        run.used = "dp"
        dp.solve(problem, run)
        return
    if is_table_slow(problem):
        run.used = "greedy"
        sparse.solve(problem, run)
        if run.finished:
            return
        if is_beyond_tables(problem) and not _suits_moats(problem):
            run.reason = NO_TABLE
            return
    if not problem.network.is_symmetric:
        run.used = "cp-sat" if size <= _CIRCUIT_SITES else "local-search"
        (solve_cp_sat if size <= _CIRCUIT_SITES else local_search.solve)(problem, run)
        return
    if size <= _TABLED_SITES and not problem.constraints and fptas.obstacle(problem) is None:
        run.used = "fptas"
        with run.clock.phase(run.clock.remaining / 3), suppress(NotApplicable):
            fptas.solve(problem, run)
        run.details.clear()
        run.curve = None
        if run.finished:
            return
    if size <= _SEARCH_SITES:
        run.used = "search"
        search.solve(problem, run)
        return
    if problem.constraints:
        _solve_large_constrained(problem, run)
        return
    run.used = "primal-dual"
    is_additive = prizes_of(problem).amounts is not None
    # `primal-dual` then builds the table anyway.
    needs_table = is_additive and (problem.network.matrix is not None or problem.form != "penalty")
    layout = first_answer(problem, run) if size <= _TABLED_SITES or needs_table else None
    if is_additive or layout is None:
        with run.clock.phase(run.clock.remaining * (0.4 if layout else 1)):
            primal_dual.solve(problem, run)
    if layout is not None:
        run.used = "local-search"
        run.details.clear()
        improve(layout, run, patience=size)


def _suits_moats(problem: TourProblem) -> bool:
    """Whether `primal-dual` can work on the graph itself."""
    return (
        problem.form == "penalty" and problem.network.is_symmetric and isinstance(problem.function, Additive)
    )


def _solve_large_constrained(problem: TourProblem, run: Run) -> None:
    run.used = "local-search"
    if layout := first_answer(problem, run):
        if layout.prizes.amounts is not None:
            prove_quickly(problem, run, 0.2 * run.clock.remaining)
        improve(layout, run, patience=layout.size)
