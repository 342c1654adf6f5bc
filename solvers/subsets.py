"""The Held–Karp table, which the orderings' and the tours' `dp` share.

Site 0 is the start, and bit i of a subset stands for site i + 1. The table is in doubles. Exact
integers then settle every comparison that the doubles leave in doubt.
"""

from collections.abc import Callable, Iterator

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.errors import NotApplicable
from snowbound.solvers.kernel import Bools, Floats, Ints

MAX_STOPS = 22
DOUBT = 1e-11
"""Two doubles this close, relatively, may be in either order."""
_BLOCK = 4096
_MAX_EXACT_STATES = 300_000


class TooManyTies(Exception):
    """Settling every near tie exactly would take longer than the table did."""


def require_few(sites: int, advice: str) -> None:
    if sites - 1 > MAX_STOPS:
        raise NotApplicable(
            f"its table holds {MAX_STOPS + 1} vertices, and {sites} matter here; use {advice}"
        )


def members(subset: int) -> Iterator[int]:
    return (bit + 1 for bit in range(subset.bit_length()) if subset >> bit & 1)


def subset_sums(amounts: Floats) -> Floats:
    """The sum over every subset. Reversed, it is the sum over each subset's complement."""
    sums = np.zeros(1)
    for amount in amounts:
        sums = np.concatenate([sums, sums + amount])
    return sums


def sums_within(stops: int, groups: list[tuple[int, float]]) -> Floats:
    """For every subset, the total of the (subset, amount) groups that lie wholly inside it."""
    totals = np.zeros(1 << stops)
    for group, amount in groups:
        totals[group] += amount
    for bit in range(stops):
        halves = totals.reshape(-1, 2, 1 << bit)
        halves[:, 1] += halves[:, 0]
    return totals


def least_costs(
    lengths: Floats,
    weights: Floats,
    check: Callable[[], None],
    admits: Callable[[Ints, int, Floats], Bools] | None = None,
) -> Floats:
    """Fill the table. `admits(subsets, site, costs)` says which of these entries a path may pass through."""
    size = len(lengths)
    cost = np.full((len(weights), size), np.inf)
    cost[0, 0] = 0
    subsets = np.arange(len(weights))
    counts = np.bitwise_count(subsets)
    for count in range(size - 1):
        layer = subsets[counts == count]
        for first in range(0, len(layer), _BLOCK):
            check()
            block = layer[first : first + _BLOCK]
            before, weight = cost[block].T.copy(), weights[block]
            for site in range(1, size):
                bit = 1 << site - 1
                without = np.flatnonzero(block & bit == 0)
                steps = np.multiply.outer(lengths[:, site], weight[without])
                steps += before[:, without]
                reached, least = block[without] | bit, steps.min(axis=0)
                cost[reached, site] = (
                    np.where(admits(reached, site, least), least, np.inf) if admits else least
                )
    return cost


class PathTable:
    """`cost[S, v]` is the least cost of a path from the start through exactly S, ending at v.

    A step from the subset S costs its length in units times `weights[S]`, which is positive. It
    stands for the whole number `exact_weight(S)`, up to a factor that all subsets share. With
    `whole`, it is that number.
    """

    def __init__(
        self,
        distances: Distances,
        weights: Floats,
        exact_weight: Callable[[int], int],
        whole: bool,
        check: Callable[[], None],
    ) -> None:
        size = len(distances)
        self._units = distances.units.tolist()
        longest = int(distances.units.max())
        self.is_exact = whole and longest * size * int(weights.max()) < 2**53
        self.lengths = distances.floats
        if self.is_exact:
            self.lengths = np.where(distances.reachable, distances.units.astype(float), np.inf)
        self._weights, self._exact_weight, self._check = weights, exact_weight, check
        self._settled: dict[tuple[int, int], tuple[int, int]] = {(0, 0): (0, 0)}
        self.cost = least_costs(self.lengths, weights, check)

    def near_least(self, costs: Floats) -> list[int]:
        """The positions that may hold the least of `costs`."""
        if self.is_exact:
            return [int(costs.argmin())]
        return [int(position) for position in np.flatnonzero(costs <= costs.min() * (1 + DOUBT))]

    def _previous(self, subset: int, site: int) -> tuple[int, Floats]:
        before = subset ^ 1 << site - 1
        return before, self.cost[before] + self._weights[before] * self.lengths[:, site]

    def exact_cost(self, subset: int, site: int) -> int:
        if (subset, site) not in self._settled:
            self._check()
            if len(self._settled) > _MAX_EXACT_STATES:
                raise TooManyTies
            before, costs = self._previous(subset, site)
            weight = self._exact_weight(before)
            self._settled[subset, site] = min(
                (self.exact_cost(before, last) + weight * self._units[last][site], last)
                for last in self.near_least(costs)
            )
        return self._settled[subset, site][0]

    def path(self, subset: int, site: int) -> list[int]:
        """The path behind `exact_cost` if that has been asked for, and else the one behind `cost`."""
        order = [site]
        while subset:
            before, costs = self._previous(subset, site)
            settled = self._settled.get((subset, site))
            subset, site = before, settled[1] if settled else int(costs.argmin())
            order.append(site)
        return order[::-1]
