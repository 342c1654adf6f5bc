"""The exact labelling method."""

from snowbound.problems.orderings import Ordering
from snowbound.solvers.orderings import relaxation
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.local_search import LocalSearch
from snowbound.solvers.orderings.scenario_search import search_scenarios
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.run import Run


def solve(problem: Ordering, run: Run) -> None:
    """Optimal, given the time. At the limit it has its best order and a valid bound."""
    if stops := first_answer(problem, run):
        warmed_up(stops)
        search(stops)


def warmed_up(stops: Stops) -> LocalSearch:
    """A short local search, whose incumbent the eliminations rest on."""
    heuristic = LocalSearch(stops)
    if stops.run.options.warm_start:
        with stops.run.clock.phase(stops.run.clock.remaining * 0.6):
            heuristic.improve(patience=1 + stops.size**2 // 1500, rounds=60)
    return heuristic


def search(stops: Stops) -> None:
    run = stops.run
    if stops.has_scenarios:
        search_scenarios(stops)
    elif relaxation.applies(stops):
        relaxed = relaxation.Relaxation(stops)
        for _ in relaxed.tighten():
            if run.finished or relaxed.close(2 * len(relaxed.graph.site) + 20_000):
                return
        if relaxed.close(relaxation.MAX_STATES):
            return
    if not run.finished:
        run.check()
        run.reason = "a proof needs more memory than the search allows itself"
