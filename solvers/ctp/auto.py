"""`auto`: the index rule where it is optimal, else the search, and a planner if that does not finish."""

from contextlib import suppress

from snowbound.problems.beliefs import IndependentWeather
from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.graph_classes import is_disjoint_paths
from snowbound.problems.states import TooManyStates
from snowbound.solvers.ctp import scenario_sets
from snowbound.solvers.ctp.appraisal import adopt
from snowbound.solvers.ctp.disjoint_paths import path_rule
from snowbound.solvers.ctp.lookahead import Rollout, appraise_lookahead
from snowbound.solvers.ctp.optimistic import first_answer, optimistic
from snowbound.solvers.ctp.search import close_gap
from snowbound.solvers.run import Run

_WITHIN_REACH = 45
"""With more independent uncertain edges than this, the search seldom finishes and gets little time."""
_BEFORE_THE_TABLE = 1.0


def auto(problem: CanadianTraveler, run: Run) -> None:
    if run.options.max_walk is not None:
        from snowbound.solvers.ctp.decision_tree import decision_tree

        run.used = "decision-tree"
        decision_tree(problem, run)
        return
    is_independent = isinstance(problem.weather, IndependentWeather)
    if is_independent and problem.on_failure == "free" and is_disjoint_paths(problem):
        run.used = "disjoint-paths"
        path_rule(problem, run)
        return
    run.used = "optimistic"
    first_answer(problem, run)
    is_hard, first = is_independent and problem.uncertain.bit_count() > _WITHIN_REACH, run.best
    seconds = min(0.15 * run.clock.remaining, 10) if is_hard else 0.7 * run.clock.remaining
    # Where bounds prune well the search ends at once. Where they do not, the table is sure to end.
    has_table = scenario_sets.obstacle(problem) is None
    try:
        close_gap(problem, run, min(seconds, _BEFORE_THE_TABLE) if has_table else seconds)
    finally:
        if run.finished or run.best is not first:
            run.used = "search"
    if has_table and not run.finished:
        run.used = "dp"
        scenario_sets.solve(problem, run)
    if not run.finished:
        _plan(problem, run)


def _plan(problem: CanadianTraveler, run: Run) -> None:
    """`uct` is taken unless it is too slow to appraise, or what is in hand is clearly better."""
    if run.best is None:
        with run.clock.phase(run.clock.remaining / 8):
            optimistic(problem, run)
    own, run.activity = Run(problem, run.options, run.clock), "appraising uct"
    try:
        with suppress(TooManyStates):
            appraise_lookahead(Rollout, problem, own)
    finally:
        if _value(own, errors=-2) < _value(run, errors=2):
            adopt(run, own)
            run.used = "uct"


def _value(run: Run, errors: int) -> float:
    if run.best is None and run.estimate is not None:
        return run.estimate.value + errors * run.estimate.std_error
    return run.cutoff
