"""The last step: exact labelling of the orders that are still paths, in Python's own integers.

A label is the beginning of an order, at its true cost. It is dropped if that cost and the relaxation's bound
on the rest exceed the limit. It is also dropped for a rival with the same sites and last site that is no
dearer and, while a deadline is pending, no longer: the rival with the same ending is an order within the
limit, and therefore a path too.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from snowbound.certificates.rounds.relaxation import Relaxation

_Trail: TypeAlias = "tuple[int, _Trail] | None"
_LABEL_OPERATIONS, _LABEL_BYTES, _BATCH = 5000, 500, 1024


class _Label(NamedTuple):
    cost: int
    walked: int
    """Zero once no deadline is pending."""
    node: int
    state: int
    """That of the weight."""
    owed: int
    """The prices of the sites left, and the tolls so far: the tolls ahead add no more than those took off."""
    trail: _Trail


def _bit_set(sites: list[int]) -> int:
    return sum(1 << site for site in sites)


def _admit(rivals: list[_Label], new: _Label) -> int:
    """Keep the labels that no other beats. Returns by how many they have grown."""
    before = len(rivals)
    if not any(old.cost <= new.cost and old.walked <= new.walked for old in rivals):
        rivals[:] = [*(old for old in rivals if old.cost < new.cost or old.walked < new.walked), new]
    return len(rivals) - before


class Closing:
    def __init__(self, relaxed: Relaxation) -> None:
        self._relaxed, self._orders, self._graph = relaxed, relaxed.orders, relaxed.graph
        self._ahead, self._first = relaxed.priced()[1], relaxed.graph.first_arcs()
        self._needs = [_bit_set(np.flatnonzero(column).tolist()) for column in self._orders.precedes.T]
        self._scale = relaxed.rounding.cost_unit.as_integer_ratio()
        self._tolls = [relaxed.tolls.at(level) for level in relaxed.levels.tolist()]
        self._soonest: list[list[int]] = []
        if self._orders.due:
            soonest = np.where(self._orders.may_step, relaxed.rounding.lengths, 2**61)
            np.fill_diagonal(soonest, 0)
            for middle in range(len(soonest)):  # Floyd and Warshall
                np.minimum(soonest, soonest[:, middle, None] + soonest[middle], out=soonest)
            self._soonest = soonest.tolist()

    def cheapest(self) -> tuple[int, list[int]] | None:
        """The cheapest order within the limit, with its cost, if there is one."""
        relaxed, orders = self._relaxed, self._orders
        required, everything = _bit_set(orders.required), (1 << orders.size) - 1
        layer = {(1, 0): [_Label(0, 0, 0, orders.first_state, sum(relaxed.prices), (0, None))]}
        least, best, made = relaxed.limit + 1, None, 0
        label_bytes = _LABEL_BYTES + (orders.dearest.bit_length() + orders.first_state.bit_length()) // 7
        while layer:
            following: dict[tuple[int, int], list[_Label]] = {}
            earlier, made = made, 0
            for (visited, at), labels in layer.items():
                for label in labels:
                    relaxed.inequalities += 1
                    if not relaxed.inequalities % _BATCH:
                        relaxed.allowance.spend(_BATCH * _LABEL_OPERATIONS)
                        relaxed.allowance.hold((earlier + made) * label_bytes)
                    rate = orders.weight.of(label.state)
                    if visited == everything or not (rate or required & ~visited):
                        cost = label.cost + rate * orders.home[at]
                        if cost < least and (orders.may_end[at] or not rate):
                            least, best = cost, label.trail
                        continue
                    for to, longer in self._extensions(visited, at, label, rate):
                        rivals = following.setdefault((visited | 1 << to, to), [])
                        made += _admit(rivals, longer)
            layer = following
        order = []
        while best:
            site, best = best
            order.append(site)
        return (least, order[::-1]) if order else None

    def _extensions(self, visited: int, at: int, label: _Label, rate: int) -> Iterator[tuple[int, _Label]]:
        relaxed, orders, (above, below) = self._relaxed, self._orders, self._scale
        heads = self._graph.heads[self._first[label.node] : self._first[label.node + 1]]
        sites, aheads = self._graph.site[heads].tolist(), self._ahead[heads].tolist()
        pending = [site for site in orders.due if not visited >> site & 1]
        tolls = self._tolls[self._graph.stage[label.node]][at]
        for head, to, ahead in zip(heads.tolist(), sites, aheads, strict=True):
            if visited >> to & 1 or self._needs[to] & ~visited or (rate and not orders.may_step[at, to]):
                continue
            cost, owed = (
                label.cost + rate * orders.lengths[at][to],
                label.owed - relaxed.prices[to] + int(tolls[to]),
            )
            rest, walked = ahead + owed, 0
            if pending:
                walked = label.walked + orders.lengths[at][to]
                rounded, due = walked >> relaxed.rounding.length_shift, relaxed.rounding.due
                if walked > orders.due.get(to, walked):
                    continue
                if any(rounded + self._soonest[to][site] > due[site] for site in pending):
                    continue
                rest += sum(relaxed.rates.get(v, 0) * (rounded - due[v]) for v in pending if v != to)
                walked *= pending != [to]
            if rest * above <= (relaxed.limit - cost) * below:
                state = orders.weight.visit(label.state, orders.vertices[to])
                yield to, _Label(cost, walked, head, state, owed, (to, label.trail))
