"""What the ordering models are built from: the arcs that they may use, and the flows along them."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from snowbound.formulations.base import key, require_small
from snowbound.problems.distances import Distances
from snowbound.problems.itinerary import Itinerary, credited
from snowbound.problems.network import Walk
from snowbound.problems.orderings import Ordering
from snowbound.problems.weights import AdditiveWeight, IndependentWeight, ScenarioWeight

Step = tuple[int, int, int]
"""(k, u, v): the k-th step, from 1, goes from site u to site v."""
FlowRanges = Mapping[tuple[int, int], tuple[float, float]]
"""For each arc, the least and the most that a flow can be on it."""


class Flow(NamedTuple):
    """A part of the weight: `mass` times a flow that leaves the start at 1.

    A site passes on `keep` times what it receives, less `drop`.
    """

    mass: Fraction
    keep: list[Fraction]
    drop: list[Fraction]

    def range(self, u: int, v: int, known: tuple[float, float]) -> tuple[float, float]:
        """The least and the most on an arc: enough for v to drop, and what u alone would pass on."""
        if not u:
            return 1.0, 1.0
        most = min(known[1], float(self.keep[u] - self.drop[u]) * (1 + 1e-12))
        least = max(known[0], float(self.drop[v] / self.keep[v]) * (1 - 1e-12) if self.keep[v] else 0)
        return min(least, max(most, 0.0)), max(most, 0.0)


class Sites:
    """The sites of an ordering by position, with the start at 0, and their names in a model."""

    def __init__(self, problem: Ordering, distances: Distances | None, check: Callable[[], None]) -> None:
        self.problem, self.check = problem, check
        if distances is None:
            require_small(len(problem.sites) ** 2, "search or local-search")
        self.distances = distances or Distances(problem.network, problem.sites, check)
        self.size = len(self.distances)
        self.names = [key(vertex) for vertex in problem.network.names(problem.sites)]

    def all_arcs(self) -> list[tuple[int, int]]:
        return [(u, v) for u, v in np.argwhere(self.distances.reachable).tolist() if v not in (0, u)]

    def all_steps(self) -> list[Step]:
        require_small(self.size**3, "search, or leave the reduction on")
        return [(k, u, v) for u, v in self.all_arcs() for k in (range(2, self.size) if u else [1])]

    def flows(self) -> list[Flow]:
        problem, weight = self.problem, self.problem.weight
        sites, zero, one = problem.sites, Fraction(0), Fraction(1)
        mass = weight.at([problem.origin]) - weight.surcharge
        if mass <= 0:
            return []
        if isinstance(weight, AdditiveWeight):
            return [Flow(mass, [one] * self.size, [weight.shares.get(site, zero) / mass for site in sites])]
        if isinstance(weight, IndependentWeight):
            # Q(S) − Q(V) becomes (1 − p)(Q(S) − Q(V)) − p·Q(V), which keeps its digits when p is tiny.
            chances = [weight.chances.get(site, zero) for site in sites]
            return [Flow(mass, [1 - p for p in chances], [p * weight.p_failure / mass for p in chances])]
        assert isinstance(weight, ScenarioWeight)
        return [
            Flow(chance, [Fraction(site not in targets) for site in sites], [zero] * self.size)
            for chance, targets in weight.scenarios
            if problem.origin not in targets
        ]

    def required(self) -> list[bool]:
        """The sites that every solution visits. Where a search can end early, the flows decide."""
        weight = self.problem.weight
        whole = isinstance(weight, AdditiveWeight) or (
            isinstance(weight, IndependentWeight) and weight.p_failure > 0
        )
        return [
            site == self.problem.origin or (whole and site in weight.support) for site in self.problem.sites
        ]

    @property
    def may_outlast_search(self) -> bool:
        """Whether failure is paid, and a side constraint could add stops after the search is over.

        Such stops cost nothing, so a model must then tell which arcs the surcharge applies to.
        """
        return bool(self.problem.weight.surcharge) and not all(self.required())

    def magnitude(self) -> float:
        """Roughly the optimum: the first weight, carried along each site's shortest way in."""
        lengths = self.distances.floats
        entering = np.where(lengths > 0, lengths, np.inf).min(axis=0)
        return float(self.problem.weight.at([self.problem.origin])) * float(
            entering[np.isfinite(entering)].sum()
        )

    def path(self, arcs: Iterable[tuple[int, int]]) -> list[int]:
        following, order = dict(arcs), [0]
        while order[-1] in following:
            order.append(following.pop(order[-1]))
        return list(dict.fromkeys(order))

    def walk(self, order: list[int]) -> Walk | None:
        return self.problem.walk_through(self.distances, order)

    def itinerary(self, order: list[int]) -> Itinerary:
        return Itinerary.through(self.distances, order, self.problem.return_to_start)

    def order(self, solution: Walk | Itinerary) -> list[int]:
        return self.distances.order_of(credited(solution), complete=False)
