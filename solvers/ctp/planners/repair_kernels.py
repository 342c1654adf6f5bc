"""Shortest routes on a large road map: one tree towards the goal, repaired near the roads found blocked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.solvers.kernel import Floats, Ints, inlined, kernel

UNKNOWN, OPEN, BLOCKED = 0, 1, 2
FAR, EDGE, TWIN = 0, 1, 2
"""The columns of `Streets.arcs`."""
NEXT, ENTER, LEAVE = 0, 1, 2
"""The columns of `Guide.tree`."""
STAMP, VIA = 0, 1
"""The columns of `Mind.marks`."""
SEARCHES, CUTS, SIGHTS = 0, 1, 2
"""The entries of `Mind.counts`."""
NO_WEATHER = -1


class Streets(NamedTuple):
    """The arcs at `v` are the rows `first[v]` to `first[v + 1]` of `arcs`: far end, edge, and opposite arc.

    An arc against a one-way street has infinite `length`, since its edge is seen all the same.
    `give_up` is infinite where the traveler may not.
    """

    first: Ints
    arcs: Ints
    length: Floats
    p_open: Floats
    goal: int
    give_up: float


class Guide(NamedTuple):
    """Each vertex's `distance` to the goal before anything is seen, when an unseen arc has this `cost`.

    `tree` holds a vertex's next arc, and the interval that its subtree takes in a depth-first order.
    """

    cost: Floats
    distance: Floats
    tree: Ints
    is_penalised: bool


class Mind(NamedTuple):
    """One traveler's knowledge and working memory.

    `cuts` lists the vertices whose arc in the tree is blocked, and `sights` the edges in the order seen.
    """

    state: NDArray[np.int8]
    cuts: Ints
    sights: Ints
    counts: Ints
    label: Floats
    marks: Ints
    keys: Floats
    heap: Ints
    path: Ints

    @classmethod
    def blank(cls, streets: Streets) -> "Mind":
        vertices, room = len(streets.first) - 1, len(streets.arcs) + 2
        return cls(
            np.where(streets.p_open < 1, UNKNOWN, OPEN).astype(np.int8),
            np.empty(vertices, np.int64),
            np.empty(len(streets.p_open), np.int64),
            np.zeros(3, np.int64),
            np.empty(vertices),
            np.zeros((vertices, 2), np.int64),
            np.empty(room),
            np.empty(room, np.int64),
            np.empty(2 * vertices, np.int64),
        )


@inlined
def is_open_in(key: int, edge: int, p_open: float) -> bool:
    """A weather that is never written down: an edge's state is a hash of the weather's key and the edge."""
    mixed = key ^ (edge * 0x9E3779B1 & 0xFFFFFFFF)
    mixed = (mixed >> 16 ^ mixed) * 0x45D9F3B & 0xFFFFFFFF
    mixed = (mixed >> 16 ^ mixed) * 0x45D9F3B & 0xFFFFFFFF
    return (mixed >> 16 ^ mixed) < p_open * 4294967296.0


@inlined
def push(keys: Floats, heap: Ints, size: int, key: float, vertex: int) -> None:
    """Add to a binary heap that holds `size` entries."""
    while size and keys[(size - 1) >> 1] > key:
        parent = (size - 1) >> 1
        keys[size], heap[size], size = keys[parent], heap[parent], parent
    keys[size], heap[size] = key, vertex


@inlined
def drop_least(keys: Floats, heap: Ints, left: int) -> None:
    """Take the first entry from a binary heap, which leaves `left` entries."""
    key, last, place = keys[left], heap[left], 0
    while 2 * place + 1 < left:
        child = 2 * place + 1
        child += child + 1 < left and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[place], heap[place], place = keys[child], heap[child], child
    keys[place], heap[place] = key, last


@kernel
def grow_tree(streets: Streets, guide: Guide, mind: Mind) -> None:
    """Fill in the guide from its costs, by Dijkstra's algorithm."""
    first, arcs, distance, tree = streets.first, streets.arcs, guide.distance, guide.tree
    keys, heap, order = mind.keys, mind.heap, mind.path
    for vertex in range(len(distance)):
        distance[vertex], tree[vertex, NEXT], tree[vertex, ENTER], tree[vertex, LEAVE] = np.inf, -1, -1, 1
    distance[streets.goal], keys[0], heap[0], size, settled = 0.0, 0.0, streets.goal, 1, 0
    while size:
        key, at, size = keys[0], heap[0], size - 1
        drop_least(keys, heap, size)
        if key > distance[at]:
            continue
        order[settled], settled = at, settled + 1
        for arc in range(first[at], first[at + 1]):
            far, inward = arcs[arc, FAR], arcs[arc, TWIN]
            if key + guide.cost[inward] < distance[far]:
                distance[far], tree[far, NEXT] = key + guide.cost[inward], inward
                push(keys, heap, size, distance[far], far)
                size += 1
    # LEAVE holds a subtree's size at first, and then the next free place in its interval.
    for place in range(settled - 1, 0, -1):
        tree[arcs[tree[order[place], NEXT], FAR], LEAVE] += tree[order[place], LEAVE]
    tree[streets.goal, ENTER], tree[streets.goal, LEAVE] = 0, 1
    for place in range(1, settled):
        at = order[place]
        parent = arcs[tree[at, NEXT], FAR]
        tree[at, ENTER] = tree[parent, LEAVE]
        tree[parent, LEAVE] += tree[at, LEAVE]
        tree[at, LEAVE] = tree[at, ENTER] + 1


@inlined
def is_clear(tree: Ints, cuts: Ints, count: int, vertex: int) -> bool:
    """Whether the tree's route from this vertex avoids every edge that is known to be blocked."""
    place = tree[vertex, ENTER]
    while count and not tree[cuts[count - 1], ENTER] <= place < tree[cuts[count - 1], LEAVE]:
        count -= 1
    return count == 0


@inlined
def note_blocked(arcs: Ints, tree: Ints, cuts: Ints, counts: Ints, arc: int) -> None:
    """Record the subtree, if any, that the edge of this arc cuts off."""
    for side in (arc, arcs[arc, TWIN]):
        tail = arcs[arcs[side, TWIN], FAR]
        if tree[tail, NEXT] == side:
            cuts[counts[CUTS]] = tail
            counts[CUTS] += 1


@inlined
def repair(streets: Streets, guide: Guide, mind: Mind, source: int, weather: int, floor: float) -> int:
    """A* from `source` to the first vertex from which the tree is clear; -1 if giving up is better.

    That vertex must be the goal, or at most `floor` from it. The key of a `weather` shows all its edges.
    """
    first, arcs, distance, state = streets.first, streets.arcs, guide.distance, mind.state
    label, marks, keys, heap = mind.label, mind.marks, mind.keys, mind.heap
    mind.counts[SEARCHES] += 2
    met, size, end = mind.counts[SEARCHES], 1, -1
    label[source], marks[source, STAMP], marks[source, VIA], keys[0], heap[0] = 0.0, met, -1, 0.0, source
    while size:
        at, size = heap[0], size - 1
        drop_least(keys, heap, size)
        if marks[at, STAMP] > met:
            continue
        marks[at, STAMP] = met + 1
        # The edges at the source have been seen, so their penalties no longer hold.
        may_end = (
            distance[at] <= floor and distance[at] < np.inf and not (at == source and guide.is_penalised)
        )
        if at == streets.goal or (may_end and is_clear(guide.tree, mind.cuts, mind.counts[CUTS], at)):
            end = at if label[at] + distance[at] <= streets.give_up else -1
            break
        for arc in range(first[at], first[at + 1]):
            far, edge = arcs[arc, FAR], arcs[arc, EDGE]
            if state[edge] == BLOCKED or marks[far, STAMP] > met:
                continue
            reached = label[at] + (streets.length[arc] if state[edge] == OPEN else guide.cost[arc])
            key = reached + distance[far]
            if key == np.inf or key > streets.give_up or (marks[far, STAMP] == met and reached >= label[far]):
                continue
            if weather < 0 or state[edge] == OPEN or is_open_in(weather, edge, streets.p_open[edge]):
                label[far], marks[far, STAMP], marks[far, VIA] = reached, met, arc
                push(keys, heap, size, key, far)
                size += 1
    return end


@kernel
def search(streets: Streets, guide: Guide, mind: Mind, source: int, weather: int, floor: float) -> int:
    """`repair`, for the callers that need no copy of their own."""
    return repair(streets, guide, mind, source, weather, floor)


@inlined
def trace(arcs: Ints, marks: Ints, path: Ints, end: int) -> int:
    """Write the last search's arcs to `end` into `path`, in order, and count them."""
    steps, at = 0, end
    while marks[at, VIA] >= 0:
        steps, at = steps + 1, arcs[arcs[marks[at, VIA], TWIN], FAR]
    for step in range(steps - 1, -1, -1):
        path[step], end = marks[end, VIA], arcs[arcs[marks[end, VIA], TWIN], FAR]
    return steps


@kernel
def whole_route(streets: Streets, guide: Guide, mind: Mind, source: int) -> int:
    """Write the best route that may be open into `mind.path`, and count its arcs; -1 if there is none."""
    at = search(streets, guide, mind, source, NO_WEATHER, np.inf)
    if at < 0:
        return -1
    steps = trace(streets.arcs, mind.marks, mind.path, at)
    while at != streets.goal:
        mind.path[steps] = guide.tree[at, NEXT]
        at, steps = streets.arcs[mind.path[steps], FAR], steps + 1
    return steps


@kernel
def regrets(streets: Streets, guide: Guide, mind: Mind, reach: float) -> Floats:
    """For each arc within `reach` of the goal, the expected loss from finding it blocked when it is needed.

    An arc is needed when the better ones from its vertex are blocked.
    """
    arcs, state, found = streets.arcs, mind.state, np.zeros(len(streets.length))
    for at in range(len(guide.distance)):
        arc, barred, through = guide.tree[at, NEXT], 0, guide.distance[at]
        if arc < 0 or through > reach:
            continue
        mind.cuts[0], mind.counts[CUTS] = at, 1
        while arc >= 0 and state[arcs[arc, EDGE]] == UNKNOWN:
            edge, if_open = arcs[arc, EDGE], through - guide.cost[arc] + streets.length[arc]
            state[edge], mind.sights[barred], barred = BLOCKED, edge, barred + 1
            end = search(streets, guide, mind, at, NO_WEATHER, np.inf)
            through = mind.label[end] + guide.distance[end] if end >= 0 else streets.give_up
            if if_open < through < np.inf:
                found[arc] = (1 - streets.p_open[edge]) * (through - if_open)
            arc = mind.path[0] if end >= 0 and trace(arcs, mind.marks, mind.path, end) else -1
        for sight in range(barred):
            state[mind.sights[sight]] = UNKNOWN
    mind.counts[CUTS] = 0
    return found
