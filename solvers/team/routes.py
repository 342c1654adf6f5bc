"""Routes over a matrix of stops, each with one prize, and the moves that change them."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, draw, inlined, kernel, stopped
from snowbound.solvers.team.paths import FAR

FREE = -1
"""The route of a stop that is on none."""


class Task(NamedTuple):
    """Team orienteering. The stops with prizes come first, then each searcher's start and end."""

    lengths: Ints
    inward: Ints
    """The transpose of `lengths`."""
    prizes: Floats
    budgets: Ints
    near: Ints
    """For each stop with a prize, all such stops from the nearest on."""


class Routes(NamedTuple):
    """Route r is `stops[r, :sizes[r]]`, from a start to an end."""

    stops: Ints
    sizes: Ints
    spent: Ints
    route_of: Ints

    @classmethod
    def empty(cls, task: Task) -> "Routes":
        count, searchers = len(task.prizes), len(task.budgets)
        stops = np.zeros((searchers, count + 2), np.int64)
        stops[:, :2] = count + np.arange(2 * searchers).reshape(-1, 2)
        return cls(stops, np.full(searchers, 2), task.lengths[stops[:, 0], stops[:, 1]], np.full(count, FREE))


@inlined
def uniform(seed: Ints) -> float:
    """Above 0, and at most 1."""
    return (draw(seed, 2**20) + 1) / 2**20


@kernel
def copy_routes(target: Routes, source: Routes) -> None:
    for route in range(len(source.sizes)):
        target.sizes[route], target.spent[route] = source.sizes[route], source.spent[route]
        for position in range(source.sizes[route]):
            target.stops[route, position] = source.stops[route, position]
    for stop in range(len(source.route_of)):
        target.route_of[stop] = source.route_of[stop]


@inlined
def detour(lengths: Ints, before: int, stop: int, after: int) -> int:
    return int(lengths[before, stop] + lengths[stop, after] - lengths[before, after])


@inlined
def cheapest_place(task: Task, routes: Routes, route: int, stop: int) -> tuple[int, int]:
    """The least added length, and the stop to follow for it."""
    least, follows = 4 * FAR, routes.stops[route, 0]
    for position in range(routes.sizes[route] - 1):
        before, after = routes.stops[route, position], routes.stops[route, position + 1]
        added = task.inward[stop, before] + task.lengths[stop, after] - task.lengths[before, after]
        if added < least:
            least, follows = added, before
    return least, follows


@inlined
def insert(lengths: Ints, routes: Routes, route: int, stop: int, follows: int) -> int:
    """Returns the stop that comes next."""
    position = routes.sizes[route]
    while routes.stops[route, position - 1] != follows:
        routes.stops[route, position] = routes.stops[route, position - 1]
        position -= 1
    routes.stops[route, position], routes.route_of[stop] = stop, route
    routes.sizes[route] += 1
    routes.spent[route] += detour(lengths, follows, stop, routes.stops[route, position + 1])
    return int(routes.stops[route, position + 1])


@inlined
def remove(lengths: Ints, routes: Routes, route: int, position: int) -> None:
    stops = routes.stops
    stop = stops[route, position]
    routes.spent[route] -= detour(lengths, stops[route, position - 1], stop, stops[route, position + 1])
    routes.route_of[stop] = FREE
    routes.sizes[route] -= 1
    for later in range(position, routes.sizes[route]):
        stops[route, later] = stops[route, later + 1]


@inlined
def position_of(routes: Routes, stop: int) -> int:
    position = 1
    while routes.stops[routes.route_of[stop], position] != stop:
        position += 1
    return position


@inlined
def reverse(stops: Ints, first: int, last: int) -> None:
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first, last = first + 1, last - 1


@kernel
def two_opt(task: Task, routes: Routes, route: int) -> None:
    """Reverse stretches of a route while that shortens it, allowing for lengths that differ each way."""
    lengths, stops, size, improved = task.lengths, routes.stops[route], routes.sizes[route], True
    ahead, turning = np.zeros(size, np.int64), np.zeros(size, np.int64)
    while improved:
        improved, stale = False, True
        for first in range(1, size - 2):
            if stale:
                for step in range(size - 1):
                    ahead[step] = lengths[stops[step], stops[step + 1]]
                    turning[step + 1] = turning[step] + lengths[stops[step + 1], stops[step]] - ahead[step]
                stale = False
            before, head, fixed = stops[first - 1], stops[first], ahead[first - 1] + turning[first]
            for last in range(first + 1, size - 1):
                joins = lengths[before, stops[last]] + lengths[head, stops[last + 1]]
                change = joins - ahead[last] + turning[last] - fixed
                if change < 0:
                    reverse(stops, first, last)
                    routes.spent[route] += change
                    improved = stale = True
                    break


@kernel
def swap_tails(task: Task, routes: Routes, one: int, other: int) -> None:
    """Go on from stop `one` to `other`, which is on another route. Each route keeps its end."""
    pair = routes.route_of[one], routes.route_of[other]
    cuts = position_of(routes, one) + 1, position_of(routes, other)
    old = routes.stops[pair[0]].copy(), routes.stops[pair[1]].copy()
    sizes = routes.sizes[pair[0]], routes.sizes[pair[1]]
    for side in range(2):
        route, size = pair[side], cuts[side]
        for position in range(cuts[1 - side], sizes[1 - side] - 1):
            stop = old[1 - side][position]
            routes.stops[route, size], routes.route_of[stop] = stop, route
            size += 1
        routes.stops[route, size] = old[side][sizes[side] - 1]
        routes.sizes[route], routes.spent[route] = size + 1, 0
        for position in range(size):
            routes.spent[route] += task.lengths[
                routes.stops[route, position], routes.stops[route, position + 1]
            ]


@kernel
def trim(task: Task, routes: Routes, route: int, appeal: Floats) -> None:
    """Drop the stops with least appeal for their length, until the route is within its budget."""
    stops = routes.stops[route]
    while routes.spent[route] > task.budgets[route]:
        worst, most = 1, -1.0
        for position in range(1, routes.sizes[route] - 1):
            saved = detour(task.lengths, stops[position - 1], stops[position], stops[position + 1])
            if saved > most * appeal[stops[position]]:
                worst, most = position, saved / appeal[stops[position]]
        remove(task.lengths, routes, route, worst)


@kernel
def fill(task: Task, routes: Routes, appeal: Floats, stretch: float, changed: Bools) -> None:
    """Insert the stop with most appeal for its length, while one fits the budgets times 1 + `stretch`."""
    lengths, searchers = task.lengths, len(task.budgets)
    free = np.empty(len(appeal), np.int64)
    count = 0
    for stop in range(len(appeal)):
        if routes.route_of[stop] == FREE:
            free[count] = stop
            count += 1
    added, follows = np.empty((searchers, count), np.int64), np.empty((searchers, count), np.int64)
    for route in range(searchers):
        for slot in range(count):
            added[route, slot], follows[route, slot] = cheapest_place(task, routes, route, free[slot])
    while True:
        taker, taken, least = -1, -1, np.inf
        for route in range(searchers):
            room = task.budgets[route] + int(stretch * task.budgets[route]) - routes.spent[route]
            for slot in range(count):
                if added[route, slot] <= room and added[route, slot] < least * appeal[free[slot]]:
                    taker, taken, least = route, slot, added[route, slot] / appeal[free[slot]]
        if taker < 0:
            return
        stop, before = free[taken], follows[taker, taken]
        after = insert(lengths, routes, taker, stop, before)
        changed[taker] = True
        count -= 1
        free[taken] = free[count]
        for route in range(searchers):
            added[route, taken], follows[route, taken] = added[route, count], follows[route, count]
        for slot in range(count):
            other = free[slot]
            sooner = lengths[before, other] + task.inward[stop, other] - lengths[before, stop]
            later = lengths[stop, other] + task.inward[after, other] - lengths[stop, after]
            if min(sooner, later) <= added[taker, slot]:
                added[taker, slot] = min(sooner, later)
                follows[taker, slot] = before if sooner <= later else stop
            elif follows[taker, slot] == before:
                added[taker, slot], follows[taker, slot] = cheapest_place(task, routes, taker, other)


@inlined
def _wait(task: Task, routes: Routes, route: int) -> float:
    """The prize-weighted length walked until each stop, or infinity beyond the budget."""
    walked, wait = 0, 0.0
    for position in range(1, routes.sizes[route]):
        stop = routes.stops[route, position]
        walked += task.lengths[routes.stops[route, position - 1], stop]
        if stop < len(task.prizes):
            wait += task.prizes[stop] * walked
    routes.spent[route] = walked
    return wait if walked <= task.budgets[route] else np.inf


@kernel
def hasten(task: Task, routes: Routes, passes: int, flag: Flag) -> None:
    """Reverse stretches and move single stops, while that collects the same prizes sooner."""
    lengths, searchers = task.lengths, len(task.budgets)
    for _ in range(passes):
        improved = False
        for stop in range(len(task.prizes)):
            home = routes.route_of[stop]
            if home == FREE or stopped(flag):
                continue
            first, wait = position_of(routes, stop), _wait(task, routes, home)
            follows, taker = routes.stops[home, first - 1], home
            remove(lengths, routes, home, first)
            least = (wait - _wait(task, routes, home)) - 1e-12 * wait
            for route in range(searchers):
                without = _wait(task, routes, route)
                for position in range(routes.sizes[route] - 1):
                    insert(lengths, routes, route, stop, routes.stops[route, position])
                    more = _wait(task, routes, route) - without
                    if more < least:
                        least, taker, follows, improved = more, route, routes.stops[route, position], True
                    remove(lengths, routes, route, position + 1)
            insert(lengths, routes, taker, stop, follows)
            first, wait = position_of(routes, stop), _wait(task, routes, taker)
            for last in range(first + 1, routes.sizes[taker] - 1):
                reverse(routes.stops[taker], first, last)
                if _wait(task, routes, taker) < wait * (1 - 1e-12):
                    improved = True
                    break
                reverse(routes.stops[taker], first, last)
            _wait(task, routes, taker)
        if not improved:
            return
