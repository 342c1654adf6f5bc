"""The local search's one move, and its price in constant time.

An order holds the start at position 0 and an end marker at position n. A move turns A B C D into
A C B D, where B is positions i..j and C is j+1..k, either may be reversed, and C may be empty. That
covers 2-opt, or-opt and segment exchange.

`sums[p]` holds the weight after position p and running totals of the steps, from which any stretch
is priced in either direction under any entering weight. An additive weight shifts with what comes
before, and an independent one scales. Scenarios do neither, and their stretches are walked.
"""

import numpy as np

from snowbound.solvers.kernel import Flag, Floats, Ints, copy_into, draw, inlined, kernel, stopped

ADDITIVE, INDEPENDENT, SCENARIOS = 0, 1, 2
WEIGHT, LENGTH, COST_AHEAD, BACK_LENGTH, BACK_COST = range(5)
FLIP_B, FLIP_C = 1, 2
_LEAST_WEIGHT = 1e-140
_LONGEST_SHIFT = 3
_DEEP_NEIGHBOURS = 5


@kernel
def refresh(
    kind: int, lengths: Floats, drops: Floats, ends: Ints, order: Ints, sums: Floats, first: int, last: int
) -> None:
    """Bring `sums` up to date after positions first..last have changed.

    For scenarios, `drops` holds their chances and then the surcharge. `ends[v]` lists those that end
    at site v, padded with −1, and its last row is scratch space.
    """
    size = len(order) - 1
    if kind == SCENARIOS:
        seen, weight, alive = np.zeros(len(drops), np.bool_), sums[0, WEIGHT], len(drops) - 1
        for position in range(1, size + 1):
            for scenario in ends[order[position]]:
                if scenario < 0:
                    break
                if not seen[scenario]:
                    seen[scenario], weight, alive = True, weight - drops[scenario], alive - 1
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
            weight -= drops[v]
        else:
            back_cost += back / weight
            weight = max(weight * drops[v], _LEAST_WEIGHT)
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
def change(
    kind: int, lengths: Floats, order: Ints, sums: Floats, offset: float, i: int, j: int, k: int, flips: int
) -> float:
    """What a move adds to the cost. An independent step costs its length times (weight + offset)."""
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
def _source(position: int, i: int, j: int, k: int, flips: int) -> int:
    """Where the site that a move puts at `position` comes from."""
    step = position - i
    if step < k - j:
        return k - step if flips & FLIP_C else j + 1 + step
    step -= k - j
    return j - step if flips & FLIP_B else i + step


@kernel
def walked_change(
    lengths: Floats, drops: Floats, ends: Ints, order: Ints, sums: Floats, i: int, j: int, k: int, flips: int
) -> float:
    """`change` for scenarios, in time linear in the move's last position."""
    if sums[i - 1, WEIGHT] == 0:
        return 0.0
    seen, alive = ends[-1], len(drops) - 1
    seen[:] = 0
    at, weight, total = 0, sums[0, WEIGHT], 0.0
    for position in range(1, k + 2):
        site = order[_source(position, i, j, k, flips) if i <= position <= k else position]
        total += weight * lengths[at, site]
        at = site
        for scenario in ends[site]:
            if scenario < 0:
                break
            if not seen[scenario]:
                seen[scenario], weight, alive = 1, weight - drops[scenario], alive - 1
        if not alive:
            break
    return float(total - sums[0, COST_AHEAD] + sums[k + 1, COST_AHEAD])


@kernel
def apply(order: Ints, places: Ints, awake: Ints, scratch: Ints, i: int, j: int, k: int, flips: int) -> None:
    """Make a move, and wake the sites beside its cuts. `awake` is a stack, then its flags and its height."""
    size = len(order) - 1
    for position in (i - 1, i, j, j + 1, k, k + 1):
        site = order[position]
        if site < size and not awake[size + site]:
            awake[size + site], awake[awake[-1]] = 1, site
            awake[-1] += 1
    for position in range(i, k + 1):
        scratch[position] = order[_source(position, i, j, k, flips)]
    for position in range(i, k + 1):
        order[position] = scratch[position]
        places[order[position]] = position


@kernel
def _candidates(near: Ints, order: Ints, places: Ints, site: int, moves: Ints) -> int:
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
def anneal(
    kind: int,
    lengths: Floats,
    drops: Floats,
    ends: Ints,
    near: Ints,
    first_weight: float,
    offset: float,
    best: Ints,
    kicks: int,
    heat: float,
    seed: Ints,
    flag: Flag,
) -> float:
    """Improve `best` in place and return its cost: kick, descend, and keep a worse order while it is hot.

    The temperature starts at `heat` times the cost of an average step, and falls to zero.
    """
    size = len(best) - 1
    order, kept, scratch = best.copy(), best.copy(), best.copy()
    places, awake = np.zeros(size + 1, np.int64), np.zeros(2 * size + 1, np.int64)
    for position in range(size):
        places[order[position]], awake[position], awake[size + position] = position, order[position], 1
    places[size] = awake[-1] = size
    moves = np.zeros(((near.shape[1] + 2) * (4 * _LONGEST_SHIFT + _DEEP_NEIGHBOURS), 4), np.int64)
    sums = np.zeros((size + 1, 5))
    sums[0, WEIGHT] = first_weight
    refresh(kind, lengths, drops, ends, order, sums, 1, size)
    least = current = np.inf
    for kick in range(kicks + 1):
        cost = sums[0, COST_AHEAD] + offset * sums[size, LENGTH]
        while awake[-1] and not stopped(flag):
            awake[-1] -= 1
            site = awake[awake[-1]]
            awake[size + site] = 0
            chosen, gain = -1, -1e-12 * abs(cost)
            for move in range(_candidates(near, order, places, site, moves)):
                i, j, k, flips = moves[move, 0], moves[move, 1], moves[move, 2], moves[move, 3]
                if kind == ADDITIVE:
                    added = change(ADDITIVE, lengths, order, sums, 0.0, i, j, k, flips)
                elif kind == INDEPENDENT:
                    added = change(INDEPENDENT, lengths, order, sums, offset, i, j, k, flips)
                else:
                    added = walked_change(lengths, drops, ends, order, sums, i, j, k, flips)
                if added < gain:
                    chosen, gain = move, added
            if chosen >= 0:
                i, j, k, flips = moves[chosen, 0], moves[chosen, 1], moves[chosen, 2], moves[chosen, 3]
                apply(order, places, awake, scratch, i, j, k, flips)
                refresh(kind, lengths, drops, ends, order, sums, i, k)
                before, cost = cost, sums[0, COST_AHEAD] + offset * sums[size, LENGTH]
                if cost >= before:  # rounding misled us, and going on could cycle
                    awake[:] = 0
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
        _kick(near, order, places, awake, scratch, seed)
        refresh(kind, lengths, drops, ends, order, sums, 1, size)
    return least


@kernel
def _kick(near: Ints, order: Ints, places: Ints, awake: Ints, scratch: Ints, seed: Ints) -> None:
    """Random moves whose cuts lie close together, on the map or along the order."""
    size = len(order) - 1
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
                apply(order, places, awake, scratch, low + 1, a + b + c - low - high, high, draw(seed, 4))
                break
