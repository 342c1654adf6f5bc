"""Simulated annealing of walks on a map's lattice, by moves that touch a few vertices.

A walk earns what its looks find, less what its swath loses in turns, less a price for each step. Each
searcher's price rises while it is over its budget and falls while it is under, so a step that is saved in one
place is spent in another.
"""

import math
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, draw, inlined, kernel, stopped

SLACK = 12
"""How many steps a walk may be over its budget while it is warm."""
_GENTLE_TURN, _SHARP_TURN = 0.012, 0.148
"""The share of a hexagon that a swath loses in a turn of 60 degrees, and of 120."""
_SETTLING = 0.9
"""After this share of the moves, no walk may grow beyond its budget."""
_LEAST_PRICE, _MOST_PRICE = 0.02, 1e4
_BATCH = 256


class Ground(NamedTuple):
    neighbours: Ints
    """A row for each vertex, of which the first `degree` count."""
    degree: Ints
    east: Ints
    north: Ints
    gain: Floats
    """That of a first look, where 1 is about the least that is worth a step."""
    miss: Floats


class Plan(NamedTuple):
    walks: Ints
    """A row for each searcher, of which the first `sizes` count."""
    sizes: Ints
    budgets: Ints
    has_end: Bools
    looks: Ints
    place: Ints
    """Where each vertex last stood in a walk. It may be out of date."""


class Schedule(NamedTuple):
    moves: int
    hot: float
    cold: float


@inlined
def _are_joined(ground: Ground, u: int, v: int) -> bool:
    joined = False
    if abs(ground.east[u] - ground.east[v]) + abs(ground.north[u] - ground.north[v]) <= 2:
        for k in range(ground.degree[u]):
            joined |= ground.neighbours[u, k] == v
    return joined


@inlined
def _turn(ground: Ground, before: int, at: int, after: int) -> float:
    """What is lost there. A walk's ends have -1 beside them."""
    if before < 0 or at < 0 or after < 0:
        return 0.0
    chord = (ground.east[before] - ground.east[after]) ** 2 + 3 * (
        ground.north[before] - ground.north[after]
    ) ** 2
    return float(ground.gain[at] * (0.0 if chord >= 16 else _GENTLE_TURN if chord >= 12 else _SHARP_TURN))


@inlined
def _next_look(ground: Ground, plan: Plan, vertex: int) -> float:
    looks, miss = plan.looks[vertex], ground.miss[vertex]
    return float(ground.gain[vertex] * (1.0 if looks == 0 else 0.0 if miss == 0 else miss**looks))


@inlined
def _at(plan: Plan, searcher: int, position: int) -> int:
    return int(plan.walks[searcher, position]) if 0 <= position < plan.sizes[searcher] else -1


@inlined
def _reverse(ground: Ground, plan: Plan, searcher: int, first: int, last: int, threshold: float) -> None:
    """Turn round the stretch from `first` to `last`, if its ends join and it gains over `threshold`."""
    a, b, c = _at(plan, searcher, first - 2), _at(plan, searcher, first - 1), _at(plan, searcher, first)
    x, y, z = _at(plan, searcher, last), _at(plan, searcher, last + 1), _at(plan, searcher, last + 2)
    if b < 0 or first >= last or (y < 0 and plan.has_end[searcher]):
        return
    if not _are_joined(ground, b, x) or (y >= 0 and not _are_joined(ground, c, y)):
        return
    d, w = plan.walks[searcher, first + 1], plan.walks[searcher, last - 1]
    old = _turn(ground, a, b, c) + _turn(ground, b, c, d) + _turn(ground, w, x, y) + _turn(ground, x, y, z)
    new = _turn(ground, a, b, x) + _turn(ground, b, x, w) + _turn(ground, d, c, y) + _turn(ground, c, y, z)
    if old - new > threshold:
        for k in range((last - first + 1) // 2):
            u, v = plan.walks[searcher, first + k], plan.walks[searcher, last - k]
            plan.walks[searcher, first + k], plan.walks[searcher, last - k] = v, u
            plan.place[v], plan.place[u] = first + k, last - k


@inlined
def _replace(
    ground: Ground, plan: Plan, searcher: int, kept: int, resumed: int, chain: Ints, added: int, least: float
) -> None:
    """Put `chain[2:2 + added]` between positions `kept` and `resumed`, if that gains more than `least`."""
    size, change = plan.sizes[searcher], 0.0
    chain[0], chain[added + 3] = _at(plan, searcher, kept - 1), _at(plan, searcher, resumed + 1)
    for k in range(kept + 1, resumed):
        plan.looks[plan.walks[searcher, k]] -= 1
        change -= _next_look(ground, plan, plan.walks[searcher, k])
    for k in range(2, added + 2):
        change += _next_look(ground, plan, chain[k])
        plan.looks[chain[k]] += 1
    for k in range(kept, resumed + 1):
        change += _turn(
            ground, _at(plan, searcher, k - 1), _at(plan, searcher, k), _at(plan, searcher, k + 1)
        )
    for k in range(1, added + 3):
        change -= _turn(ground, chain[k - 1], chain[k], chain[k + 1])
    if change <= least:
        for k in range(kept + 1, resumed):
            plan.looks[plan.walks[searcher, k]] += 1
        for k in range(2, added + 2):
            plan.looks[chain[k]] -= 1
        return
    shift = kept + 1 + added - resumed
    for k in range(size - resumed if shift else 0):
        source = size - 1 - k if shift > 0 else resumed + k
        plan.walks[searcher, source + shift] = plan.walks[searcher, source]
        plan.place[plan.walks[searcher, source]] = source + shift
    for k in range(added):
        plan.walks[searcher, kept + 1 + k] = chain[2 + k]
        plan.place[chain[2 + k]] = kept + 1 + k
    plan.sizes[searcher] += shift


@kernel
def anneal(ground: Ground, plan: Plan, schedule: Schedule, seed: Ints, flag: Flag) -> None:
    """A walk may be left over its budget, if it cannot shrink or the time runs out."""
    team, batches = len(plan.sizes), schedule.moves // _BATCH + 1
    prices, chain = np.ones(team), np.zeros(8, dtype=np.int64)
    for batch in range(batches):
        if stopped(flag):
            return
        searcher, progress = batch % team, batch / batches
        heat, budget = schedule.hot * (schedule.cold / schedule.hot) ** progress, plan.budgets[searcher]
        is_settling = progress > _SETTLING
        over = min(max(plan.sizes[searcher] - 1 - budget, -SLACK), SLACK)
        pull = (0.01 if is_settling else 0.002) * min(1.0, 200 / (budget + 1))
        prices[searcher] = min(max(prices[searcher] * (1 + pull * over), _LEAST_PRICE), _MOST_PRICE)
        for _ in range(_BATCH):
            size, kind = plan.sizes[searcher], draw(seed, 1024)
            kept = max(0, size - 1 - draw(seed, 4)) if kind < 32 else draw(seed, size)
            here = plan.walks[searcher, kept]
            if ground.degree[here] == 0:
                break
            if kind % 4 == 0:
                there = ground.neighbours[here, draw(seed, ground.degree[here])]
                other = plan.place[there]
                if _at(plan, searcher, other) == there and abs(other - kept) > 1:
                    side = kind // 4 % 2
                    first, last = min(kept, other) + side, max(kept, other) - 1 + side
                    _reverse(
                        ground, plan, searcher, first, last, heat * math.log((1 + draw(seed, 9999)) / 1e4)
                    )
                continue
            resumed, added = min(size, kept + 1 + draw(seed, 4)), draw(seed, 4)
            growth = kept + 1 + added - resumed
            if growth > 0 and size - 1 + growth > budget + (0 if is_settling else SLACK):
                continue
            chain[1] = here
            for k in range(1, added + 1):
                chain[k + 1] = ground.neighbours[chain[k], draw(seed, ground.degree[chain[k]])]
            after = chain[added + 2] = _at(plan, searcher, resumed)
            if _are_joined(ground, chain[added + 1], after) if after >= 0 else not plan.has_end[searcher]:
                price = prices[searcher] * (1 + 0.01 * min(max(size - 1 - budget, -SLACK), SLACK))
                least = growth * price + heat * math.log((1 + draw(seed, 9999)) / 1e4)
                _replace(ground, plan, searcher, kept, resumed, chain, added, least)


def turn_losses(ground: Ground, walk: list[int]) -> float:
    east, north = ground.east[walk], ground.north[walk]
    chords = (east[2:] - east[:-2]) ** 2 + 3 * (north[2:] - north[:-2]) ** 2
    return float(ground.gain[walk[1:-1]] @ np.select([chords < 12, chords < 16], [_SHARP_TURN, _GENTLE_TURN]))
