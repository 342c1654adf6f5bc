"""Whole journeys on a large road map, and the decisions that they are made of.

A decision depends only on where the traveler is and what it knows, so a follower repeats a simulation.
"""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.ctp.planners.repair_kernels import (
    BLOCKED,
    CUTS,
    EDGE,
    FAR,
    NEXT,
    NO_WEATHER,
    OPEN,
    SEARCHES,
    SIGHTS,
    STAMP,
    UNKNOWN,
    VIA,
    Guide,
    Mind,
    Streets,
    drop_least,
    is_clear,
    is_open_in,
    note_blocked,
    push,
    repair,
    search,
    trace,
    whole_route,
)
from snowbound.solvers.kernel import Bools, Floats, Ints, inlined, kernel

_MOVES = 6
_ROUND = 16
_DROP, _SWITCH = 1.5, 1.5
"""In standard errors: how far behind the guide's move another is dropped, and how far ahead it is taken."""


class Foresight(NamedTuple):
    """Moves within `margin` of the guide's are tried in these `weathers`, until `horizon` nearer the goal."""

    weathers: Ints
    margin: float
    horizon: float
    is_clairvoyant: bool


@inlined
def _has_news(first: Ints, arcs: Ints, mind: Mind, at: int) -> bool:
    arc = first[at]
    while arc < first[at + 1] and mind.state[arcs[arc, EDGE]] != UNKNOWN:
        arc += 1
    return bool(arc < first[at + 1])


@kernel
def imagine(streets: Streets, guide: Guide, mind: Mind, at: int, weather: int, floor: float) -> float:
    """The cost of following the guide in a weather, which from `floor` on is the guide's own estimate.

    It is infinite if there is no route and no giving up. The mind is left as it was.
    """
    first, arcs, tree = streets.first, streets.arcs, guide.tree
    state, counts, cuts, sights, path = mind.state, mind.counts, mind.cuts, mind.sights, mind.path
    known, old_cuts = counts[SIGHTS], counts[CUTS]
    walked, seen, step, steps = 0.0, known, 0, -1
    while at != streets.goal:
        if guide.distance[at] <= floor and is_clear(tree, cuts, counts[CUTS], at):
            walked += guide.distance[at]
            break
        before = seen
        for arc in range(first[at], first[at + 1]):
            edge = arcs[arc, EDGE]
            if state[edge] == UNKNOWN:
                state[edge], sights[seen], seen = OPEN, edge, seen + 1
                if not is_open_in(weather, edge, streets.p_open[edge]):
                    state[edge] = BLOCKED
                    note_blocked(arcs, tree, cuts, counts, arc)
        if seen > before or steps < 0:
            end = repair(streets, guide, mind, at, NO_WEATHER, np.inf)
            if end < 0:
                walked += streets.give_up
                break
            step, steps = 0, trace(arcs, mind.marks, path, end)
        arc = path[step] if step < steps else tree[at, NEXT]
        walked, at, step = walked + streets.length[arc], arcs[arc, FAR], step + 1
    for sight in range(known, seen):
        state[sights[sight]] = UNKNOWN
    counts[CUTS] = old_cuts
    return walked


@kernel
def imagine_all(streets: Streets, guide: Guide, mind: Mind, at: int, weathers: Ints) -> Floats:
    costs = np.zeros(len(weathers))
    for row in range(len(weathers)):
        costs[row] = imagine(streets, guide, mind, at, weathers[row], -1.0)
    return costs


@kernel
def _frontier(streets: Streets, guide: Guide, mind: Mind, source: int, most: float, targets: Ints) -> int:
    """Add to `targets[0]` the most promising vertices with news that open edges lead to, and count all."""
    first, arcs = streets.first, streets.arcs
    label, marks, keys, heap = mind.label, mind.marks, mind.keys, mind.heap
    mind.counts[SEARCHES] += 2
    met, size, count = mind.counts[SEARCHES], 1, 1
    label[source], marks[source, STAMP], marks[source, VIA], keys[0], heap[0] = 0.0, met, -1, 0.0, source
    while size and count < len(targets):
        at, size = heap[0], size - 1
        drop_least(keys, heap, size)
        if marks[at, STAMP] > met:
            continue
        marks[at, STAMP] = met + 1
        if at == streets.goal or _has_news(first, arcs, mind, at):
            if at != targets[0]:
                targets[count], count = at, count + 1
            continue
        for arc in range(first[at], first[at + 1]):
            far, reached = arcs[arc, FAR], label[at] + streets.length[arc]
            is_nearer = marks[far, STAMP] < met or (marks[far, STAMP] == met and reached < label[far])
            if is_nearer and mind.state[arcs[arc, EDGE]] == OPEN and reached + guide.distance[far] <= most:
                label[far], marks[far, STAMP], marks[far, VIA] = reached, met, arc
                push(keys, heap, size, reached + guide.distance[far], far)
                size += 1
    return count


@kernel
def _guided_move(streets: Streets, guide: Guide, mind: Mind, at: int) -> tuple[int, float]:
    """The guide's way to the next news, as so many arcs of `mind.path`, and its estimate of the journey."""
    end = search(streets, guide, mind, at, NO_WEATHER, np.inf)
    if end < 0:
        return -1, np.inf
    steps, step = trace(streets.arcs, mind.marks, mind.path, end), 0
    while at != streets.goal and not _has_news(streets.first, streets.arcs, mind, at):
        if step >= steps:
            mind.path[step] = guide.tree[at, NEXT]
        at, step = streets.arcs[mind.path[step], FAR], step + 1
    return step, mind.label[end] + guide.distance[end]


@kernel
def _race(
    streets: Streets, guide: Guide, mind: Mind, ahead: Foresight, targets: Ints, lengths: Floats
) -> int:
    """The best move in the same weathers. The first is the guide's; one of infinite length is out."""
    floor = guide.distance[targets[0]] - ahead.horizon
    costs, sums, squares = np.zeros(len(targets)), np.zeros(len(targets)), np.zeros(len(targets))
    rows, best = 0, 0
    for row in range(len(ahead.weathers)):
        racing, has_route, weather = 0, True, ahead.weathers[row]
        for move in range(1, len(targets)):
            racing += lengths[move] < np.inf
        if not racing:
            return 0
        for move in range(len(targets)):
            if has_route and lengths[move] < np.inf:
                if ahead.is_clairvoyant:
                    end = search(streets, guide, mind, targets[move], weather, floor)
                    rest = mind.label[end] + guide.distance[end] if end >= 0 else streets.give_up
                else:
                    rest = imagine(streets, guide, mind, targets[move], weather, floor)
                costs[move], has_route = lengths[move] + rest, rest < np.inf
        if not has_route:
            continue
        rows, best, least = rows + 1, 0, 0.0
        for move in range(1, len(targets)):
            if lengths[move] < np.inf:
                sums[move] += costs[move] - costs[0]
                squares[move] += (costs[move] - costs[0]) ** 2
                mean = sums[move] / rows
                error = np.sqrt(max(0.0, squares[move] / rows - mean * mean) / rows)
                if rows % _ROUND == 0 and mean >= _DROP * error:
                    lengths[move] = np.inf
                elif rows > 1 and mean + _SWITCH * error < least:
                    best, least = move, mean + _SWITCH * error
    return best


@kernel
def decide(streets: Streets, guide: Guide, mind: Mind, ahead: Foresight, at: int) -> int:
    """Write the next move into `mind.path`, and count its arcs; -1 ends the journey here."""
    steps, estimate = _guided_move(streets, guide, mind, at)
    if steps < 0:
        return -1
    targets, lengths = np.zeros(_MOVES, np.int64), np.zeros(_MOVES)
    targets[0] = streets.arcs[mind.path[steps - 1], FAR]
    for step in range(steps):
        lengths[0] += streets.length[mind.path[step]]
    most = estimate + ahead.margin
    count = _frontier(streets, guide, mind, at, most, targets)
    if count == 1:
        return steps
    for move in range(1, count):
        lengths[move] = mind.label[targets[move]]
    for move in range(1, count):
        end = search(streets, guide, mind, targets[move], NO_WEATHER, np.inf)
        if end < 0 or lengths[move] + mind.label[end] + guide.distance[end] > most:
            lengths[move] = np.inf
    chosen = _race(streets, guide, mind, ahead, targets[:count], lengths[:count])
    if chosen == 0:
        return _guided_move(streets, guide, mind, at)[0]
    _frontier(streets, guide, mind, at, most, targets)
    return trace(streets.arcs, mind.marks, mind.path, targets[chosen])


@kernel
def look_ahead(
    streets: Streets, guide: Guide, mind: Mind, ahead: Foresight, at: int, blocked: Bools
) -> tuple[float, bool, float]:
    """A journey by `decide`: the length walked, whether it arrives, and the chance of what it read."""
    arcs, walked, chance = streets.arcs, 0.0, 1.0
    while at != streets.goal:
        for arc in range(streets.first[at], streets.first[at + 1]):
            edge = arcs[arc, EDGE]
            if mind.state[edge] == UNKNOWN:
                mind.state[edge] = BLOCKED if blocked[edge] else OPEN
                chance *= 1 - streets.p_open[edge] if blocked[edge] else streets.p_open[edge]
                if blocked[edge]:
                    note_blocked(arcs, guide.tree, mind.cuts, mind.counts, arc)
        steps = decide(streets, guide, mind, ahead, at)
        if steps < 0:
            break
        for step in range(steps):
            walked, at = walked + streets.length[mind.path[step]], arcs[mind.path[step], FAR]
    return walked, at == streets.goal, chance


@kernel
def keep_to_route(
    streets: Streets, guide: Guide, mind: Mind, at: int, blocked: Bools
) -> tuple[float, bool, float]:
    """The optimistic journey, as `look_ahead` gives it. It reads only the edges of its route, in order."""
    arcs, path, walked, chance = streets.arcs, mind.path, 0.0, 1.0
    seen_blocked = np.zeros(len(blocked), np.bool_)
    step, steps, is_in_doubt = 0, whole_route(streets, guide, mind, at), False
    while step < steps:
        for arc in range(streets.first[at], streets.first[at + 1]):
            if blocked[arcs[arc, EDGE]]:
                seen_blocked[arcs[arc, EDGE]] = is_in_doubt = True
        barred = step if is_in_doubt else steps
        while barred < steps and not seen_blocked[arcs[path[barred], EDGE]]:
            barred += 1
        is_in_doubt = barred < steps
        arc = path[barred if is_in_doubt else step]
        edge = arcs[arc, EDGE]
        if is_in_doubt:
            mind.state[edge], chance = BLOCKED, chance * (1 - streets.p_open[edge])
            note_blocked(arcs, guide.tree, mind.cuts, mind.counts, arc)
            step, steps = 0, whole_route(streets, guide, mind, at)
        else:
            chance *= streets.p_open[edge]
            walked, at, step = walked + streets.length[arc], arcs[arc, FAR], step + 1
    return walked, at == streets.goal, chance
