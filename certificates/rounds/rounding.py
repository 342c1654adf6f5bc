"""Lengths and weights rounded down, so that numpy's 64-bit integers hold every sum that is formed.

A rounded cost is never above the true one, so an order that is below a limit stays below it. No arc costs
more than `most`, or less than its negative, which keeps the longest path within `MOST_PATH`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from snowbound.certificates.rounds.graph import MOST_PATH
from snowbound.certificates.rounds.orders import Orders


class Rounding:
    """Lengths are in multiples of 2^`length_shift` units, and weights in multiples of `weight_unit`."""

    def __init__(self, orders: Orders, weights: list[int], limit: int, most_arcs: int) -> None:
        """`weights` has the least weight of each level, and `limit` is the dearest cost that matters."""
        self.most = MOST_PATH >> most_arcs.bit_length()
        bits = self.most.bit_length() - 9  # the rest is room for prices, rates and tolls
        # A length far beyond use is cut short, lest it take the precision of all the others.
        useless = 1024 * (max(limit, 0) // min(filter(None, weights), default=1) + 1)
        useless = max([useless, *(due + 1 for due in orders.due.values())])
        longest = min(useless, max(map(max, orders.lengths)))
        self.length_shift = max(0, longest.bit_length() - bits // 2)
        weight_bits = bits - (longest >> self.length_shift).bit_length()
        self.weight_unit = Fraction(2) ** (max(weights).bit_length() - weight_bits)
        self.cost_unit = self.weight_unit * 2**self.length_shift

        def short(row: list[int]) -> list[int]:
            return [min(length, longest) >> self.length_shift for length in row]

        self.lengths = np.array([short(row) for row in orders.lengths], np.int64)
        self.home = np.array(short(orders.home), np.int64)
        self.weights = np.array([weight // self.weight_unit for weight in weights], np.int64)
        self.due = {site: min(due >> self.length_shift, MOST_PATH) for site, due in orders.due.items()}
        self.limit = math.floor(limit / self.cost_unit)
        self._most_rate = self.most // 4 // (1 + (longest >> self.length_shift)) // max(1, len(orders.due))

    def price(self, price: Fraction) -> int:
        """Any prices are valid, so one that is too large is simply cut short."""
        return max(-self.most // 2, min(self.most // 2, math.floor(price / self.cost_unit)))

    def rate(self, rate: Fraction) -> int:
        """The same for a deadline's multiplier, which must not be negative."""
        return max(0, min(self._most_rate, math.floor(rate / self.weight_unit)))

    def multipliers(self, multipliers: Sequence[Fraction]) -> list[int]:
        """The same for the cuts' multipliers, which are scaled down together if their sum is too large."""
        whole = [max(0, math.floor(multiplier / self.cost_unit)) for multiplier in multipliers]
        room = self.most // 8
        total = max(room, sum(whole))
        return [multiplier * room // total for multiplier in whole]
