"""Annealing on the walks themselves, a few steps at a time, with no matrix of distances.

Budgets always hold. Each searcher's length has a price, which is steered so that a few steps of its budget
stay unspent: a poor detour in one place is then given up, and pays for a better one anywhere else.
"""

import math
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Ints, copy_into, draw, inlined, kernel, stopped
from snowbound.solvers.team.ground import Looks, gain_of
from snowbound.solvers.team.paths import FAR, Arcs, arc_length
from snowbound.solvers.team.routes import uniform
from snowbound.solvers.team.ruin import Schedule

_NEIGHBOURS, _LONGEST_DETOUR, _LONGEST_CUT = 12, 6, 24
_ROUNDS_AT_A_PRICE = 200


class Field(NamedTuple):
    arcs: Arcs
    looks: Looks
    budgets: Ints
    open_ended: Bools
    symmetric: bool


class Walks(NamedTuple):
    """Walk k is `vertices[k, :sizes[k]]`."""

    vertices: Ints
    sizes: Ints
    spent: Ints
    counts: Ints
    """The looks at each vertex."""
    place: Ints
    """Where each vertex was last seen, as 2³² × searcher + position. It may be out of date."""


@inlined
def _neighbour(arcs: Arcs, vertex: int, seed: Ints) -> int:
    """A random short arc out of the vertex, or -1."""
    degree = min(arcs.first[vertex + 1] - arcs.first[vertex], _NEIGHBOURS)
    return int(arcs.first[vertex] + draw(seed, degree)) if degree else -1


@inlined
def _locate(walks: Walks, vertex: int) -> tuple[int, int]:
    """A searcher that passes the vertex and the position there, or -1 for both."""
    searcher, position = walks.place[vertex] >> 32, walks.place[vertex] & (2**32 - 1)
    if position < walks.sizes[searcher] and walks.vertices[searcher, position] == vertex:
        return searcher, position
    return -1, -1


@kernel
def _splice(walks: Walks, searcher: int, after: int, last: int, path: Ints) -> None:
    """Put `path` in place of the positions beyond `after`, up to `last`."""
    row, size, place = walks.vertices[searcher], walks.sizes[searcher], walks.place
    shift, mark = len(path) - (last - after), searcher << 32
    if shift > 0:
        for position in range(size - 1, last, -1):
            row[position + shift] = row[position]
            place[row[position]] = mark + position + shift
    elif shift < 0:
        for position in range(last + 1, size):
            row[position + shift] = row[position]
            place[row[position]] = mark + position + shift
    for step in range(len(path)):
        row[after + 1 + step] = path[step]
        place[path[step]] = mark + after + 1 + step
    walks.sizes[searcher] += shift


@inlined
def _turn(field: Field, walks: Walks, searcher: int, at: int, allowed: float, seed: Ints) -> None:
    """2-opt: join a position to a neighbour on the same walk, if that adds no more than `allowed`."""
    arcs, vertices, size = field.arcs, walks.vertices, walks.sizes[searcher]
    arc = _neighbour(arcs, vertices[searcher, at], seed)
    if arc < 0:
        return
    owner, other = _locate(walks, arcs.head[arc])
    back = draw(seed, 2)
    first, last = min(at, other) + 1 - back, max(at, other) - back
    if owner != searcher or first < 1 or last <= first:
        return
    before, head, tail = vertices[searcher, first - 1], vertices[searcher, first], vertices[searcher, last]
    joins = arc_length(arcs, before, tail)
    if last < size - 1:
        joins += arc_length(arcs, head, vertices[searcher, last + 1])
    if joins >= FAR or (last == size - 1 and not field.open_ended[searcher]):
        return
    change = joins - arc_length(arcs, before, head)
    if last < size - 1:
        change -= arc_length(arcs, tail, vertices[searcher, last + 1])
    if change <= allowed and walks.spent[searcher] + change <= field.budgets[searcher]:
        walks.spent[searcher] += change
        while first < last:
            head, tail = vertices[searcher, first], vertices[searcher, last]
            vertices[searcher, first], vertices[searcher, last] = tail, head
            walks.place[tail], walks.place[head] = (searcher << 32) + first, (searcher << 32) + last
            first, last = first + 1, last - 1


@inlined
def _bypass(field: Field, walks: Walks, searcher: int, at: int) -> int:
    """The length saved by leaving out a position inside a walk; far below 0 if no arc allows it."""
    if at < 1 or at >= walks.sizes[searcher] - 1:
        return -FAR
    before, vertex = walks.vertices[searcher, at - 1], walks.vertices[searcher, at]
    after = walks.vertices[searcher, at + 1]
    direct = arc_length(field.arcs, before, after)
    if direct >= FAR:
        return -FAR
    return arc_length(field.arcs, before, vertex) + arc_length(field.arcs, vertex, after) - direct


@kernel
def reroute(field: Field, schedule: Schedule, walks: Walks, best: Walks, flag: Flag) -> None:
    """Anneal `walks`. The vertices and sizes of `best`, at first the same, become the best that are met."""
    arcs, looks, seed, searchers = field.arcs, field.looks, schedule.seed, len(field.budgets)
    vertices, sizes, spent, counts = walks.vertices, walks.sizes, walks.spent, walks.counts
    prices, path = np.full(searchers, schedule.price), np.zeros(_LONGEST_DETOUR + 1, np.int64)
    found = most = 0.0
    periods = schedule.rounds // _ROUNDS_AT_A_PRICE + 1
    for period in range(periods):
        if stopped(flag):
            break
        progress, searcher = period / periods, period % searchers
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress
        reserve = min(3.0, 0.1 * sizes[searcher], 60 * (1 - progress)) * spent[searcher] / sizes[searcher]
        factor = 1.02 if field.budgets[searcher] - spent[searcher] < reserve else 1 / 1.02
        prices[searcher] = min(max(prices[searcher] * factor, 1e-4 * schedule.price), 20 * schedule.price)
        price = prices[searcher]
        for _ in range(_ROUNDS_AT_A_PRICE):
            size, kind = sizes[searcher], draw(seed, 64)
            at = draw(seed, size) if kind % 32 else max(0, size - 1 - draw(seed, 4))
            here = vertices[searcher, at]
            walks.place[here] = (searcher << 32) + at
            if kind >= 48 and field.symmetric:
                _turn(field, walks, searcher, at, -temperature * math.log(uniform(seed)) / price, seed)
                continue

            # A few random steps, and one more to rejoin the walk.
            steps, change = 0, 0
            for _ in range(draw(seed, _LONGEST_DETOUR + 1 if kind < 6 else 3)):
                arc = _neighbour(arcs, here, seed)
                if arc >= 0:
                    here = path[steps] = arcs.head[arc]
                    steps, change = steps + 1, change + arcs.length[arc]
            last = min(size - 1, at + draw(seed, 4))
            if kind < 12:
                arc = _neighbour(arcs, here, seed)
                owner, position = _locate(walks, arcs.head[arc] if arc >= 0 and kind % 4 else here)
                if owner == searcher and at <= position <= at + _LONGEST_CUT:
                    last = position
            moves_one = steps == 1 and counts[here] > 0 and kind % 4 != 1
            if here != vertices[searcher, last] and not (last == size - 1 and field.open_ended[searcher]):
                change += arc_length(arcs, here, vertices[searcher, last])
                path[steps] = vertices[searcher, last]
                steps += 1
            if change >= FAR or size + steps - (last - at) > vertices.shape[1]:
                continue

            # A single new vertex that is on a walk already may be taken from there.
            owner, position, saved = -1, -1, 0
            if moves_one:
                owner, position = _locate(walks, here)
                apart = owner >= 0 and (owner != searcher or position < at or position > last)
                saved = _bypass(field, walks, owner, position) if apart else -FAR
                if saved < 0:
                    owner, saved = -1, 0
            for old in range(at, last):
                change -= arc_length(arcs, vertices[searcher, old], vertices[searcher, old + 1])
            if spent[searcher] + change - (saved if owner == searcher else 0) > field.budgets[searcher]:
                continue

            gain = 0.0
            for old in range(at + 1, last + 1):
                counts[vertices[searcher, old]] -= 1
                gain -= gain_of(looks, vertices[searcher, old], counts[vertices[searcher, old]])
            skipped = int(owner >= 0)
            for step in range(skipped, steps):
                gain += gain_of(looks, path[step], counts[path[step]])
                counts[path[step]] += 1
            profit = gain - price * change + prices[max(owner, 0)] * saved
            if profit < -14 * temperature or profit < temperature * math.log(uniform(seed)):
                for old in range(at + 1, last + 1):
                    counts[vertices[searcher, old]] += 1
                for step in range(skipped, steps):
                    counts[path[step]] -= 1
                continue
            found += gain
            spent[searcher] += change
            if owner >= 0:
                spent[owner] -= saved
                _splice(walks, owner, position - 1, position, path[:0])
                if owner == searcher and position < at:
                    at, last = at - 1, last - 1
            _splice(walks, searcher, at, last, path[:steps])
        if found > most + 1e-15 and (period % (1 + size // 200) == 0 or period == periods - 1):
            most = found
            for kept in range(searchers):
                best.sizes[kept] = sizes[kept]
                copy_into(best.vertices[kept], vertices[kept, : sizes[kept]])
