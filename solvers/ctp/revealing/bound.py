"""The sampled lower bound. Telling the traveler more can only help, so the optimum with some edges
revealed before the start is on average at most the true one. docs/sampled-bound.md has the argument."""

import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, islice
from threading import Lock
from typing import NamedTuple

import numpy as np

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.ctp.planners.connectivity import as_flags
from snowbound.solvers.ctp.planners.weathers import trials
from snowbound.solvers.ctp.revealing.contraction import MOST_HIDDEN, Contraction
from snowbound.solvers.ctp.revealing.front import Front
from snowbound.solvers.ctp.revealing.town import Secrets, clairvoyant_cost, draw, survey, town_of
from snowbound.solvers.estimate import Sample, mean_and_error
from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.run import Run
from snowbound.solvers.sampled_bound import SampledBound

_SIZES = (8, 13, 16, 18, 20, 22, 25, MOST_HIDDEN)
"""The numbers of hidden edges that the pilot tries."""
_PILOT, _FEWEST, _MOST = 10, 30, 1_000
_FRONT_SAMPLES, _FRONT_SHARE = 2_000, 0.8
_MOSTLY = 0.7
_WANTED = 100
"""Samples that should fit the time. More edges are hidden only while this many do."""
_LEAST_NODES, _FIRST_NODES, _MOST_NODES = 50, 2_000, 1_000_000
_UNHURRIED = 20.0
"""Seconds, for a run with no time limit."""
_SECONDS_PER_RUN = 0.05
_PRECISION = 0.003
"""A relative error that is not worth more samples."""
_RANKING_WEATHERS, _CONTROL_WEATHERS = 20_000, 200_000


class _Case(NamedTuple):
    """A weather. The mean of `weight` times a cost, over many, is the cost's expectation."""

    weather: Bools
    weight: float = 1.0
    group: int = 0
    weight_error: float | None = 0.0


class _Batch(NamedTuple):
    """By sample, the bound and the clairvoyant's cost; and the work that they took."""

    lower: Floats
    control: Floats
    exact: int
    seconds: float
    nodes: int
    searching: float
    """The seconds that the nodes took, summed over the threads."""

    @property
    def gains(self) -> Floats:
        """Over the clairvoyant, who shares the luck of what was revealed."""
        return self.lower - self.control

    def is_better_than(self, fewer: "_Batch") -> bool:
        """More hidden edges help if they are solved. A search that is cut off has to show that it does."""
        rise, error = mean_and_error(self.gains - fewer.gains, range(len(self.lower)))
        return self.exact >= _MOSTLY * len(self.lower) or rise > error


def add_sampled_bound(problem: CanadianTraveler, run: Run, seconds: float) -> None:
    """Set `run.sampled_bound`, unless the run is finished, the edges are dependent or the time too short."""
    if run.finished or not (problem.weather.is_independent and problem.uncertain):
        return
    if run.options.runs:  # one who asks for few runs wants a quick answer
        seconds = min(seconds, _SECONDS_PER_RUN * max(run.options.runs, _PILOT))
    if problem.origin != problem.destination:
        run.activity = "sampling a bound"
        with run.clock.phase(seconds if seconds < math.inf else _UNHURRIED):
            Revealing(problem, run).estimate()


class Revealing:
    """It uses all the time that the run's clock has left."""

    def __init__(self, problem: CanadianTraveler, run: Run) -> None:
        self._problem, self._run, self._town = problem, run, town_of(problem)
        self._rng = np.random.default_rng([run.options.seed, *b"revealing"])
        self._given_route = self._town.is_free
        """Where failure is free, only weathers with a route count."""
        self._is_paired = problem.on_failure != "paid"
        """Whether the weathers that score policies serve. Paid failure needs those with no route too."""
        clock = run.clock
        found = survey(self._town, self._rng, clock, 0.04 * clock.remaining, _RANKING_WEATHERS, True)
        more = survey(self._town, self._rng, clock, 0.06 * clock.remaining, _CONTROL_WEATHERS, False)
        self._secrets = Secrets(self._town, found.stakes)
        costs = np.concatenate([found.costs, more.costs])
        self._clairvoyant = costs[costs < np.inf] if self._given_route else np.where(costs < np.inf, costs, 0)

    def estimate(self) -> None:
        run = self._run
        if len(self._secrets.ranked) > MOST_HIDDEN:
            with run.clock.phase(_FRONT_SHARE * run.clock.remaining):
                self.measure_front()
        if len(self._secrets.ranked):
            hidden, pilot = self._choose()
            if run.sampled_bound and self._hope(pilot) < run.sampled_bound.value:
                return
            # The number of samples is fixed before any is seen, so that stopping cannot favour quick ones.
            fitting = self._run.clock.remaining * len(pilot.lower) / pilot.seconds
            # A hard sample needs many times the mean, so those beyond the wanted ones must leave time over.
            affordable = max(0.4 * fitting, min(_WANTED, 0.8 * fitting))
            enough = max(_WANTED, (pilot.gains.std() / (_PRECISION * pilot.lower.mean() or 1.0)) ** 2)
            self.measure(hidden, int(np.clip(min(affordable, enough), _FEWEST, _MOST)), pilot)

    def measure_front(self, samples: int | None = None) -> None:
        """The bound by a moving front, from as many samples as fit. Cut short, it gives nothing."""
        run, town = self._run, self._town
        front = Front(town, self._rng, run)

        def solve(cases: Sequence[_Case]) -> _Batch:
            started, weathers = time.monotonic(), [case.weather for case in cases]
            with ThreadPoolExecutor(run.threads) as workers:
                lower = np.array(list(workers.map(front.cost, weathers)))
                control = np.array(list(workers.map(partial(clairvoyant_cost, town), weathers)))
            return _Batch(lower, control, len(cases), max(time.monotonic() - started, 1e-6), 0, 0.0)

        if samples is None:
            pilot = list(islice(self._cases(run.options.seed + 1), 1 + 2 * run.threads))
            solve(pilot[:1])  # loading the kernels must not count as their speed
            seconds_each = solve(pilot[1:]).seconds / len(pilot[1:])
            samples = int(min(_FRONT_SAMPLES, 0.7 * run.clock.remaining / seconds_each))
        if samples >= _FEWEST:
            cases = list(islice(self._cases(run.options.seed), samples))
            self._report(cases, solve(cases), {"relaxation": "moving front"})

    def _hope(self, pilot: _Batch) -> float:
        """About the most that hiding these edges could show."""
        gain, error = mean_and_error(pilot.gains, range(len(pilot.lower)))
        weight = np.mean([case.weight for case in islice(self._cases(self._run.options.seed), _PILOT)])
        return (
            float(weight * (np.mean(self._clairvoyant) + gain + 2 * error))
            if len(self._clairvoyant)
            else math.inf
        )

    def _cases(self, seed: int) -> Iterator[_Case]:
        if self._is_paired:
            for trial in trials(self._problem, seed, self._run.check):
                weather = ~as_flags(trial.passable, len(self._town.ends))
                yield _Case(weather, trial.weight, trial.group, trial.weight_error)
        rng = np.random.default_rng([seed, *b"revealed"])
        for group in count():
            yield _Case(draw(self._town, rng, 1)[0], group=group)

    def _choose(self) -> tuple[int, _Batch]:
        """Hide more edges while that raises the bound, on weathers that will not count."""
        clock = self._run.clock
        cases = list(islice(self._cases(self._run.options.seed + 1), _PILOT))
        self._solve(_SIZES[0], cases[:2], 0.0, None)  # loading the kernels must not count as their speed
        seconds, end = 0.7 * clock.remaining * _PILOT / _WANTED, 0.75 * clock.remaining
        tried: list[tuple[int, _Batch]] = []
        for size in sorted({min(size, len(self._secrets.ranked)) for size in _SIZES}):
            batch = self._solve(size, cases, seconds, tried[-1][1] if tried else None)
            if tried and not batch.is_better_than(tried[-1][1]):
                break
            tried.append((size, batch))
            if clock.remaining < end:
                break
        return tried[-1]

    def _solve(self, hidden: int, cases: Sequence[_Case], seconds: float, pilot: _Batch | None) -> _Batch:
        """Every case gets a lower bound. Their work is capped so that all of them fit these seconds."""
        run, lock, started = self._run, Lock(), time.monotonic()
        threads, seed = min(run.threads, len(cases)), int(self._rng.integers(2**62))
        busy, nodes = (pilot.searching, pilot.nodes) if pilot else (0.0, 0)
        exact = 0

        def solve(position: int) -> tuple[float, float]:
            nonlocal busy, nodes, exact
            if run.clock.interrupted:
                run.check()
            weather = cases[position].weather
            if not run.clock.remaining:  # dropping it would bias the mean, so it is revealed in full
                return (clairvoyant_cost(self._town, weather),) * 2
            taken_up = time.monotonic()
            rng = np.random.default_rng([seed, position])
            contraction = Contraction(self._town, self._secrets.keep(hidden, weather, rng))
            graph = contraction.graph(weather)
            control = contraction.clairvoyant(graph, weather, rng, self._given_route)
            began = time.monotonic()
            spare, left = (started + seconds - began) * threads, len(cases) - position
            # Most samples need less than the mean, so a hard one may take several shares; and a search
            # that is shorter than its preparation saves little.
            share = max(spare / (left / 3 + 2 * threads), began - taken_up)
            cap = int(np.clip(share * nodes / busy, _LEAST_NODES, _MOST_NODES)) if busy else _FIRST_NODES
            solved = contraction.solve(graph, cap, run.clock.flag)
            with lock:
                busy, nodes = busy + time.monotonic() - began, nodes + solved.nodes
                exact += solved.is_exact
            chance = solved.route if self._given_route else 1.0
            return solved.lower / (chance or 1.0), control

        compiling = run.clock.compiling_seconds
        with ThreadPoolExecutor(threads) as workers:
            lower, control = np.array(list(workers.map(solve, range(len(cases))))).T
        spent = time.monotonic() - started - (run.clock.compiling_seconds - compiling)
        return _Batch(lower, control, exact, max(spent, 1e-6), nodes, busy)

    def measure(self, hidden: int, samples: int, pilot: _Batch | None = None) -> None:
        """Set the run's bound from this many samples, each with at most this many edges hidden."""
        run = self._run
        cases = list(islice(self._cases(run.options.seed), samples))
        batch = self._solve(hidden, cases, 0.9 * run.clock.remaining, pilot)
        hidden = min(hidden, len(self._secrets.ranked))
        self._report(cases, batch, {"relaxation": "hidden edges", "hidden_edges": hidden})

    def _report(self, cases: Sequence[_Case], batch: _Batch, details: dict[str, object]) -> None:
        """Of two bounds it keeps the higher, after taking two errors off each."""
        run, samples = self._run, len(cases)
        lower, drift = _controlled(batch, self._clairvoyant)
        weights, groups = np.array([case.weight for case in cases]), tuple(case.group for case in cases)
        value, error = mean_and_error(weights * lower, groups)
        shared = (cases[0].weight_error or 0.0) / (cases[0].weight or 1.0)
        sample = Sample(run.options.seed, groups, tuple((weights * lower).tolist()), (0.0,) * samples, shared)
        error = math.hypot(error, shared * value, drift * weights.mean())
        held = run.sampled_bound
        if held is None or value - 2 * error > held.value - 2 * held.std_error:
            run.sampled_bound = SampledBound(value, error, sample if self._is_paired else None)
            run.details["revealing"] = details | {"samples": samples, "solved_exactly": batch.exact}


def _controlled(batch: _Batch, costs: Floats) -> tuple[Floats, float]:
    """The bounds less the luck that the clairvoyant shares, and the error from its own sampled mean.

    Each half of the samples takes its slope from the other, which keeps the mean unbiased.
    """
    if len(costs) < 4 * len(batch.lower):
        return batch.lower, 0.0
    slopes = np.zeros(len(batch.lower))
    for half in (0, 1):
        spread = np.cov(batch.control[half::2], batch.lower[half::2])[0]
        if spread[0] > (1e-9 * costs.mean()) ** 2:
            slopes[1 - half :: 2] = np.clip(spread[1] / spread[0], 0, 3)
    drift = slopes.mean() * costs.std() / math.sqrt(len(costs))
    return batch.lower - slopes * (batch.control - costs.mean()), float(drift)
