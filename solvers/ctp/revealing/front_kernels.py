"""Kernels of the bound by a moving front. The vertices have ranks, and the goal has the highest.

A vertex's *onward* edges lead to higher ranks. A traveler who reaches a higher rank than before is at the
*front*, and is shown every edge that has an end of that rank or less.
"""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.ctp.planners.repair_kernels import drop_least, push
from snowbound.solvers.ctp.revealing.kernels import Town
from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, kernel, stopped


class Ranking(NamedTuple):
    rank: Ints
    order: Ints
    """The vertices by rank."""
    nearest: Floats
    """Each vertex's distance to the goal if every road is open."""
    to_go: Floats
    """An estimate of the cost that follows an arrival at the front. Any finite numbers give a valid bound."""
    most: float
    """No estimate is higher."""
    needs_route: bool
    """Whether a weather with no route costs nothing. Roads are then two-way."""


class Labels(NamedTuple):
    """A vertex's `walked` holds if its `stamp` is that of the latest search, `counts[0]`."""

    walked: Floats
    stamp: Ints
    keys: Floats
    heap: Ints
    counts: Ints
    """The searches made, and the vertices that they took up."""

    @classmethod
    def blank(cls, town: Town) -> "Labels":
        vertices = len(town.leaving.first) - 1
        room = len(town.leaving.arcs) + vertices + 2
        stamp, heap, counts = (np.zeros(size, np.int64) for size in (vertices, room, 2))
        return cls(np.zeros(vertices), stamp, np.zeros(room), heap, counts)


class Outlook(NamedTuple):
    """What follows a step to each vertex beyond the front, which is at least its `guess` plus `margin`."""

    cost: Floats
    guess: Floats
    margin: float
    most: float
    takes_onward_edges: bool


@kernel
def _way_on(town: Town, rank: Ints, weather: Bools, source: int, outlook: Outlook, labels: Labels) -> float:
    """The least cost of a way over the front that is at `source`, with what follows. It is A* by `guess`."""
    first, arcs, length, _ = town.leaving
    walked, stamp, keys, heap, counts = labels
    counts[0] += 1
    least, front, search, size = outlook.most, rank[source], counts[0], 1
    walked[source], stamp[source], keys[0], heap[0] = 0.0, search, -np.inf, source
    while size and keys[0] + outlook.margin < least:
        key, at, size = keys[0], heap[0], size - 1
        drop_least(keys, heap, size)
        if key > walked[at] + outlook.guess[at]:
            continue
        counts[1] += 1
        for row in range(first[at], first[at + 1]):
            far, arc = arcs[row, 0], arcs[row, 1]
            if not weather[arc >> 1]:
                continue
            reached = walked[at] + length[arc]
            if rank[far] > front:
                if at != source or outlook.takes_onward_edges:
                    least = min(least, reached + outlook.cost[far])
            elif (stamp[far] != search or reached < walked[far]) and size < len(heap):
                walked[far], stamp[far] = reached, search
                push(keys, heap, size, reached + outlook.guess[far], far)
                size += 1
    return float(least)


@kernel
def _way_round(town: Town, ranking: Ranking, weather: Bools, at: int, labels: Labels) -> float:
    """The estimated cost without the onward edges of `at`, on whose states it does not depend."""
    first, arcs = town.leaving.first, town.leaving.arcs
    margin = ranking.most
    for row in range(first[at], first[at + 1]):
        if ranking.rank[arcs[row, 0]] > ranking.rank[at]:
            margin = min(margin, ranking.to_go[arcs[row, 0]] - ranking.nearest[arcs[row, 0]])
    outlook = Outlook(ranking.to_go, ranking.nearest, margin * (margin < ranking.most), ranking.most, False)
    return _way_on(town, ranking.rank, weather, at, outlook, labels)


@kernel
def _onward(town: Town, ranking: Ranking, at: int) -> tuple[Ints, Floats]:
    """The rows of the onward arcs, best first, and the estimated cost by each."""
    first, arcs, length, _ = town.leaving
    rows, costs, count = np.zeros(first[at + 1] - first[at], np.int64), np.zeros(first[at + 1] - first[at]), 0
    for row in range(first[at], first[at + 1]):
        if ranking.rank[arcs[row, 0]] > ranking.rank[at]:
            place, cost = count, length[arcs[row, 1]] + ranking.to_go[arcs[row, 0]]
            while place and costs[place - 1] > cost:
                rows[place], costs[place], place = rows[place - 1], costs[place - 1], place - 1
            rows[place], costs[place], count = row, cost, count + 1
    return rows[:count], costs[:count]


@kernel
def _expected(town: Town, rows: Ints, costs: Floats, way_round: float, leads: Bools) -> tuple[float, float]:
    """Over the states of the onward edges: the mean cost times the chance of a route, and that chance.

    There is a route if an open edge `leads` to the goal, or if the last entry says that the way round does.
    """
    total, chance, all_blocked = 0.0, 0.0, 1.0
    for place in range(len(rows)):
        p_open, no_route = (
            town.p_open[town.leaving.arcs[rows[place], 1] >> 1],
            1.0 - (leads[place] | leads[-1]),
        )
        for later in range(place + 1, len(rows) if no_route else 0):
            no_route *= 1 - leads[later] * town.p_open[town.leaving.arcs[rows[later], 1] >> 1]
        share = all_blocked * p_open * (1 - no_route)
        total, chance = total + share * min(costs[place], way_round), chance + share
        all_blocked *= 1 - p_open
    return total + all_blocked * leads[-1] * way_round, chance + all_blocked * leads[-1]


@kernel
def estimate_to_go(town: Town, ranking: Ranking, weathers: Bools, labels: Labels, flag: Flag) -> None:
    """Fill in `to_go`, from the goal back to the start, as a mean over these weathers."""
    for rank in range(len(ranking.order) - 2, ranking.rank[town.start] - 1, -1):
        if stopped(flag):
            return
        at, total, chance = ranking.order[rank], 0.0, 0.0
        rows, costs = _onward(town, ranking, at)
        leads = np.ones(len(rows) + 1, np.bool_)
        for sample in range(len(weathers)):
            way_round = _way_round(town, ranking, weathers[sample], at, labels)
            leads[-1] = way_round < ranking.most or not ranking.needs_route
            more, likelier = _expected(town, rows, costs, way_round, leads)
            total, chance = total + more, chance + likelier
        ranking.to_go[at] = total / chance if chance > 0 else ranking.most


@kernel
def _clearances(town: Town, ranking: Ranking, weather: Bools, stack: Ints) -> Ints:
    """For each vertex, the highest rank that some open route to the goal never falls below; or else -1."""
    first, arcs = town.leaving.first, town.leaving.arcs
    clearance = np.full(len(ranking.order), -1, np.int64)
    for rank in range(len(clearance) - 1, -1, -1):
        at = ranking.order[rank]
        is_joined = at == town.leaving.goal
        for row in range(first[at], first[at + 1]):
            is_joined |= weather[arcs[row, 1] >> 1] and clearance[arcs[row, 0]] >= 0
        if is_joined:
            clearance[at], stack[0], height = rank, at, 1
            while height:
                at, height = stack[height - 1], height - 1
                for row in range(first[at], first[at + 1]):
                    far = arcs[row, 0]
                    if weather[arcs[row, 1] >> 1] and clearance[far] < 0 and ranking.rank[far] > rank:
                        clearance[far], stack[height], height = rank, far, height + 1
    return clearance


@kernel
def _leads_on(
    town: Town, rank: Ints, weather: Bools, clearance: Ints, ends: tuple[int, int], labels: Labels
) -> bool:
    """Whether the first of `ends` has a route to the goal without the onward edges of the second."""
    first, arcs, (source, shunned) = town.leaving.first, town.leaving.arcs, ends
    stamp, queue, front = labels.stamp, labels.heap, rank[shunned]
    labels.counts[0] += 1
    stamp[source], queue[0], done, size = labels.counts[0], source, 0, 1
    while done < size:
        at, done = queue[done], done + 1
        if clearance[at] > front:
            return True
        for row in range(first[at], first[at + 1]):
            far = arcs[row, 0]
            is_onward = min(rank[at], rank[far]) == front
            if weather[arcs[row, 1] >> 1] and not is_onward and stamp[far] != labels.counts[0]:
                stamp[far], queue[size], size = labels.counts[0], far, size + 1
    return False


@kernel
def _luck(town: Town, ranking: Ranking, weather: Bools, clearance: Ints, at: int, labels: Labels) -> float:
    """By how much the states of its onward edges lower the estimate at a vertex. On average that is zero."""
    arcs, (rows, costs) = town.leaving.arcs, _onward(town, ranking, at)
    if not len(rows):
        return 0.0
    leads = np.ones(len(rows) + 1, np.bool_)
    if ranking.needs_route and not _leads_on(town, ranking.rank, weather, clearance, (at, at), labels):
        leads[-1] = False
        for place in range(len(rows)):
            ends = arcs[rows[place], 0], at
            leads[place] = _leads_on(town, ranking.rank, weather, clearance, ends, labels)
    found = way_round = _way_round(town, ranking, weather, at, labels)
    for place in range(len(rows)):
        if weather[arcs[rows[place], 1] >> 1]:
            found = min(found, costs[place])
    total, chance = _expected(town, rows, costs, way_round, leads)
    return total / chance - found


@kernel
def _spread_back(
    town: Town, ranking: Ranking, weather: Bools, front: int, outlook: Outlook, labels: Labels
) -> None:
    """Make every `guess` exact, for a traveler whose front has this rank."""
    first, arcs, length, _ = town.entering
    guess, keys, heap, size = outlook.guess, labels.keys, labels.heap, 0
    for vertex in range(len(guess)):
        guess[vertex] = outlook.cost[vertex] if ranking.rank[vertex] > front else town.give_up
    for vertex in ranking.order[front + 1 :]:
        is_at_the_front = False
        for row in range(first[vertex], first[vertex + 1]):
            is_at_the_front |= ranking.rank[arcs[row, 0]] <= front
        if is_at_the_front:
            push(keys, heap, size, guess[vertex], vertex)
            size += 1
    while size:
        key, at, size = keys[0], heap[0], size - 1
        drop_least(keys, heap, size)
        for row in range(first[at], first[at + 1] if key == guess[at] else 0):
            far, arc = arcs[row, 0], arcs[row, 1]
            if weather[arc >> 1] and ranking.rank[far] <= front and key + length[arc] < guess[far]:
                guess[far] = key + length[arc]
                push(keys, heap, size, guess[far], far)
                size += 1


@kernel
def least_cost(town: Town, ranking: Ranking, weather: Bools, labels: Labels, flag: Flag) -> float:
    """What a clairvoyant traveler pays, who is charged the luck of each vertex at which it moves the front.

    It is infinite with no route, and not a number if the flag is raised.
    """
    vertices = len(ranking.order)
    cost, guess, margin, spread_at = np.zeros(vertices), np.zeros(vertices), 0.0, -vertices
    clearance = _clearances(town, ranking, weather, labels.heap) if ranking.needs_route else labels.heap
    for front in range(vertices - 2, ranking.rank[town.start] - 1, -1):
        if stopped(flag):
            return np.nan
        # The guesses go stale as the front recedes. Renewing them costs about as much as the searches since.
        if labels.counts[1] - spread_at >= vertices:
            _spread_back(town, ranking, weather, front, Outlook(cost, guess, 0.0, 0.0, True), labels)
            margin, spread_at = 0.0, labels.counts[1]
        at = ranking.order[front]
        cost[at] = np.inf
        if guess[at] < np.inf:
            outlook = Outlook(cost, guess, margin, town.give_up, True)
            cost[at] = _way_on(town, ranking.rank, weather, at, outlook, labels)
            cost[at] += _luck(town, ranking, weather, clearance, at, labels)
            margin = min(margin, cost[at] - guess[at])
    return float(cost[town.start])
