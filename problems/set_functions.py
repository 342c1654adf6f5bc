"""Polymatroids on vertices: zero on the empty set, never falling, with diminishing returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, repeat
from typing import Any, ClassVar, TypeAlias, TypeVar, cast

from snowbound.problems.errors import InputError
from snowbound.problems.immutable import Immutable
from snowbound.problems.long_numbers import product, ratio
from snowbound.problems.network import Network, Vertex
from snowbound.problems.numbers import Number, common_unit, nonnegative, probability
from snowbound.problems.problem import by_index, read_values

Name = TypeVar("Name", bound=Vertex)
"""The type of a user's vertices. A `Mapping[Vertex, …]` would refuse a `dict[str, …]`."""


def _indices(vertices: Iterable[Vertex]) -> frozenset[int]:
    """The vertices of an indexed function are whole numbers."""
    return cast(frozenset[int], frozenset(vertices))


class SetFunction(Immutable, ABC):
    """Users key one by vertex names. `indexed` gives the same function of vertex indices."""

    is_polymatroid: ClassVar[bool] = True
    """Whether that is so by construction. If not, the methods that rest on it check it."""

    @abstractmethod
    def __call__(self, vertices: Iterable[Vertex]) -> Fraction:
        """The exact value of a set of vertices."""

    @abstractmethod
    def indexed(self, network: Network, where: str) -> SetFunction:
        """The same function of `network`'s vertex indices. An error names the argument `where`."""

    @property
    def support(self) -> frozenset[int]:
        """The vertices that can change the value of an indexed function."""
        raise NotImplementedError

    @property
    def step(self) -> Fraction | None:
        """A number of which every value is a whole multiple, if a useful one is known."""
        return None

    def marginals(self, order: Sequence[Vertex]) -> list[Fraction]:
        """What each vertex adds to those before it: a vertex of the base polytope.

        Parameters
        ----------
        order
            Distinct vertices.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.Coverage([(["mill", "farm"], 5), (["farm"], 2)]).marginals(["mill", "farm"])
        [Fraction(5, 1), Fraction(2, 1)]
        """
        return [after - before for before, after in pairwise(self(order[:k]) for k in range(len(order) + 1))]


SetFunctionLike: TypeAlias = SetFunction | Mapping[Name, Number] | Callable[[frozenset[Name]], Number]


class Additive(SetFunction):
    """The sum of the vertices' weights.

    Parameters
    ----------
    weights
        A number of at least 0 for each vertex. One that is not listed weighs 0.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.Additive({"mill": 9, "farm": 3})({"mill", "farm"})
    Fraction(12, 1)
    """

    def __init__(self, weights: Mapping[Name, Number]) -> None:
        self.weights = read_values(weights, nonnegative, "weights")
        self._unit = common_unit(self.weights.values())
        top, bottom = self._unit.numerator, self._unit.denominator
        self._whole = {
            v: w.numerator * (bottom // w.denominator) // top for v, w in self.weights.items() if w
        }

    def __call__(self, vertices: Iterable[Vertex]) -> Fraction:
        return sum(map(self._whole.get, frozenset(vertices), repeat(0))) * self._unit

    def indexed(self, network: Network, where: str) -> Additive:
        return Additive(by_index(network, self.weights, f"{where}.weights"))

    @cached_property
    def support(self) -> frozenset[int]:
        return _indices(self._whole)

    @property
    def step(self) -> Fraction:
        return self._unit

    def marginals(self, order: Sequence[Vertex]) -> list[Fraction]:
        return [self.weights.get(vertex, Fraction(0)) for vertex in order]


class Cardinality(SetFunction):
    """The number of vertices. In a `QuotaTour` it gives k-TSP.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.Cardinality()({"mill", "farm"})
    Fraction(2, 1)
    """

    def __call__(self, vertices: Iterable[Vertex]) -> Fraction:
        return Fraction(len(set(vertices)))

    def indexed(self, network: Network, where: str) -> Additive:
        return Additive(dict.fromkeys(range(len(network)), 1))


class Probability(SetFunction):
    """`scale` × (1 − ∏(1 − p)): the scaled chance that the set holds a target.

    Parameters
    ----------
    probabilities
        For each vertex, the chance p that it holds a target, independently of the others.
    scale
        What a target is worth.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.Probability({"mill": 0.5, "farm": 0.5}, scale=100)({"mill", "farm"})
    Fraction(75, 1)
    """

    def __init__(self, probabilities: Mapping[Name, Number], scale: Number = 1) -> None:
        self.probabilities = read_values(probabilities, probability, "probabilities")
        self.scale = nonnegative(scale, "scale")

    def __call__(self, vertices: Iterable[Vertex]) -> Fraction:
        chances = [self.probabilities.get(vertex, 0) for vertex in set(vertices)]
        none = product([chance.denominator - chance.numerator for chance in chances])
        return self.scale * (1 - ratio(none, product([chance.denominator for chance in chances])))

    def indexed(self, network: Network, where: str) -> Probability:
        return Probability(by_index(network, self.probabilities, f"{where}.probabilities"), self.scale)

    @property
    def support(self) -> frozenset[int]:
        return _indices(vertex for vertex, chance in self.probabilities.items() if chance and self.scale)

    def marginals(self, order: Sequence[Vertex]) -> list[Fraction]:
        left, gains = self.scale, []
        for vertex in order:
            chance = self.probabilities.get(vertex, 0)
            gains.append(left * chance)
            left *= 1 - chance
        return gains


class Coverage(SetFunction):
    """The total weight of the groups that have a vertex in the set.

    Parameters
    ----------
    groups
        Pairs of (vertices, weight). Groups may overlap.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.Coverage([(["mill", "farm"], 5), (["farm"], 2)])({"mill"})
    Fraction(5, 1)
    """

    def __init__(self, groups: Iterable[tuple[Iterable[Vertex], Number]]) -> None:
        self.groups = tuple(
            (frozenset(vertices), nonnegative(weight, f"groups[{position}].weight"))
            for position, (vertices, weight) in enumerate(groups)
        )

    def __call__(self, vertices: Iterable[Vertex]) -> Fraction:
        chosen = set(vertices)
        return sum((weight for group, weight in self.groups if not group.isdisjoint(chosen)), Fraction(0))

    def indexed(self, network: Network, where: str) -> Coverage:
        return Coverage(
            ([network.index(vertex, f"{where}.groups[{position}]") for vertex in group], weight)
            for position, (group, weight) in enumerate(self.groups)
        )

    @property
    def support(self) -> frozenset[int]:
        return _indices(vertex for group, weight in self.groups if weight for vertex in group)

    @property
    def step(self) -> Fraction:
        return common_unit(weight for _, weight in self.groups)


class Custom(SetFunction):
    """A Python callable on frozen sets of vertex names. Nothing here checks that it is a polymatroid."""

    is_polymatroid = False

    def __init__(self, function: Callable[[frozenset[Any]], Number], names: Sequence[Vertex] = ()) -> None:
        self.function = function
        self._names = names

    def __call__(self, vertices: Iterable[Vertex]) -> Fraction:
        named = frozenset([self._names[i] for i in _indices(vertices)] if self._names else vertices)
        return nonnegative(self.function(named), "the set function's value")

    def indexed(self, network: Network, where: str) -> Custom:
        if self(()):
            raise InputError(f"{where}: the function is {self(())} on the empty set; subtract that from it")
        return Custom(self.function, network.vertices)

    @property
    def support(self) -> frozenset[int]:
        return frozenset(range(len(self._names)))


def as_set_function(function: SetFunctionLike[Name], where: str) -> SetFunction:
    if isinstance(function, SetFunction):
        return function
    if isinstance(function, Mapping):
        return Additive(function)
    if callable(function):
        return Custom(function)
    raise InputError(
        f"{where}: {function!r:.40} is not a set function; give weights by vertex, or a callable"
    )
