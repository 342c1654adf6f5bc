"""The local search's one move, and its price in constant time.

An order holds the start at position 0 and an end marker at position n. A move turns A B C D into
A C B D, where B is positions i..j and C is j+1..k, either may be reversed, and C may be empty. That
covers 2-opt, or-opt and segment exchange.

`sums[p]` holds the weight after position p and running totals of the steps, from which any stretch
is priced in either direction under any entering weight. An additive weight shifts with what comes
before, and an independent one scales. Scenarios do neither, and their stretches are walked.
"""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, copy_into, draw, inlined, kernel, stopped

ADDITIVE, INDEPENDENT, SCENARIOS = 0, 1, 2
WEIGHT, LENGTH, COST_AHEAD, BACK_LENGTH, BACK_COST = range(5)
FLIP_B, FLIP_C = 1, 2
_LEAST_WEIGHT = 1e-140
_LONGEST_SHIFT = 3
_DEEP_NEIGHBOURS = 5
MOVES_PER_NEIGHBOUR = 4 * _LONGEST_SHIFT + _DEEP_NEIGHBOURS


class Scenarios(NamedTuple):
    chances: Floats
    ending_at: Ints
    """Row v lists the scenarios that end at site v, padded with −1."""


class Objective(NamedTuple):
    """What an order costs. Of `shares`, `misses` and `scenarios`, only the one for `kind` is read."""

    kind: int
    lengths: Floats
    first_weight: float
    offset: float
    """With independent targets, a step costs its length times (weight + offset)."""
    shares: Floats
    """What each site takes off an additive weight."""
    misses: Floats
    """The chance that each site holds no target."""
    scenarios: Scenarios


class Schedule(NamedTuple):
    kicks: int
    heat: float
    """The first temperature, as a share of the cost of an average step. It falls to zero."""
    seed: Ints


Move = tuple[int, int, int, int]
"""i, j, k and flips. A named tuple would be slow to make in the hottest loop, when that is interpreted."""


class Route(NamedTuple):
    order: Ints
    places: Ints
    """The position of each site in `order`."""
    rearranged: Ints
    """Where `apply` builds the stretch that a move changes."""


class Agenda(NamedTuple):
    """The sites whose moves are still to be tried: the first `height[0]` of `stack`."""

    stack: Ints
    height: Ints
    is_listed: Bools


@kernel
def refresh(objective: Objective, order: Ints, sums: Floats, first: int, last: int) -> None:
    """Bring `sums` up to date after positions first..last have changed."""
    kind, lengths, size = objective.kind, objective.lengths, len(order) - 1
    shares, misses = objective.shares, objective.misses
    if kind == SCENARIOS:
        chances, ending_at = objective.scenarios
        seen, weight, alive = np.zeros(len(chances), np.bool_), sums[0, WEIGHT], len(chances)
        for position in range(1, size + 1):
            for scenario in ending_at[order[position]]:
                if scenario < 0:
                    break
                if not seen[scenario]:
                    seen[scenario], weight, alive = True, weight - chances[scenario], alive - 1
            sums[position, WEIGHT] = weight if alive else 0.0
        last = size
    weight, length = sums[first - 1, WEIGHT], sums[first - 1, LENGTH]
    back_length, back_cost = sums[first - 1, BACK_LENGTH], sums[first - 1, BACK_COST]
    for position in range(first, size + 1 if kind != SCENARIOS else 0):
        u, v = order[position - 1], order[position]
        back = lengths[v, u]
        length += lengths[u, v]
        back_length += back
        if kind == ADDITIVE:
            back_cost += back * weight
            weight -= shares[v]
        else:
            back_cost += back / weight
            weight = max(weight * misses[v], _LEAST_WEIGHT)
        sums[position, WEIGHT], sums[position, LENGTH] = weight, length
        sums[position, BACK_LENGTH], sums[position, BACK_COST] = back_length, back_cost
    # Summed from the end, so that the small weights of a late stretch are not lost beside early ones.
    top = min(last, size - 1)
    ahead = sums[top + 1, COST_AHEAD]
    for position in range(top, -1, -1):
        ahead += sums[position, WEIGHT] * lengths[order[position], order[position + 1]]
        sums[position, COST_AHEAD] = ahead


@inlined
def _stretch(
    kind: int, sums: Floats, offset: float, first: int, last: int, flip: bool, weight: float
) -> tuple[float, float]:
    """The cost inside a stretch that is entered under `weight`, and the weight after it."""
    before, after = sums[first - 1, WEIGHT], sums[last, WEIGHT]
    if flip:
        length = sums[last, BACK_LENGTH] - sums[first, BACK_LENGTH]
        cost = sums[last, BACK_COST] - sums[first, BACK_COST]
        if kind == ADDITIVE:
            return (weight + after) * length - cost, weight + after - before
        return weight * after * cost + offset * length, weight * after / before
    length = sums[last, LENGTH] - sums[first, LENGTH]
    cost = sums[first, COST_AHEAD] - sums[last, COST_AHEAD]
    if kind == ADDITIVE:
        return cost + (weight - before) * length, weight + after - before
    return cost * (weight / before) + offset * length, weight * after / before


@inlined
def change(kind: int, lengths: Floats, order: Ints, sums: Floats, offset: float, move: Move) -> float:
    """What a move adds to the cost. It takes bare arrays, which numba passes faster in the hottest loop."""
    i, j, k, flips = move
    at, weight = order[i - 1], sums[i - 1, WEIGHT]
    total = (
        sums[k + 1, COST_AHEAD]
        - sums[i - 1, COST_AHEAD]
        - offset * (sums[k + 1, LENGTH] - sums[i - 1, LENGTH])
    )
    if k > j:
        flip = flips & FLIP_C != 0
        total += (weight + offset) * lengths[at, order[k if flip else j + 1]]
        cost, weight = _stretch(kind, sums, offset, j + 1, k, flip, weight)
        total += cost
        at = order[j + 1 if flip else k]
    flip = flips & FLIP_B != 0
    total += (weight + offset) * lengths[at, order[j if flip else i]]
    cost, weight = _stretch(kind, sums, offset, i, j, flip, weight)
    return float(total + cost + (weight + offset) * lengths[order[i if flip else j], order[k + 1]])


@inlined
def _source(position: int, move: Move) -> int:
    """Where the site that a move puts at `position` comes from."""
    i, j, k, flips = move
    step = position - i
    if step < k - j:
        return k - step if flips & FLIP_C else j + 1 + step
    step -= k - j
    return j - step if flips & FLIP_B else i + step


@kernel
def walked_change(
    scenarios: Scenarios, lengths: Floats, order: Ints, sums: Floats, seen: Bools, move: Move
) -> float:
    """`change` for scenarios, in time linear in the move's last position. It overwrites `seen`."""
    chances, ending_at = scenarios
    i, _, k, _ = move
    if sums[i - 1, WEIGHT] == 0:
        return 0.0
    seen[:] = False
    at, weight, alive, total = 0, sums[0, WEIGHT], len(chances), 0.0
    for position in range(1, k + 2):
        site = order[_source(position, move) if i <= position <= k else position]
        total += weight * lengths[at, site]
        at = site
        for rank in range(ending_at.shape[1]):
            scenario = ending_at[site, rank]
            if scenario < 0:
                break
            if not seen[scenario]:
                seen[scenario], weight, alive = True, weight - chances[scenario], alive - 1
        if not alive:
            break
    return float(total - sums[0, COST_AHEAD] + sums[k + 1, COST_AHEAD])


@kernel
def apply(route: Route, agenda: Agenda, move: Move) -> None:
    """Make a move, and put the sites beside its cuts on the agenda."""
    order, places, rearranged = route
    stack, height, is_listed = agenda
    i, j, k, _ = move
    for position in (i - 1, i, j, j + 1, k, k + 1):
        site = order[position]
        if site < len(stack) and not is_listed[site]:
            is_listed[site], stack[height[0]] = True, site
            height[0] += 1
    for position in range(i, k + 1):
        rearranged[position] = order[_source(position, move)]
    for position in range(i, k + 1):
        order[position] = rearranged[position]
        places[order[position]] = position


@kernel
def candidates(near: Ints, order: Ints, places: Ints, site: int, moves: Ints) -> int:
    """List the moves that put `site` beside one of its neighbours, or at an end, and count them."""
    size, p, count = len(order) - 1, places[site], 0
    for rank in range(near.shape[1] + 2):
        q = places[near[site, rank]] if rank < near.shape[1] else (rank - near.shape[1]) * size
        low, high = min(p, q), max(p, q)
        for i, j in ((low + 1, high), (low, high - 1)):
            if 0 < i < j < size:
                moves[count, 0], moves[count, 1], moves[count, 2], moves[count, 3] = i, j, j, FLIP_B
                count += 1
        for extra in range(_LONGEST_SHIFT):
            for side in range(4 if extra else 2):
                # The shifted stretch begins or ends with the site, and lands after or before the neighbour.
                after, leads = side & 1 == 0, side & 2 == 0
                first, last = (p, p + extra) if leads else (p - extra, p)
                gap, flip = (q if after else q - 1), after != leads
                if gap < first:
                    i, j, k, flips = gap + 1, first - 1, last, FLIP_C * flip
                else:
                    i, j, k, flips = first, last, gap, FLIP_B * flip
                if 0 < i <= j < k < size:
                    moves[count, 0], moves[count, 1], moves[count, 2], moves[count, 3] = i, j, k, flips
                    count += 1
        if rank < _DEEP_NEIGHBOURS and low + 1 < high < size:
            for other in near[order[low + 1], :_DEEP_NEIGHBOURS]:
                k = places[other]
                if high < k:
                    moves[count, 0], moves[count, 1], moves[count, 2], moves[count, 3] = (
                        low + 1,
                        high - 1,
                        k,
                        0,
                    )
                    count += 1
    return count


@kernel
def anneal(objective: Objective, near: Ints, schedule: Schedule, best: Ints, flag: Flag) -> float:
    """Improve `best` in place and return its cost: kick, descend, and keep a worse order while it is hot.

    Row v of `near` lists the neighbours of site v.
    """
    kind, lengths, offset, scenarios = (
        objective.kind,
        objective.lengths,
        objective.offset,
        objective.scenarios,
    )
    kicks, heat, seed = schedule
    size = len(best) - 1
    order, kept, places = best.copy(), best.copy(), best.copy()
    for position in range(size + 1):
        places[order[position]] = position
    route = Route(order, places, best.copy())
    stack, height, is_listed = best[:size].copy(), np.full(1, size, np.int64), np.ones(size, np.bool_)
    agenda = Agenda(stack, height, is_listed)
    moves = np.zeros(((near.shape[1] + 2) * MOVES_PER_NEIGHBOUR, 4), np.int64)
    sums, seen = np.zeros((size + 1, 5)), np.zeros(len(scenarios.chances), np.bool_)
    sums[0, WEIGHT] = objective.first_weight
    refresh(objective, order, sums, 1, size)
    least = current = np.inf
    for kick in range(kicks + 1):
        cost = sums[0, COST_AHEAD] + offset * sums[size, LENGTH]
        while height[0] and not stopped(flag):
            height[0] -= 1
            site = stack[height[0]]
            is_listed[site] = False
            chosen, gain = -1, -1e-12 * abs(cost)
            for row in range(candidates(near, order, places, site, moves)):
                move = moves[row, 0], moves[row, 1], moves[row, 2], moves[row, 3]
                if kind == ADDITIVE:
                    added = change(ADDITIVE, lengths, order, sums, 0.0, move)
                elif kind == INDEPENDENT:
                    added = change(INDEPENDENT, lengths, order, sums, offset, move)
                else:
                    added = walked_change(scenarios, lengths, order, sums, seen, move)
                if added < gain:
                    chosen, gain = row, added
            if chosen >= 0:
                i, j, k, flips = moves[chosen, 0], moves[chosen, 1], moves[chosen, 2], moves[chosen, 3]
                apply(route, agenda, (i, j, k, flips))
                refresh(objective, order, sums, i, k)
                before, cost = cost, sums[0, COST_AHEAD] + offset * sums[size, LENGTH]
                if cost >= before:  # rounding misled us, and going on could cycle
                    height[0] = 0
                    is_listed[:] = False
        if cost < least:
            least = cost
            copy_into(best, order)
        temperature = heat * abs(least) / size * (1 - kick / (kicks + 1))
        if cost <= current - temperature * np.log((1 + draw(seed, 2**20)) / 2**20):
            current = cost
            copy_into(kept, order)
        else:
            for position in range(size):
                order[position] = kept[position]
                places[kept[position]] = position
        if size < 3 or stopped(flag):
            break
        perturb(near, route, agenda, seed)
        refresh(objective, order, sums, 1, size)
    return least


@kernel
def perturb(near: Ints, route: Route, agenda: Agenda, seed: Ints) -> None:
    """Random moves whose cuts lie close together, on the map or along the order."""
    places, size = route.places, len(route.order) - 1
    site = draw(seed, size)
    for _ in range(1 + draw(seed, 2)):
        by_map = draw(seed, 2)
        a = b = c = places[site]
        for _ in range(8):
            if by_map:
                site = near[site, draw(seed, near.shape[1])]
                a, b, c = places[site], a, b
            else:
                reach = min(size - 1, 30)
                a, b, c = (a + 1 + draw(seed, reach)) % size, a, b
            if a != b and b != c and a != c:
                low, high = min(a, b, c), max(a, b, c)
                apply(route, agenda, (low + 1, a + b + c - low - high, high, draw(seed, 4)))
                break
