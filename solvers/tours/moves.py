"""The tours' local search: ruin a part, mend it greedily, and straighten it by 2-opt and or-opt."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, copy_into, draw, inlined, kernel, stopped

PENALTY, QUOTA, BUDGET = 0, 1, 2
_LONGEST_RUIN = 25


class Rules(NamedTuple):
    """What constraints and directions add to a task. A forbidden step's length includes the `toll`."""

    required: Bools
    toll: float
    is_directed: bool
    """Whether some step is longer one way than the other. If not, `inward` is the lengths themselves."""
    inward: Floats
    """The lengths, transposed."""


class Task(NamedTuple):
    """A tour problem with additive prizes. `limit` is the prize to collect, or the length allowed."""

    form: int
    limit: float
    lengths: Floats
    prizes: Floats
    rules: Rules


class Tour(NamedTuple):
    """With `count` stops, `order[:count]` is the tour from the start, and `order[count]` the start again."""

    order: Ints
    visited: Bools
    dirty: Bools
    """The sites beside which a move may now pay."""

    @classmethod
    def blank(cls, size: int) -> "Tour":
        return cls(np.zeros(size + 1, np.int64), np.zeros(size, np.bool_), np.ones(size, np.bool_))


class Schedule(NamedTuple):
    """The temperature falls from `heat` of a stop's worth to 0, over `rounds` rounds."""

    rounds: int
    heat: float
    near: Ints
    """For each site, the nearest ones, which are ruined together."""
    seed: Ints


@inlined
def _reverse(order: Ints, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        first, last = first + 1, last - 1


@inlined
def _measure_skew(d: Floats, order: Ints, count: int, skew: Floats) -> float:
    """`skew[k]` is how much longer the first k steps are backwards. Returns a bound on its rounding error."""
    both_ways = 0.0
    for k in range(count):
        ahead, back = d[order[k], order[k + 1]], d[order[k + 1], order[k]]
        skew[k + 1], both_ways = skew[k] + (back - ahead), both_ways + ahead + back
    return 1e-15 * count * both_ways


@kernel
def straighten(task: Task, tour: Tour, count: int, tolerance: float) -> None:
    """Descend by 2-opt and or-opt, trying only the moves that cut beside a `dirty` site."""
    d, inward, is_directed = task.lengths, task.rules.inward, task.rules.is_directed
    order, dirty, busy = tour.order, tour.dirty, True
    skew = np.zeros(count + 1)
    noise = _measure_skew(d, order, count, skew) if is_directed else 0.0
    while busy:
        busy = False
        for i in range(count):
            a, b = order[i], order[i + 1]
            if not (dirty[a] or dirty[b]):
                continue
            dirty[a] = False
            gain, other, span, flip = max(tolerance, noise), -1, 0, False
            for j in range(i - 1):
                c, e = order[j], order[j + 1]
                saved = d[a, b] + d[c, e] - inward[a, c] - inward[b, e] - (skew[i] - skew[j + 1])
                if saved > gain:
                    gain, other = saved, j
            for j in range(i + 2, count):
                c, e = order[j], order[j + 1]
                saved = d[a, b] + d[c, e] - d[a, c] - d[b, e] - (skew[j] - skew[i + 1])
                if saved > gain:
                    gain, other = saved, j
            for size in range(1, min(4, count - i)):
                z, after = order[i + size], order[i + size + 1]
                freed = d[a, b] + d[z, after] - d[a, after]
                turning = skew[i + size] - skew[i + 1]
                for j in range(count if freed > gain else 0):
                    c, e = order[j], order[j + 1]
                    straight, turned = inward[b, c] + d[z, e], inward[z, c] + d[b, e] + turning
                    saved = freed + d[c, e] - min(straight, turned)
                    if saved > gain and not i <= j <= i + size:
                        gain, other, span, flip = saved, j, size, turned < straight
            if other < 0:
                continue
            busy = True
            for position in (i, i + 1, other, other + 1, i + span, i + span + 1):
                dirty[order[position]] = True
            if span == 0:
                _reverse(order, min(i, other) + 1, max(i, other))
            else:
                if not flip:
                    _reverse(order, i + 1, i + span)
                # Reversing the rest, and then the whole, swaps two neighbouring stretches.
                _reverse(order, i + span + 1 if other > i else other + 1, other if other > i else i)
                _reverse(order, min(i, other) + 1, max(i + span, other))
            if is_directed:
                noise = _measure_skew(d, order, count, skew)
    dirty[:] = False


@inlined
def _cheapest_place(d: Floats, inward: Floats, order: Ints, count: int, site: int) -> tuple[float, int]:
    least, place = np.inf, 0
    for position in range(count):
        u, v = order[position], order[position + 1]
        added = inward[site, u] + d[site, v] - d[u, v]
        if added < least:
            least, place = added, position
    return least, place


@inlined
def _insert(d: Floats, inward: Floats, tour: Tour, count: int, site: int) -> int:
    order, visited, dirty = tour
    place = _cheapest_place(d, inward, order, count, site)[1]
    for position in range(count, place, -1):
        order[position + 1] = order[position]
    order[place + 1], visited[site], dirty[site] = site, True, True
    return place + 1


@inlined
def _remove(tour: Tour, count: int, place: int) -> None:
    order, visited, dirty = tour
    visited[order[place]], dirty[order[place - 1]], dirty[order[place + 1]] = False, True, True
    for position in range(place, count):
        order[position] = order[position + 1]


@kernel
def _totals(d: Floats, prizes: Floats, order: Ints, count: int) -> tuple[float, float]:
    length = collected = 0.0
    for position in range(count):
        length, collected = (
            length + d[order[position], order[position + 1]],
            collected + prizes[order[position]],
        )
    return length, collected


@kernel
def _grow(task: Task, appeal: Floats, tour: Tour, count: int) -> int:
    """Insert by least added length for each unit of `appeal`, while the form calls for more."""
    form, limit, d, prizes, rules = task
    order, inward = tour.order, rules.inward
    length, collected = _totals(d, prizes, order, count)
    detour = np.full(len(prizes), np.inf)
    for site in range(len(prizes)):
        if not tour.visited[site] and appeal[site] > 0:
            detour[site] = _cheapest_place(d, inward, order, count, site)[0]
    while form != QUOTA or collected < limit:
        chosen, least = -1, np.inf
        for site in range(len(prizes)):
            room = prizes[site] if form == PENALTY else limit - length if form == BUDGET else 1e300
            worth = min(appeal[site], limit - collected) if form == QUOTA else appeal[site]
            if detour[site] <= room and detour[site] < least * worth:
                chosen, least = site, detour[site] / worth
        if chosen < 0:
            break
        added = _cheapest_place(d, inward, order, count, chosen)[0]
        if added > detour[chosen]:  # its best edge has been split since
            detour[chosen] = added
            continue
        place = _insert(d, inward, tour, count, chosen)
        count, length, collected = count + 1, length + added, collected + prizes[chosen]
        detour[chosen], u, v = np.inf, order[place - 1], order[place + 1]
        step_in, step_out = d[u, chosen], d[chosen, v]
        for site in range(len(prizes)):
            if detour[site] < np.inf:
                before = d[u, site] + inward[chosen, site] - step_in
                after = d[chosen, site] + inward[v, site] - step_out
                detour[site] = min(detour[site], min(before, after))
    return count


@kernel
def _shrink(task: Task, appeal: Floats, tour: Tour, count: int) -> int:
    """Drop by most saved length for each unit of `appeal`, while the form calls for less."""
    form, limit, d, prizes, rules = task
    order, required = tour.order, rules.required
    length, collected = _totals(d, prizes, order, count)
    while count > 1 and (form != BUDGET or length > limit):
        chosen, most, freed = -1, -np.inf, 0.0
        for place in range(1, count):
            u, site, v = order[place - 1], order[place], order[place + 1]
            saved = d[u, site] + d[site, v] - d[u, v]
            spare = (
                saved > prizes[site] if form == PENALTY else saved > 0 and collected - prizes[site] >= limit
            )
            if (form == BUDGET or spare) and saved / max(appeal[site], 1e-200) > most and not required[site]:
                chosen, most, freed = place, saved / max(appeal[site], 1e-200), saved
        if chosen < 0:
            break
        length, collected = length - freed, collected - prizes[order[chosen]]
        _remove(tour, count, chosen)
        count -= 1
    return count


@kernel
def anneal(task: Task, schedule: Schedule, start: Ints, tour: Tour, flag: Flag) -> tuple[float, Ints]:
    """The cost of the best tour found from `start`, and its order. `tour` is a blank to work in."""
    form, limit, d, prizes, rules = task
    rounds, heat, near, seed = schedule
    size, total, tolerance = len(prizes), prizes.sum(), max(1e-12 * d[0].sum(), 1e-14 * rules.toll)
    inward, required = rules.inward, np.flatnonzero(rules.required)
    kept, best = start.copy(), start.copy()
    order, visited = tour.order, tour.visited
    least = current = np.inf
    for done in range(rounds):
        count, appeal = len(kept), prizes.copy()
        copy_into(order, kept)
        order[count], visited[:] = 0, False
        for site in kept:
            visited[site] = True
        manner, reach = draw(seed, 4) if done else -1, 1 + draw(seed, min(_LONGEST_RUIN, near.shape[1]))
        centre = order[draw(seed, count)] if manner < 2 else draw(seed, size)
        if manner == 0:  # take out a stretch of the tour
            place = 1 + draw(seed, count)
            for _ in range(min(reach, count - place)):
                appeal[order[place]] = 0
                _remove(tour, count, place)
                count -= 1
        for site in near[centre, : reach if manner > 0 else 0]:
            if manner == 1 and visited[site] and site:  # take out a neighbourhood
                appeal[site] = 0
                _remove(tour, count, int(np.argmax(order[:count] == site)))
                count -= 1
            elif manner > 1 and not visited[site]:  # force one in
                appeal[site] *= 10
                _insert(d, inward, tour, count, site)
                count += 1
        for left in range(len(required), 0, -1):  # put back the required sites, in a random order
            drawn = draw(seed, left)
            site = required[drawn]
            required[drawn], required[left - 1] = required[left - 1], site
            if not visited[site]:
                _insert(d, inward, tour, count, site)
                count += 1
        ban = draw(seed, 2)
        for attempt in range(2):
            for site in range(size):
                if attempt or (not ban and appeal[site] == 0):
                    appeal[site] = prizes[site]
                appeal[site] *= 1 + draw(seed, 1000) / 2500
            straighten(task, tour, count, tolerance)
            if attempt or form != PENALTY:
                count = _shrink(task, appeal, tour, count)
            count = _grow(task, appeal, tour, count)
        straighten(task, tour, count, tolerance)
        count = _shrink(task, prizes, tour, count)
        length, collected = _totals(d, prizes, order, count)
        if form == BUDGET and length > limit:  # the required sites do not fit yet
            cost, worth = 2 * total + length, 0.1 * (length - limit) / count
        elif form == BUDGET:  # among equal prizes, the shorter tour has more room to grow
            cost, worth = (
                total - collected + 1e-6 * total / size * length / max(limit, 1e-300),
                collected / count,
            )
        else:
            cost, worth = length + (total - collected if form == PENALTY else 0.0), length / count
        if form == QUOTA and collected < limit:
            continue
        if cost < least:
            least, best = cost, order[:count].copy()
        if cost <= current - heat * worth * (1 - done / rounds) * np.log((1 + draw(seed, 2**20)) / 2**20):
            current, kept = cost, order[:count].copy()
        if stopped(flag):
            break
    return least, best
