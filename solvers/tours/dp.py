"""The exact dynamic program over visited sets."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.problems.distances import Distances
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import hazard
from snowbound.problems.set_functions import Additive, Coverage, Probability
from snowbound.problems.tours import ProbabilityQuotaTour, TourProblem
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
    require_few(len(problem.sites), "search or mip")
    layout = first_answer(problem, run)
    if layout is None:
        return
    losses, circuits = _losses(layout), Circuits(layout.distances, run.check)
    values, allowed = circuits.lengths + losses, np.ones(len(losses), dtype=bool)
    if problem.max_length is not None:
        values, allowed = losses, circuits.lengths <= float(problem.max_length) * (1 + DOUBT)
    elif problem.max_loss is not None:
        values, allowed = circuits.lengths, losses <= float(problem.max_loss) * (1 + DOUBT)
    candidates = np.flatnonzero(allowed & (values <= run.cutoff * (1 + DOUBT)))
    # Doubles rank the subsets, and exact arithmetic tries each until the rest cannot be better.
    for count, subset in enumerate(candidates[values[candidates].argsort(kind="stable")].tolist()):
        run.check()
        run.prove(min(safely_below(values[subset]), run.value or Fraction(0)))
        if count == _MAX_CANDIDATES or (run.value is not None and run.bound == run.value):
            return
        try:
            run.offer_if_valid(layout.walk(circuits.order(subset)))
        except TooManyTies:
            return
    assert run.value is not None
    run.prove(run.value)


def _losses(layout: Layout) -> Floats:
    """The loss of visiting each subset."""
    problem, function, stops = layout.problem, layout.prizes.function, layout.size - 1
    if isinstance(function, Additive):
        return subset_sums(layout.prizes.floats[1:])[::-1]
    if isinstance(function, Probability):
        hazards = np.array([hazard(chance) for chance in layout.prizes.chances])
        if isinstance(problem, ProbabilityQuotaTour):
            return np.exp(-subset_sums(hazards[1:]) - float(hazards[0]))
        return float(function.scale) * -np.expm1(-subset_sums(hazards[1:])[::-1])
    if isinstance(function, Coverage):
        table, weights = layout.prizes.groups
        subsets, losses = np.arange(1 << stops), np.zeros(1 << stops)
        for group, weight in zip(table[:, 1:] @ (1 << np.arange(stops)), weights, strict=True):
            layout.check()
            losses += weight * (subsets & group != group)
        return losses
    losses = np.zeros(1 << stops)
    for subset in range(len(losses)):
        layout.check()
        losses[subset] = problem.loss(problem.sites[site] for site in members(subset))
    for bit in range(stops):
        without, visited = losses.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        if (visited > without * (1 + DOUBT)).any():
            name = problem.network.vertices[problem.sites[bit + 1]]
            raise InputError(f"the set function falls when {name!r} is added to a set; it must never fall")
    return losses
