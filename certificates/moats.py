"""The Lagrangian bound on the rest of a tour, from multipliers of degrees and of subtour elimination.

An edge's length is its reduced cost, plus its ends' prices, plus the widths of the cuts that it
crosses. Sum that over a path home: it uses no edge twice, bar one at the start; it meets a site that
it visits twice; and it crosses a cut once if it begins inside, or else twice if it visits a site inside.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations

from snowbound.certificates.certificate import Multipliers, Rejected
from snowbound.certificates.game import FINE, Tick
from snowbound.problems.traveler.beliefs import bits


class Moats:
    """Lengths are in `FINE` parts of a unit. Call `penalise` or `ration` to say what a miss costs."""

    def __init__(self, step: list[list[int]], unit: Fraction, multipliers: Multipliers, tick: Tick) -> None:
        self._sites = range(len(step))
        self._prices = [math.floor(multipliers.prices.get(site, 0) / unit * FINE) for site in self._sites]
        self._cuts = []
        around = [0] * len(step)
        for number, (sites, charges) in enumerate(multipliers.cuts):
            if sites & 1 or not 0 <= sites < 1 << len(step):
                raise Rejected(f"cuts[{number}]: it must be a set of sites without the start")
            if min(charges.values(), default=0) < 0 or not charges.keys() <= set(bits(sites)):
                raise Rejected(f"cuts[{number}]: its charges must not be negative, nor fall outside it")
            self._cuts.append((sites, {site: math.floor(c / unit * FINE) for site, c in charges.items()}))
            for site in bits(sites):
                around[site] |= 1 << number
        widths = [sum(charges.values()) for _, charges in self._cuts]
        width = cache(lambda cuts: sum(widths[number] for number in bits(cuts)))
        self._depth = [width(cuts) + price for cuts, price in zip(around, self._prices, strict=True)]
        self._overpaid = []
        for u, v in combinations(self._sites, 2):
            tick()
            reduced = step[u][v] * FINE - self._depth[u] - self._depth[v] + 2 * width(around[u] & around[v])
            if reduced < 0:
                self._overpaid.append((1 << u | 1 << v, reduced, u == 0))

    def penalise(self, penalties: Sequence[Fraction]) -> None:
        self._set([math.floor(penalty * FINE) for penalty in penalties], None)

    def ration(self, weights: Sequence[Fraction], room: Fraction) -> None:
        """A miss is free, but the missed sites' weights may not exceed `room`."""
        scale = FINE**2 / (max(weights) or Fraction(1))
        self._set([math.floor(weight * scale) for weight in weights], max(0, math.ceil(room * scale)))

    def _set(self, weights: list[int], room: int | None) -> None:
        self._weights, self._room, self._visits = weights, room, cache(self._visit_costs)

    def _visit_costs(self, at: int) -> list[tuple[int, int, int]]:
        """Each site, its weight and what a visit adds to a path from `at`; the best to miss come first."""
        costs = [2 * price for price in self._prices]
        for sites, charges in self._cuts:
            for site, charge in charges.items():
                costs[site] += 0 if sites >> at & 1 else 2 * charge
        visits = zip(self._sites, self._weights, costs, strict=True)
        return sorted(visits, key=lambda visit: Fraction(visit[1], max(1, visit[2])))

    def floor(self, at: int, left: int) -> int:
        """The least length and penalty of a path home from `at` through some of the sites `left`."""
        total = self._depth[at] + self._prices[0] if at else min(0, 2 * self._prices[0])
        usable, room = left | 1 << at | 1, self._room
        for ends, reduced, at_start in self._overpaid:
            if ends & usable == ends:
                total += 2 * reduced if at_start and not at else reduced
        for site, weight, cost in self._visits(at):
            if not left >> site & 1:
                continue
            if room is None or cost <= 0:
                total += min(cost, weight)
            else:  # a fractional knapsack of the sites to miss
                total += cost * (weight - room) // weight if weight > room else 0
                room = max(0, room - weight)
        return total


def logarithm(number: Fraction) -> tuple[Fraction, Fraction]:
    """Rationals just below and above ln(number), for a number of at least 1."""
    halvings = math.floor(number).bit_length() - 1
    low = high = Fraction(0)
    for count, factor in ((halvings, Fraction(2)), (1, number / 2**halvings)):
        # ln x = 2·(z + z³/3 + z⁵/5 + …) for z = (x − 1)/(x + 1). Here z ≤ 1/3, which bounds the tail.
        z = (factor - 1) / (factor + 1)
        series = 2 * sum(z**power / power for power in range(1, 29, 2))
        low, high = low + count * series, high + count * (series + z**29)
    scale = 2 ** (64 + max(0, low.denominator.bit_length() - low.numerator.bit_length()))
    return Fraction(math.floor(low * scale), scale), Fraction(math.ceil(high * scale), scale)
