"""Branch and bound, where more memories would cost more than they gain. A branch holds the orders that visit
one site early, or those that visit it late."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from snowbound.solvers.orderings import relaxation
from snowbound.solvers.orderings.relaxation import Relaxation
from snowbound.solvers.orderings.trace import Split

_CANDIDATES, _TRIAL_STEPS, _TRIAL_ARCS = 8, 40, 100_000
_ALIKE = 0.04
# A round must shrink the graph to this share, or else close this share of the gap; of a large graph, more.
_SHRINKING, _GAIN, _FEW_ARCS, _MANY_ARCS = 0.9, 0.15, 100_000, 5_000_000
_MAX_BYTES, _ARCS_AT_WORK = 2**31, 30_000_000


class _Branch(NamedTuple):
    bound: float
    parent: Relaxation
    split: Split
    is_late: bool


def has_stalled(relaxed: Relaxation, gap: float, arcs: int) -> bool:
    """Whether a round that began with this gap and so many arcs did too little for another to follow."""
    if relaxed.arcs <= max(_FEW_ARCS, _SHRINKING * arcs):
        return False
    return relaxed.gap > (1 - _GAIN * (1 + relaxed.arcs / _MANY_ARCS)) * gap


def branch_and_bound(root: Relaxation) -> bool:
    """Returns False if memory ran out first."""
    run, waiting = root.run, _split(root, root.bound)
    running: dict[Future[list[_Branch] | None], _Branch] = {}
    if waiting is None:
        return False
    with ThreadPoolExecutor(run.threads) as workers:
        while (waiting or running) and not run.finished:
            while waiting and len(running) < run.threads and _has_room(running.values()):
                branch = waiting.pop(_next(waiting))
                running[workers.submit(copy_context().run, _explore, branch)] = branch
            for done in wait(running, return_when=FIRST_COMPLETED).done:
                if (branches := done.result()) is None:
                    return False
                waiting += branches
                del running[done]
                run.details["branches"] = run.details.get("branches", 0) + 1
            least = min([root.target, *(branch.bound for branch in [*waiting, *running.values()])])
            run.prove(Fraction(max(least, 0)))
            run.activity = f"bound {least:.8g}, {len(waiting) + len(running):,} open branches"
    return True


def _has_room(running: Iterable[_Branch]) -> bool:
    """A branch at work takes some hundred bytes for each arc that it began with."""
    return sum(branch.parent.arcs for branch in running) <= _ARCS_AT_WORK


def _next(waiting: list[_Branch]) -> int:
    """The one with the least bound; but the newest while the graphs that are held take too much room."""
    graphs = {id(branch.parent): branch.parent.graph for branch in waiting}.values()
    if sum(part.nbytes for graph in graphs for part in graph) > _MAX_BYTES:
        return -1
    return min(range(len(waiting)), key=lambda position: waiting[position].bound)


def _explore(branch: _Branch) -> list[_Branch] | None:
    """The two halves of a branch, or none if it is settled. None if it can be neither."""
    split = branch.split
    relaxed = branch.parent.branch(split.site, split.level, branch.is_late)
    relaxed.trace.steps = split.late if branch.is_late else split.early
    gap, arcs = math.inf, 0
    for _ in relaxed.tighten():
        if relaxed.bound >= relaxed.target or relaxed.close(relaxed.room_for_labels()):
            return []
        if relaxed.run.finished:
            return [branch]
        if has_stalled(relaxed, gap, arcs):
            break
        gap, arcs = relaxed.gap, relaxed.arcs
    return _split(relaxed, max(branch.bound, relaxed.bound))


def _split(relaxed: Relaxation, bound: float) -> list[_Branch] | None:
    candidates = list(_candidates(relaxed))
    if not candidates:
        return [] if relaxed.close(relaxation.MAX_STATES) else None
    core = relaxed.core(min(relaxed.arcs // 3, _TRIAL_ARCS))

    def gains(candidate: tuple[int, int]) -> float:
        halves = (core.restricted(*candidate, is_late) for is_late in (False, True))
        early, late = (half.promise(relaxed.bound + relaxed.gap, _TRIAL_STEPS) for half in halves)
        return max(early - relaxed.bound, 1e-3 * relaxed.gap) * max(late - relaxed.bound, 1e-3 * relaxed.gap)

    split = Split(*(max(candidates, key=gains) if candidates[1:] else candidates[0]), [], [])
    relaxed.trace.steps.append(split)
    return [_Branch(bound, relaxed, split, is_late) for is_late in (False, True)]


def _candidates(relaxed: Relaxation) -> Iterator[tuple[int, int]]:
    """Sites that recent paths visit at two levels far apart, each with a level between those."""
    levels = np.arange(len(relaxed.levels.weights))
    shares = np.zeros((relaxed.stops.size, len(levels)))
    for path in map(np.array, relaxed.recent_paths()):
        np.add.at(shares, (path, relaxed.levels.sizes[path].cumsum()), 1)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1)
    early, moment = shares.cumsum(axis=1), (shares * levels).cumsum(axis=1)
    is_divided = (early > 0.02) & (early < 0.98)
    before = moment / np.where(is_divided, early, 1)
    after = (moment[:, -1:] - moment) / np.where(is_divided, 1 - early, 1)
    spread = np.where(is_divided, np.minimum(early, 1 - early) * (after - before), 0)
    chosen: list[int] = []
    for site in np.argsort(-spread.max(axis=1), kind="stable").tolist():
        level = spread[site].argmax()
        if len(chosen) == _CANDIDATES or not is_divided[site, level]:
            return
        # The sites of one cluster would all make the same split.
        if all(np.abs(early[site] - early[other]).mean() >= _ALIKE for other in chosen):
            chosen.append(site)
            yield site, int(before[site, level] + after[site, level]) // 2
