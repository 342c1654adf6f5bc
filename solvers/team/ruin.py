"""Ruin and recreate under annealing, after the string removals of Christiaens and Vanden Berghe (2020)."""

import math
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, draw, kernel, stopped
from snowbound.solvers.team.routes import (
    FREE,
    Routes,
    Task,
    cheapest_place,
    copy_routes,
    fill,
    insert,
    position_of,
    remove,
    swap_tails,
    trim,
    two_opt,
    uniform,
)


class Schedule(NamedTuple):
    """The temperature falls geometrically from `hot` to `cold`. Length is charged at `price`."""

    rounds: int
    hot: float
    cold: float
    price: float
    seed: Ints


@kernel
def anneal(task: Task, schedule: Schedule, best: Routes, flag: Flag) -> float:
    """Improve `best` in place, and return its prize."""
    current = Routes(best.stops.copy(), best.sizes.copy(), best.spent.copy(), best.route_of.copy())
    trial = Routes(best.stops.copy(), best.sizes.copy(), best.spent.copy(), best.route_of.copy())
    seed, searchers = schedule.seed, len(task.budgets)
    appeal, changed = task.prizes.copy(), np.zeros(searchers, np.bool_)
    most, score = _prize(task, best), -np.inf
    for done in range(schedule.rounds):
        if stopped(flag):
            break
        noise, squared = uniform(seed), draw(seed, 3) == 0
        for stop in range(len(appeal)):
            prize = task.prizes[stop]
            appeal[stop] = (prize * prize if squared else prize) * (1 + noise * (uniform(seed) - 0.5) * 1.6)
        _ruin(task, trial, appeal, changed, seed)
        _repair(task, trial, appeal, changed)
        fill(task, trial, appeal, 0.06 * uniform(seed) * draw(seed, 2), changed)
        if _repair(task, trial, task.prizes, changed):
            fill(task, trial, task.prizes, 0.0, changed)
        prize = _prize(task, trial)
        if prize > most:
            most = prize
            copy_routes(best, trial)
        for route in range(searchers):
            prize -= schedule.price * trial.spent[route]
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** (done / schedule.rounds)
        if prize > score + temperature * math.log(uniform(seed)):
            score = prize
            copy_routes(current, trial)
        else:
            copy_routes(trial, current)
    return most


@kernel
def _prize(task: Task, routes: Routes) -> float:
    total = 0.0
    for stop in range(len(task.prizes)):
        if routes.route_of[stop] != FREE:
            total += task.prizes[stop]
    return total


@kernel
def _repair(task: Task, routes: Routes, appeal: Floats, changed: Bools) -> bool:
    """Shorten the changed routes and bring them within their budgets. Whether that freed any length."""
    freed = False
    for route in range(len(changed)):
        if changed[route]:
            before, changed[route] = routes.spent[route], False
            two_opt(task, routes, route)
            trim(task, routes, route, appeal)
            if routes.spent[route] < before:
                freed = True
    return freed


@kernel
def _ruin(task: Task, routes: Routes, appeal: Floats, changed: Bools, seed: Ints) -> None:
    """Around a random stop: force free stops in, swap two routes' tails, or remove strings."""
    count, searchers = len(appeal), len(changed)
    centre, kind = draw(seed, count), draw(seed, 10)
    if kind < 2:
        route, wanted = draw(seed, searchers), 1 + draw(seed, 5)
        start, end = routes.stops[route, 0], routes.stops[route, routes.sizes[route] - 1]
        for stop in task.near[centre][:12]:
            reachable = task.lengths[start, stop] + task.lengths[stop, end] <= task.budgets[route]
            if wanted and reachable and routes.route_of[stop] != route:
                if routes.route_of[stop] != FREE:
                    remove(task.lengths, routes, routes.route_of[stop], position_of(routes, stop))
                insert(task.lengths, routes, route, stop, cheapest_place(task, routes, route, stop)[1])
                appeal[stop] *= 100
                wanted, changed[route] = wanted - 1, True
        return
    if kind < 4 and routes.route_of[centre] != FREE:
        for stop in task.near[centre]:
            route = routes.route_of[stop]
            if route != FREE and route != routes.route_of[centre] and draw(seed, 2):
                changed[route] = changed[routes.route_of[centre]] = True
                swap_tails(task, routes, centre, stop)
                break
    strings, longest = 1 + draw(seed, 3), 30 if draw(seed, 10) == 0 else 7
    shunned = draw(seed, 3) == 0
    for stop in task.near[centre]:
        route = routes.route_of[stop]
        if route == FREE:
            continue
        size = 1 + draw(seed, min(longest, routes.sizes[route] - 2))
        first = min(max(1, position_of(routes, stop) - draw(seed, size)), routes.sizes[route] - 1 - size)
        for _ in range(size):
            if shunned:
                appeal[routes.stops[route, first]] *= 0.2
            remove(task.lengths, routes, route, first)
        strings -= 1
        if not strings:
            return
