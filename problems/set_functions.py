"""Polymatroids on vertices: zero on the empty set, never falling, with diminishing returns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, repeat
from typing import Any, ClassVar, TypeAlias

from snowbound.problems.errors import InputError
from snowbound.problems.immutable import Immutable
from snowbound.problems.network import Network, Vertex
from snowbound.problems.numbers import Number, common_unit, nonnegative, probability
from snowbound.problems.problem import by_index, read_values


class SetFunction(Immutable, ABC):
    """Users key one by vertex names. `indexed` gives the same function of vertex indices."""

    is_polymatroid: ClassVar[bool] = True
    """Whether that is so by construction. If not, the methods that rest on it check it."""

    @abstractmethod
    def __call__(self, vertices: Iterable[Any]) -> Fraction: ...

    @abstractmethod
    def indexed(self, network: Network, where: str) -> SetFunction: ...

    @property
    def support(self) -> frozenset[Any]:
        """The vertices that can change the value of an indexed function."""
        raise NotImplementedError

    @property
    def step(self) -> Fraction | None:
        """A number of which every value is a whole multiple, if a useful one is known."""
        return None

    def marginals(self, order: Sequence[Any]) -> list[Fraction]:
        """What each vertex adds to those before it: a vertex of the base polytope."""
        return [after - before for before, after in pairwise(self(order[:k]) for k in range(len(order) + 1))]


SetFunctionLike: TypeAlias = SetFunction | Mapping[Any, Number] | Callable[[frozenset[Any]], Number]


class Additive(SetFunction):
    """The sum of the vertices' weights; 0 for a vertex that is not listed."""

    def __init__(self, weights: Mapping[Any, Number]) -> None:
        self.weights = read_values(weights, nonnegative, "weights")
        self._unit = common_unit(self.weights.values())
        top, bottom = self._unit.numerator, self._unit.denominator
        self._whole = {
            v: w.numerator * (bottom // w.denominator) // top for v, w in self.weights.items() if w
        }

    def __call__(self, vertices: Iterable[Any]) -> Fraction:
        return sum(map(self._whole.get, frozenset(vertices), repeat(0))) * self._unit

    def indexed(self, network: Network, where: str) -> Additive:
        return Additive(by_index(network, self.weights, f"{where}.weights"))

    @cached_property
    def support(self) -> frozenset[Any]:
        return frozenset(self._whole)

    @property
    def step(self) -> Fraction:
        return self._unit

    def marginals(self, order: Sequence[Any]) -> list[Fraction]:
        return [self.weights.get(vertex, Fraction(0)) for vertex in order]


class Cardinality(SetFunction):
    """The number of vertices."""

    def __call__(self, vertices: Iterable[Any]) -> Fraction:
        return Fraction(len(set(vertices)))

    def indexed(self, network: Network, where: str) -> Additive:
        return Additive(dict.fromkeys(range(len(network)), 1))


class Probability(SetFunction):
    """`scale` × (1 − ∏(1 − p)): the scaled chance that the set holds a target."""

    def __init__(self, probabilities: Mapping[Any, Number], scale: Number = 1) -> None:
        self.probabilities = read_values(probabilities, probability, "probabilities")
        self.scale = nonnegative(scale, "scale")

    def __call__(self, vertices: Iterable[Any]) -> Fraction:
        chances = [self.probabilities.get(vertex, 0) for vertex in set(vertices)]
        none = math.prod(chance.denominator - chance.numerator for chance in chances)
        return self.scale * (1 - Fraction(none, math.prod(chance.denominator for chance in chances)))

    def indexed(self, network: Network, where: str) -> Probability:
        return Probability(by_index(network, self.probabilities, f"{where}.probabilities"), self.scale)

    @property
    def support(self) -> frozenset[Any]:
        return frozenset(vertex for vertex, chance in self.probabilities.items() if chance and self.scale)

    def marginals(self, order: Sequence[Any]) -> list[Fraction]:
        left, gains = self.scale, []
        for vertex in order:
            chance = self.probabilities.get(vertex, 0)
            gains.append(left * chance)
            left *= 1 - chance
        return gains


class Coverage(SetFunction):
    """The weight of the groups that the set touches. A group is (vertices, weight)."""

    def __init__(self, groups: Iterable[tuple[Iterable[Vertex], Number]]) -> None:
        self.groups = tuple(
            (frozenset(vertices), nonnegative(weight, f"groups[{position}].weight"))
            for position, (vertices, weight) in enumerate(groups)
        )

    def __call__(self, vertices: Iterable[Any]) -> Fraction:
        chosen = set(vertices)
        return sum((weight for group, weight in self.groups if not group.isdisjoint(chosen)), Fraction(0))

    def indexed(self, network: Network, where: str) -> Coverage:
        return Coverage(
            ([network.index(vertex, f"{where}.groups[{position}]") for vertex in group], weight)
            for position, (group, weight) in enumerate(self.groups)
        )

    @property
    def support(self) -> frozenset[Any]:
        return frozenset(vertex for group, weight in self.groups if weight for vertex in group)

    @property
    def step(self) -> Fraction:
        return common_unit(weight for _, weight in self.groups)


class Custom(SetFunction):
    """A Python callable on frozen sets of vertex names. Nothing here checks that it is a polymatroid."""

    is_polymatroid = False

    def __init__(self, function: Callable[[frozenset[Any]], Number], names: Sequence[Vertex] = ()) -> None:
        self.function = function
        self._names = names

    def __call__(self, vertices: Iterable[Any]) -> Fraction:
        named = frozenset(self._names[index] for index in vertices) if self._names else frozenset(vertices)
        return nonnegative(self.function(named), "the set function's value")

    def indexed(self, network: Network, where: str) -> Custom:
        if self(()):
            raise InputError(f"{where}: the function is {self(())} on the empty set; subtract that from it")
        return Custom(self.function, network.vertices)

    @property
    def support(self) -> frozenset[Any]:
        return frozenset(range(len(self._names)))


def as_set_function(function: SetFunctionLike, where: str) -> SetFunction:
    if isinstance(function, SetFunction):
        return function
    if isinstance(function, Mapping):
        return Additive(function)
    if callable(function):
        return Custom(function)
    raise InputError(
        f"{where}: {function!r:.40} is not a set function; give weights by vertex, or a callable"
    )
