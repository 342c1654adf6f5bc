"""Local search under constraints: an order may break them, at a price that rises while it does.

The *breach* of an order counts its closed steps, the positions by which its precedences are the wrong way
round, and its lateness in typical steps. A move's breach takes time linear in the number of constraints.
"""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Flag, Floats, Ints, copy_into, draw, inlined, kernel, stopped
from snowbound.solvers.orderings.conditions import Conditions
from snowbound.solvers.orderings.moves import (
    ADDITIVE,
    COST_AHEAD,
    FLIP_B,
    FLIP_C,
    INDEPENDENT,
    LENGTH,
    MOVES_PER_NEIGHBOUR,
    WEIGHT,
    Agenda,
    Move,
    Objective,
    Route,
    Schedule,
    apply,
    candidates,
    change,
    perturb,
    refresh,
    walked_change,
)

BROKEN = 1e250
"""An order with a breach scores more than this, and so ranks behind every feasible one."""
HIGHEST_PRICE = 1e6
_TICKS, _CLOSED = 0, 1


class Demands(NamedTuple):
    steps: Floats
    """By tail and head, the end marker included: the step's ticks, and 1 if it is closed."""
    pairs: Ints
    timed: Ints
    due: Floats
    typical_step: float
    """In ticks."""
    first_price: float = 4.0
    """Of a unit of breach, in average steps' costs."""


def demands(conditions: Conditions) -> Demands:
    size = len(conditions.due)
    steps = np.zeros((size + 1, size + 1, 2))
    steps[:size, :size, _TICKS], steps[:size, :size, _CLOSED] = conditions.ticks, ~conditions.open
    steps[:size, size, _CLOSED] = ~conditions.may_end
    typical = float(np.sort(conditions.ticks, axis=1)[:, 1:6].mean()) or 1.0
    return Demands(steps, conditions.pairs, conditions.timed, conditions.due, typical)


@kernel
def _accumulate(steps: Floats, order: Ints, along: Floats) -> None:
    """Running totals of `steps`: as walked in `along[p, 0]`, and each reversed in `along[p, 1]`."""
    for position in range(1, len(order)):
        u, v = order[position - 1], order[position]
        for what in range(2):
            along[position, 0, what] = along[position - 1, 0, what] + steps[u, v, what]
            along[position, 1, what] = along[position - 1, 1, what] + steps[v, u, what]


@inlined
def _entries(steps: Floats, order: Ints, along: Floats, move: Move, what: int) -> tuple[float, float, float]:
    """After a move: the totals on entering C and B, and what is added to those of D."""
    i, j, k, flips = move
    at, total, into_c = order[i - 1], along[i - 1, 0, what], 0.0
    if k > j:
        flip = 1 if flips & FLIP_C else 0
        into_c = total + steps[at, order[k if flip else j + 1], what]
        total, at = into_c + along[k, flip, what] - along[j + 1, flip, what], order[j + 1 if flip else k]
    flip = 1 if flips & FLIP_B else 0
    into_b = total + steps[at, order[j if flip else i], what]
    total = into_b + along[j, flip, what] - along[i, flip, what]
    return into_c, into_b, total + steps[order[i if flip else j], order[k + 1], what] - along[k + 1, 0, what]


@inlined
def _destination(position: int, move: Move) -> int:
    i, j, k, flips = move
    if position < i or position > k:
        return position
    if position > j:
        return i + (k - position if flips & FLIP_C else position - j - 1)
    return k - (position - i if flips & FLIP_B else j - position)


@inlined
def _breach(demands: Demands, order: Ints, places: Ints, along: Floats, move: Move, enough: float) -> float:
    """The breach after a move. It stops counting once that is above `enough`."""
    steps, pairs, timed, due, typical_step, _ = demands
    i, j, k, flips = move
    breach = 2 * (along[len(order) - 1, 0, _CLOSED] + _entries(steps, order, along, move, _CLOSED)[2])
    into_c, into_b, delay = _entries(steps, order, along, move, _TICKS)
    for rank in range(len(timed)):
        if breach > enough:
            break
        p = places[timed[rank]]
        if p < i or p > k:
            arrival = along[p, 0, _TICKS] + (delay if p > k else 0.0)
        else:
            entry, first, last, flip = (into_c, j + 1, k, FLIP_C) if p > j else (into_b, i, j, FLIP_B)
            if flips & flip:
                arrival = entry + along[last, 1, _TICKS] - along[p, 1, _TICKS]
            else:
                arrival = entry + along[p, 0, _TICKS] - along[first, 0, _TICKS]
        if arrival > due[timed[rank]]:
            breach += 0.1 + (arrival - due[timed[rank]]) / typical_step
    for row in range(len(pairs)):
        if breach > enough:
            break
        wrong_by = _destination(places[pairs[row, 0]], move) - _destination(places[pairs[row, 1]], move)
        breach += 1 + wrong_by / 2 if wrong_by > 0 else 0.0
    return float(breach)


@inlined
def _enlist(agenda: Agenda, site: int) -> None:
    if not agenda.is_listed[site]:
        agenda.is_listed[site], agenda.stack[agenda.height[0]] = True, site
        agenda.height[0] += 1


@kernel
def _survey(
    objective: Objective, demands: Demands, route: Route, sums: Floats, along: Floats
) -> tuple[float, float]:
    """Bring the running totals up to date, and return the order's cost and breach."""
    order, size = route.order, len(route.order) - 1
    refresh(objective, order, sums, 1, size)
    _accumulate(demands.steps, order, along)
    cost = sums[0, COST_AHEAD] + objective.offset * sums[size, LENGTH]
    return cost, _breach(demands, order, route.places, along, (1, 1, 1, 0), np.inf)


@kernel
def _enlist_culprits(demands: Demands, route: Route, along: Floats, agenda: Agenda) -> None:
    order, places, size = route.order, route.places, len(route.order) - 1
    for position in range(1, size):
        is_closed = along[position + 1, 0, _CLOSED] > along[position - 1, 0, _CLOSED]
        if is_closed or along[position, 0, _TICKS] > demands.due[order[position]]:
            _enlist(agenda, order[position])
    for row in range(len(demands.pairs)):
        if places[demands.pairs[row, 0]] > places[demands.pairs[row, 1]]:
            _enlist(agenda, demands.pairs[row, 0])
            _enlist(agenda, demands.pairs[row, 1])


@kernel
def anneal(
    objective: Objective, demands: Demands, near: Ints, schedule: Schedule, best: Ints, flag: Flag
) -> float:
    """As `moves.anneal`, on the cost plus a price times the breach. Returns the score of `best`."""
    kind, lengths, offset = objective.kind, objective.lengths, objective.offset
    kicks, heat, seed = schedule
    size = len(best) - 1
    order, kept, places = best.copy(), best.copy(), best.copy()
    for position in range(size + 1):
        places[order[position]] = position
    route = Route(order, places, best.copy())
    agenda = Agenda(best[:size].copy(), np.full(1, size, np.int64), np.ones(size, np.bool_))
    stack, height, is_listed = agenda
    moves = np.zeros(((near.shape[1] + 2) * MOVES_PER_NEIGHBOUR, 4), np.int64)
    sums, along = np.zeros((size + 1, 5)), np.zeros((size + 1, 2, 2))
    seen = np.zeros(len(objective.scenarios.chances), np.bool_)
    sums[0, WEIGHT] = objective.first_weight
    cost, breach = _survey(objective, demands, route, sums, along)
    least = cost if breach == 0 else BROKEN * (1 + breach)
    fair_price = abs(cost) / size if cost != 0 else 1.0
    price, kept_cost, kept_breach = demands.first_price * fair_price, np.inf, 0.0
    for kick in range(kicks + 1):
        while height[0] and not stopped(flag):
            height[0] -= 1
            site = stack[height[0]]
            is_listed[site] = False
            before = cost + price * breach
            chosen, gain = -1, -1e-12 * abs(before)
            for row in range(candidates(near, order, places, site, moves)):
                move = moves[row, 0], moves[row, 1], moves[row, 2], moves[row, 3]
                if kind == ADDITIVE:
                    added = change(ADDITIVE, lengths, order, sums, 0.0, move)
                elif kind == INDEPENDENT:
                    added = change(INDEPENDENT, lengths, order, sums, offset, move)
                else:
                    added = walked_change(objective.scenarios, lengths, order, sums, seen, move)
                bearable = breach + (gain - added) / price
                if bearable > 0:
                    after = _breach(demands, order, places, along, move, bearable)
                    if after < bearable:
                        chosen, gain = row, added + price * (after - breach)
            if chosen >= 0:
                apply(route, agenda, (moves[chosen, 0], moves[chosen, 1], moves[chosen, 2], moves[chosen, 3]))
                cost, breach = _survey(objective, demands, route, sums, along)
                if cost + price * breach >= before:  # rounding misled us, and going on could cycle
                    height[0] = 0
                    is_listed[:] = False
        score = cost if breach == 0 else BROKEN * (1 + breach)
        if score < least:
            least = score
            copy_into(best, order)
        temperature = heat * abs(cost) / size * (1 - kick / (kicks + 1))
        allowance = -temperature * np.log((1 + draw(seed, 2**20)) / 2**20)
        if cost + price * breach <= kept_cost + price * kept_breach + allowance:
            kept_cost, kept_breach = cost, breach
            copy_into(kept, order)
        else:
            for position in range(size):
                order[position] = kept[position]
                places[kept[position]] = position
        price *= 1.5 if kept_breach else 0.95
        price = min(max(price, fair_price / 20), HIGHEST_PRICE * fair_price)
        if size < 3 or stopped(flag):
            break
        perturb(near, route, agenda, seed)
        cost, breach = _survey(objective, demands, route, sums, along)
        if kept_breach:
            _enlist_culprits(demands, route, along, agenda)
    return least
