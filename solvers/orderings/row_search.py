"""Local search under a user's rows, as far as the order alone decides them. A solver has the last word.

Rows on arrival times make a weak MIP, in which a solver may find no solution at all. Checking them on
a thousand orders takes a millisecond.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from snowbound.formulations.orderings.arcs import Meaning
from snowbound.formulations.snapshots import LinearRow
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.orderings.stops import Stops

_DIMENSIONS = {"arrival": 1, "rank": 1, "at": 2, "arc": 2, "step": 3}
_MOVE_ENTRIES, _BATCH = 400_000, 256


class OrderRow(NamedTuple):
    terms: Sequence[tuple[Meaning, float]]
    least: float
    most: float


def decided_by_order(rows: Iterable[LinearRow], meanings: Mapping[int, Meaning]) -> list[OrderRow]:
    return [
        OrderRow([(meanings[var], coefficient) for var, coefficient in row.terms], row.least, row.most)
        for row in rows
        if all(var in meanings for var, _ in row.terms)
    ]


def _built_in(stops: Stops) -> list[OrderRow]:
    if not stops.problem.constraints:
        return []
    rules, rows = stops.problem.rules, []
    for before, after in rules.precedences:
        rows.append(OrderRow([(Meaning("rank", (after,)), 1), (Meaning("rank", (before,)), -1)], 1, math.inf))
    for v, length in rules.deadlines.items():
        rows.append(OrderRow([(Meaning("arrival", (v,)), 1)], 0, float(length)))
    for u, v in sorted(rules.forbidden):
        step = Meaning("at", (stops.size - 1, u)) if rules.closed and not v else Meaning("arc", (u, v))
        rows.append(OrderRow([(step, 1)], 0, 0))
    return rows


def _moves(size: int, rng: np.random.Generator) -> Ints:
    """Rearrangements of the places: reversals, swaps, and short stretches moved either way round."""
    places, found = list(range(size)), set()
    pairs = rng.permutation([(i, j) for j in range(size + 1) for i in range(1, j - 1)])
    for i, j in pairs[: _MOVE_ENTRIES // (10 * size)].tolist():
        part = places[i:j]
        changed = [part[::-1], [part[-1], *part[1:-1], part[0]]]
        for k in range(1, min(4, len(part))):
            changed += [part[k:] + part[:k][::turn] for turn in (1, -1)]
            changed += [part[-k:][::turn] + part[:-k] for turn in (1, -1)]
        found |= {(*places[:i], *middle, *places[j:]) for middle in changed}
    return np.array(sorted(found))


class RowSearch:
    """Iterated descent on the value plus a price for breaking rows. The price rises until none is broken."""

    def __init__(self, stops: Stops, rows: Sequence[OrderRow], rng: np.random.Generator) -> None:
        self._stops, self._rng, self._lengths = stops, rng, stops.finite_lengths()
        rows, size = [*rows, *_built_in(stops)], stops.size
        self._least, self._most = np.array([row[1:] for row in rows], float).T
        self._coefficients = {}
        for part, dimensions in _DIMENSIONS.items():
            entries = [
                (r, sum(i * size**power for power, i in enumerate(meaning.where[::-1])), c * meaning.factor)
                for r, row in enumerate(rows)
                for meaning, c in row.terms
                if meaning.part == part
            ]
            if entries:
                owners, columns, values = zip(*entries, strict=True)
                shape = size**dimensions, len(rows)
                self._coefficients[part] = csr_array((values, (columns, owners)), shape, float)
        self._moves = _moves(size, rng)
        spread = self._sums(np.insert(1 + rng.random((200, size - 1)).argsort(axis=1), 0, 0, axis=1)).std(
            axis=0
        )
        self._spread = np.where(spread > 1e-9, spread, 1)
        self.best: Ints | None = None
        self._best_value = math.inf

    def _values(self, orders: Ints) -> Floats:
        stops = self._stops
        steps = self._lengths[orders[:, :-1], orders[:, 1:]]
        home = stops.surcharge * self._lengths[orders[:, -1], 0] * stops.problem.return_to_start
        amounts = stops.amounts[orders[:1] if stops.problem.weight.by_position else orders]
        ahead = amounts[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return np.asarray((stops.weights(amounts.cumsum(axis=1)[:, :-1], ahead) * steps).sum(axis=1) + home)

    def _sums(self, orders: Ints) -> Floats:
        """By order and row: the left-hand side."""
        count, size = orders.shape
        places, tails, heads = np.arange(size), orders[:, :-1], orders[:, 1:]
        sums = np.zeros((count, len(self._least)))
        for part, coefficients in self._coefficients.items():
            values = np.ones(1)
            if part == "arrival":
                columns, values = heads, self._lengths[tails, heads].cumsum(axis=1)
            elif part == "rank":
                columns, values = orders, places.astype(float)
            elif part == "at":
                columns = places * size + orders
            else:
                columns = (places[1:] * size * (part == "step") + tails) * size + heads
            starts = np.arange(count + 1) * columns.shape[1]
            entries = np.broadcast_to(values, columns.shape).ravel(), columns.ravel(), starts
            sums += (csr_array(entries, (count, coefficients.shape[0])) @ coefficients).toarray()
        return sums

    def _breach(self, orders: Ints) -> Floats:
        """How far each order breaks the rows, each in units of its spread over random orders."""
        sums = self._sums(orders)
        excess = np.maximum(self._least - sums, sums - self._most) / self._spread
        return np.asarray(np.where(excess > 1e-9, excess + 0.1, 0).sum(axis=1))

    def _descend(self, order: Ints, price: float) -> Ints:
        score = float(self._values(order[None])[0] + price * self._breach(order[None])[0])
        while True:
            self._stops.run.check()
            neighbours, before = order[self._moves], score
            values = self._values(neighbours)
            # Only a neighbour whose value is below the best score need have its rows checked.
            ranked, batch = values.argsort(), _BATCH
            while len(ranked := ranked[values[ranked] < score * (1 - 1e-12)]):
                some, ranked, batch = ranked[:batch], ranked[batch:], 2 * batch
                scores = values[some] + price * self._breach(neighbours[some])
                if scores.min() < score * (1 - 1e-12):
                    order, score = neighbours[some[scores.argmin()]], float(scores.min())
            if score == before:
                return order

    def _kicked(self, order: Ints) -> Ints:
        cuts = np.sort(self._rng.choice(np.arange(1, len(order) + 1), 3, replace=False))
        first, second, third, rest = np.split(order, cuts)
        turns = self._rng.choice([1, -1], 2)
        return np.concatenate([first, third[:: turns[0]], second[:: turns[1]], rest])

    def improve(self, start: Sequence[int], patience: int) -> None:
        """Until `patience` kicks in a row bring nothing. It also moves on to slightly worse orders."""
        current, idle, rng = np.array(start), 0, self._rng
        typical = float(self._values(current[None])[0]) or 1.0
        order = current
        while idle < patience:
            idle += 1
            for price in typical * 10 ** rng.uniform(-1.5, -0.5) * np.array([1, 5, 1000]):
                order = self._descend(order, price)
                if not self._breach(order[None])[0]:
                    value = float(self._values(order[None])[0])
                    if value < self._best_value * (1 - 1e-12):
                        self.best, self._best_value, idle = order, value, 0
                    if value <= self._best_value * (1 + 0.05 * rng.random()):
                        current = order
                    break
            order = self._kicked(order if self.best is None else current)
