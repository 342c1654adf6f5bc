"""What every problem has: a network, a start, and an exact objective."""

import copy
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, groupby
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar

from immutabledict import immutabledict

from snowbound.problems.constraints import Constraint, Constraints, Deadline, Rules, breach, checked, named_by
from snowbound.problems.distances import reachable_from
from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.graphs import Ground, as_network, warn_of_unused_attributes
from snowbound.problems.immutable import Immutable
from snowbound.problems.itinerary import Itinerary, repeats, without_return
from snowbound.problems.network import Network, Vertex
from snowbound.problems.numbers import Number

Family: TypeAlias = Literal["orderings", "tours", "ctp", "team"]
FailureRule: TypeAlias = Literal["free", "paid"]

if TYPE_CHECKING:  # a default lets `Problem` stand for any problem; `typing` has it from Python 3.13
    import typing_extensions

    Solution = typing_extensions.TypeVar("Solution", default=Any)
else:
    Solution = TypeVar("Solution")


class Problem(Immutable, ABC, Generic[Solution]):
    """The base of every problem: an instance that is validated once and cannot be changed.

    Build one of its subclasses, or get one from `load` or `generate`.

    Parameters
    ----------
    graph
        A networkx graph, a `Network`, or a square matrix of distances.
    start
        The vertex where every solution begins.
    name
        What reports call the instance; by default its kind.

    Attributes
    ----------
    kind
        The problem's short name, such as "trp" or "ctp".
    family
        The group of problems that share its methods.
    network
        The graph or matrix, as a `Network`.
    origin
        The index of `start` in the network.
    constraints
        The side constraints of an ordering or a tour, as a tuple.

    Examples
    --------
    >>> import snowbound as sb
    >>> problem = sb.generate("trp", 5, shape="star")
    >>> problem.kind, problem.family, problem.start
    ('trp', 'orderings', 'v0')
    """

    kind: ClassVar[str]
    family: ClassVar[Family]
    constraint_kinds: ClassVar[tuple[str, ...]] = ()
    constraints: tuple[Constraint, ...] = ()

    def __init__(self, graph: Ground, start: Vertex, name: str | None = None) -> None:
        self.network = as_network(graph)
        warn_of_unused_attributes(graph, self.kind, has_directions=self.family == "orderings")
        self.origin = self.network.index(start, "start")
        self.start = self.network.vertices[self.origin]
        self.name = name or self.kind

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} on {self.network!r}>"

    @abstractmethod
    def evaluate(self, solution: Solution) -> Fraction:
        """The exact objective of a solution, computed without any solver.

        Parameters
        ----------
        solution
            A walk, as the vertices from the start, edge by edge; or for the Canadian traveler, a policy.

        Raises
        ------
        InvalidSolution
            If it breaks a rule of the problem. The message says which.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> sb.Repairman(roads, "a").evaluate(["a", "b", "c"])
        Fraction(11, 1)
        """

    @property
    def is_feasible(self) -> bool:
        """Whether a solution is known to exist."""
        return not self.constraints

    @property
    def value_step(self) -> Fraction | None:
        """A number of which every solution's value is a whole multiple, if a useful one is known."""
        return None


class WalkProblem(Problem[Sequence[Vertex] | Itinerary]):
    """A problem whose solutions are walks: vertex names from the start, edge by edge.

    Under constraints they are stops joined by shortest paths, and a vertex that is passed gets no credit.
    """

    def __init__(
        self, graph: Ground, start: Vertex, name: str | None = None, constraints: Constraints = ()
    ) -> None:
        super().__init__(graph, start, name)
        self._constrain(constraints)

    def _constrain(self, given: Constraints) -> None:
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"constraints: {given!r:.40} is not a list; write [constraint, …]")
        listed = tuple(
            checked(each, self.network, self.kind, self.constraint_kinds, f"constraints[{position}]")
            for position, each in enumerate(given)
        )
        if listed:
            self.constraints = listed
            self._require_reachable(self._named, "constraints")
        if any(isinstance(each, Deadline) and each.vertex == self.start for each in listed):
            logging.getLogger("snowbound.problems").warning(
                "constraints: the start is reached at length 0, so its deadline limits nothing"
            )

    def with_constraints(self, constraints: Constraints) -> Self:
        """A copy that has these constraints, and no others.

        Parameters
        ----------
        constraints
            Each is a `Precedence`, `Deadline`, `Forbid` or `Require`, or a mapping as in an instance file.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> sb.Repairman(roads, "a").with_constraints([sb.Precedence("c", "b")]).constraints
        (Precedence(before='c', after='b'),)
        """
        changed = copy.copy(self)
        for name in ("constraints", "sites", "rules"):
            vars(changed).pop(name, None)
        changed._constrain(constraints)
        return changed

    @property
    def is_closed(self) -> bool:
        """Whether a solution ends back at the start."""
        return True

    @property
    def _named(self) -> set[int]:
        """The indices of the vertices that constraints name."""
        return {self.network.index(v) for each in self.constraints for v in named_by(each).values()}

    @property
    def _required(self) -> Iterable[int]:
        """The indices of the vertices that must be stops under constraints."""
        return ()

    @cached_property
    def rules(self) -> Rules:
        """`constraints`, by position in `sites`."""
        names = self.network.names
        return Rules.of(self.constraints, names(self.sites), names(self._required), self.is_closed)

    def _enforce(self, given: Sequence[Vertex] | Itinerary, itinerary: Itinerary) -> None:
        arrivals = dict(zip(itinerary.stops, self.arrivals(itinerary), strict=True))
        if broken := breach(self.constraints, arrivals, self.is_closed):
            is_walk = not isinstance(given, Itinerary) and repeats(self.indices(given))
            hint = "; a walk stops where it first meets a vertex, so list the stops instead" * is_walk
            raise InvalidSolution(f"stops: they break {broken}{hint}")
        for vertex in self.network.names(sorted(self._required)):
            if vertex not in arrivals:
                raise InvalidSolution(f"stops: {vertex!r} is not among them, and passing it does not count")
        if self.network.matrix is not None:
            steps = [vertex for vertex, _ in groupby(self.indices(itinerary.walk))]
            if len(without_return(steps)) > len(arrivals):
                raise InvalidSolution(
                    "walk: on a matrix, each stop leads directly to the next; list the stops"
                )

    def indices(self, walk: Sequence[Vertex]) -> list[int]:
        """The indices of a walk's vertices. Raises `InvalidSolution` unless it begins at the start.

        Parameters
        ----------
        walk
            Vertex names.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> sb.Repairman(roads, "b").indices(["b", "a"])
        [1, 0]
        """
        try:
            indices = self.network.indices(walk, "walk")
        except InputError as error:
            raise InvalidSolution(str(error)) from None
        if indices[:1] != [self.origin]:
            raise InvalidSolution(f"walk: it must begin at the start, {self.start!r}")
        return indices

    def credit(self, solution: Sequence[Vertex] | Itinerary) -> tuple[list[int], list[int]]:
        """The walk's indices, and for each of its positions the vertex that was last credited.

        Parameters
        ----------
        solution
            A walk, or an `Itinerary`, which gets credit only where it stops.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> rounds, walk = sb.Repairman(roads, "b"), ["b", "a", "b", "c"]
        >>> rounds.credit(rounds.itinerary(walk))
        ([1, 0, 1, 2], [1, 0, 0, 2])
        """
        if self.constraints:
            given, solution = solution, self.itinerary(solution)
            self._enforce(given, solution)
        if not isinstance(solution, Itinerary):
            walk = self.indices(solution)
            return walk, walk
        walk, halts = self.indices(solution.walk), set(solution.halts)
        credit = walk[:1]
        for position in range(1, len(walk)):
            credit.append(walk[position] if position in halts else credit[-1])
        return walk, credit

    def itinerary(self, solution: Sequence[Vertex] | Itinerary) -> Itinerary:
        """A solution with its stops marked. A plain walk stops wherever it first meets one of `sites`.

        Under constraints, a list in which no vertex recurs is the stops themselves.

        Parameters
        ----------
        solution
            A walk, or an `Itinerary`, which gets credit only where it stops.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> rounds, walk = sb.Repairman(roads, "b"), ["b", "a", "b", "c"]
        >>> rounds.itinerary(walk).stops
        ('b', 'a', 'c')
        """
        if not isinstance(solution, Itinerary):
            listed = self.indices(solution)
            if self.constraints and not repeats(listed):
                solution = Itinerary.joining(self.network, without_return(listed), self.is_closed)
            else:
                solution = Itinerary(self.network.names(listed), tuple(range(len(listed))))
        elif not self.constraints:
            return solution
        # Halting again, or where nothing is to be had, is no way round a forbidden step.
        walk, sites, halts = self.indices(solution.walk), set(self.sites), {self.origin: 0}
        for position in sorted(solution.halts):
            if walk[position] in sites:
                halts.setdefault(walk[position], position)
        return Itinerary(self.network.names(walk), tuple(halts.values()))

    def arrivals(self, itinerary: Itinerary) -> list[Fraction]:
        """The length walked to each stop.

        Parameters
        ----------
        itinerary
            A walk and its stops, as `itinerary` gives them.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> rounds, walk = sb.Repairman(roads, "b"), ["b", "a", "b", "c"]
        >>> [int(length) for length in rounds.arrivals(rounds.itinerary(walk))]
        [0, 4, 11]
        """
        walked = [0, *accumulate(self.network.step_units(self.indices(itinerary.walk)))]
        return [walked[halt] * self.network.unit for halt in itinerary.halts]

    @cached_property
    def sites(self) -> tuple[int, ...]:
        """The indices of the start and of the vertices that may be worth a stop."""
        return self._sites(range(len(self.network)))

    def length(self, walk: Sequence[Vertex]) -> Fraction:
        """The exact length of a walk.

        Parameters
        ----------
        walk
            The vertices from the start, edge by edge.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> sb.Repairman(roads, "a").length(["a", "b", "c"])
        Fraction(7, 1)
        """
        return sum(self.network.step_units(self.indices(walk))) * self.network.unit

    def _sites(self, wanted: Iterable[int]) -> tuple[int, ...]:
        """The start, then the vertices that an optimal solution may need to stop at."""
        others = self._named.union(wanted) - {self.origin}
        # Where a matrix breaks the triangle inequality, a worthless vertex may still be a shortcut.
        if len(others) + 1 < len(self.network) and not self.network.obeys_triangle_inequality:
            others = set(range(len(self.network))) - {self.origin}
        return (self.origin, *sorted(others))

    def _require_reachable(self, wanted: Iterable[int], where: str) -> None:
        lost = sorted(set(wanted) - reachable_from(self.network, self.origin))
        if lost:
            more = f" (nor can {len(lost) - 1} more)" if len(lost) > 1 else ""
            raise InputError(
                f"{where}: {self.network.vertices[lost[0]]!r} can never be reached from the start, "
                f"{self.start!r}{more}; connect it or leave it out"
            )


def failure_rule(rule: str) -> FailureRule:
    if rule == "free":
        return "free"
    if rule == "paid":
        return "paid"
    raise InputError(f"on_failure: {rule!r} is not a rule; use 'free' or 'paid'")


def by_index(network: Network, values: Mapping[Any, Fraction], where: str) -> dict[int, Fraction]:
    """`values`, keyed by vertex index in place of name."""
    indexed = {network.index(vertex, where): value for vertex, value in values.items()}
    if len(indexed) < len(values):
        raise InputError(f"{where}: a vertex is listed twice, as a number and as text; keep one")
    return indexed


def read_values(
    values: Mapping[Any, Number], read: Callable[[object, str], Fraction], where: str
) -> Mapping[Vertex, Fraction]:
    """A mapping from vertices to numbers, each checked by `read`."""
    if not hasattr(values, "items"):
        raise InputError(f"{where}: {values!r:.40} is not a mapping; write {{vertex: number}}")
    return immutabledict((vertex, read(value, f"{where}[{vertex!r}]")) for vertex, value in values.items())
