"""The weight w(S) of an ordering: what a unit of length costs once the set S has been visited.

Each weight is a small state machine over vertex indices, in whole multiples of `unit`. Whole numbers
keep a thousand-step product exact without a thousand gcds.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from snowbound.problems.numbers import common_unit
from snowbound.problems.scenarios import Scenario


class Weight(ABC):
    unit: Fraction
    support: frozenset[int]
    """The vertices whose visit can lower the weight."""
    initial: int
    """The state before any visit, even to the start."""
    surcharge: Fraction
    """The part of w that stays to the end: the return trip, or the chance of a paid failure."""

    @abstractmethod
    def visit(self, state: int, vertex: int) -> int:
        """The state after the first visit to `vertex`."""

    @abstractmethod
    def of(self, state: int) -> int:
        """w in this state, in multiples of `unit`."""

    def along(self, walk: Iterable[int]) -> list[int]:
        """w after each vertex of a walk, in multiples of `unit`."""
        state, weight, seen, weights = self.initial, self.of(self.initial), set(), []
        for vertex in walk:
            if vertex in self.support and vertex not in seen:
                seen.add(vertex)
                state = self.visit(state, vertex)
                weight = self.of(state)
            weights.append(weight)
        return weights

    def at(self, visited: Iterable[int]) -> Fraction:
        """w(visited)."""
        return (self.along(visited) or [self.of(self.initial)])[-1] * self.unit


class AdditiveWeight(Weight):
    """The sum of `shares` outside S, plus `surcharge`. The state is that sum."""

    def __init__(self, shares: Mapping[int, Fraction], surcharge: Fraction = Fraction(0)) -> None:
        self.shares = {vertex: share for vertex, share in shares.items() if share}
        self.surcharge = surcharge
        self.support = frozenset(self.shares)
        self.unit = common_unit([*self.shares.values(), surcharge])
        self._whole = {vertex: int(share / self.unit) for vertex, share in self.shares.items()}
        self.initial = sum(self._whole.values()) + int(surcharge / self.unit)

    def visit(self, state: int, vertex: int) -> int:
        return state - self._whole.get(vertex, 0)

    def of(self, state: int) -> int:
        return state


class IndependentWeight(Weight):
    """Q(S) − Q(V) if failure is free; Q(S), until nothing is left to find, if it is paid.

    Q(S) is the chance that S holds no target, and it is the state.
    """

    def __init__(self, chances: Mapping[int, Fraction], paid: bool) -> None:
        self.chances = {vertex: chance for vertex, chance in chances.items() if chance}
        self.support = frozenset(self.chances)
        self.initial = math.prod(chance.denominator for chance in self.chances.values())
        self.unit = Fraction(1, self.initial)
        self._empty = math.prod(chance.denominator - chance.numerator for chance in self.chances.values())
        self._paid = paid
        self.p_failure = self._empty * self.unit
        self.surcharge = self.p_failure if paid else Fraction(0)

    def visit(self, state: int, vertex: int) -> int:
        chance = self.chances.get(vertex, 0)
        return state // chance.denominator * (chance.denominator - chance.numerator)

    def of(self, state: int) -> int:
        return state if self._paid and state > self._empty else state - self._empty


class ScenarioWeight(Weight):
    """The chance of the scenarios that have a target, none of them in S; the state is their bit set.

    If failure is paid, the scenarios without a target count too, until only they remain.
    """

    def __init__(self, scenarios: Sequence[Scenario], paid: bool) -> None:
        self.scenarios = tuple(scenario for scenario in scenarios if all(scenario))
        self.support = frozenset(vertex for _, targets in self.scenarios for vertex in targets)
        self.unit = common_unit(chance for chance, _ in scenarios)
        self.initial = (1 << len(self.scenarios)) - 1
        self.p_failure = 1 - sum((chance for chance, _ in self.scenarios), Fraction(0))
        self.surcharge = self.p_failure if paid else Fraction(0)
        self._whole = [int(chance / self.unit) for chance, _ in self.scenarios]
        self._ended_by = dict.fromkeys(self.support, 0)
        for bit, (_, targets) in enumerate(self.scenarios):
            for vertex in targets:
                self._ended_by[vertex] |= 1 << bit

    def visit(self, state: int, vertex: int) -> int:
        return state & ~self._ended_by.get(vertex, 0)

    def of(self, state: int) -> int:
        alive = sum(whole for whole, bit in zip(self._whole, bin(state)[:1:-1], strict=False) if bit == "1")
        return alive + int(self.surcharge / self.unit) if state else 0
