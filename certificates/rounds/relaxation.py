"""The Lagrangian relaxation of an ordering. Its graph holds every order that costs no more than `limit`.

A path earns the price of each site that it enters, and pays all the prices once. For an order the two
cancel. A tracked deadline's rate is charged on the length up to its site, and refunded on the deadline,
which never adds to the cost of a punctual order. Nor do the cuts' tolls, in sum. So an order's priced path
costs no more than the order.
"""

import copy
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Rejected
from snowbound.certificates.rounds.graph import BYTES_PER_ARC, MOST_PATH, NEVER, Bools, Ints, memoryless
from snowbound.certificates.rounds.memories import refined
from snowbound.certificates.rounds.orders import Orders
from snowbound.certificates.rounds.rounding import Rounding
from snowbound.certificates.rounds.tolls import Cut, Tolls


class Relaxation:
    def __init__(self, orders: Orders, sizes: list[int], limit: int, allowance: Allowance) -> None:
        """`sizes` are 0 for the start, and positive for the other sites."""
        self.orders, self.limit, self.allowance = orders, limit, allowance
        least = orders.least_weights(sizes, allowance)
        # A path may repeat its smallest site, and the way home is one more step.
        self.rounding = Rounding(orders, list(least.values()), limit, sum(sizes) // min(sizes[1:]) + 1)
        # Where the weight may be zero, the order may be padded with steps that cannot be walked.
        is_free = np.array([not weight and not orders.is_constrained for weight in least.values()])
        self.graph = memoryless(np.array(sizes), np.array(list(least)), orders.may_step, is_free, allowance)
        self._weights = self.rounding.weights
        """By stage."""
        self.levels = np.array(list(least))
        """By stage."""
        self.tolls = Tolls([], orders.size, self.rounding, allowance)
        self._finish = np.where(orders.may_end, self._weights[-1] * self.rounding.home, NEVER)
        self._pending: dict[int, Bools] = {}
        """For each tracked site, the stages that have yet to visit it."""
        self.keeps_in_mind = np.eye(orders.size, dtype=bool)
        self.prices = [0] * orders.size
        self.rates: dict[int, int] = {}
        self.inequalities = 0

    @property
    def bytes_held(self) -> int:
        return BYTES_PER_ARC * len(self.graph.heads) + self.tolls.nbytes + self.keeps_in_mind.nbytes

    def priced(self) -> tuple[Ints, Ints, int]:
        """The arcs' costs, the least cost from each node on, and the most that a kept path may cost."""
        weights = self._weights + sum(rate * self._pending[site] for site, rate in self.rates.items())
        costs = self.graph.costs(self.rounding.lengths, weights, np.array(self.prices, np.int64))
        self.tolls.add_to(costs, self.graph, self.levels)
        refund = sum(rate * self.rounding.due[site] for site, rate in self.rates.items())
        limit = self.rounding.limit + refund - sum(self.prices)
        self.inequalities += len(costs) + 1
        return costs, self.graph.ahead(costs, self._finish), max(-MOST_PATH - 1, min(MOST_PATH, limit))

    def price(self, prices: Sequence[Fraction], rates: Sequence[Fraction]) -> None:
        """Eliminate at these, by site and in the problem's units. Only a tracked deadline has a rate."""
        self.prices = [0, *map(self.rounding.price, prices[1:])]
        self.rates = {
            site: self.rounding.rate(rates[site]) for site in self._pending.keys() & self.orders.due
        }
        self.graph = self.graph.within(*self.priced())

    def cut(self, cuts: Sequence[Cut]) -> None:
        """From now on these cuts are priced, and no others."""
        self.tolls = Tolls(cuts, self.orders.size, self.rounding, self.allowance)

    def halves(self, site: int, level: int) -> tuple["Relaxation", "Relaxation"]:
        """For the orders that have visited `site` by this level, and for the others."""
        is_late = self.levels[self.graph.stage] > level
        early, late = copy.copy(self), copy.copy(self)
        for half, barred in ((early, is_late), (late, ~is_late)):
            half.graph = self.graph.without(barred & (self.graph.site == site))
            half.keeps_in_mind, half.inequalities = self.keeps_in_mind.copy(), 0
        return early, late

    def remember(self, pairs: Sequence[Sequence[int]]) -> None:
        """From now on the first site of each pair keeps the second in mind."""
        for site, other in pairs:
            self.keeps_in_mind[site, other] = True
        self.graph = refined(self.graph, *self.priced(), self.keeps_in_mind)

    def track(self, site: int) -> None:
        """Have every path visit this site once, on the right side of those that precedences tie to it."""
        if site in self._pending:
            raise Rejected(f"record: site {site} is tracked twice")
        precedes = self.orders.precedes
        self.graph, copies = self.graph.split(site, ~precedes[site], ~precedes[:, site])
        self._weights, self.levels = self._weights[copies // 2], self.levels[copies // 2]
        self._pending = {other: stages[copies // 2] for other, stages in self._pending.items()}
        self._pending[site] = copies % 2 == 0

    def keep_punctual(self) -> None:
        """Drop each arc after which even the earliest arrival leaves no way to the end that is on time.

        `overdue` is minus the latest arrival at a node that leaves one.
        """
        graph, rounding, sites = self.graph, self.rounding, range(self.orders.size)
        lengths = graph.costs(
            rounding.lengths, np.ones(graph.stages, np.int64), np.zeros(len(sites), np.int64)
        )
        due = np.array([rounding.due.get(site, MOST_PATH) for site in sites], np.int64)
        overdue = graph.ahead(lengths, np.where(self.orders.may_end, -MOST_PATH, NEVER), -due)
        self.inequalities += len(lengths)
        self.graph = graph.within(lengths, overdue, 0)

    def is_exhausted(self) -> bool:
        """Whether no path is within the limit, and so no order."""
        _, ahead, limit = self.priced()
        return bool(ahead[0] > limit)
