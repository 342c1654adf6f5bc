"""Tracing a tour's length against its quota, which is a step function.

The work is in terms of the loss, which falls as the quota rises. Each tour that is found bounds the
curve from above, and each solve's bound holds for its quota and every higher one.
"""

import math
import time
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from snowbound.problems.network import Walk
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour, TourProblem
from snowbound.runner.execution import Progress, supervise
from snowbound.runner.solving import run_method
from snowbound.solvers.options import Options
from snowbound.solvers.quota_table import efficient_tours
from snowbound.solvers.run import TOLERANCE, Run
from snowbound.solvers.subsets import TooManyTies

_TABLED_SITES = 17
# Coarse to fine, so that whatever the time allows spans the range.
_SHARES = tuple(Fraction(k, 16) for k in (0, 8, 16, 4, 12, 2, 6, 10, 14, 1, 15, 13, 11, 9, 7, 5, 3))


class QuotaStep(NamedTuple):
    """A tour, which is the best known for every quota above the previous row's, up to its own.

    Attributes
    ----------
    quota
        What the tour achieves: the chance of finding a target, or how much less it misses than staying home.
    missed
        What it misses: the chance of finding none, or the value that `max_missed` limits.
    length
        Its length.
    bound
        No tour that meets `quota` is shorter.
    proved
        Whether `bound` meets `length`.
    step_proved
        Whether it is also proved shortest for every quota above the previous row's.
    stops
        Its stops in order, from the start.
    """

    quota: float
    missed: float
    length: float
    bound: float
    proved: bool
    step_proved: bool
    stops: Walk


class _Tour(NamedTuple):
    length: Fraction
    loss: Fraction
    stops: Walk


def full_quota(problem: TourProblem) -> Fraction:
    """A tour's quota and its loss add up to this."""
    return Fraction(1) if problem.counts_visited else problem.loss(())


def _with_limit(problem: TourProblem, max_loss: Fraction) -> TourProblem:
    network, start, rules = problem.network, problem.start, problem.constraints
    if isinstance(problem, ProbabilityQuotaTour):
        return ProbabilityQuotaTour(
            network, start, problem.probabilities, quota=1 - max_loss, constraints=rules, name=problem.name
        )
    assert isinstance(problem, QuotaTour | PrizeCollectingTour)
    missed = problem.missed if isinstance(problem, QuotaTour) else problem.penalty
    return QuotaTour(network, start, missed, max_missed=max_loss, constraints=rules, name=problem.name)


class QuotaCurve:
    """What is known of the curve so far. `reason` says why `trace` left it incomplete."""

    def __init__(self, problem: TourProblem, options: Options, progress: Progress | None = None) -> None:
        self._problem, self._options, self._progress = problem, options, progress
        self._deadline = time.monotonic() + options.time_limit
        self._most, self._least = problem.loss(()), problem.least_loss
        self._tours: list[_Tour] = []
        """Those that no other beats, shortest first."""
        self._bounds: dict[Fraction, Fraction | float] = {}
        """By limit on the loss: no tour within it is shorter. It is infinite where there is none."""
        self.reason: str | None = None
        self.interrupted = False

    def trace(self) -> None:
        try:
            if len(self._problem.sites) <= _TABLED_SITES and not self._problem.constraints:
                self._read_table()
            seconds = self._options.time_limit / len(_SHARES)
            while self._solve_round(seconds):
                seconds *= 3
        except KeyboardInterrupt:
            self.interrupted = True
        if not self._open_limits():
            self.reason = None
        elif self.interrupted or self._seconds_left <= 0:
            self.reason = "interrupted" if self.interrupted else "time limit"
        else:
            self.reason = self.reason or "some quotas were solved without a proof"

    def steps(self) -> tuple[QuotaStep, ...]:
        whole, steps = full_quota(self._problem), []
        at_ends = self._bounds_at([tour.loss for tour in self._tours])
        for tour, at_end, at_start in zip(
            self._tours, at_ends, self._bounds_at(self._starts()), strict=False
        ):
            numbers = whole - tour.loss, tour.loss, tour.length, min(at_end, tour.length)
            quota, missed, length, bound = map(float, numbers)
            proved, step_proved = at_end >= tour.length, at_start >= tour.length
            steps.append(QuotaStep(quota, missed, length, bound, proved, step_proved, tour.stops))
        return tuple(steps)

    @property
    def _seconds_left(self) -> float:
        return 0.0 if self.interrupted else self._deadline - time.monotonic()

    def _just_below(self, loss: Fraction) -> Fraction:
        """The loosest limit that rules out this loss. Without a common step, near ties count as ties."""
        return loss - (self._problem.function.step or TOLERANCE * (loss - self._least))

    def _starts(self) -> list[Fraction]:
        """The loosest limit of each step, and of what lies beyond the last if anything can."""
        tours = self._tours
        starts = [self._most]
        for tour, after in zip(tours, [*(tour.loss for tour in tours[1:]), self._least], strict=False):
            if tour.loss > self._least:
                starts.append(max(after, self._just_below(tour.loss)))
        return starts

    def _bounds_at(self, limits: list[Fraction]) -> list[Fraction | float]:
        solved = sorted(self._bounds)
        best: list[Fraction | float] = [0.0]
        for limit in reversed(solved):
            best.append(max(best[-1], self._bounds[limit]))
        best.reverse()
        return [best[bisect_left(solved, limit)] for limit in limits]

    def _open_limits(self) -> list[Fraction]:
        """The starts of the steps that are not proved, the widest step first."""
        starts = self._starts()
        ends: list[tuple[Fraction | float, Fraction]] = [(tour.length, tour.loss) for tour in self._tours]
        ends.append((math.inf, self._least))
        steps = zip(starts, self._bounds_at(starts), ends, strict=False)
        unproved = [(loss - start, start) for start, bound, (length, loss) in steps if bound < length]
        return [start for _, start in sorted(unproved)]

    def _add(self, walk: Walk, stops: Walk) -> None:
        problem = self._problem
        found = _Tour(problem.length(walk), problem.loss(map(problem.network.index, stops)), stops)
        kept: list[_Tour] = []
        for tour in sorted([*self._tours, found], key=lambda tour: tour[:2]):
            if not kept or tour.loss < kept[-1].loss:
                kept.append(tour)
        self._tours = kept

    def _read_table(self) -> None:
        problem, walks = self._problem, list[Walk]()
        run = Run(problem, self._options)
        error = supervise(lambda: walks.extend(efficient_tours(problem, run.check)), run, uses_pyomo=False)
        if error is not None and not isinstance(error, TooManyTies):
            raise error
        self.interrupted = run.clock.interrupted
        for walk in list(walks):
            self._add(walk, problem.itinerary(walk).stops)
        self._bounds = {start: tour.length for start, tour in zip(self._starts(), self._tours, strict=False)}

    def _limits_to_solve(self) -> Iterator[Fraction]:
        """A coarse grid first. Then each solve, just past a quota that was achieved, settles one step."""
        asked = set()
        for limit in (self._most - share * (self._most - self._least) for share in _SHARES):
            best = next((tour.length for tour in self._tours if tour.loss <= limit), math.inf)
            if limit not in asked and self._bounds_at([limit])[0] < best and self._open_limits():
                asked.add(limit)
                yield limit
        while fresh := [limit for limit in self._open_limits() if limit not in asked]:
            asked.add(fresh[0])
            yield fresh[0]

    def _solve_round(self, seconds: float) -> bool:
        """Give each open quota this long. Returns whether more time for each might prove more."""
        cut_short = False
        for limit in self._limits_to_solve():
            if (left := self._seconds_left) <= 0:
                return False
            options = replace(self._options, time_limit=min(seconds, left))
            result = run_method(_with_limit(self._problem, limit), "auto", options, self._progress)
            self.interrupted = result.interrupted
            bound: Fraction | float = math.inf if result.status == "infeasible" else result.bound or 0.0
            if result.walk is not None and result.stops is not None:
                self._add(result.walk, result.stops)
                bound = self._problem.length(result.walk) if result.status == "optimal" else bound
            self._bounds[limit] = max(bound, self._bounds.get(limit, 0.0))
            if result.status not in ("optimal", "infeasible"):
                # A method may give its last phase a share of the time, and so end before the limit.
                cut_short |= result.seconds >= seconds / 2
                self.reason = result.reason or self.reason
        return cut_short
