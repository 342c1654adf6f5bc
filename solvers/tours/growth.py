"""Goemans and Williamson's growth of moats, in O(m log n) events.

Each edge is split in two halves that fall due separately, and each cluster keeps its halves in a
meldable heap whose keys can be shifted together (Hegde, Indyk and Schmidt, 2015).
"""

import heapq
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, inlined, kernel, stopped

# A half's time is its KEY plus the SHIFT of each ancestor. It is due when its vertex's moats reach DUE.
# All of a half is one cache line, which `keys` reads as doubles and `links` as integers.
KEY, SHIFT, DUE, LENGTH, CHILD, NEXT, PREVIOUS, VERTEX = range(8)
NONE = -1


class Edges(NamedTuple):
    tails: Ints
    heads: Ints
    lengths: Floats


class Seeds(NamedTuple):
    """If `pooled`, a cluster grows until its vertices' `stamina` is spent; if not, until each one's time."""

    stamina: Floats
    pooled: bool
    root: int


class Room(NamedTuple):
    """A cache line for each half and each cluster. NumPy allocates them, because that asks for huge pages."""

    halves: Floats
    clusters: Floats

    @classmethod
    def for_graph(cls, edges: int, vertices: int) -> "Room":
        cells = 16 * (edges + vertices)
        block = np.empty(cells + 8)
        lines = block[-block.ctypes.data % 64 // 8 :][:cells].reshape(-1, 8)
        return cls(lines[: 2 * edges], lines[2 * edges :])


@inlined
def _meld(keys: Floats, links: Ints, a: int, b: int) -> int:
    if a == NONE or b == NONE:
        return max(a, b)
    if keys[b, KEY] < keys[a, KEY]:
        a, b = b, a
    keys[b, KEY] -= keys[a, SHIFT]
    keys[b, SHIFT] -= keys[a, SHIFT]
    links[b, NEXT], links[b, PREVIOUS] = links[a, CHILD], a
    if links[a, CHILD] != NONE:
        links[links[a, CHILD], PREVIOUS] = b
    links[a, CHILD] = b
    return a


@inlined
def _pop(keys: Floats, links: Ints, top: int) -> int:
    """The heap without its top, by the pairing heap's two passes."""
    child, shift, pairs = links[top, CHILD], keys[top, SHIFT], NONE
    links[top, CHILD], keys[top, SHIFT] = NONE, 0.0
    while child != NONE:
        second = links[child, NEXT]
        following = NONE if second == NONE else links[second, NEXT]
        for half in (child, second):
            if half != NONE:
                keys[half, KEY] += shift
                keys[half, SHIFT] += shift
        pair = _meld(keys, links, child, second)
        links[pair, NEXT], pairs, child = pairs, pair, following
    heap = NONE
    while pairs != NONE:
        following = links[pairs, NEXT]
        heap, pairs = _meld(keys, links, heap, pairs), following
    return heap


@inlined
def _advance(keys: Floats, links: Ints, heap: int, half: int, old: float, new: float) -> int:
    """Bring a half forward from the time `old` to `new`."""
    keys[half, SHIFT] += old - keys[half, KEY]
    keys[half, KEY] = new
    if half == heap:
        return heap
    before, after = links[half, PREVIOUS], links[half, NEXT]
    links[before, CHILD if links[before, CHILD] == half else NEXT] = after
    if after != NONE:
        links[after, PREVIOUS] = before
    return _meld(keys, links, heap, half)


@inlined
def _top(above: Ints, below: Floats, vertex: int) -> tuple[int, float]:
    """A vertex's outermost cluster, and the width of the moats between them. Paths are halved on the way."""
    cluster, total = vertex, 0.0
    while above[cluster] != NONE:
        parent = above[cluster]
        if above[parent] != NONE:
            below[cluster] += below[parent]
            above[cluster] = above[parent]
        total += below[cluster]
        cluster = above[cluster]
    return cluster, total


@kernel
def grow(edges: Edges, seeds: Seeds, room: Room, flag: Flag) -> tuple[Ints, Floats, Floats, Bools, Ints]:
    """Grow until every cluster has stopped or met the root.

    Clusters 0..n−1 are the vertices. Returns each cluster's parent, its moat's beginning and end, whether
    it stopped by itself, and the edges that went tight.
    """
    tails, heads, lengths = edges
    stamina, pooled, root = seeds
    size, keys, times = len(stamina), room.halves, room.clusters
    links, marks = keys.view(np.int64), times.view(np.int64)
    times[:] = 0
    below, begin, end, deadline, planned = times[:, 0], times[:, 1], times[:, 2], times[:, 3], times[:, 4]
    above, heap, active = marks[:, 5], marks[:, 6], marks[:, 7]
    above[:] = heap[:] = NONE
    parent, died, rooted = np.full(2 * size, NONE), np.zeros(2 * size, np.bool_), root
    for vertex in range(size):
        deadline[vertex] = stamina[vertex]
        active[vertex], died[vertex] = stamina[vertex] > 0, stamina[vertex] <= 0
    active[root] = died[root] = False
    for edge in range(len(tails)):
        u, v = tails[edge], heads[edge]
        share = lengths[edge] * (0.5 if active[u] == active[v] else 1.0 if active[u] else 0.0)
        for half, vertex, due in ((2 * edge, u, share), (2 * edge + 1, v, lengths[edge] - share)):
            keys[half, KEY], keys[half, DUE], links[half, VERTEX] = due, due, vertex
            keys[half, SHIFT], keys[half, LENGTH], links[half, CHILD] = 0.0, lengths[edge], NONE
            heap[vertex] = _meld(keys, links, heap[vertex], half)
    # `planned` is each cluster's entry in `events`; its other entries are stale.
    events = [(0.0, 0)][:0]
    for vertex in range(size):
        if active[vertex]:
            next_half = keys[heap[vertex], KEY] if heap[vertex] != NONE else np.inf
            planned[vertex] = min(deadline[vertex], next_half)
            events.append((planned[vertex], vertex))
    heapq.heapify(events)
    tight, clusters = np.zeros(size, np.int64), size
    held = (0.0, NONE)  # the latest event, which is often the next and then need not enter the queue
    while (events or held[1] != NONE) and not stopped(flag):
        now, cluster = heapq.heappop(events) if held[1] == NONE else heapq.heappushpop(events, held)
        held = (0.0, NONE)
        if not active[cluster] or now != planned[cluster] or now == np.inf:
            continue
        half = heap[cluster]
        if half == NONE or deadline[cluster] < keys[half, KEY]:
            active[cluster], died[cluster], end[cluster] = False, True, now
            continue
        heap[cluster], twin = _pop(keys, links, half), half ^ 1
        other, theirs = cluster, 0.0
        if links[twin, VERTEX] != NONE:
            other, theirs = _top(above, below, links[twin, VERTEX])
        if other == cluster:
            links[half, VERTEX] = NONE  # which tells its twin that the edge is inside a cluster
        else:
            ours = _top(above, below, links[half, VERTEX])[1] + now - begin[cluster]
            their_time = now if active[other] else end[other]
            theirs += their_time - begin[other]
            slack = keys[half, LENGTH] - ours - theirs
            if slack > 1e-13 * (now + keys[half, LENGTH]):
                share = slack / 2 if active[other] else slack
                keys[half, KEY], keys[half, DUE] = now + share, ours + share
                heap[cluster] = _meld(keys, links, heap[cluster], half)
                if other != rooted:
                    old, new = their_time + keys[twin, DUE] - theirs, their_time + slack - share
                    heap[other] = _advance(keys, links, heap[other], twin, old, min(old, new))
                    keys[twin, DUE] = theirs + slack - share
                    if active[other] and new < planned[other]:
                        planned[other] = new
                        heapq.heappush(events, (new, other))
            else:
                merged, tight[clusters - size], links[half, VERTEX] = clusters, half >> 1, NONE
                clusters += 1
                begin[merged] = end[merged] = end[cluster] = now
                deadline[merged] = deadline[cluster]
                if active[other]:
                    end[other] = now
                    pool = deadline[cluster] + deadline[other] - now
                    deadline[merged] = pool if pooled else max(deadline[cluster], deadline[other])
                elif heap[other] != NONE:  # its halves have waited since it stopped
                    keys[heap[other], KEY] += now - end[other]
                    keys[heap[other], SHIFT] += now - end[other]
                for part in (cluster, other):
                    parent[part], above[part], below[part] = merged, merged, end[part] - begin[part]
                    active[part] = False
                if other == rooted:
                    rooted = merged
                    continue
                heap[merged] = _meld(keys, links, heap[cluster], heap[other])
                active[merged], cluster = True, merged
        next_half = keys[heap[cluster], KEY] if heap[cluster] != NONE else np.inf
        planned[cluster] = max(now, min(deadline[cluster], next_half))
        held = (planned[cluster], cluster)
    return (
        parent[:clusters],
        begin[:clusters].copy(),
        end[:clusters].copy(),
        died[:clusters],
        tight[: clusters - size],
    )


@kernel
def hang(edges: Edges, root: int, size: int) -> tuple[Ints, Ints, Floats]:
    """The root's tree of a forest, parents first: its vertices, their parents' places, and the edges up."""
    tails, heads, lengths = edges
    # Peeling leaves needs no adjacency lists: what is left of a leaf's sum of edges is its last edge.
    ends = np.zeros((size, 2), np.int64)  # side by side, for the cache
    degree, edge_sum = ends[:, 0], ends[:, 1]
    for edge in range(len(tails)):
        for vertex in (tails[edge], heads[edge]):
            degree[vertex] += 1
            edge_sum[vertex] += edge
    peeled, count = np.zeros((size, 3), np.int64), 0
    leaves, hung_from, hung_by = peeled[:, 0], peeled[:, 1], peeled[:, 2]
    for start in range(size):
        leaf = start
        while degree[leaf] == 1 and leaf != root:
            edge = edge_sum[leaf]
            parent = tails[edge] + heads[edge] - leaf
            leaves[count], hung_from[count], hung_by[count], count = leaf, parent, edge, count + 1
            degree[leaf] = 0
            degree[parent] -= 1
            edge_sum[parent] -= edge
            leaf = parent
    place, placed = np.full(size, NONE), 1
    vertices, parents, stems = np.full(count + 1, root), np.full(count + 1, NONE), np.zeros(count + 1)
    place[root] = 0
    for row in range(count - 1, -1, -1):
        leaf, above = leaves[row], place[hung_from[row]]
        if above != NONE:
            place[leaf], vertices[placed], parents[placed] = placed, leaf, above
            stems[placed], placed = lengths[hung_by[row]], placed + 1
    return vertices[:placed], parents[:placed], stems[:placed]


@kernel
def prune(parents: Ints, stems: Floats, prizes: Floats) -> tuple[Ints, float, float]:
    """The walk around the subtree that best trades length for prizes, its length, and the prizes cut off."""
    size = len(parents)
    worth, lost = prizes - stems, np.zeros(size)
    whole, child_of, sibling = prizes.copy(), np.full(size, NONE), np.full(size, NONE)
    for place in range(size - 1, 0, -1):
        parent = parents[place]
        whole[parent] += whole[place]
        lost[parent] += lost[place] if worth[place] > 0 else whole[place]
        if worth[place] > 0:
            worth[parent] += worth[place]
            sibling[place], child_of[parent] = child_of[parent], place
    walk, steps, at, length = np.zeros(2 * size, np.int64), 0, 0, 0.0
    while at != NONE:
        walk[steps], steps, child = at, steps + 1, child_of[at]
        if child != NONE:
            child_of[at], length = sibling[child], length + 2 * stems[child]
        at = parents[at] if child == NONE else child
    return walk[:steps], length, lost[0]
