"""The classical problems that hardness proofs begin from."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction

from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.graphs import Ground
from snowbound.problems.immutable import Immutable
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import Number, nonnegative
from snowbound.problems.problem import WalkProblem


def _whole(value: Number, where: str) -> int:
    if (number := nonnegative(value, where)).denominator != 1:
        raise InputError(f"{where}: {value} is not a whole number; scale it up to one")
    return number.numerator


def _chosen(positions: Iterable[int], count: int, things: str) -> list[int]:
    chosen = list(positions)
    if len(set(chosen)) < len(chosen) or not set(chosen) <= set(range(count)):
        raise InvalidSolution(
            f"solution: give positions of {things}, from 0 to {count - 1}, each at most once"
        )
    return chosen


class Partition(Immutable):
    """Partition: do some of the numbers make up half of their sum? A solution is their positions.

    Parameters
    ----------
    numbers
        Whole numbers, 0 or more.
    name
        What reports call the instance.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.reduce(sb.Partition([3, 1, 2])).relation
    'there is a partition if and only if pq-tsp ≤ 6'
    """

    kind = "partition"

    def __init__(self, numbers: Iterable[Number], *, name: str | None = None) -> None:
        self.numbers = tuple(_whole(number, f"numbers[{i}]") for i, number in enumerate(numbers))
        self.name = name or self.kind

    def is_solved_by(self, positions: Iterable[int]) -> bool:
        """Whether the chosen numbers make up half of the sum.

        Parameters
        ----------
        positions
            Their positions in `numbers`, from 0.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.Partition([3, 1, 2]).is_solved_by([1, 2])
        True
        """
        chosen = _chosen(positions, len(self.numbers), "numbers")
        return 2 * sum(self.numbers[position] for position in chosen) == sum(self.numbers)


class ExactCover(Immutable):
    """Exact cover by 3-sets: do some of the sets hold every element once? A solution is their positions.

    Parameters
    ----------
    sets
        Each has three different elements.
    elements
        All that must be covered; by default those in the sets. Their number is a multiple of 3.
    name
        What reports call the instance.

    Examples
    --------
    >>> import snowbound as sb
    >>> question = sb.ExactCover(["abc", "bcd", "def"])
    >>> sb.reduce(question).target.kind
    'ctp'
    """

    kind = "x3c"

    def __init__(
        self,
        sets: Iterable[Iterable[Hashable]],
        elements: Iterable[Hashable] | None = None,
        *,
        name: str | None = None,
    ) -> None:
        self.sets = tuple(map(tuple, sets))
        listed = (element for triple in self.sets for element in triple) if elements is None else elements
        self.elements = tuple(dict.fromkeys(listed))
        self.name = name or self.kind
        for position, triple in enumerate(self.sets):
            if len(triple) != 3 or len(set(triple) & set(self.elements)) != 3:
                raise InputError(f"sets[{position}]: {list(triple)!r:.60} must be three different elements")
        if len(self.elements) % 3 or not self.elements:
            raise InputError(f"elements: there are {len(self.elements)}; list 3, 6, 9, … under 'elements'")

    def is_solved_by(self, positions: Iterable[int]) -> bool:
        """Whether the chosen sets hold every element exactly once.

        Parameters
        ----------
        positions
            Their positions in `sets`, from 0.

        Examples
        --------
        >>> import snowbound as sb
        >>> question = sb.ExactCover(["abc", "bcd", "def"])
        >>> question.is_solved_by([0, 2]), question.is_solved_by([0, 1])
        (True, False)
        """
        chosen = _chosen(positions, len(self.sets), "sets")
        return Counter(element for s in chosen for element in self.sets[s]) == Counter(self.elements)


class MinSumVertexCover(Immutable):
    """Min sum vertex cover: order the vertices so as to cover the edges early.

    An edge costs the rank, from 1, of its earlier end, and the sum of these is to be least.

    Parameters
    ----------
    edges
        Pairs of different vertices.
    name
        What reports call the instance.

    Examples
    --------
    >>> import snowbound as sb
    >>> path = sb.MinSumVertexCover([("a", "b"), ("b", "c")])
    >>> sb.reduce(path).relation
    'msvc = 2 × (multi-gsp + 1) / 2'
    """

    kind = "msvc"

    def __init__(self, edges: Iterable[Sequence[Vertex]], *, name: str | None = None) -> None:
        self.edges = tuple(map(tuple, edges))
        self.vertices = tuple(dict.fromkeys(end for edge in self.edges for end in edge))
        self.name = name or self.kind
        if not self.edges:
            raise InputError("edges: there are none; give at least one")
        for position, edge in enumerate(self.edges):
            if len(edge) != 2 or edge[0] == edge[1]:
                raise InputError(f"edges[{position}]: {list(edge)!r:.60} must be two different vertices")

    def evaluate(self, order: Sequence[Vertex]) -> Fraction:
        """The sum, over the edges, of the earlier end's rank.

        Parameters
        ----------
        order
            Every vertex, once.

        Examples
        --------
        >>> import snowbound as sb
        >>> path = sb.MinSumVertexCover([("a", "b"), ("b", "c")])
        >>> path.evaluate(["b", "a", "c"])
        Fraction(2, 1)
        """
        if Counter(order) != Counter(self.vertices):
            raise InvalidSolution("order: it must list every vertex once")
        rank = {vertex: position for position, vertex in enumerate(order, start=1)}
        return Fraction(sum(min(rank[u], rank[v]) for u, v in self.edges))


class KTour(WalkProblem):
    """k-TSP: the shortest tour that visits at least `k` vertices. Reduce it to solve it.

    Parameters
    ----------
    graph
        A networkx graph, a `Network`, or a square matrix of distances.
    start
        Where the tour begins and ends.
    k
        How many vertices it must visit, the start included.
    name
        What reports call the instance.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
    >>> sb.solve(sb.reduce(sb.KTour(roads, "b", 2)).target).walk
    ('b', 'c', 'b')
    """

    kind = "k-tsp"
    family = "tours"

    def __init__(self, graph: Ground, start: Vertex, k: int, *, name: str | None = None) -> None:
        super().__init__(graph, start, name)
        self.k = _whole(k, "k")
        if not 1 <= self.k <= len(self.network):
            raise InputError(f"k: {k} is not allowed; it must be from 1 to {len(self.network)}")

    def evaluate(self, solution: Sequence[Vertex] | Itinerary) -> Fraction:
        """The length of a tour. Raises `InvalidSolution` if it visits too few vertices or does not return.

        Parameters
        ----------
        solution
            The vertices from the start and back to it, edge by edge.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> sb.KTour(roads, "b", 2).evaluate(["b", "a", "b"])
        Fraction(8, 1)
        """
        tour, credit = self.credit(solution)
        if tour[-1] != self.origin or len(set(credit)) < self.k:
            raise InvalidSolution(f"tour: it must visit {self.k} vertices and end back at the start")
        return self.length(self.network.names(tour))
