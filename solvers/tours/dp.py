"""The exact dynamic program over visited sets."""

from collections.abc import Callable
from copy import copy
from fractions import Fraction
from functools import singledispatch

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.formulations.tours.prize_kinds import AdditivePrizes, CoveragePrizes, ProbabilityPrizes
from snowbound.formulations.tours.prizes import Prizes
from snowbound.problems.distances import Distances
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import hazard
from snowbound.problems.tours import TourProblem
from snowbound.solvers.kernel import Floats
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.subsets import DOUBT, PathTable, TooManyTies, members, require_few, subset_sums
from snowbound.solvers.tours.greedy import first_answer

_MAX_CANDIDATES = 20_000


class Circuits:
    """The shortest tour through each subset of the sites."""

    def __init__(self, distances: Distances, check: Callable[[], None]) -> None:
        self._distances = distances
        self._table = table = PathTable(distances, np.ones(1 << len(distances) - 1), lambda _: 1, True, check)
        self.lengths = np.full(len(table.cost), np.inf)
        for site in range(len(distances)):
            np.minimum(self.lengths, table.cost[:, site] + table.lengths[site, 0], out=self.lengths)
        self.lengths *= float(distances.network.unit) if table.is_exact else 1

    def order(self, subset: int) -> list[int]:
        table, home = self._table, self._distances.units[:, 0]
        lasts = table.near_least(table.cost[subset] + table.lengths[:, 0])
        return table.path(
            subset, min(lasts, key=lambda last: table.exact_cost(subset, last) + int(home[last]))
        )


def solve(problem: TourProblem, run: Run) -> None:
    """Optimal, in O(2ⁿ n²) time and O(2ⁿ n) memory. The set function need only be monotone."""
    require_few(len(problem.sites), "search or mip" if problem.network.is_symmetric else "cp-sat")
    layout = first_answer(problem, run)
    if layout is None:
        return
    losses, circuits = subset_losses(layout.prizes, run.check), Circuits(_allowed_steps(layout), run.check)
    values, allowed = circuits.lengths + losses, np.ones(len(losses), dtype=bool)
    if problem.max_length is not None:
        values, allowed = losses, circuits.lengths <= float(problem.max_length) * (1 + DOUBT)
    elif problem.max_loss is not None:
        values, allowed = circuits.lengths, losses <= float(problem.max_loss) * (1 + DOUBT)
    allowed &= np.isfinite(circuits.lengths)
    if problem.constraints:
        required = sum(1 << site - 1 for site in layout.required)
        allowed &= np.arange(len(losses)) & required == required
    candidates = np.flatnonzero(allowed & (values <= run.cutoff * (1 + DOUBT)))
    # Doubles rank the subsets, and exact arithmetic tries each until the rest cannot be better.
    for count, subset in enumerate(candidates[values[candidates].argsort(kind="stable")].tolist()):
        run.check()
        run.prove(min(safely_below(values[subset]), run.value or Fraction(0)))
        if count == _MAX_CANDIDATES or (run.value is not None and run.bound == run.value):
            return
        try:
            run.offer_if_valid(layout.tour(circuits.order(subset)))
        except TooManyTies:
            return
    if run.value is None:
        run.infeasible = True
    else:
        run.prove(run.value)


def _allowed_steps(layout: Layout) -> Distances:
    distances = copy(layout.distances)
    distances.reachable = distances.reachable & ~layout.barred()
    distances.floats = np.where(distances.reachable, distances.floats, np.inf)
    return distances


@singledispatch
def subset_losses(prizes: Prizes, check: Callable[[], None]) -> Floats:
    """The loss of visiting each subset."""
    problem, stops = prizes.problem, prizes.size - 1
    losses = np.zeros(1 << stops)
    for subset in range(len(losses)):
        check()
        losses[subset] = problem.loss(problem.sites[site] for site in members(subset))
    for bit in range(stops):
        without, visited = losses.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        if (visited > without * (1 + DOUBT)).any():
            name = problem.network.vertices[problem.sites[bit + 1]]
            raise InputError(f"the set function falls when {name!r} is added to a set; it must never fall")
    return losses


@subset_losses.register
def _additive_losses(prizes: AdditivePrizes, check: Callable[[], None]) -> Floats:
    return subset_sums(prizes.floats[1:])[::-1]


@subset_losses.register
def _probability_losses(prizes: ProbabilityPrizes, check: Callable[[], None]) -> Floats:
    hazards = np.array([hazard(chance) for chance in prizes.chances])
    if prizes.problem.counts_visited:
        return np.exp(-subset_sums(hazards[1:]) - float(hazards[0]))
    return float(prizes.function.scale) * -np.expm1(-subset_sums(hazards[1:])[::-1])


@subset_losses.register
def _coverage_losses(prizes: CoveragePrizes, check: Callable[[], None]) -> Floats:
    stops = prizes.size - 1
    subsets, losses = np.arange(1 << stops), np.zeros(1 << stops)
    for group, weight in zip(prizes.members[:, 1:] @ (1 << np.arange(stops)), prizes.weights, strict=True):
        check()
        losses += weight * (subsets & group != group)
    return losses
