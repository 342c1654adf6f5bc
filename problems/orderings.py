"""The repairman and graph search: each step costs its length times a weight of what has been visited."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from immutabledict import immutabledict

from snowbound.problems.constraints import Constraints
from snowbound.problems.distances import Distances
from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.graphs import Ground
from snowbound.problems.itinerary import Itinerary, without_return
from snowbound.problems.long_numbers import LONG_BITS
from snowbound.problems.network import Vertex, Walk
from snowbound.problems.numbers import Number, distribution, probability
from snowbound.problems.problem import WalkProblem, by_index, failure_rule, read_values
from snowbound.problems.scenarios import read_scenarios
from snowbound.problems.weights import (
    AdditiveWeight,
    CountingWeight,
    FunctionWeight,
    IndependentWeight,
    ScenarioWeight,
    Weight,
)


class Ordering(WalkProblem):
    """A walk gets credit for every vertex that it passes, and may end once its weight is zero."""

    family = "orderings"
    constraint_kinds = ("precedence", "deadline", "forbid")
    weight: Weight[Any]
    return_to_start = False
    stages: Mapping[int, int] = immutabledict()
    """With one-way edges, a number for each site's index. No walk leads from a higher one to a lower."""

    @property
    def is_closed(self) -> bool:
        return self.return_to_start

    @property
    def _required(self) -> Iterable[int]:
        return self.weight.support | self._named

    @cached_property
    def sites(self) -> tuple[int, ...]:
        """The indices of the start and of the vertices to be put in order."""
        return self._sites(self.weight.support)

    @property
    def value_unit(self) -> Fraction:
        """The cost of one unit of length under one unit of weight."""
        return self.network.unit * self.weight.unit

    @property
    def value_step(self) -> Fraction | None:
        is_useful = self.weight.is_whole and self.weight.unit.denominator.bit_length() <= LONG_BITS
        return self.value_unit if is_useful else None

    def evaluate(self, solution: Sequence[Vertex] | Itinerary) -> Fraction:
        """The exact objective of a walk.

        Parameters
        ----------
        solution : sequence of vertices, or Itinerary
            The vertices from the start, edge by edge. An itinerary gets credit only where it stops.
            Under constraints, give the stops.

        Raises
        ------
        InvalidSolution
            If it leaves the graph's edges, ends too early or in the wrong place, or breaks a constraint.
        """
        walk, credit = self.credit(solution)
        cost, is_over = self.weight.cost(credit, self.network.step_units(walk))
        self._require_finished(walk, credit, is_over)
        return cost * self.network.unit

    def _require_finished(self, walk: list[int], credit: list[int], is_over: bool) -> None:
        unvisited = self.weight.support.difference(credit)
        if unvisited and not is_over:
            name = self.network.vertices[min(unvisited)]
            raise InvalidSolution(f"walk: it ends before the search is over; go on to {name!r}")
        if self.return_to_start and walk[-1] != self.origin:
            raise InvalidSolution(f"walk: it must end back at the start, {self.start!r}")

    def walk_through(self, distances: Distances, order: Sequence[int]) -> Walk | Itinerary | None:
        """The walk through these positions in `sites` and then any others, cut off where the search is over.

        None if one-way edges forbid it. Under constraints it is an itinerary with every required stop, and
        None if it breaks one of them.
        """
        if self.constraints:
            required = self.rules.required
            stops = [*without_return(order), *sorted(required.difference(order))]
            while len(stops) > 1 and stops[-1] not in required:
                stops.pop()
            allowed = self.rules.allows(stops, distances)
            return Itinerary.through(distances, stops, self.return_to_start) if allowed else None
        order = [*order, *sorted(set(range(len(self.sites))).difference(order)), *[0] * self.return_to_start]
        order = order[: len(self.until_over([self.sites[position] for position in order]))]
        if not distances.reachable[order[:-1], order[1:]].all():
            return None
        return self.network.names(self.until_over(distances.passed(order)))

    def until_over(self, vertices: list[int]) -> list[int]:
        """These vertex indices, up to the one that brings the weight to zero."""
        end = self.weight.over_at(vertices)
        return vertices if end is None else vertices[: end + 1]

    def _require_one_walk(self, where: str) -> None:
        """One walk must be able to visit every vertex that matters, despite one-way edges."""
        self._require_reachable(self.weight.support, where)
        if not any(self.network.one_way):
            return
        import networkx as nx

        streets: nx.DiGraph[int] = nx.DiGraph()
        streets.add_nodes_from(range(len(self.network)))
        streets.add_edges_from((u, v) for u, heads in enumerate(self.network.successors) for v in heads)
        parts = nx.condensation(streets)
        rank = {part: position for position, part in enumerate(nx.topological_sort(parts))}
        part_of = parts.graph["mapping"]
        self.stages = immutabledict((vertex, rank[part_of[vertex]]) for vertex in self.weight.support)
        order = sorted(self.stages, key=self.stages.__getitem__)
        for u, v in pairwise([*order, self.origin] if self.return_to_start else order):
            if not nx.has_path(parts, part_of[u], part_of[v]):
                first, second = self.network.names([u, v])
                raise InputError(
                    f"{where}: one-way edges let no walk visit both {first!r} and {second!r} in turn; "
                    "leave one out, or treat the edges as two-way (--two-way)"
                )


class Repairman(Ordering):
    """The traveling repairman (`trp`): minimise the sum of the times at which vertices are reached.

    Parameters
    ----------
    graph : networkx graph, Network or square matrix
        The roads and their lengths. Edges may be one-way, and a matrix may be asymmetric.
    start : vertex
        Where the walk begins.
    return_to_start : bool, default False
        Whether the walk must come back. The return then counts as one more arrival.
    name : str, optional
        What reports call the instance.
    constraints : iterable of Precedence, Deadline and Forbid, optional
        Rules on the order of the stops. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> result = sb.solve(sb.Repairman(roads, "s"))
    >>> result.walk, result.value
    (('s', 'a', 's', 'b'), 5.0)
    """

    kind = "trp"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        *,
        return_to_start: bool = False,
        name: str | None = None,
        constraints: Constraints = (),
    ):
        super().__init__(graph, start, name, constraints)
        self.return_to_start = bool(return_to_start)
        self.weight = CountingWeight(set(range(len(self.network))) - {self.origin}, self.return_to_start)
        self._require_one_walk("edges")


class GraphSearch(Ordering):
    """Graph search (`gsp`): minimise the expected length until the one target is found.

    Parameters
    ----------
    graph : networkx graph, Network or square matrix
        The roads and their lengths. Edges may be one-way, and a matrix may be asymmetric.
    start : vertex
        Where the walk begins.
    probabilities : mapping from vertex to number
        The chance that the target is at each vertex. They sum to 1, and a vertex left out has none.
    name : str, optional
        What reports call the instance.
    constraints : iterable of Precedence, Deadline and Forbid, optional
        Rules on the order of the stops. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> result = sb.solve(sb.GraphSearch(roads, "s", {"a": 0.25, "b": 0.75}))
    >>> result.walk, result.value
    (('s', 'b', 's', 'a'), 2.75)
    """

    kind = "gsp"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        probabilities: Mapping[Any, Number],
        *,
        name: str | None = None,
        constraints: Constraints = (),
    ):
        super().__init__(graph, start, name, constraints)
        given = read_values(probabilities, probability, "probabilities")
        self.probabilities: Mapping[Vertex, Fraction] = immutabledict(
            zip(given, distribution(list(given.values()), "probabilities"), strict=True)
        )
        self.weight = AdditiveWeight(by_index(self.network, self.probabilities, "probabilities"))
        self._require_one_walk("probabilities")


class MultiTargetSearch(Ordering):
    """Multi-target search (`multi-gsp`): minimise the expected length until any target is found.

    Parameters
    ----------
    graph : networkx graph, Network or square matrix
        The roads and their lengths. Edges may be one-way, and a matrix may be asymmetric.
    start : vertex
        Where the walk begins.
    probabilities : mapping from vertex to number, optional
        The chance that each vertex holds a target, independently of the others.
    scenarios : iterable of (probability, vertices), optional
        In place of `probabilities`: each set of vertices that may be the targets, with its chance.
    on_failure : {"free", "paid"}, default "free"
        What a search costs when there is no target: nothing, or the walk until that is known.
    name : str, optional
        What reports call the instance.
    constraints : iterable of Precedence, Deadline and Forbid, optional
        Rules on the order of the stops. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> problem = sb.MultiTargetSearch(roads, "s", {"a": 0.5, "b": 0.5})
    >>> result = sb.solve(problem)
    >>> result.value, problem.p_success, problem.conditional_value(result.walk)
    (1.5, Fraction(3, 4), Fraction(2, 1))
    """

    kind = "multi-gsp"
    weight: IndependentWeight | ScenarioWeight

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        probabilities: Mapping[Any, Number] | None = None,
        *,
        scenarios: Iterable[tuple[Number, Iterable[Vertex]]] | None = None,
        on_failure: str = "free",
        name: str | None = None,
        constraints: Constraints = (),
    ):
        super().__init__(graph, start, name, constraints)
        if (probabilities is None) == (scenarios is None):
            raise InputError("multi-gsp: give either 'probabilities' or 'scenarios', and not both")
        self.on_failure = failure_rule(on_failure)
        paid = self.on_failure == "paid"
        self.probabilities = (
            None if probabilities is None else read_values(probabilities, probability, "probabilities")
        )
        self.scenarios = (
            None if scenarios is None else read_scenarios(scenarios, self.network.index, "targets")
        )
        if self.probabilities is not None:
            self.weight = IndependentWeight(by_index(self.network, self.probabilities, "probabilities"), paid)
        else:
            self.weight = ScenarioWeight(self.scenarios or (), paid)
        self._require_one_walk("probabilities" if scenarios is None else "scenarios")

    @property
    def p_success(self) -> Fraction:
        """The chance that there is a target."""
        return 1 - self.weight.p_failure

    def conditional_value(self, walk: Sequence[Vertex] | Itinerary) -> Fraction | None:
        """The expected length of the search, given that there is a target; None if there never is one.

        Parameters
        ----------
        walk : sequence of vertices, or Itinerary
            A solution, as for `evaluate`.
        """
        route, credit = self.credit(walk)
        steps, end = self.network.step_units(route), self.weight.over_at(credit)
        self._require_finished(route, credit, end is not None)
        if not self.p_success:
            return None
        if isinstance(self.weight, IndependentWeight):
            return self.weight.cost_given_a_target(credit, steps) * self.network.unit
        in_vain = sum(steps[:end]) * self.network.unit * self.weight.surcharge
        return (self.evaluate(walk) - in_vain) / self.p_success


class CustomOrdering(Ordering):
    """An ordering with your own weight: each step costs its length times `weight(visited)`.

    `dp`, `greedy` and `auto` solve it. The other methods need a formula for the weight, and decline.

    Parameters
    ----------
    graph : networkx graph, Network or square matrix
        The roads and their lengths. Edges may be one-way, and a matrix may be asymmetric.
    start : vertex
        Where the walk begins.
    weight : function from a frozenset of vertices to a number
        The cost of a unit of length once that set has been visited. It is never negative, and `dp`
        checks that no visit raises it. The walk ends when it is zero, or when nothing is left to visit.
    vertices : iterable of vertices, optional
        Those to visit, which are the only ones that `weight` is shown. By default, all but the start.
    name : str, optional
        What reports call the instance.
    constraints : iterable of Precedence, Deadline and Forbid, optional
        Rules on the order of the stops. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> sb.solve(sb.CustomOrdering(roads, "s", lambda visited: 1 if "b" in visited else 10)).value
    23.0
    """

    kind = "ordering"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        weight: Callable[[frozenset[Any]], Number],
        *,
        vertices: Iterable[Vertex] | None = None,
        name: str | None = None,
        constraints: Constraints = (),
    ):
        super().__init__(graph, start, name, constraints)
        if not callable(weight):
            raise InputError(f"weight: {weight!r:.40} is not a function; give one of the set visited")
        wanted = set(range(len(self.network))) - {self.origin}
        if vertices is not None:
            wanted = {self.network.index(vertex, "vertices") for vertex in vertices}
        self.weight = FunctionWeight(weight, {v: self.network.vertices[v] for v in sorted(wanted)})
        self._require_one_walk("vertices")
