"""What the tour models are built on: the sites, their distances and their prizes."""

from collections.abc import Callable, Iterable
from itertools import combinations, pairwise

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
        self.lengths = self.distances.floats
        self.size = len(self.distances)
        self.prizes = prizes_of(problem)
        self.names = [key(vertex) for vertex in problem.network.names(problem.sites)]

    def all_pairs(self) -> list[Pair]:
        require_small(self.size**2 // 2, "primal-dual or local-search")
        return list(combinations(range(self.size), 2))

    def walk(self, order: Iterable[int]) -> Walk:
        return self.distances.walk([*order, 0])

    def itinerary(self, order: list[int]) -> Itinerary:
        return Itinerary.through(self.distances, order, closed=True)

    def order(self, solution: Walk | Itinerary) -> list[int]:
        return self.distances.order_of(credited(solution), complete=False)

    def length(self, order: list[int]) -> float:
        return float(self.lengths[order, [*order[1:], 0]].sum())

    def magnitude(self) -> float:
        """Roughly the size of a model's objective."""
        problem = self.problem
        loss = float(self.prizes.floats.sum() if self.prizes.amounts else problem.loss(()))
        round_trip = 2 * float(self.lengths[0].max())
        return {"budget": loss, "quota": round_trip, "penalty": min(loss, round_trip)}[problem.form]


def pairs_of(order: list[int]) -> list[Pair]:
    """A tour's edges. One that turns back at its only stop has the same edge twice."""
    return [(min(ends), max(ends)) for ends in pairwise([*order, 0])] if len(order) > 1 else []
