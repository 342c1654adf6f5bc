"""Annealing for large tours, in which a price on prizes replaces the hard limit and every move is local.

A tour is a table of links: each site's successor and predecessor. A site that is left out links to itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, draw, inlined, kernel, stopped
from snowbound.solvers.tours.moves import BUDGET, PENALTY, QUOTA

Links = NDArray[np.int32]
_PLACES_TRIED, _GUESTS_TRIED = 5, 8


class Ground(NamedTuple):
    """Symmetric lengths and additive prizes. Each site has its nearest others, and the `gaps` to them."""

    lengths: Floats
    prizes: Floats
    near: Links
    gaps: Floats


class Goal(NamedTuple):
    """`limit` is the prize to collect or the length allowed. A unit of prize is worth `price` in length."""

    form: int
    limit: float
    price: float
    stiffness: float
    """The weight on the square of the `excess`."""


class Cooling(NamedTuple):
    """The temperature falls from `heat` steps' length to 0, while the limit hardens up to `firmness`."""

    rounds: int
    heat: float
    firmness: float


class Pending(NamedTuple):
    """A stack of the sites beside which a move may now pay."""

    sites: Ints
    listed: Bools


@inlined
def excess(goal: Goal, length: float, prize: float) -> float:
    """The share by which a tour breaks the limit, negative if it has room."""
    if goal.form == PENALTY:
        return 0.0
    return length / goal.limit - 1 if goal.form == BUDGET else 1 - prize / goal.limit


@inlined
def cost(goal: Goal, length: float, prize: float, firmness: float) -> float:
    """An augmented Lagrangian. The price alone would swing between too many clusters and too few."""
    off = abs(excess(goal, length, prize))
    scale = goal.limit * (goal.price if goal.form == QUOTA else 1.0)
    return length - goal.price * prize + scale * off * (goal.stiffness * off + firmness)


@inlined
def standing(goal: Goal, length: float, prize: float) -> tuple[float, float]:
    """The true objective and a tie-break, to be minimised. It is infinite beyond the limit."""
    if excess(goal, length, prize) > 0:
        return np.inf, np.inf
    return (-prize, length) if goal.form == BUDGET else (length - prize * (goal.form == PENALTY), -prize)


@inlined
def copy_links(target: Links, source: Links) -> None:
    into, out_of = target.reshape(-1), source.reshape(-1)
    for slot in range(len(out_of)):
        into[slot] = out_of[slot]


@kernel
def measure(ground: Ground, links: Links) -> tuple[float, float, int]:
    """A tour's length, its prize and its number of stops."""
    d, length, prize, stops = ground.lengths, 0.0, 0.0, 1
    for site in range(len(links)):
        if links[site, 0] != site:
            length += (d[site, links[site, 0]] + d[site, links[site, 1]]) / 2
            prize, stops = prize + ground.prizes[site], stops + (site > 0)
    return length, prize, stops


@inlined
def _wake(pending: Pending, top: int, site: int) -> int:
    pending.sites[top] = site
    top += 0 if pending.listed[site] else 1
    pending.listed[site] = True
    return top


@inlined
def _link(d: Floats, links: Links, site: int, tail: int) -> float:
    """Put `site` after `tail`, and return the added length."""
    head = links[tail, 0]
    links[tail, 0], links[head, 1], links[site, 0], links[site, 1] = site, site, head, tail
    return float(d[site, tail] + d[site, head] - d[tail, head])


@inlined
def _unlink(d: Floats, links: Links, site: int) -> float:
    """Leave `site` out, and return the saved length."""
    head, tail = links[site, 0], links[site, 1]
    links[tail, 0], links[head, 1], links[site, 0], links[site, 1] = head, tail, site, site
    return float(d[site, tail] + d[site, head] - d[tail, head])


@inlined
def _place_nearby(ground: Ground, links: Links, site: int) -> tuple[float, int]:
    """The least detour to an unvisited site from an edge at a near stop, and that edge's tail, or -1."""
    d, least, place, tried = ground.lengths, np.inf, -1, 0
    for rank in range(ground.near.shape[1]):
        stop = ground.near[site, rank]
        head, tail = links[stop, 0], links[stop, 1]
        if head == stop:
            continue
        after = ground.gaps[site, rank] + d[site, head] - d[stop, head]
        before = ground.gaps[site, rank] + d[site, tail] - d[stop, tail]
        if min(after, before) < least:
            least, place = min(after, before), stop if after < before else tail
        tried += 1
        if tried == _PLACES_TRIED:
            break
    return least, place


@kernel
def _place_anywhere(d: Floats, links: Links, site: int) -> int:
    least, place, tail = np.inf, 0, 0
    while True:
        head = int(links[tail, 0])
        added = d[site, tail] + d[site, head] - d[tail, head]
        if added < least:
            least, place = added, tail
        tail = head
        if tail == 0:
            return place


@inlined
def _exchange(links: Links, a: int, c: int, side: int) -> None:
    """2-opt: join `a` to `c`, and their neighbours on one `side`. The shorter part is turned round."""
    b, e = links[a, side], links[c, side]
    one, other = b, e
    while one != c and other != a:
        one, other = links[one, side], links[other, side]
    if one != c:
        a, b, c, e = c, e, a, b
    site = b
    while site != e:
        onward = links[site, side]
        links[site, side], links[site, 1 - side] = links[site, 1 - side], onward
        site = onward
    links[a, side], links[c, 1 - side], links[b, side], links[e, 1 - side] = c, a, e, b


@inlined
def _two_opt(ground: Ground, links: Links, a: int, side: int, thorough: bool) -> tuple[float, int]:
    """The most saved by replacing an edge at `a` with a shorter one, and the other end of that one."""
    d, b, most, partner = ground.lengths, links[a, side], 0.0, -1
    step, width = d[a, b], ground.near.shape[1]
    everywhere = thorough and step > ground.gaps[a, width - 1]
    for rank in range(len(links) if everywhere else width):
        c = rank if everywhere else int(ground.near[a, rank])
        gap = d[a, c] if everywhere else ground.gaps[a, rank]
        if gap >= step and not everywhere:
            break
        e = links[c, side]
        if gap < step and e != c and c != a and e != a:
            saved = (step + d[c, e]) * (1 - 1e-12) - gap - d[b, e]
            if saved > most:
                most, partner = saved, c
    return most, partner


@kernel
def _descend(
    ground: Ground, links: Links, pending: Pending, top: int, price: float, thorough: bool
) -> tuple[float, float]:
    """Add, drop and move sites, and make 2-opt moves, while that pays. Returns the added length and prize."""
    d, prizes, near, gaps = ground
    length, prize, allowance = 0.0, 0.0, 1000 * len(links)  # rounding must not keep it going for ever
    while top:
        top -= 1
        a = pending.sites[top]
        pending.listed[a] = False
        head, tail = int(links[a, 0]), int(links[a, 1])
        if head == a or allowance == 0:
            continue
        allowance -= 1
        ahead, behind, changed = d[a, head], d[a, tail], False
        for rank in range(min(_GUESTS_TRIED, near.shape[1])):
            guest = int(near[a, rank])
            if links[guest, 0] == guest:
                after, before = d[guest, head] - ahead, d[guest, tail] - behind
                if gaps[a, rank] + min(after, before) + 1e-12 * (ahead + behind) < price * prizes[guest]:
                    length += _link(d, links, guest, a if after < before else tail)
                    prize, changed, top = prize + prizes[guest], True, _wake(pending, top, guest)
                    break
        for side in range(2):
            c = -1 if changed else _two_opt(ground, links, a, side, thorough)[1]
            if c >= 0:
                b, e = int(links[a, side]), int(links[c, side])
                length += d[a, c] + d[b, e] - d[a, b] - d[c, e]
                _exchange(links, a, c, side)
                changed, top = True, _wake(pending, _wake(pending, top, c), e)
        if not changed and a and ahead + behind > d[tail, head]:
            saved = _unlink(d, links, a)
            added, place = _place_nearby(ground, links, a)
            changed = min(added, price * prizes[a]) < saved - 1e-12 * (ahead + behind)
            if not changed:
                _link(d, links, a, tail)
            elif added <= price * prizes[a]:
                top = _wake(pending, _wake(pending, top, place), int(links[place, 0]))
                length += _link(d, links, a, place) - saved
            else:
                length, prize = length - saved, prize - prizes[a]
        if changed:
            top = _wake(pending, _wake(pending, _wake(pending, top, head), tail), a)
    return length, prize


@inlined
def _is_among(sites: Ints, count: int, site: int) -> bool:
    found = False
    for position in range(count):
        found |= sites[position] == site
    return found


@kernel
def _kick(
    ground: Ground, links: Links, pending: Pending, loose: Ints, price: float, seed: Ints
) -> tuple[float, float, int]:
    """Upset the tour around a random site. Returns the added length and prize, and how many sites wait."""
    d, prizes, near, _ = ground
    centre, width = draw(seed, len(links)), near.shape[1]
    length, prize, top, count = 0.0, 0.0, 0, 0
    forcing = links[centre, 0] == centre and draw(seed, 2) == 0
    cutting = not forcing and draw(seed, 32) == 0  # a long stretch goes for good
    strings, reach = 0 if forcing else 1 if cutting else 1 + draw(seed, 3), 1 + draw(seed, min(width, 10))
    for rank in range(-1, width):
        site = centre if rank < 0 else int(near[centre, rank])
        if site and links[site, 0] == site:
            if rank < reach and prizes[site] > 0 and not cutting and not _is_among(loose, count, site):
                loose[count], count = site, count + 1
        elif strings and site:
            strings, side = strings - 1, draw(seed, 2)
            for _ in range(1 + draw(seed, 8 << draw(seed, 6) if cutting else 5)):
                onward, back = int(links[site, side]), int(links[site, 1 - side])
                length, prize = length - _unlink(d, links, site), prize - prizes[site]
                if not cutting:
                    loose[count], count = site, count + 1
                site = onward
                if site == 0:
                    break
            top = _wake(pending, _wake(pending, top, site), back)
        if rank >= reach and not strings:
            break
    eagerness = price * (1 + draw(seed, 300) / 100)
    for left in range(count, 0, -1):
        drawn = draw(seed, left)
        site, loose[drawn] = loose[drawn], loose[left - 1]
        added, place = _place_nearby(ground, links, site)
        if forcing or added < eagerness * prizes[site]:
            place = _place_anywhere(d, links, site) if place < 0 else place
            length, prize = length + _link(d, links, site, place), prize + prizes[site]
            top = _wake(pending, top, site)
    return length, prize, top


@kernel
def anneal(ground: Ground, goal: Goal, cooling: Cooling, links: Links, seed: Ints, flag: Flag) -> float:
    """Improve `links`, and return the price reached. A firm cooling keeps its best tour within the limit."""
    form, limit, price, stiffness = goal
    size, rounds = len(links), cooling.rounds
    pending, loose = Pending(np.arange(size + 1), np.ones(size, np.bool_)), np.zeros(64, np.int64)
    _descend(ground, links, pending, size, price if cooling.firmness else 3 * price, True)
    length, prize, stops = measure(ground, links)
    trial, best, least, step = links.copy(), links.copy(), (np.inf, np.inf), length / stops
    for done in range(rounds):
        over, merit = excess(goal, length, prize), standing(goal, length, prize)
        if cooling.firmness and merit < least:
            least = merit
            copy_links(best, links)
        if stopped(flag):
            break
        pull = over / (abs(over) + 2 / stops) * (1 if form == QUOTA else -1)
        price *= np.exp(pull / rounds)
        offered = price * (0.85 + draw(seed, 300) / 1000) * np.exp(min(2 * stiffness * abs(over), 1) * pull)
        kicked, taken, top = _kick(ground, trial, pending, loose, offered, seed)
        added, gained = _descend(ground, trial, pending, top, offered, False)
        new_length, new_prize = length + kicked + added, prize + taken + gained
        now, firmness = Goal(form, limit, price, stiffness), cooling.firmness * (done / rounds) ** 2
        rise = cost(now, new_length, new_prize, firmness) - cost(now, length, prize, firmness)
        if rise <= -cooling.heat * step * (1 - done / rounds) * np.log((1 + draw(seed, 2**20)) / 2**20):
            length, prize = new_length, new_prize
            copy_links(links, trial)
        else:
            copy_links(trial, links)
    if least[0] < np.inf:
        copy_links(links, best)
    return price


@kernel
def insert_all(ground: Ground, links: Links, sites: Ints, flag: Flag) -> None:
    """Put each of these unvisited sites, in turn, where it adds least."""
    for site in sites:
        if stopped(flag):
            break
        place = _place_nearby(ground, links, site)[1]
        _link(
            ground.lengths, links, site, _place_anywhere(ground.lengths, links, site) if place < 0 else place
        )
