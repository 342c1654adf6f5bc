"""Why a constrained instance has no solution: a small set of its constraints that has none either."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

from snowbound.problems.conflicts import evident_conflict
from snowbound.problems.constraints import Constraint
from snowbound.problems.errors import NotApplicable
from snowbound.problems.numbers import brief
from snowbound.problems.problem import Problem, WalkProblem
from snowbound.problems.team import TeamSearch
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run

_SHARE = 0.25
"""Of the time that is left, for each subset, so that one hard subset does not use it all."""


def stranded_searcher(problem: TeamSearch) -> str:
    """Why a team has no plan."""
    position = problem.direct_walks.index(None)
    end, budget = problem.searchers[position].end, problem.crew[position].max_length
    return f"searcher {position + 1} cannot reach its end, {end!r}, within its max_length of {brief(budget)}"


def explaining(work: Callable[[], object], run: Run) -> None:
    """Do `work`, unless the constraints plainly conflict. If there is no solution, name some that do."""
    problem = run.problem
    if (conflict := evident_conflict(problem)) is not None:
        run.infeasible, run.conflict = True, conflict
        # One-way edges can rule out a part of a cycle of precedences too.
        run.conflict_is_minimal = len(conflict) < 2 or not any(problem.network.one_way)
        return
    work()
    if run.infeasible and not run.restricted and isinstance(problem, WalkProblem):
        _deletion_filter(problem, run)


def _deletion_filter(problem: WalkProblem, run: Run) -> None:
    """Drop ever smaller blocks of constraints, as long as the rest is proved infeasible."""

    @cache
    def is_feasible(subset: tuple[Constraint, ...]) -> bool | None:
        return _is_feasible(problem.with_constraints(subset), run)

    kept = run.conflict = tuple(dict.fromkeys(problem.constraints))
    size, run.activity = len(kept), "narrowing down the conflict"
    while True:
        size, before, position = (min(size, len(kept)) + 1) // 2, kept, 0
        while position < len(kept):
            rest = kept[:position] + kept[position + size :]
            if is_feasible(rest) is False:
                kept = run.conflict = rest
            else:
                position += size
        # A constraint can make a stop of a worthless vertex, and so help. Hence a last pass that drops none.
        if size <= 1 and kept == before:
            break
    run.conflict_is_minimal = all(is_feasible(kept[:k] + kept[k + 1 :]) for k in range(len(kept)))


class _Probe(Run):
    """A run that is content with any solution."""

    def __init__(self, problem: Problem, outer: Run) -> None:
        super().__init__(
            problem, Options(seed=outer.options.seed, threads=outer.options.threads), outer.clock
        )
        self.check = self._end_if_solved

    def _end_if_solved(self) -> None:
        self.clock.check()
        if self.best is not None:
            raise OutOfTime

    @property
    def finished(self) -> bool:
        return self.best is not None or self.infeasible


def _is_feasible(problem: Problem, outer: Run) -> bool | None:
    """None if it could not be decided."""
    auto = find_method(problem, "auto")
    if problem.is_feasible:
        return True
    if evident_conflict(problem) is not None:
        return False
    if not auto.honours_constraints:
        return None
    probe = _Probe(problem, outer)
    with outer.clock.phase(_SHARE * outer.clock.remaining), suppress(NotApplicable, SolverFailure):
        auto.run(problem, probe)
    return probe.best is not None if probe.finished else None
