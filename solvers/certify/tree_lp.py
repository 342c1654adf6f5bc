"""The checker's own rows as a floating-point LP, whose prices become the weights of exact sums."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from snowbound.certificates.trees.model import Box, Model
from snowbound.certificates.trees.replay import RowTable
from snowbound.solvers.backends.warm_lp import Row, WarmLp
from snowbound.solvers.kernel import Floats


class Point(NamedTuple):
    values: Floats
    is_beyond: bool
    """Whether its objective is more than a rival's can be, or too near that to tell."""


class TreeLp:
    """It has the columns that `box` leaves in play, and minimises the row that holds the objective."""

    def __init__(self, model: Model, table: RowTable, box: Box) -> None:
        self._model, self._table, size = model, table, model.claim.size
        is_kept = np.frombuffer(box.upper, np.uint8) > 0
        is_kept[:size] = True
        self._kept, self._place = np.flatnonzero(is_kept), np.where(is_kept, is_kept.cumsum() - 1, -1)
        goal, costs = self._row(size), np.zeros(len(self._kept))
        costs[goal.columns], self._most = goal.coefficients, goal.most
        self._lp = WarmLp(*self._bounds(box), costs, max(abs(goal.most), 1.0))
        self._fixed = [number for number in range(len(model.rows)) if number != size]
        self._lp.keep([self._row(number) for number in self._fixed], equations=size)
        self._is_feasible = True
        self.tidy = self._lp.tidy

    def _row(self, number: int) -> Row:
        terms, most, parts = self._table[number]
        columns = self._place[np.fromiter(terms, np.int64, len(terms))]
        coefficients = np.array([term / parts for term in terms.values()], dtype=float)
        # Beyond the clip a row of coefficients within ±1 is never met, or always.
        side = max(-(10**9) * parts, min(most, 10**9 * parts)) / parts
        return Row(columns[columns >= 0], coefficients[columns >= 0], side, number)

    def _bounds(self, box: Box) -> tuple[Floats, Floats]:
        lower, upper = (np.frombuffer(side, np.uint8)[self._kept].astype(float) for side in box)
        return lower, upper

    @property
    def cuts(self) -> list[int]:
        return list(self._lp.names)

    def add(self, numbers: Iterable[int], violated_at: Floats | None = None) -> bool:
        """Returns whether any of these rows was new."""
        rows = [self._row(number) for number in sorted(set(numbers).difference(self.cuts))]
        if violated_at is not None:
            values = violated_at[self._kept]
            rows = [row for row in rows if row.coefficients @ values[row.columns] > row.most + 1e-8]
        if rows:
            self._lp.add(rows)
        return bool(rows)

    def solve(self, box: Box) -> Point | None:
        vertex = self._lp.solve(*self._bounds(box))
        self._is_feasible = vertex is not None
        if vertex is None:
            return None
        values = np.zeros(self._model.columns)
        values[self._kept] = vertex.values
        return Point(values, vertex.objective > self._most - 1e-12 * abs(self._most))

    def weights(self, bits: int) -> tuple[list[int], list[int]]:
        """The rows of the last solve's sum, and their weights rounded to so many bits."""
        size = self._model.claim.size
        numbers = np.array([*self._fixed, *self.cuts, size])
        prices = np.append(self._lp.multipliers(), float(self._is_feasible))
        prices[size:] = np.maximum(prices[size:], 0)
        whole = np.rint(prices / (np.abs(prices).max() or 1) * 2**bits).astype(np.int64)
        return numbers[whole != 0].tolist(), whole[whole != 0].tolist()
