"""Ruin and recreate with restarts, on every core. Large plain instances go to `evolution`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.problems.tours import TourProblem
from snowbound.solvers.kernel import Ints
from snowbound.solvers.run import Run
from snowbound.solvers.tours import moves
from snowbound.solvers.tours.evolution import evolve
from snowbound.solvers.tours.greedy import first_answer
from snowbound.solvers.tours.tolls import budget_of, tolled_lengths

_INTERPRETED_SITES = 17
_UNBRED_SITES = 150
_FEW_STOPS = 100
_BATCH, _ROUNDS_PER_SITE, _HEAT = 4, 20, 0.7


def solve(problem: TourProblem, run: Run) -> None:
    """No guarantee. It ends at the time limit, or once restarts stop finding anything better."""
    if layout := first_answer(problem, run):
        improve(layout, run, patience=3 + layout.size // 15)
        if run.best is None:
            exact = "search" if problem.network.is_symmetric else "cp-sat"
            run.reason = f"it found no tour that meets the constraints; {exact} can tell whether there is one"


def improve(layout: Layout, run: Run, patience: int) -> None:
    """Run until `patience` batches in a row bring nothing. A population counts as ten batches.

    The thread count does not alter the result, unless time runs short.
    """
    run.activity = "local search"
    task = _plain_task(layout) if layout.size > _UNBRED_SITES else None
    if task is None or run.best is None:
        _restart(layout, run, patience)
    elif len(layout.order(run.best.solution)) > _FEW_STOPS:
        evolve(layout, task, run, patience=1 + patience // 10)
    else:  # one stop is then a large share of the limit, which a price meets only roughly
        evolve(layout, task, run, patience=1)
        _restart(layout, run, patience)


def _plain_task(layout: Layout) -> moves.Task | None:
    """The problem, if it is symmetric, additive and unconstrained, and has a limit that can be priced."""
    if layout.problem.constraints or layout.is_directed or layout.prizes.amounts is None:
        return None
    task = _linearised(layout, np.zeros(1, np.int64))
    return task if task.form == moves.PENALTY or 0 < task.limit < np.inf else None


def _restart(layout: Layout, run: Run, patience: int) -> None:
    compiled = layout.size > _INTERPRETED_SITES
    anneal = moves.anneal.choose(compiled)
    apart = layout.lengths if layout.problem.network.is_symmetric else layout.lengths + layout.lengths.T
    near = np.ascontiguousarray(apart.argsort(axis=1, kind="stable")[:, :30])
    rounds = min(_ROUNDS_PER_SITE * layout.size, 3000) if compiled else 12
    rng, idle = np.random.default_rng(run.options.seed), 0
    incumbent = np.flatnonzero(~layout.stranded)  # it meets any quota, and stands in until a tour is found
    with ThreadPoolExecutor(min(run.threads, _BATCH)) as workers:
        while idle < (patience if compiled or run.best is None else 1) and not run.finished:
            run.check()
            before = run.value
            if run.best is not None:
                incumbent = np.array(layout.order(run.best.solution))
            task = _linearised(layout, incumbent)
            starts = [
                incumbent if turn % 2 == 0 else np.zeros(1, np.int64)
                for turn in range(_BATCH if compiled else 1)
            ]
            seeds = rng.integers(1, 2**31 - 1, (len(starts), 1))
            schedules = [moves.Schedule(rounds, _HEAT, near, seed) for seed in seeds]
            jobs = [
                workers.submit(anneal, task, schedule, start, moves.Tour.blank(layout.size), run.clock.flag)
                for start, schedule in zip(starts, schedules, strict=True)
            ]
            for job in jobs:
                run.offer_if_valid(layout.tour(job.result()[1].tolist()))
            if run.best is None:
                incumbent = min((job.result() for job in jobs), key=lambda found: found[0])[1]
            idle = idle + 1 if run.value == before else 0


def _linearised(layout: Layout, incumbent: Ints) -> moves.Task:
    """The problem with additive prizes: the true ones, or each site's worth to the incumbent."""
    problem, prizes = layout.problem, layout.prizes
    missed = np.ones(layout.size, dtype=bool)
    missed[incumbent] = False
    worth = prizes.savings(missed) * (np.arange(layout.size) > 0) * ~layout.stranded
    lengths, toll = tolled_lengths(layout, float(worth.sum()))
    inward = np.ascontiguousarray(lengths.T) if layout.is_directed else lengths
    rules = moves.Rules(np.isin(np.arange(layout.size), layout.required), toll, layout.is_directed, inward)
    if problem.max_length is not None:
        return moves.Task(moves.BUDGET, budget_of(layout, toll) * (1 + 1e-14), lengths, worth, rules)
    if problem.max_loss is None:
        return moves.Task(moves.PENALTY, 0.0, lengths, worth, rules)
    spare = problem.max_loss - problem.loss(problem.sites[site] for site in incumbent)
    need = float(prizes.need) if prizes.amounts is not None else worth[incumbent].sum() - float(spare)
    return moves.Task(moves.QUOTA, float(need) * (1 - 1e-14), lengths, worth, rules)
