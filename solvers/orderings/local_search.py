"""Iterated local search with restarts, on every core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import repeat

import numpy as np

from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.orderings import moves, penalties
from snowbound.solvers.orderings.greedy import first_answer, greedy_order
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.run import Run

_INTERPRETED_SITES = 17
_BATCH, _ELITE, _KICKS_PER_SITE = 4, 10, 2
# The best heat and number of neighbours differ widely between instances, so each restart draws its own.
_COOLEST, _HOTTEST = 0.05, 0.7
_NEIGHBOURS = (8, 12, 20)


def solve(problem: Ordering, run: Run) -> None:
    """No guarantee. It ends at the time limit, or once restarts keep finding the same best order."""
    if stops := first_answer(problem, run):
        search = LocalSearch(stops)
        search.improve(search.patience)
        if run.best is None:
            run.reason = "it found no order that meets the constraints; search can tell whether there is one"


def _objective(stops: Stops, finite_lengths: Floats) -> moves.Objective:
    """The instance as the kernels read it, with an end marker as one more site."""
    size, amounts = stops.size, np.append(stops.amounts, 0)
    lengths = np.zeros((size + 1, size + 1))
    lengths[:size, :size] = finite_lengths
    if stops.problem.return_to_start:
        lengths[:size, size] = finite_lengths[:, 0]
    ending_at = np.full((size + 1, len(stops.chances)), -1)
    for site, column in enumerate(stops.targets.T):
        ending_at[site, : column.sum()] = np.flatnonzero(column)
    misses, offset = np.maximum(np.exp(-amounts), 1e-12), 0.0
    if stops.has_scenarios:
        kind, first_weight = moves.SCENARIOS, float(stops.chances.sum()) + stops.surcharge
    # Very rare targets add up, and their product would lose its digits to cancellation.
    elif stops.independent and amounts[1:].sum() > 1e-5:
        kind, first_weight = moves.INDEPENDENT, 1.0
        offset = 0.0 if stops.surcharge else -float(misses[1:].prod())
    else:
        kind, first_weight = moves.ADDITIVE, float(amounts[1:].sum()) + stops.surcharge
    scenarios = moves.Scenarios(stops.chances, ending_at)
    return moves.Objective(kind, lengths, first_weight, offset, amounts, misses, scenarios)


class LocalSearch:
    def __init__(self, stops: Stops) -> None:
        self.stops = stops
        size = stops.size
        self.compiled = size > _INTERPRETED_SITES
        self.patience = max(3, size**2 // 200)
        self._rng = np.random.default_rng(stops.run.options.seed)
        self._elite: list[tuple[float, list[int]]] = []
        self._least, self._stale = np.inf, 0
        finite = stops.finite_lengths()
        self._objective = _objective(stops, finite)
        self._demands = penalties.demands(stops.conditions) if stops.conditions else None
        closeness = np.minimum(finite, finite.T)
        np.fill_diagonal(closeness, np.inf)
        nearest = closeness.argsort(axis=1, kind="stable")[:, : size - 1]
        self._near = [nearest[:, :count].copy() for count in (_NEIGHBOURS if self.compiled else (5,))]

    def _anneal(self, order: list[int], kicks: int, seed: int) -> tuple[float, list[int]]:
        stops, rng = self.stops, np.random.default_rng(seed)
        heat = _COOLEST * (_HOTTEST / _COOLEST) ** rng.random()
        near = self._near[rng.integers(len(self._near))]
        best: Ints = np.array([*order, stops.size])
        schedule = moves.Schedule(kicks, heat, np.array([seed]))
        objective, demands, flag = self._objective, self._demands, stops.run.clock.flag
        if demands:
            if (
                stops.run.best is None and seed % 2
            ):  # half of the first tries care for nothing but feasibility
                demands = demands._replace(first_price=penalties.HIGHEST_PRICE)
            cost = penalties.anneal.choose(self.compiled)(objective, demands, near, schedule, best, flag)
        else:
            cost = moves.anneal.choose(self.compiled)(objective, near, schedule, best, flag)
        return cost, best[:-1].tolist()

    def improve(self, patience: int, rounds: int = 10**9, beside: Callable[[], None] | None = None) -> None:
        """Run until `patience` rounds in a row bring nothing. The thread count does not alter the result.

        `beside` is another job, which has one of the threads until it ends.
        """
        stops, rng, run = self.stops, self._rng, self.stops.run
        run.activity = "local search"
        kicks = _KICKS_PER_SITE * stops.size if self.compiled else stops.size // 2
        if self._demands:  # every constraint slows each kick
            kicks //= 1 + (len(self._demands.pairs) + len(self._demands.timed)) // 20
        if not self.compiled:
            rounds = min(rounds, 1 + stops.size // 12 + 2 * (run.best is None))
        idle = 0
        with ThreadPoolExecutor(min(run.threads, _BATCH + bool(beside))) as workers:
            other_job = workers.submit(copy_context().run, beside) if beside else None
            while idle < patience and rounds > 0 and not run.finished:
                run.check()
                starts = [self._start(turn) for turn in range(_BATCH if self.compiled else 2)]
                seeds = rng.integers(1, 2**31 - 1, len(starts)).tolist()
                # A first feasible order should not wait for a long round.
                hurried = self.compiled and run.best is None and idle < 4
                effort = kicks // 10 if hurried else kicks
                found = list(workers.map(self._anneal, starts, repeat(effort), seeds))
                self._admit(found)
                cost, order = min(found)
                idle, rounds = idle + 1, rounds - 1
                if cost < self._least * (1 - 1e-12):
                    self._least, idle = cost, 0
                    stops.offer(order)
            if other_job:
                other_job.result()

    def _admit(self, found: list[tuple[float, list[int]]]) -> None:
        """Keep the best orders. Once they stop improving they are too alike to cross, so all go."""
        improved = not self._elite or min(found)[0] < self._elite[0][0] * (1 - 1e-12)
        self._stale = 0 if improved else self._stale + 1
        distinct = {f"{cost:.10e}": (cost, order) for cost, order in found + self._elite}
        exhausted = self._stale >= 8 + self.stops.size // 30
        self._elite = [] if exhausted else sorted(distinct.values())[:_ELITE]

    def _start(self, turn: int) -> list[int]:
        """A fresh greedy order, or a stretch of one good order spliced into another."""
        rng = self._rng
        if self._least == np.inf and turn == 0 and self.stops.run.best:
            return self.stops.incumbent()
        if self._elite and self.stops.run.best is None and turn % 2:
            return self._elite[0][1]  # go on mending the least broken order
        if len(self._elite) < _ELITE // 2 + 1 or turn == 0:
            return greedy_order(self.stops, rng, noise=1.0)
        donor, host = (self._elite[parent][1] for parent in rng.choice(len(self._elite), 2, replace=False))
        first, last = sorted(rng.choice(len(donor), 2, replace=False))
        stretch = donor[first + 1 : last + 1]
        taken, cut = set(stretch), host.index(donor[first]) + 1
        return [
            *(v for v in host[:cut] if v not in taken),
            *stretch,
            *(v for v in host[cut:] if v not in taken),
        ]
