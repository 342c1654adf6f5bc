"""The best method for the size at hand."""

from contextlib import suppress

from snowbound.problems.errors import NotApplicable
from snowbound.problems.team import TeamSearch
from snowbound.solvers.run import Run
from snowbound.solvers.team import dp, local_search
from snowbound.solvers.team.greedy import first_answer

_PROVABLE_SITES = 50


def solve(problem: TeamSearch, run: Run) -> None:
    if dp.fits(problem):
        run.used = "dp"
        with suppress(NotApplicable):
            dp.solve(problem, run)
            return
    run.used = "local-search"
    if problem.raster is not None:
        _solve_map(problem, run)
        return
    ground = first_answer(problem, run)
    if len(ground.sites) > _PROVABLE_SITES:
        local_search.improve(ground, run)
        return
    with run.clock.phase(run.clock.remaining / 2):
        local_search.improve(ground, run)
    if not run.finished:
        from snowbound.solvers.team.models import solve_mip

        run.used = "mip"
        try:
            solve_mip(problem, run)
        except NotApplicable:
            run.used = "local-search"


def _solve_map(problem: TeamSearch, run: Run) -> None:
    """No greedy plan is offered, since one that turns at every cell sweeps less than its value says."""
    from snowbound.solvers.team.map_planning import plan_on_map
    from snowbound.solvers.team.patterns import spiral

    run.prove(0)
    spiral(problem, run)
    plan_on_map(problem, run)
