"""What the Canadian traveler knows about the weather. Sets of edges and scenarios are bit sets."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from snowbound.problems.scenarios import Scenario


def bits(bit_set: int) -> Iterator[int]:
    while bit_set:
        lowest = bit_set & -bit_set
        yield lowest.bit_length() - 1
        bit_set ^= lowest


class Belief(NamedTuple):
    """The edges that are sure to be `open` or `blocked`, and the `chance` of what has been observed.

    `scenarios` are those still possible, and 0 in the independent model.
    """

    open: int
    blocked: int
    chance: Fraction
    scenarios: int = 0


class IndependentWeather:
    """Each edge is open with its own probability."""

    def __init__(self, p_open: Sequence[Fraction]) -> None:
        self.p_open = tuple(p_open)
        self.prior = Belief(
            sum(1 << edge for edge, chance in enumerate(p_open) if chance == 1),
            sum(1 << edge for edge, chance in enumerate(p_open) if chance == 0),
            Fraction(1),
        )

    def observe(self, belief: Belief, edge: int, is_open: bool) -> Belief | None:
        """The belief after seeing one edge, or None if that sight is impossible."""
        bit = 1 << edge
        if (belief.open | belief.blocked) & bit:
            return belief if bool(belief.open & bit) == is_open else None
        if is_open:
            return Belief(belief.open | bit, belief.blocked, belief.chance * self.p_open[edge])
        return Belief(belief.open, belief.blocked | bit, belief.chance * (1 - self.p_open[edge]))

    @property
    def count(self) -> int:
        """How many weathers are possible."""
        return 1 << sum(0 < chance < 1 for chance in self.p_open)

    def listed(self) -> list[tuple[Fraction, int]]:
        """Each possible weather's chance and blocked set. Ask `count` first."""
        weathers = [(Fraction(1), self.prior.blocked)]
        for edge, p in enumerate(self.p_open):
            if 0 < p < 1:
                weathers = [(chance * p, blocked) for chance, blocked in weathers] + [
                    (chance * (1 - p), blocked | 1 << edge) for chance, blocked in weathers
                ]
        return weathers


class ScenarioWeather:
    """One of a list of scenarios holds. Those of probability zero are never possible."""

    def __init__(self, scenarios: Sequence[Scenario], edge_count: int) -> None:
        self.chances = tuple(chance for chance, _ in scenarios)
        self.blocked_in = tuple(sum(1 << edge for edge in blocked) for _, blocked in scenarios)
        blockers = [0] * edge_count
        for position, (_, blocked) in enumerate(scenarios):
            for edge in blocked:
                blockers[edge] |= 1 << position
        self.blockers = tuple(blockers)
        """For each edge, the scenarios that block it."""
        self._whole = math.lcm(*(chance.denominator for chance in self.chances))
        self._shares = [int(chance * self._whole) for chance in self.chances]
        self.prior = self.belief(sum(1 << position for position, chance in enumerate(self.chances) if chance))

    def belief(self, scenarios: int) -> Belief:
        """The belief that one of these scenarios holds."""
        sure_open = sure_blocked = (1 << len(self.blockers)) - 1
        share = 0
        for scenario in bits(scenarios):
            sure_open &= ~self.blocked_in[scenario]
            sure_blocked &= self.blocked_in[scenario]
            share += self._shares[scenario]
        return Belief(sure_open, sure_blocked, Fraction(share, self._whole), scenarios)

    def observe(self, belief: Belief, edge: int, is_open: bool) -> Belief | None:
        """The belief after seeing one edge, or None if that sight is impossible."""
        left = belief.scenarios & (~self.blockers[edge] if is_open else self.blockers[edge])
        if left == belief.scenarios:
            return belief
        return self.belief(left) if left else None

    @property
    def count(self) -> int:
        """How many weathers are possible."""
        return self.prior.scenarios.bit_count()

    def listed(self) -> list[tuple[Fraction, int]]:
        """Each possible weather's chance and blocked set."""
        return [(self.chances[k], self.blocked_in[k]) for k in bits(self.prior.scenarios)]
