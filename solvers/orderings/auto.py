"""The best method for the size at hand."""

from functools import partial

from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Ordering
from snowbound.solvers.orderings import dp, greedy, large_bound, relaxation, star_rule
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.local_search import LocalSearch
from snowbound.solvers.orderings.search import search, warmed_up
from snowbound.solvers.run import Run
from snowbound.solvers.sparse_walks import NO_TABLE, is_beyond_tables, is_table_slow
from snowbound.solvers.subsets import MAX_STOPS

_DP_SITES = 21  # up to here dp takes a few seconds at most, and needs no compiler
_PROVABLE_SITES = 160


def solve(problem: Ordering, run: Run) -> None:
    size = len(problem.sites)
    if size <= (_DP_SITES if problem.weight.formula else MAX_STOPS + 1):
        run.used = "dp"
        dp.solve(problem, run)
        return
    if problem.weight.formula is None:
        run.used, run.reason = "greedy", f"only dp proves bounds for this weight, up to {MAX_STOPS + 1} sites"
        if problem.constraints:
            raise NotApplicable(f"only dp obeys constraints with this weight, up to {MAX_STOPS + 1} sites")
        greedy.solve(problem, run)
        return
    if not problem.constraints and star_rule.obstacle(problem) is None:
        run.used = "star-rule"
        star_rule.solve(problem, run)
        return
    if is_table_slow(problem):
        run.used = "greedy"
        greedy.solve(problem, run)
        if is_beyond_tables(problem) or run.finished:
            run.reason = None if run.finished else NO_TABLE
            return
    run.used = "search"
    stops = first_answer(problem, run)
    if stops is None:
        return
    if size > relaxation.MAX_SITES:
        run.used = "local-search"
        heuristic = LocalSearch(stops)
        heuristic.improve(patience=1, rounds=1)  # a fair order comes before any bound
    else:
        heuristic = warmed_up(stops)
        # Where a proof is unlikely, the order matters more than the bound.
        with run.clock.phase(run.clock.remaining * (0.95 if size <= _PROVABLE_SITES else 0.6)):
            search(stops)
    if not run.finished and size <= MAX_STOPS + 1:
        run.used, run.reason = "dp", None
        dp.solve(problem, run)
    elif not run.finished:
        # The bound has one thread for a while; where that is the only one, for less.
        bound = partial(large_bound.prove, stops, 0.5 if run.threads > 1 else 0.25)
        wants_bound = run.best is not None and large_bound.applies(stops)
        heuristic.improve(heuristic.patience, beside=bound if wants_bound else None)
