"""What a planner is worth: exactly, as a tree, where that is affordable, and otherwise by simulation."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from snowbound.problems.traveler.planning import Planner, unfold, worthwhile_route
from snowbound.solvers.ctp.planners.compiled import Compilable
from snowbound.solvers.ctp.planners.connectivity import as_flags, share_and_error
from snowbound.solvers.ctp.planners.weathers import Trial, trials
from snowbound.solvers.estimate import Estimate, Sample, mean_and_error
from snowbound.solvers.kernel import Floats
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

RUNS, COMPILED_RUNS = 1000, 2000
_BATCH = 64
PILOT = 8
FEW_WEATHERS = 256
_TREE_STEPS = 100_000
_SIMULATED = ("runs", "conditional_std_error", "clairvoyant", "spread")


class _Outcome(NamedTuple):
    cost: float
    clairvoyant: float
    in_vain: float
    arrived: bool
    chance: float


class Simulation:
    """A planner's walks in the seeded weathers, in the network's own lengths."""

    def __init__(self, planner: Planner, seed: int, threads: int = 1) -> None:
        self.planner, self._seed, self._threads = planner, seed, threads
        self._compiled = planner if isinstance(planner, Compilable) and planner.is_compiled else None
        self._weight_error: float | None = None
        self.rows: list[tuple[int, float, float, float, float]] = []
        """Group, weight, the cost and the clairvoyant cost when there is a route, and the walk in vain."""
        self.leaf_chances: list[float] = []
        self._arrivals: list[bool] = []
        self._trials = trials(planner.problem, seed, lambda: planner.check())

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None

    def extend_to(self, runs: int) -> None:
        if self._compiled is None:
            for trial in islice(self._trials, max(0, runs - len(self.rows))):
                self._record(trial, self._meet(trial))
            return
        if not self.rows:
            self._compiled.prepare()
        with ThreadPoolExecutor(self._threads) as pool:
            while batch := list(islice(self._trials, min(_BATCH, max(0, runs - len(self.rows))))):
                met = [pool.submit(copy_context().run, self._meet, trial) for trial in batch]
                try:
                    for trial, outcome in zip(batch, met, strict=True):
                        self._record(trial, outcome.result())
                finally:
                    for outcome in met:
                        outcome.cancel()

    def _journey(self, blocked: int) -> tuple[float, bool, float]:
        problem = self.planner.problem
        if self._compiled is not None:
            self.planner.check()
            return self._compiled.journey(as_flags(blocked, len(problem.network.units)))
        walked, end = self.planner.walk(blocked)
        chance = problem.weather.rough_chance(end.belief)
        return float(walked * problem.network.unit), end.at == problem.destination, chance

    def _clairvoyant(self, blocked: int) -> float:
        problem = self.planner.problem
        if self._compiled is not None:
            least = self._compiled.atlas.shortest(as_flags(blocked, len(problem.network.units)))
            return least if least < math.inf else 0.0
        route = worthwhile_route(problem, problem.origin, blocked)
        if route is None:
            return float(problem.give_up or 0)
        return float(problem.roads.length(route, problem.origin) * problem.network.unit)

    def _meet(self, trial: Trial) -> _Outcome:
        problem = self.planner.problem
        walked, arrived, chance = self._journey(trial.passable)
        is_paid = problem.on_failure == "paid"
        in_vain = self._journey(trial.failing)[0] if is_paid and trial.failing is not None else 0.0
        cost = walked if arrived else walked + float(problem.give_up or 0)
        return _Outcome(cost, self._clairvoyant(trial.passable), in_vain, arrived, chance)

    def _record(self, trial: Trial, met: _Outcome) -> None:
        self._weight_error = trial.weight_error
        self.rows.append((trial.group, trial.weight, met.cost, met.clairvoyant, met.in_vain))
        self.leaf_chances.append(met.chance)
        self._arrivals.append(met.arrived)

    def summary(self) -> tuple[Estimate, dict[str, Any]] | None:
        """None until two weathers have been walked."""
        if len(self.rows) < 2:
            return None
        groups, weights, walks, shortest, in_vain = np.array(self.rows).T
        labels = tuple(groups.astype(np.int64).tolist())
        p_success, p_error = mean_and_error(weights, labels)
        if self._weight_error is not None:
            p_success, p_error = float(weights[0]), self._weight_error
        shared_error = self._weight_error / p_success if self._weight_error else 0.0
        shares = weights / p_success if p_success else np.ones(len(weights))
        given_route, route_error = _weighted_mean(walks, shares, labels)
        least, least_error = _weighted_mean(shortest, shares, labels)
        clairvoyant, clairvoyant_error = mean_and_error(weights * shortest, labels)
        quantiles = np.quantile(walks, [0, 0.05, 0.5, 0.95, 1], weights=shares, method="inverted_cdf")
        arriving = tuple((weights * walks).tolist())
        sample = Sample(self._seed, labels, arriving, tuple(in_vain.tolist()), shared_error)
        sampled_error = None if self._weight_error == 0 else p_error
        if self.planner.problem.give_up is not None:
            arrived = np.array(self._arrivals, dtype=float)
            p_success, sampled_error = share_and_error(int(arrived.sum()), len(arrived))
            given_route, route_error = _weighted_mean(walks, arrived / (p_success or 1), labels)
            least, least_error = _weighted_mean(shortest, arrived / (p_success or 1), labels)
        return Estimate(*sample.mean(), p_success, given_route, sampled_error, route_error, sample), {
            "runs": len(self.rows),
            "conditional_std_error": route_error,
            "clairvoyant": {
                "value": clairvoyant,
                "std_error": math.hypot(clairvoyant_error, shared_error * clairvoyant),
                "conditional_value": least,
                "conditional_std_error": least_error,
            },
            "spread": dict(zip(("min", "p5", "median", "p95", "max"), quantiles.tolist(), strict=True)),
        }

    def publish(self, run: Run) -> None:
        """It never replaces a tree, or a longer simulation."""
        held = run.estimate.sample if run.estimate else None
        is_longer = held is None or len(self.rows) >= len(held.groups)
        if run.best is None and is_longer and (summary := self.summary()):
            run.planner, run.estimate = self.planner, summary[0]
            run.details.update(summary[1])


def _weighted_mean(lengths: Floats, shares: Floats, groups: tuple[int, ...]) -> tuple[float, float]:
    """A ratio estimate and its standard error. The shares have mean 1."""
    mean = mean_and_error(shares * lengths, groups)[0]
    return mean, mean_and_error(shares * (lengths - mean), groups)[1]


def forget_simulation(run: Run) -> None:
    """A tree has replaced the planner."""
    run.planner = run.estimate = None
    for name in _SIMULATED:
        run.details.pop(name, None)


def in_haste(options: Options) -> Options:
    """The options for a first answer: a forced simulation is cut short."""
    return replace(options, runs=options.runs and min(options.runs, PILOT))


def adopt(run: Run, other: Run) -> None:
    """Make the other run's policy this run's answer."""
    forget_simulation(run)
    run.best, run.planner, run.estimate = other.best, other.planner, other.estimate
    run.details.update(other.details)


@contextmanager
def on_the_clock(planner: Planner, run: Run) -> Iterator[None]:
    """The planner outlives the run, and must then be free of its deadline."""
    unhurried, planner.check = planner.check, run.check
    try:
        yield
    finally:
        planner.check = unhurried


def appraise(planner: Planner, run: Run, steps: int | None = None, runs: int | None = None) -> None:
    """Offer the planner as a tree if that takes at most `steps` actions; `options.runs` forbids it."""
    problem, simulation = planner.problem, Simulation(planner, run.options.seed, run.threads)
    runs = run.options.runs or runs or (COMPILED_RUNS if simulation.is_compiled else RUNS)
    steps = _TREE_STEPS if steps is None else steps

    def simulate(count: int) -> None:
        run.activity = "simulating"
        try:
            while len(simulation.rows) < count:
                simulation.extend_to(min(count, 2 + len(simulation.rows) * 5 // 4))
                simulation.publish(run)
        finally:
            simulation.publish(run)

    def offered_as_tree() -> bool:
        run.activity, tree = "unfolding the policy", None
        with run.clock.phase(run.clock.remaining / 2):
            tree = unfold(planner, steps)
        if tree is not None:
            run.offer(tree)
            forget_simulation(run)
        return tree is not None

    with on_the_clock(planner, run):
        if run.options.runs is None:
            is_small = problem.weather.count <= FEW_WEATHERS or planner.shares_subtrees
            if not is_small:
                simulate(PILOT)
            # A tree has about as many leaves as one over a typical leaf's chance.
            if (is_small or median(simulation.leaf_chances) * steps >= 8) and offered_as_tree():
                return
        simulate(runs)
