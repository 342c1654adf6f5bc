"""What the ordering models are built from: the arcs that they may use, and the flows along them."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from snowbound.formulations.base import Formulation, key, require_small
from snowbound.problems.distances import Distances
from snowbound.problems.itinerary import Itinerary, credited
from snowbound.problems.network import Walk
from snowbound.problems.orderings import Ordering
from snowbound.problems.weights import Flow

Key = TypeVar("Key")
Member = TypeVar("Member")
Length = TypeVar("Length", int, float)
Name = str | int
"""A site as an index of model parts."""
Step = tuple[int, int, int]
"""(k, u, v): the k-th step, from 1, goes from site u to site v."""
FlowRanges = Mapping[tuple[int, int], tuple[float, float]]
"""For each arc, the least and the most that a flow can be on it."""


def flow_range(flow: Flow, u: int, v: int, known: tuple[float, float]) -> tuple[float, float]:
    """The least and the most on an arc: enough for v to drop, and what u alone would pass on."""
    if not u:
        return 1.0, 1.0
    most = min(known[1], float(flow.keep[u] - flow.drop[u]) * (1 + 1e-12))
    least = max(known[0], float(flow.drop[v] / flow.keep[v]) * (1 - 1e-12) if flow.keep[v] else 0)
    return min(least, max(most, 0.0)), max(most, 0.0)


def grouped(pairs: Iterable[tuple[Key, Member]]) -> defaultdict[Key, list[Member]]:
    """The members that share each key, such as the arcs into each site."""
    groups = defaultdict(list)
    for group, member in pairs:
        groups[group].append(member)
    return groups


class Sites:
    """The sites of an ordering by position, with the start at 0, and their names in a model."""

    def __init__(self, problem: Ordering, distances: Distances | None, check: Callable[[], None]) -> None:
        self.problem, self.check = problem, check
        self.flows = problem.weight.flows(problem.sites)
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

    def step_costs(self, steps: Iterable[Step], d: Sequence[Sequence[Length]]) -> list[Length]:
        """The repairman's: a step's length times the number who wait, and the way home after the last."""
        last, home = self.size - 1, self.problem.return_to_start
        return [(last - k + 1 + home) * d[u][v] + (d[v][0] if home and k == last else 0) for k, u, v in steps]

    def required(self) -> list[bool]:
        """The sites that every solution stops at."""
        named = self.problem.rules.required if self.problem.constraints else ()
        return [searched or site in named for site, searched in enumerate(self.searched())]

    def searched(self) -> list[bool]:
        """The sites that are visited before any search is over. Where it can end early, the flows decide."""
        weight = self.problem.weight
        whole = weight.needs_every_visit
        return [
            site == self.problem.origin or (whole and site in weight.support) for site in self.problem.sites
        ]

    @property
    def may_outlast_search(self) -> bool:
        """Whether failure is paid, and a side constraint could add stops after the search is over.

        Such stops cost nothing, so a model must then tell which arcs the surcharge applies to.
        """
        return bool(self.problem.weight.surcharge) and not all(self.searched())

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

    def overdue(self, order: list[int]) -> list[tuple[Name, Name]]:
        """The arcs up to the first stop that misses its deadline, if one does."""
        deadlines, walked = self.problem.rules.deadlines, Fraction(0)
        for count, (u, v) in enumerate(pairwise(order) if deadlines else (), 2):
            walked += int(self.distances.units[u, v]) * self.problem.network.unit
            if walked > deadlines.get(v, walked):
                return list(pairwise(self.names[site] for site in order[:count]))
        return []

    def horizon(self) -> int:
        """More than any order walks, in the network's units."""
        entering = np.where(self.distances.reachable, self.distances.units, 0).max(axis=0)
        return sum(entering[1:].tolist()) + 1

    def walk(self, order: list[int]) -> Walk | Itinerary | None:
        return self.problem.walk_through(self.distances, order)

    def itinerary(self, order: list[int]) -> Itinerary:
        return Itinerary.through(self.distances, order, self.problem.return_to_start)

    def order(self, solution: Walk | Itinerary) -> list[int]:
        return self.distances.order_of(credited(solution), complete=False)


class Meaning(NamedTuple):
    """What a variable says of an order that stops everywhere, if the order alone decides it."""

    part: Literal["arrival", "rank", "at", "arc", "step"]
    where: tuple[int, ...]
    factor: float = 1.0


ALWAYS = Meaning("at", (0, 0))


class OrderingModel(Formulation):
    """What the four models of an ordering have in common."""

    sites: Sites
    _choices: Mapping[Any, Any]
    """The binary variables that spell the order, by `Step` or by arc."""

    @abstractmethod
    def _meanings(self) -> dict[int, Meaning]:
        """By the variables' keys in a snapshot."""

    def _strengthen(self, kept: Iterable[Any]) -> None:
        """Add the cuts that are worth having where only these choices are open."""
