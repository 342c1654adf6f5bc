"""Edge assembly crossover (Nagata and Kobayashi, 2013), for tours that leave sites out.

A site that is left out has a loop, so any two tours differ by cycles whose edges come from each in turn.
Here a site's two links are in no particular order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Flag, Floats, Ints, draw, inlined, kernel, stopped
from snowbound.solvers.tours.priced_moves import Goal, Ground, Links, copy_links, cost, measure

_CHILDREN, _JOINS_TRIED = 20, 10


class Census(NamedTuple):
    """How many tours hold each edge, and the entropy that an edge held by so many contributes."""

    holders: NDArray[np.int16]
    entropy: Floats


@inlined
def _relink(links: Links, site: int, old: int, new: int) -> None:
    links[site, 0 if links[site, 0] == old else 1] = new


@kernel
def _alternating_cycles(mother: Links, father: Links, seed: Ints) -> tuple[Ints, Ints]:
    """The cycles' sites end to end, and where each cycle starts. Each begins with an edge of the mother's."""
    size, hers, his = len(mother), mother.copy(), father.copy()
    for site in range(size):
        for i in range(2):
            for j in range(2):
                if hers[site, i] == his[site, j]:
                    hers[site, i] = his[site, j] = -1
    sites, starts = np.empty(2 * size, np.int64), np.zeros(size + 1, np.int64)
    path, met, count = np.empty(2 * size + 1, np.int64), np.full((size, 2), -1), 0
    for origin in range(size):
        path[0], met[origin, 0], end = origin, 0, 0
        while end or max(hers[origin, 0], hers[origin, 1]) >= 0:
            unused, site, side = his if end % 2 else hers, path[end], draw(seed, 2)
            onward = int(unused[site, side if unused[site, side] >= 0 else 1 - side])
            _relink(unused, site, onward, -1)
            _relink(unused, onward, site, -1)
            end += 1
            path[end], first = onward, met[onward, end % 2]
            if first < 0:
                met[onward, end % 2] = end
                continue
            for step in range(first, end):
                sites[starts[count] + step - first] = path[step + first % 2]
                met[path[step], step % 2] = -1
            starts[count + 1] = starts[count] + end - first
            met[onward, first % 2], count, end = first, count + 1, first
        met[origin, 0] = -1
    return sites, starts[: count + 1]


@inlined
def _trace(links: Links, origin: int, ring: Ints, marks: Ints, mark: int) -> int:
    """List and mark the subtour through `origin`, and return its number of sites."""
    count, site, before = 0, origin, int(links[origin, 1])
    while count == 0 or site != origin:
        ring[count], marks[site], count = site, mark, count + 1
        site, before = int(links[site, 0]) + int(links[site, 1]) - before, site
    return count


@kernel
def _mend(ground: Ground, price: float, links: Links, changed: Ints) -> tuple[float, float]:
    """Join each subtour to another, or drop it, the smallest first. Returns the added length and prize."""
    d, prizes, near, gaps = ground
    size, subtours, length, prize = len(links), 0, 0.0, 0.0
    ring, marks = np.empty(size, np.int64), np.zeros(size, np.int64)
    origins, sizes = np.empty(len(changed), np.int64), np.empty(len(changed), np.int64)
    for site in changed:
        if not marks[site] and links[site, 0] != site:
            origins[subtours], sizes[subtours] = site, _trace(links, site, ring, marks, 1)
            subtours += 1
    if links[0, 0] == 0 or not marks[0]:
        return np.inf, 0.0
    for mark in range(2, subtours + 1):
        smallest = np.argmin(sizes[:subtours])
        count, sizes[smallest] = _trace(links, origins[smallest], ring, marks, mark), size + 1
        least, join, around, held = np.inf, (0, 0, 0, 0), 0.0, 0.0
        for position in range(count):
            a = ring[position]
            around, held = around + d[a, ring[position - 1 if position else count - 1]], held + prizes[a]
            for rank in range(min(near.shape[1], _JOINS_TRIED if count > 30 else size)):
                c = int(near[a, rank])
                if marks[c] != mark and links[c, 0] != c:
                    for way in range(4):
                        b, e = int(links[a, way // 2]), int(links[c, way % 2])
                        added = gaps[a, rank] + d[b, e] - d[a, b] - d[c, e]
                        if added < least:
                            least, join = added, (a, b, c, e)
        if marks[0] != mark and price * held - around < least:
            for site in ring[:count]:
                links[site, 0] = links[site, 1] = site
            length, prize = length - around, prize - held
        elif least == np.inf:
            return np.inf, 0.0
        else:
            a, b, c, e = join
            _relink(links, a, b, c)
            _relink(links, b, a, e)
            _relink(links, c, e, a)
            _relink(links, e, c, b)
            length += least
    return length, prize


@kernel
def _entropy_lost(census: Census, old: Links, new: Links) -> float:
    holders, entropy, lost = census.holders, census.entropy, 0.0
    for site in range(len(old)):
        if old[site, 0] != new[site, 0] or old[site, 1] != new[site, 1]:
            for side in range(2):
                gone, come = old[site, side], new[site, side]
                if gone != new[site, 0] and gone != new[site, 1]:
                    lost += entropy[holders[site, gone]] - entropy[holders[site, gone] - 1]
                if come != old[site, 0] and come != old[site, 1]:
                    lost += entropy[holders[site, come]] - entropy[holders[site, come] + 1]
    return lost


@kernel
def recount(census: Census, old: Links, new: Links) -> None:
    """Replace one tour by another in the census. Links of -1 stand for no tour."""
    for site in range(len(old)):
        if old[site, 0] != new[site, 0] or old[site, 1] != new[site, 1]:
            for side in range(2):
                if old[site, side] >= 0 and (side == 0 or old[site, 0] != old[site, 1]):
                    census.holders[site, old[site, side]] -= 1
                if side == 0 or new[site, 0] != new[site, 1]:
                    census.holders[site, new[site, side]] += 1


@kernel
def cross(
    ground: Ground, goal: Goal, census: Census, mother: Links, father: Links, seed: Ints, flag: Flag
) -> tuple[Links, float, float]:
    """The child that gains most for the diversity it costs, or else the mother; its length and its prize."""
    d, prizes = ground.lengths, ground.prizes
    length, prize, stops = measure(ground, mother)
    sites, starts = _alternating_cycles(mother, father, seed)
    heir, child, untried = mother.copy(), mother.copy(), np.arange(len(starts) - 1)
    to_beat, most, totals, born = cost(goal, length, prize, 0.0), 0.0, (length, prize), 0
    for left in range(len(untried), 0, -1):
        drawn = draw(seed, left)
        chosen, untried[drawn] = untried[drawn], untried[left - 1]
        cycle, new_length, new_prize = sites[starts[chosen] : starts[chosen + 1]], length, prize
        for step in range(len(cycle)):
            u, v, sign = cycle[step - 1], cycle[step], -1 if step % 2 else 1
            new_length += sign * d[u, v] * (u != v)
            new_prize -= sign * prizes[u] * (u == v)
        if cost(goal, new_length, new_prize, 0.0) > to_beat + 0.3 * length / stops:
            continue  # mending seldom gains that much
        copy_links(child, mother)
        for step in range(1, len(cycle), 2):
            _relink(child, cycle[step - 1], cycle[step], -1)
            _relink(child, cycle[step], cycle[step - 1], -1)
        for step in range(0, len(cycle), 2):
            _relink(child, cycle[step - 1], -1, cycle[step])
            _relink(child, cycle[step], -1, cycle[step - 1])
        added, gained = _mend(ground, goal.price, child, cycle)
        gain = to_beat - cost(goal, new_length + added, new_prize + gained, 0.0) if added < np.inf else 0.0
        if gain > 1e-10 * length:
            merit = gain / max(_entropy_lost(census, mother, child), 1e-9)
            if merit > most:
                most, totals = merit, (new_length + added, new_prize + gained)
                copy_links(heir, child)
        born += 1
        if born == _CHILDREN or stopped(flag):
            break
    return heir, totals[0], totals[1]
