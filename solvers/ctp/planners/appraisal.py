"""What a planner is worth: exactly, as a tree, where that is affordable, and otherwise by simulation."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import Any

import numpy as np

from snowbound.problems.traveler.planning import Planner, unfold
from snowbound.solvers.ctp.planners.weathers import trials
from snowbound.solvers.estimate import Estimate, Sample, mean_and_error
from snowbound.solvers.kernel import Floats
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

RUNS = 1000
PILOT = 8
FEW_WEATHERS = 256
_TREE_STEPS = 100_000
_SIMULATED = ("runs", "conditional_std_error", "clairvoyant", "spread")


class Simulation:
    """A planner's walks in the seeded weathers, in the network's own lengths."""

    def __init__(self, planner: Planner, seed: int) -> None:
        self.planner, self._seed = planner, seed
        self._weight_error: float | None = None
        self.rows: list[tuple[int, float, float, float, float]] = []
        """Group, weight, the walk and the shortest route when there is one, and the walk in vain."""
        self.leaf_chances: list[float] = []
        self._trials = trials(planner.problem, seed, lambda: planner.check())

    def extend_to(self, runs: int) -> None:
        planner, problem, unit = self.planner, self.planner.problem, self.planner.problem.network.unit
        for trial in islice(self._trials, max(0, runs - len(self.rows))):
            walked, end = planner.walk(trial.passable)
            shortest = problem.roads.length(problem.roads.to_goal(problem.origin, trial.passable) or ())
            is_paid = problem.on_failure == "paid"
            in_vain = planner.walk(trial.failing)[0] if is_paid and trial.failing is not None else 0
            lengths = float(walked * unit), float(shortest * unit), float(in_vain * unit)
            self._weight_error = trial.weight_error
            self.rows.append((trial.group, trial.weight, *lengths))
            self.leaf_chances.append(problem.weather.rough_chance(end.belief))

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


def appraise(planner: Planner, run: Run, steps: int | None = None, runs: int = RUNS) -> None:
    """Offer the planner as a tree if that takes at most `steps` actions; `options.runs` forbids it."""
    problem, simulation = planner.problem, Simulation(planner, run.options.seed)
    runs, steps = run.options.runs or runs, _TREE_STEPS if steps is None else steps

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
