"""What the tour models are built on: the sites, their distances and their prizes."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from snowbound.formulations.base import key, require_small
from snowbound.formulations.tours.prize_kinds import prizes_of
from snowbound.problems.distances import Distances
from snowbound.problems.itinerary import Itinerary, credited
from snowbound.problems.network import Walk
from snowbound.problems.tours import TourProblem

Pair = tuple[int, int]


class Layout:
    """Sites go by position, with the start at 0. An order lists a tour's sites once, from the start."""

    def __init__(self, problem: TourProblem, check: Callable[[], None] = lambda: None) -> None:
        self.problem, self.check = problem, check
        self.distances = Distances(problem.network, problem.sites, check)
        self.size = len(self.distances)
        self.stranded = np.array([site in problem.stranded for site in problem.sites])
        """The sites that no tour can stop at. They still count in the loss."""
        self.lengths = self.distances.floats
        if self.stranded.any():  # finite, and so far off that a stop there never shortens a tour
            astray = self._stranded_steps()
            self.lengths = np.where(astray, self.lengths[~astray].max() or 1.0, self.lengths)
        self.prizes = prizes_of(problem)
        self.names = [key(vertex) for vertex in problem.network.names(problem.sites)]
        self.required = sorted(problem.rules.required)
        self.forbidden = problem.rules.forbidden
        self.one_way = {(u, v) for u, v in self.forbidden if (v, u) not in self.forbidden}
        """The forbidden steps whose edge may still be taken the other way."""
        self.removed = self.forbidden - self.one_way
        self.is_directed = bool(self.one_way) or not problem.network.is_symmetric
        """Whether it can matter which way round a tour runs."""

    def _stranded_steps(self) -> NDArray[np.bool_]:
        steps: NDArray[np.bool_] = np.logical_or.outer(self.stranded, self.stranded)
        np.fill_diagonal(steps, False)
        return steps

    def all_pairs(self) -> list[Pair]:
        require_small(self.size**2 // 2, "primal-dual or local-search")
        return [pair for pair in combinations(range(self.size), 2) if pair not in self.removed]

    def barred(self) -> NDArray[np.bool_]:
        """The steps that are forbidden, or that touch a stranded site, as a table."""
        table = self._stranded_steps()
        for step in self.forbidden:
            table[step] = True
        return table

    def oriented(self, order: list[int]) -> list[int]:
        """The tour as it is, or backwards if it takes a forbidden step."""
        return order if self.forbidden.isdisjoint(pairwise([*order, 0])) else [0, *order[:0:-1]]

    def tour(self, order: list[int]) -> Walk | Itinerary:
        """The solution that an order stands for, in whichever direction the constraints allow."""
        order = [site for site in order if not self.stranded[site]]
        return self.itinerary(order) if self.problem.constraints else self.walk(order)

    def walk(self, order: Iterable[int]) -> Walk:
        return self.distances.walk([*order, 0])

    def itinerary(self, order: list[int]) -> Itinerary:
        return Itinerary.through(self.distances, self.oriented(order), closed=True)

    def order(self, solution: Walk | Itinerary) -> list[int]:
        return self.distances.order_of(credited(solution), complete=False)

    def length(self, order: list[int]) -> float:
        return float(self.lengths[order, [*order[1:], 0]].sum())

    def magnitude(self) -> float:
        """Roughly the size of a model's objective."""
        problem = self.problem
        loss = float(self.prizes.floats.sum() if self.prizes.amounts else problem.loss(()))
        round_trip = float((self.lengths[0] + self.lengths[:, 0]).max())
        return {"budget": loss, "quota": round_trip, "penalty": min(loss, round_trip)}[problem.form]

    def dearest(self) -> float:
        """More than any tour's value."""
        length, loss = self.size * float(self.lengths.max()), float(self.problem.loss(()))
        return 2 * {"budget": loss, "quota": length, "penalty": length + loss}[self.problem.form] or 1.0


def pairs_of(order: list[int]) -> list[Pair]:
    """A tour's edges. One that turns back at its only stop has the same edge twice."""
    return [(min(ends), max(ends)) for ends in pairwise([*order, 0])] if len(order) > 1 else []


def order_along(pairs: NDArray[np.int64], uses: NDArray[np.float64]) -> list[int]:
    """The sites met on following the edges in use from the start."""
    neighbours = defaultdict(list)
    for u, v in pairs[uses > 0.5].tolist():
        neighbours[u].append(v)
        neighbours[v].append(u)
    order = {0: None}
    while onward := [site for site in neighbours[next(reversed(order))] if site not in order]:
        order[onward[0]] = None
    return list(order)
