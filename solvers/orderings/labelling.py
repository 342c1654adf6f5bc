"""The exact search over what is left of the relaxation's graph."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Flag, Floats, Ints, copy_into, inlined, kernel, stopped
from snowbound.solvers.orderings.state_graph import WORD, Costs, Indices, Pruning, StateGraph, find_slot


class TrueWeight(NamedTuple):
    """What gives the weight of a set, where `Costs` has only the least at its level."""

    amounts: Floats
    independent: bool
    surcharge: float


class Deadlines(NamedTuple):
    """In ticks. `due`, `rates` and `refunds` have an entry for each of `sites`."""

    sites: Ints
    due: Floats
    rates: Floats
    """The Lagrangian multiplier, for each tick."""
    refunds: Floats
    """What the multiplier charges for arriving just in time."""
    ticks: Floats
    soonest: Floats


class Checks(NamedTuple):
    """What a label must obey. Without constraints, `needs` and `deadlines` are empty."""

    needs: Ints
    """Row v is the set of sites that must come before v, and row 0 those that must come before the end."""
    deadlines: Deadlines


_NOTHING = np.zeros(0)
UNCHECKED = Checks(
    np.zeros((0, 0), np.int64),
    Deadlines(np.zeros(0, np.int64), _NOTHING, _NOTHING, _NOTHING, np.zeros((0, 0)), np.zeros((0, 0))),
)


@inlined
def _holds(keys: Ints, row: int, site: int) -> bool:
    return bool(keys[row, site // WORD] >> site % WORD & 1)


@inlined
def _lacks(keys: Ints, row: int, needs: Ints, site: int) -> bool:
    missing = 0
    for word in range(needs.shape[1]):
        missing |= needs[site, word] & ~keys[row, word]
    return missing != 0


@kernel
def _arrive(checks: Checks, keys: Ints, row: int, to: int, arrival: float) -> tuple[float, bool]:
    """What the pending deadlines add to a step's bound, and whether any is still pending after it.

    The first is infinite if the step breaks a precedence, or puts a deadline out of reach.
    """
    needs, deadlines = checks
    if _lacks(keys, row, needs, to):
        return np.inf, False
    added, is_pending = 0.0, False
    for rank in range(len(deadlines.sites)):
        site = int(deadlines.sites[rank])
        if not _holds(keys, row, site):
            if arrival + deadlines.soonest[to, site] > deadlines.due[rank]:
                return np.inf, False
            if site != to:
                added, is_pending = added + deadlines.rates[rank] * arrival - deadlines.refunds[rank], True
    return added, is_pending


@kernel
def label(
    graph: StateGraph,
    costs: Costs,
    pruning: Pruning,
    true_weight: TrueWeight,
    checks: Checks,
    table: Indices,
    flag: Flag,
) -> tuple[bool, float, list[int]]:
    """One label for each visited set and last site, at true weights, pruned by `ahead`.

    While a deadline is pending there are several: those that no other beats in both cost and length.
    Returns whether it finished within `table`, and the best order of cost at most `limit`, if any.
    """
    prices, ahead, limit = pruning
    amounts, independent, surcharge = true_weight
    count, capacity, ticks = len(prices), len(table) // 2, checks.deadlines.ticks
    words, constrained, timed = count // WORD + 1, len(checks.needs) > 0, len(checks.deadlines.sites) > 0
    keys = np.zeros((capacity + 1, words + 1), np.int64)
    node_of, parent, spent = np.zeros(capacity, np.int32), np.zeros(capacity, np.int32), np.zeros(capacity)
    walked, rival = np.zeros(capacity if timed else 0), np.zeros(capacity if timed else 0, np.int32)
    tolled = np.zeros(capacity)  # no order's tolls sum to more than zero, so those so far may count too
    labels, best, least = 2, 0, np.inf
    # Labels are made in order of their set's size, so each is final before it is extended.
    for current in range(1, capacity):
        if current == labels or labels + count > capacity or stopped(flag):
            break
        behind, left, owed = amounts[0], 0.0, 0.0
        for site in range(1, count):
            if _holds(keys, current, site):
                behind += amounts[site]
            else:
                left, owed = left + amounts[site], owed + prices[site]
        node, at = node_of[current], graph.site[node_of[current]]
        weight = np.exp(-behind) * -np.expm1(-left) if independent else left
        if weight == 0 and not _lacks(keys, current, checks.needs, 0):
            if spent[current] + costs.finish[at] < least:
                best, least = current, spent[current] + costs.finish[at]
            continue
        weight += surcharge if left > 0 else 0.0
        epoch = costs.epochs[graph.level[node]]
        for arc in range(graph.first[node], graph.first[node + 1]):
            head = graph.heads[arc]
            to = int(graph.site[head])
            cost = spent[current] + weight * costs.lengths[at, to]
            toll = tolled[current] + costs.tolls[epoch, at, to]
            bound, arrival = cost + toll + ahead[head] + owed, 0.0
            if (bound > limit and not timed) or _holds(keys, current, to):
                continue
            if constrained:
                arrival = walked[current] + ticks[at, to] if timed else 0.0
                added, is_pending = _arrive(checks, keys, current, to, arrival)
                if bound + added > limit:
                    continue
                arrival = arrival if is_pending else 0.0
            copy_into(keys[labels], keys[current])
            keys[labels, to // WORD] |= 1 << to % WORD
            keys[labels, words] = to
            slot = find_slot(table, keys, labels)
            kept = _place(spent, walked, rival, table[slot], cost, arrival) if timed else int(table[slot])
            if kept == 0:
                if timed:
                    rival[labels] = table[slot]
                table[slot], spent[labels], kept, labels = labels, np.inf, labels, labels + 1
            if kept > 0 and (timed or cost < spent[kept]):
                spent[kept], tolled[kept], node_of[kept], parent[kept] = cost, toll, head, current
                if timed:
                    walked[kept] = arrival
    order = [0][:0]
    while best:
        order.append(int(graph.site[node_of[best]]))
        best = parent[best]
    return current == labels, least, order[::-1]


@inlined
def _place(spent: Floats, walked: Floats, rival: Indices, first: int, cost: float, arrival: float) -> int:
    """Among `first` and its rivals: −1 if one is as good as the new label, or else one that it beats, or 0.

    Those that it beats get an infinite cost, so that nothing comes of them.
    """
    beaten, other = 0, int(first)
    while other:
        if spent[other] <= cost and walked[other] <= arrival:
            return -1
        if spent[other] == np.inf or (cost <= spent[other] and arrival <= walked[other]):
            beaten, spent[other] = other, np.inf
        other = int(rival[other])
    return beaten
