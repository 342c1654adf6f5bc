"""The tour LP over many edges, of which HiGHS holds only the few that pricing has called for."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from snowbound.solvers.backends.warm_lp import LinearProgram, Row, WarmLp
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.tours.cuts import TourRow

_IDLE_SOLVES = 60
_ENTERING = 100


class Priced(NamedTuple):
    """`bound` and `reduced_costs` hold for all edges, and `estimate` only for those that HiGHS held.

    Unless it `is_final`, some of the others have since entered, and the next solve may be lower.
    """

    bound: float
    estimate: float
    values: Floats
    reduced_costs: Floats
    is_final: bool


class Basis(NamedTuple):
    """The basic columns, whether each of the program's rows is basic, and the cuts that are not."""

    columns: Ints
    rows: Bools
    cuts: list[TourRow]


class PricedLp:
    """The columns of `program` begin with the edges `pairs`, then the visits. It starts on edges `first`.

    Each bound is the Lagrangian one at the solver's prices, so it holds however early the solver stopped.
    """

    def __init__(
        self, program: LinearProgram, pairs: Ints, size: int, first: Bools, magnitude: float
    ) -> None:
        self._program, self._pairs, self._size = program, pairs, size
        self._tolerance = 1e-11 * magnitude
        self._held = np.append(np.arange(len(pairs), len(program.costs)), np.flatnonzero(first))
        self._idle = np.zeros(len(self._held), int)
        held = self._held
        self._lp = WarmLp(program.lower[held], program.upper[held], program.costs[held], magnitude)
        self._lp.keep(_rows(program.matrix[:, held], program.most), program.equations)
        self._lp.favour_short_solves()
        self.binding = self._lp.binding
        # A cut is its listed terms, and either −x(δ(S)) if it `_is_crossing`, or else 2·x(E(S)).
        self._terms: Any = csr_array((0, len(program.costs)))
        self._inside, self._is_crossing = np.zeros((0, size), bool), np.zeros(0, bool)
        self._most, self._cuts = np.zeros(0), list[TourRow]()

    def add(self, cuts: Sequence[TourRow]) -> None:
        """By the degrees −x(δ(S)) = 2·x(E(S)) − 2·visit(S). Each cut takes the form with fewer terms."""
        edges, width = len(self._pairs), len(self._program.costs)
        inside = np.zeros((len(cuts), self._size), bool)
        for sites, cut in zip(inside, cuts, strict=True):
            sites[list(cut.inside)] = True
        tails, heads = (inside[:, ends] for ends in self._pairs[self._held[self._held < edges]].T)
        is_crossing = (tails != heads).sum(axis=1) < (tails & heads).sum(axis=1) + inside.sum(axis=1)
        rows, stops = np.nonzero(inside & ~is_crossing[:, None])
        listed = np.repeat(np.arange(len(cuts)), [len(cut.row.columns) for cut in cuts])
        columns = np.concatenate([edges + stops, *(cut.row.columns for cut in cuts)])
        weights = np.concatenate([np.full(len(stops), -2.0), *(cut.row.coefficients for cut in cuts)])
        terms = csr_array((weights, (np.append(rows, listed), columns)), shape=(len(cuts), width))
        most = np.array([cut.row.most for cut in cuts], dtype=float)
        matrix = self._coefficients(terms, inside, is_crossing, self._held)
        self._lp.add(_rows(matrix, most, [cut.row.name for cut in cuts]))
        self._cuts += cuts
        self._terms = vstack([self._terms, terms], format="csr")
        self._inside = np.concatenate([self._inside, inside])
        self._is_crossing, self._most = np.append(self._is_crossing, is_crossing), np.append(self._most, most)

    def _coefficients(self, terms: Any, inside: Bools, is_crossing: Bools, columns: Ints) -> Any:
        ends, is_edge = np.zeros((len(columns), 2), int), columns < len(self._pairs)
        ends[is_edge] = self._pairs[columns[is_edge]]
        tails, heads = inside[:, ends[:, 0]], inside[:, ends[:, 1]]
        counts = np.where(is_crossing[:, None], tails != heads, tails & heads) & is_edge
        rows, places = np.divmod(np.flatnonzero(counts), len(columns))
        starts = np.searchsorted(rows, np.arange(len(inside) + 1))
        unlisted = csr_array((np.where(is_crossing, -1.0, 2.0)[rows], places, starts), shape=counts.shape)
        return unlisted + terms[:, columns]

    def _enter(self, columns: Ints) -> None:
        if len(columns):
            cuts = self._coefficients(self._terms, self._inside, self._is_crossing, columns)
            matrix = vstack([self._program.matrix[:, columns], cuts], format="csr").tocsc()
            self._lp.add_columns(self._program.costs[columns], matrix)
            self._held = np.append(self._held, columns)
            self._idle = np.append(self._idle, np.zeros(len(columns), int))

    def tidy(self) -> None:
        """Let go of the cuts and the edges that have lain idle."""
        if len(stale := self._lp.tidy()):
            kept = np.delete(np.arange(len(self._most)), stale)
            self._cuts = [self._cuts[cut] for cut in kept.tolist()]
            self._terms, self._inside = self._terms[kept], self._inside[kept]
            self._is_crossing, self._most = self._is_crossing[kept], self._most[kept]
        is_stale = (self._idle > _IDLE_SOLVES) & (self._held < len(self._pairs))
        if is_stale.sum() > len(is_stale) // 10:
            self._release(is_stale)

    def _release(self, is_stale: Bools) -> None:
        self._lp.drop_columns(np.flatnonzero(is_stale))
        self._held, self._idle = self._held[~is_stale], self._idle[~is_stale]

    def restrict(self, is_kept: Bools) -> None:
        """Forget all other columns, which are edges outside the basis, and number these afresh."""
        self._release(~is_kept[self._held])
        kept, old = np.flatnonzero(is_kept), self._program
        self._program = old._replace(
            lower=old.lower[kept], upper=old.upper[kept], costs=old.costs[kept], matrix=old.matrix[:, kept]
        )
        self._pairs, self._terms = self._pairs[is_kept[: len(self._pairs)]], self._terms[:, kept]
        self._held = np.searchsorted(kept, self._held)
        for position, (row, inside) in enumerate(self._cuts):
            stays = is_kept[row.columns]
            columns = np.searchsorted(kept, row.columns[stays])
            self._cuts[position] = TourRow(Row(columns, row.coefficients[stays], row.most, row.name), inside)

    def basis(self) -> Basis:
        columns, rows = self._lp.basis()
        own = len(self._program.most)
        return Basis(
            self._held[columns], rows[:own], [self._cuts[cut] for cut in np.flatnonzero(~rows[own:])]
        )

    def start_from(self, basis: Basis) -> None:
        """Go back to an earlier basis, and take in again whatever it needs."""
        is_basic = np.zeros(len(self._program.costs), dtype=bool)
        is_basic[basis.columns] = True
        self._enter(self._absent(is_basic.copy()))
        missing = {cut.row.name or id(cut): cut for cut in basis.cuts}
        is_slack = [missing.pop(cut.row.name or id(cut), None) is None for cut in self._cuts]
        if missing:
            self.add(list(missing.values()))
        rows = np.concatenate([basis.rows, np.array(is_slack + [False] * len(missing), dtype=bool)])
        self._lp.start_from(is_basic[self._held], rows)

    def solve(self, lower: Floats, upper: Floats, iterations: int | None = None) -> Priced | None:
        """None if it is infeasible on all edges. A solve of so many `iterations` brings in no cheap edges."""
        if (lower > upper).any():
            return None
        self._enter(self._absent(lower > 0))
        while (vertex := self._lp.solve(lower[self._held], upper[self._held], iterations)) is None:
            if not len(absent := self._absent(upper > 0)):
                return None
            side, weights = self._weighed(self._lp.multipliers())
            if _least(weights, lower, upper).sum() - side > 1e-7 * (abs(side) + np.abs(weights).max()):
                return None
            helpful = absent[weights[absent] < 0]
            cheapest = helpful[self._program.costs[helpful].argsort(kind="stable")]
            self._enter(cheapest[: len(self._held)] if len(helpful) else absent)
        side, weights = self._weighed(self._lp.multipliers())
        costs, values = self._program.costs + weights, np.zeros(len(lower))
        values[self._held] = vertex.values
        parts, base = _least(costs, lower, upper), self._program.offset - side
        bound, estimate = base + float(parts.sum()), base + float(parts[self._held].sum())
        entering = self._absent(parts < -self._tolerance)
        if iterations is None:
            is_idle = (vertex.values == 0) & ((vertex.reduced_costs != 0) | (upper[self._held] == 0))
            self._idle = np.where(is_idle, self._idle + 1, 0)
            self._enter(entering[costs[entering].argsort(kind="stable")[:_ENTERING]])
        return Priced(bound, estimate, values, costs, not len(entering))

    def _absent(self, is_wanted: Bools) -> Ints:
        is_wanted[self._held] = False
        return np.flatnonzero(is_wanted)

    def _weighed(self, prices: Floats) -> tuple[float, Floats]:
        """The right side of the rows' weighted sum, and its coefficient on every column."""
        program, (tails, heads) = self._program, self._pairs.T
        prices[program.equations :] = np.maximum(prices[program.equations :], 0)
        own, added = prices[: len(program.most)], prices[len(program.most) :]
        weights = own @ program.matrix + added @ self._terms
        priced = np.flatnonzero(added)
        inside, widths = self._inside[priced], added[priced]
        sites, cuts = np.divmod(np.flatnonzero(inside.T), max(len(priced), 1))
        starts = np.searchsorted(sites, np.arange(self._size + 1))
        weighted = csr_array((widths[cuts], cuts, starts), shape=(self._size, len(priced)))
        around, shared = weighted @ self._is_crossing[priced].astype(float), weighted @ inside.astype(float)
        weights[: len(tails)] += 2 * shared[tails, heads] - around[tails] - around[heads]
        return float(own @ program.most + added @ self._most), weights


def _least(costs: Floats, lower: Floats, upper: Floats) -> Floats:
    return costs * np.where(costs > 0, lower, upper)


def _rows(matrix: Any, most: Floats, names: Sequence[Any] | None = None) -> list[Row]:
    return [
        Row(matrix.indices[start:end], matrix.data[start:end], most[row], names[row] if names else None)
        for row, (start, end) in enumerate(pairwise(matrix.indptr.tolist()))
    ]
