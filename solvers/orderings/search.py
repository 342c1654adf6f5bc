"""The exact labelling method."""

import math

from snowbound.problems.orderings import Ordering
from snowbound.solvers.orderings import branching, large_bound, relaxation
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.local_search import LocalSearch
from snowbound.solvers.orderings.scenario_search import search_constrained_scenarios, search_scenarios
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.run import Run


def solve(problem: Ordering, run: Run) -> None:
    """Optimal, given the time. At the limit it has its best order and a valid bound."""
    if stops := first_answer(problem, run):
        warmed_up(stops)
        search(stops)
        if not run.finished and run.best is not None and large_bound.applies(stops):
            large_bound.prove(stops, 1.0)


def warmed_up(stops: Stops) -> LocalSearch:
    """A short local search, whose incumbent the eliminations rest on."""
    heuristic = LocalSearch(stops)
    if stops.run.options.warm_start:
        with stops.run.clock.phase(stops.run.clock.remaining * 0.6):
            heuristic.improve(patience=1 + stops.size**2 // 1500, rounds=60)
    return heuristic


def search(stops: Stops) -> None:
    run = stops.run
    if stops.conditions and run.finished:
        return
    if stops.has_scenarios:
        (search_constrained_scenarios if stops.conditions else search_scenarios)(stops)
    elif relaxation.applies(stops):
        if run.best is None:
            _find_any_order(stops)
            if run.finished:
                return
        if run.best is not None and _exhaust(relaxation.Relaxation(stops)):
            return
    if not run.finished:
        run.check()
        run.reason = "a proof needs more memory than the search allows itself"


def _exhaust(relaxed: relaxation.Relaxation) -> bool:
    """Returns False if memory ran out first."""
    run = relaxed.run
    run.trace = relaxed.trace
    outcome = _close_in_rounds(relaxed, 0)
    while isinstance(outcome, relaxation.Relaxation):
        relaxed, earlier_bound = outcome, relaxed.bound
        outcome = _close_in_rounds(relaxed, earlier_bound)
    if outcome:
        run.trace = relaxed.trace
    # Doubles may fall short of `optimal`, but a search that ends under no ceiling and no gap has seen it all.
    saw_all = outcome and relaxed.ceiling is None and not run.finished
    relaxed.trace.is_complete = saw_all or run.optimal or run.infeasible
    return outcome


def _close_in_rounds(relaxed: relaxation.Relaxation, earlier_bound: float) -> bool | relaxation.Relaxation:
    """Whether it settled the problem, or else a finer relaxation to go on with."""
    run, gap, arcs = relaxed.run, math.inf, 0
    may_branch = not relaxed.stages and relaxed.ceiling is None
    for _ in relaxed.tighten():
        if relaxed.bound > earlier_bound:
            run.trace = relaxed.trace
        if run.finished or relaxed.close(labels := relaxed.room_for_labels()):
            return True
        if finer := relaxed.finer():
            return finer
        # Constraints may leave the incumbent poor, and the labels just above the bound may hold the optimum.
        share = 1 / 16
        while relaxed.stages and share < 1 and not run.finished:
            if not relaxed.close(labels, relaxed.bound + share * (relaxed.target - relaxed.bound)):
                break
            share *= 2
        if run.finished:
            return True
        if may_branch and branching.has_stalled(relaxed, gap, arcs):
            break
        gap, arcs = relaxed.gap, relaxed.arcs
    return branching.branch_and_bound(relaxed) if may_branch else relaxed.close(relaxation.MAX_STATES)


def _find_any_order(stops: Stops) -> None:
    """With nothing to beat, search under a ceiling that rises until an order appears or none can."""
    run, dearest = stops.run, relaxation.dearest(stops)
    relaxed = relaxation.Relaxation(stops)
    run.trace = relaxed.trace
    if relaxed.close(relaxation.FEW_LABELS):  # tight constraints leave little to try
        relaxed.trace.is_complete = True
        return
    ceiling, growth = dearest / 1000, 1.0
    while run.best is None and ceiling < dearest:
        growth += 0.1
        ceiling = min(dearest, growth * max(ceiling, float(run.bound or 0)))
        if not _exhaust(relaxation.Relaxation(stops, ceiling)):
            return
