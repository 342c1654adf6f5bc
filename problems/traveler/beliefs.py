"""The uncertainty models, and what the traveler knows under them. Sets of edges and scenarios are bit sets.

A *weather* is a realisation: the set of edges that are blocked.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol, TypeVar

from snowbound.problems.errors import NotApplicable
from snowbound.problems.scenarios import Scenario

Kind = TypeVar("Kind", bound="Weather")
_LONG_BIT_SET = 4096
"""Beyond this many bits, clearing them one at a time takes quadratic time that shows."""


def bits(bit_set: int) -> Iterator[int]:
    if bit_set.bit_length() > _LONG_BIT_SET:
        digits, member = bin(bit_set)[:1:-1], -1
        while (member := digits.find("1", member + 1)) >= 0:
            yield member
        return
    while bit_set:
        lowest = bit_set & -bit_set
        yield lowest.bit_length() - 1
        bit_set ^= lowest


def bit_set_of(members: Iterable[int], size: int) -> int:
    """In time linear in `size`, which a sum of powers of two is not."""
    packed = bytearray(size // 8 + 1)
    for member in members:
        packed[member >> 3] |= 1 << (member & 7)
    return int.from_bytes(packed, "little")


class Belief(NamedTuple):
    """The edges that are sure to be `open` or `blocked`, and the `chance` of what has been observed.

    `scenarios` are those still possible, and 0 in a model that has no scenarios.
    """

    open: int
    blocked: int
    chance: Fraction
    scenarios: int = 0


class Routes(Protocol):
    """What an uncertainty model may ask of the graph."""

    @property
    def routable(self) -> int: ...

    def has_route(self, blocked: int) -> bool: ...


class Weather(ABC):
    """An uncertainty model: a distribution over realisations.

    A new model needs `prior`, `observe`, `count` and `listed`. The rest follows from the list, and is
    overridden where a model knows better. A method that takes one kind of model calls `require`.
    """

    noun: ClassVar[str]
    """What a refusal calls this kind of model."""
    is_independent: ClassVar[bool] = False
    """Whether an edge tells nothing of the others. Realisations of any other model are listed."""
    prior: Belief

    @abstractmethod
    def observe(self, belief: Belief, edge: int, is_open: bool) -> Belief | None:
        """The belief after seeing one edge, or None if that sight is impossible."""

    @property
    @abstractmethod
    def count(self) -> int:
        """How many realisations are possible."""

    @abstractmethod
    def listed(self) -> list[tuple[Fraction, int]]:
        """Each possible realisation's chance and blocked set. Ask `count` first."""

    def require(self, kind: type[Kind], who: str, remedy: str = "use search") -> Kind:
        """This model, if it is of that kind. Otherwise `who` declines the instance."""
        if not isinstance(self, kind):
            raise NotApplicable(f"{who} needs {kind.noun}; {remedy}")
        return self

    @cached_property
    def denominator(self) -> int:
        """A common denominator of the chances of all beliefs."""
        return math.lcm(*(chance.denominator for chance, _ in self.listed()))

    @property
    def labels(self) -> Sequence[int]:
        """The number by which a model indexes each realisation of `listed`."""
        return range(self.count)

    @cached_property
    def _in_shares(self) -> list[tuple[int, int]]:
        return [(int(chance * self.denominator), blocked) for chance, blocked in self.listed()]

    def possible(self, belief: Belief) -> list[tuple[int, int]]:
        """The realisations that agree with a belief: each one's chance × `denominator`, and blocked set."""
        known = belief.open | belief.blocked
        return [(share, blocked) for share, blocked in self._in_shares if blocked & known == belief.blocked]

    def worst_cases(self) -> list[int]:
        """Possible blocked sets, such that every other lies inside one of them."""
        return [blocked for _, blocked in self.listed()]

    def risks(self) -> dict[int, float]:
        """The chance of being blocked, for each edge that has one."""
        risks: dict[int, float] = {}
        for chance, blocked in self.listed():
            for edge in bits(blocked):
                risks[edge] = risks.get(edge, 0.0) + float(chance)
        return dict(sorted(risks.items()))

    def rough_chance(self, belief: Belief) -> float:
        """The chance of the sights that a belief holds, even if `belief.chance` was not kept up."""
        return sum(share for share, _ in self.possible(belief)) / self.denominator

    def routable(self, routes: Routes) -> int:
        """The bit set of scenarios that have a route; 0 in a model that has no scenarios."""
        return 0

    def may_have_route(self, belief: Belief, routes: Routes) -> bool:
        return any(routes.has_route(blocked) for _, blocked in self.possible(belief))

    def describe(self, belief: Belief, label: Callable[[int], str]) -> str:
        """A belief in words, given each edge's label."""
        seen = bits((belief.open | belief.blocked) & ~(self.prior.open | self.prior.blocked))
        words = (f"{label(edge)} {'open' if belief.open >> edge & 1 else 'blocked'}" for edge in seen)
        return ", ".join(words) or "nothing yet"


class IndependentWeather(Weather):
    """Each edge is open with its own probability."""

    noun = "independent edges"
    is_independent = True

    def __init__(self, p_open: Sequence[Fraction]) -> None:
        self.p_open = tuple(p_open)
        self.prior = Belief(
            bit_set_of((edge for edge, chance in enumerate(p_open) if chance == 1), len(p_open)),
            bit_set_of((edge for edge, chance in enumerate(p_open) if chance == 0), len(p_open)),
            Fraction(1),
        )

    def observe(self, belief: Belief, edge: int, is_open: bool) -> Belief | None:
        bit = 1 << edge
        if (belief.open | belief.blocked) & bit:
            return belief if bool(belief.open & bit) == is_open else None
        if is_open:
            return Belief(belief.open | bit, belief.blocked, belief.chance * self.p_open[edge])
        return Belief(belief.open, belief.blocked | bit, belief.chance * (1 - self.p_open[edge]))

    @property
    def count(self) -> int:
        return 1 << sum(0 < chance < 1 for chance in self.p_open)

    def listed(self) -> list[tuple[Fraction, int]]:
        weathers = [(Fraction(1), self.prior.blocked)]
        for edge, p in enumerate(self.p_open):
            if 0 < p < 1:
                weathers = [(chance * p, blocked) for chance, blocked in weathers] + [
                    (chance * (1 - p), blocked | 1 << edge) for chance, blocked in weathers
                ]
        return weathers

    @cached_property
    def denominator(self) -> int:
        counts = Counter(chance.denominator for chance in self.p_open)  # powers are far quicker on a city
        return math.prod(denominator**count for denominator, count in counts.items())

    def worst_cases(self) -> list[int]:
        return [(1 << len(self.p_open)) - 1 & ~self.prior.open]

    def risks(self) -> dict[int, float]:
        return {edge: risk for edge, chance in enumerate(self.p_open) if (risk := float(1 - chance))}

    def rough_chance(self, belief: Belief) -> float:
        if_open = math.prod(float(self.p_open[edge]) for edge in bits(belief.open & ~self.prior.open))
        blocked = bits(belief.blocked & ~self.prior.blocked)
        return if_open * math.prod(float(1 - self.p_open[edge]) for edge in blocked)

    def may_have_route(self, belief: Belief, routes: Routes) -> bool:
        return routes.has_route(belief.blocked)


class ScenarioWeather(Weather):
    """One of a list of scenarios holds. Those of probability zero are never possible."""

    noun = "scenarios"

    def __init__(self, scenarios: Sequence[Scenario], edge_count: int) -> None:
        self.chances = tuple(chance for chance, _ in scenarios)
        self.blocked_in = tuple(bit_set_of(blocked, edge_count) for _, blocked in scenarios)
        blockers = [0] * edge_count
        for position, (_, blocked) in enumerate(scenarios):
            for edge in blocked:
                blockers[edge] |= 1 << position
        self.blockers = tuple(blockers)
        """For each edge, the scenarios that block it."""
        self.denominator = math.lcm(*(chance.denominator for chance in self.chances))
        self._shares = [int(chance * self.denominator) for chance in self.chances]
        self.prior = self.belief(sum(1 << position for position, chance in enumerate(self.chances) if chance))

    def belief(self, scenarios: int) -> Belief:
        """The belief that one of these scenarios holds."""
        sure_open = sure_blocked = (1 << len(self.blockers)) - 1
        share = 0
        for scenario in bits(scenarios):
            sure_open &= ~self.blocked_in[scenario]
            sure_blocked &= self.blocked_in[scenario]
            share += self._shares[scenario]
        return Belief(sure_open, sure_blocked, Fraction(share, self.denominator), scenarios)

    def observe(self, belief: Belief, edge: int, is_open: bool) -> Belief | None:
        left = belief.scenarios & (~self.blockers[edge] if is_open else self.blockers[edge])
        if left == belief.scenarios:
            return belief
        return self.belief(left) if left else None

    @property
    def count(self) -> int:
        return self.prior.scenarios.bit_count()

    def listed(self) -> list[tuple[Fraction, int]]:
        return [(self.chances[k], self.blocked_in[k]) for k in bits(self.prior.scenarios)]

    @property
    def labels(self) -> Sequence[int]:
        return list(bits(self.prior.scenarios))

    def possible(self, belief: Belief) -> list[tuple[int, int]]:
        return [(self._shares[k], self.blocked_in[k]) for k in bits(belief.scenarios)]

    def routable(self, routes: Routes) -> int:
        return sum(1 << k for k, blocked in enumerate(self.blocked_in) if routes.has_route(blocked))

    def may_have_route(self, belief: Belief, routes: Routes) -> bool:
        return bool(belief.scenarios & routes.routable)

    def describe(self, belief: Belief, label: Callable[[int], str]) -> str:
        return "scenarios " + ", ".join(map(str, bits(belief.scenarios)))
