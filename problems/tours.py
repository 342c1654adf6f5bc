"""Tours that may leave vertices out, trading length against a loss on what they miss."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Literal

from snowbound.problems.constraints import Constraints, Require
from snowbound.problems.distances import on_round_trips
from snowbound.problems.errors import InputError, InvalidSolution, NotApplicable
from snowbound.problems.graphs import Ground
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import Number, common_unit, nonnegative, probability, readable
from snowbound.problems.problem import WalkProblem
from snowbound.problems.set_functions import Name, Probability, SetFunction, SetFunctionLike, as_set_function


class TourProblem(WalkProblem):
    """A tour is a walk that ends at the start. Staying at home is one.

    With neither limit, minimise length + `loss`. With `max_loss`, minimise length within it.
    With `max_length`, minimise `loss` within it. `function` takes vertex indices.
    """

    family = "tours"
    constraint_kinds = ("require", "forbid")
    counts_visited = False
    """Whether `function` is applied to the visited vertices, and not to the missed ones."""

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        name: str | None,
        function: SetFunction,
        where: str,
        max_loss: Fraction | None = None,
        max_length: Number | None = None,
        constraints: Constraints = (),
    ) -> None:
        super().__init__(graph, start, name, constraints)
        self.function = function.indexed(self.network, where)
        self.max_loss = max_loss
        self.max_length = None if max_length is None else nonnegative(max_length, "max_length")
        self._require_reachable(self.function.support, where)

    @property
    def form(self) -> Literal["penalty", "quota", "budget"]:
        """Which limit there is: none ("penalty"), on the loss ("quota"), or on the length ("budget")."""
        if self.max_length is not None:
            return "budget"
        return "penalty" if self.max_loss is None else "quota"

    @cached_property
    def sites(self) -> tuple[int, ...]:
        """The indices of the start and of the vertices that may be worth a stop."""
        return self._sites(self.function.support)

    @cached_property
    def stranded(self) -> frozenset[int]:
        """The indices of the vertices that one-way edges let no tour both reach and leave."""
        if not any(self.network.one_way):
            return frozenset()
        return frozenset(range(len(self.network))) - on_round_trips(self.network, self.origin)

    @property
    def least_loss(self) -> Fraction:
        """The loss of a tour that visits every vertex that it can."""
        return self.loss(site for site in self.sites if site not in self.stranded)

    def _require_reachable(self, wanted: Iterable[int], where: str) -> None:
        """The edge of a map cuts one-way streets short, so there a vertex out of reach is merely missed."""
        if not any(self.network.one_way):
            super()._require_reachable(wanted, where)

    @cached_property
    def value_step(self) -> Fraction | None:
        if self.form == "quota":
            return self.network.unit
        step = self.function.step
        return step if step is None or self.form == "budget" else common_unit([step, self.network.unit])

    @property
    def is_feasible(self) -> bool:
        return not self.constraints and self.quota_is_in_reach

    @property
    def quota_is_in_reach(self) -> bool:
        """Whether a tour of every vertex in reach would meet the quota, if there is one."""
        return self.max_loss is None or self.least_loss <= self.max_loss

    @property
    def _required(self) -> Iterable[int]:
        return [self.network.index(each.vertex) for each in self.constraints if isinstance(each, Require)]

    def loss(self, visited: Iterable[int]) -> Fraction:
        """What is lost by visiting only the start and these vertices.

        Parameters
        ----------
        visited
            Vertex indices, as `network.index` gives them.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
        >>> problem = sb.PrizeCollectingTour(roads, "home", {"mill": 9, "farm": 3})
        >>> problem.loss([roads.index("mill")])
        Fraction(3, 1)
        """
        return self.function(self.function.support.difference(visited, [self.origin]))

    def objective(self, length: Fraction, loss: Fraction) -> Fraction | None:
        """The value of a tour with this length and loss, or None if it breaks the limit.

        Parameters
        ----------
        length
            The tour's length.
        loss
            What `loss` gives for the vertices that it visits.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
        >>> problem = sb.PrizeCollectingTour(roads, "home", {"mill": 9, "farm": 3})
        >>> problem.objective(problem.length(["home", "mill", "home"]), problem.loss([]))
        Fraction(16, 1)
        """
        if self.max_length is not None:
            return loss if length <= self.max_length else None
        if self.max_loss is not None:
            return length if loss <= self.max_loss else None
        return length + loss

    def evaluate(self, solution: Sequence[Vertex] | Itinerary) -> Fraction:
        """The exact value of a tour. Raises `InvalidSolution` if it is no tour, or breaks the limit.

        Parameters
        ----------
        solution
            The vertices in the order walked, from the start and back to it; or an `Itinerary`.
            Under constraints, give the stops.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
        >>> problem = sb.PrizeCollectingTour(roads, "home", {"mill": 9, "farm": 3})
        >>> problem.evaluate(["home", "mill", "home"])
        Fraction(7, 1)
        """
        tour, credit = self.credit(solution)
        if tour[-1] != self.origin:
            raise InvalidSolution(f"tour: it must end back at the start, {self.start!r}")
        length = sum(self.network.step_units(tour)) * self.network.unit
        value = self.objective(length, self.loss(credit))
        if value is None and self.form == "budget":
            raise InvalidSolution(f"tour: its length, {readable(length)}, exceeds max_length; shorten it")
        if value is None:
            raise InvalidSolution("tour: it falls short of the quota; visit more vertices")
        return value


def require_symmetric(
    problem: TourProblem, who: str, remedy: str = "use auto, dp, cp-sat or local-search"
) -> None:
    """`who` takes a step to be as long one way as the other, and so declines any other instance."""
    if not problem.network.is_symmetric:
        streets = ", or pass --two-way" if any(problem.network.one_way) else ""
        raise NotApplicable(f"{who} needs the same length in both directions; {remedy}{streets}")


class PrizeCollectingTour(TourProblem):
    """Prize-collecting TSP (`pc-tsp`): minimise length plus a penalty on the unvisited vertices.

    Parameters
    ----------
    graph
        A `Network`, a networkx graph or a matrix of lengths.
    start
        The vertex at which the tour begins and ends.
    penalty
        What a set of unvisited vertices costs: a set function, a mapping from vertices to weights, or a
        callable on frozen sets of vertices.
    name
        What results and files call this instance.
    constraints
        Each is a `Require` or a `Forbid`. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
    >>> sb.solve(sb.PrizeCollectingTour(roads, "home", {"mill": 9, "farm": 3})).value
    7.0
    """

    kind = "pc-tsp"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        penalty: SetFunctionLike[Name],
        *,
        name: str | None = None,
        constraints: Constraints = (),
    ):
        self.penalty = as_set_function(penalty, "penalty")
        super().__init__(graph, start, name, self.penalty, "penalty", constraints=constraints)


class QuotaTour(TourProblem):
    """Polymatroid quota TSP (`quota-tsp`): trade length against the value of what is left unvisited.

    Parameters
    ----------
    graph
        A `Network`, a networkx graph or a matrix of lengths.
    start
        The vertex at which the tour begins and ends.
    missed
        The value of a set of unvisited vertices: a set function, a mapping from vertices to weights, or
        a callable on frozen sets of vertices.
    max_missed
        Find the shortest tour that misses at most this value. Give this or `max_length`.
    max_length
        Find the tour of at most this length that misses the least (orienteering).
    name
        What results and files call this instance.
    constraints
        Each is a `Require` or a `Forbid`. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
    >>> sb.solve(sb.QuotaTour(roads, "home", {"mill": 9, "farm": 3}, max_missed=3)).value
    4.0
    """

    kind = "quota-tsp"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        missed: SetFunctionLike[Name],
        *,
        max_missed: Number | None = None,
        max_length: Number | None = None,
        name: str | None = None,
        constraints: Constraints = (),
    ):
        if (max_missed is None) == (max_length is None):
            raise InputError("quota-tsp: give either 'max_missed' or 'max_length', and not both")
        self.missed = as_set_function(missed, "missed")
        self.max_missed = None if max_missed is None else nonnegative(max_missed, "max_missed")
        super().__init__(graph, start, name, self.missed, "missed", self.max_missed, max_length, constraints)


class ProbabilityQuotaTour(TourProblem):
    """Probability quota TSP (`pq-tsp`): trade length against the chance of finding no target.

    Parameters
    ----------
    graph
        A `Network`, a networkx graph or a matrix of lengths.
    start
        The vertex at which the tour begins and ends.
    probabilities
        For each vertex, the chance that it holds a target, independently of the others.
    quota
        Find the shortest tour that finds a target with at least this chance. Give this or `max_length`.
    max_length
        Find the tour of at most this length with the least chance of finding none.
    name
        What results and files call this instance.
    constraints
        Each is a `Require` or a `Forbid`. With any, a vertex that is merely passed gets no credit.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
    >>> sb.solve(sb.ProbabilityQuotaTour(roads, "home", {"mill": 0.5, "farm": 0.5}, quota=0.7)).value
    14.0
    """

    kind = "pq-tsp"
    counts_visited = True

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        probabilities: Mapping[Name, Number],
        *,
        quota: Number | None = None,
        max_length: Number | None = None,
        name: str | None = None,
        constraints: Constraints = (),
    ):
        if (quota is None) == (max_length is None):
            raise InputError("pq-tsp: give either 'quota' or 'max_length', and not both")
        chances = Probability(probabilities)
        self.probabilities = chances.probabilities
        self.quota = None if quota is None else probability(quota, "quota")
        max_loss = None if self.quota is None else 1 - self.quota
        super().__init__(graph, start, name, chances, "pq-tsp", max_loss, max_length, constraints)

    def loss(self, visited: Iterable[int]) -> Fraction:
        return 1 - self.function({self.origin, *visited})
