"""Goemans and Williamson's growth of moats, in O(m log n) events.

Each edge is split in two halves that fall due separately, and each cluster keeps its halves in a
meldable heap whose keys can be shifted together (Hegde, Indyk and Schmidt, 2015).
"""

import heapq

import numpy as np

from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, inlined, kernel, stopped

# A half's time is its KEY plus the SHIFT of each ancestor. It is due when its vertex's moats reach DUE.
KEY, SHIFT, DUE = 0, 1, 2
CHILD, NEXT, PREVIOUS, VERTEX = 0, 1, 2, 3
NONE = -1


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
def grow(
    tails: Ints, heads: Ints, lengths: Floats, stamina: Floats, pooled: bool, root: int, flag: Flag
) -> tuple[Ints, Floats, Floats, Bools, Ints]:
    """Grow until every cluster has stopped or met the root.

    If `pooled`, a cluster grows until its vertices' `stamina` is spent; if not, until the time is past
    that of each. Clusters 0..n−1 are the vertices. Returns each cluster's parent, its moat's beginning
    and end, whether it stopped by itself, and the edges that went tight.
    """
    size = len(stamina)
    keys, links = np.zeros((2 * len(tails), 3)), np.full((2 * len(tails), 4), NONE)
    spent = np.zeros(len(tails), np.bool_)
    parent, above, heap = np.full(2 * size, NONE), np.full(2 * size, NONE), np.full(2 * size, NONE)
    begin, end, below, deadline = (
        np.zeros(2 * size),
        np.zeros(2 * size),
        np.zeros(2 * size),
        np.zeros(2 * size),
    )
    active, died, rooted = np.zeros(2 * size, np.bool_), np.zeros(2 * size, np.bool_), root
    for vertex in range(size):
        deadline[vertex], active[vertex], died[vertex] = (
            stamina[vertex],
            stamina[vertex] > 0,
            stamina[vertex] <= 0,
        )
    active[root] = died[root] = False
    for edge in range(len(tails)):
        u, v = tails[edge], heads[edge]
        share = lengths[edge] * (0.5 if active[u] == active[v] else 1.0 if active[u] else 0.0)
        for half, vertex, due in ((2 * edge, u, share), (2 * edge + 1, v, lengths[edge] - share)):
            keys[half, KEY], keys[half, DUE], links[half, VERTEX] = due, due, vertex
            heap[vertex] = _meld(keys, links, heap[vertex], half)
    # `planned` is each cluster's entry in `events`; its other entries are stale.
    planned, events = np.full(2 * size, np.inf), [(0.0, 0)][:0]
    for vertex in np.flatnonzero(active):
        planned[vertex] = min(deadline[vertex], keys[heap[vertex], KEY] if heap[vertex] != NONE else np.inf)
        events.append((planned[vertex], int(vertex)))
    heapq.heapify(events)
    tight, clusters = np.zeros(size, np.int64), size
    while events and not stopped(flag):
        now, cluster = heapq.heappop(events)
        if not active[cluster] or now != planned[cluster] or now == np.inf:
            continue
        half = heap[cluster]
        if half == NONE or deadline[cluster] < keys[half, KEY]:
            active[cluster], died[cluster], end[cluster] = False, True, now
            continue
        heap[cluster], twin = _pop(keys, links, half), half ^ 1
        other, theirs = (cluster, 0.0) if spent[half >> 1] else _top(above, below, links[twin, VERTEX])
        if other == cluster:
            spent[half >> 1] = True
        else:
            ours = _top(above, below, links[half, VERTEX])[1] + now - begin[cluster]
            their_time = now if active[other] else end[other]
            theirs += their_time - begin[other]
            slack = lengths[half >> 1] - ours - theirs
            if slack > 1e-13 * (now + lengths[half >> 1]):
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
                merged, tight[clusters - size], spent[half >> 1] = clusters, half >> 1, True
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
        heapq.heappush(events, (planned[cluster], cluster))
    return parent[:clusters], begin[:clusters], end[:clusters], died[:clusters], tight[: clusters - size]


@kernel
def prune(tails: Ints, heads: Ints, lengths: Floats, prizes: Floats, root: int) -> tuple[Ints, float]:
    """The walk around the root's subtree that best trades length against prizes, and its length."""
    size = len(prizes)
    first, following = np.full(size, NONE), np.full(2 * len(tails), NONE)
    for edge in range(len(tails)):
        for half, vertex in ((2 * edge, tails[edge]), (2 * edge + 1, heads[edge])):
            following[half], first[vertex] = first[vertex], half
    queue, parent, worth, count = np.full(size, root), np.full(size, NONE), prizes.copy(), 1
    stem = np.zeros(size)
    for position in range(size):
        vertex = queue[position]
        half = first[vertex] if position < count else NONE
        while half != NONE:
            child = tails[half >> 1] + heads[half >> 1] - vertex
            if child != parent[vertex]:
                parent[child], queue[count], count = vertex, child, count + 1
                worth[child], stem[child] = worth[child] - lengths[half >> 1], lengths[half >> 1]
            half = following[half]
    child_of, sibling = np.full(size, NONE), np.full(size, NONE)
    for vertex in queue[1:count][::-1]:
        if worth[vertex] > 0:
            worth[parent[vertex]] += worth[vertex]
            sibling[vertex], child_of[parent[vertex]] = child_of[parent[vertex]], vertex
    walk, steps, at, length = np.zeros(2 * count, np.int64), 0, root, 0.0
    while at != NONE:
        walk[steps], steps, child = at, steps + 1, child_of[at]
        if child != NONE:
            child_of[at], length = sibling[child], length + 2 * stem[child]
        at = parent[at] if child == NONE else child
    return walk[:steps], length
