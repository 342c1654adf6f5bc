"""A problem with few looks as team orienteering: each look is a stop, and shortest paths join them."""

from collections import Counter
from itertools import pairwise

import numpy as np

from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.run import Run
from snowbound.solvers.team.ground import OPEN, Ground
from snowbound.solvers.team.paths import FAR, to_root
from snowbound.solvers.team.routes import Routes, Task, insert

_MOST_SITES, _MOST_CROWDED_SITES = 1000, 250
"""The second holds on a graph where most vertices have some worth, whose walks are best changed directly."""
_MOST_SCANNED_ARCS, _MOST_TREE_ENTRIES = 10**9, 3 * 10**7
_REPEATS = 200
"""The most stops for second and later looks."""


def are_few(ground: Ground) -> bool:
    sites = len(ground.sites)
    crowded = ground.problem.network.matrix is None and 2 * sites > ground.size
    roots = sites + len(ground.starts)
    return (
        sites <= (_MOST_CROWDED_SITES if crowded else _MOST_SITES)
        and roots * len(ground.arcs.head) <= _MOST_SCANNED_ARCS
        and roots * ground.size <= _MOST_TREE_ENTRIES
    )


class Stops:
    """Two looks at one vertex are as far apart as the shortest loop through it. An open end is near all."""

    def __init__(self, ground: Ground, run: Run) -> None:
        self.ground = ground
        self.parents: dict[int, Ints] = {}
        self.last_of_loop: dict[int, int] = {}
        places = np.unique(np.concatenate([ground.sites, ground.starts, ground.ends[ground.ends != OPEN]]))
        apart = np.array([self._from(place, run)[places] for place in places.tolist()])
        looked_at, prizes = self._looks(apart.diagonal()[np.searchsorted(places, ground.sites)])
        self.vertices = np.append(looked_at, np.column_stack([ground.starts, ground.ends]))
        rows, count = np.searchsorted(places, self.vertices), len(prizes)
        lengths = apart[np.ix_(rows, rows)]
        ends = np.arange(count + 1, len(rows), 2)
        arrived = (self.vertices[:, None] == ground.ends) | (ground.ends == OPEN)
        lengths[:, ends] = np.where(arrived, 0, lengths[:, ends])
        budgets = np.maximum(ground.budgets, lengths[ends - 1, ends])  # higher for the pinned alone
        between = lengths[:count, :count] + lengths[:count, :count].T
        near = np.argsort(between * (looked_at[:, None] != looked_at), axis=1, kind="stable")
        self.task = Task(
            np.ascontiguousarray(lengths), np.ascontiguousarray(lengths.T), prizes, budgets, near
        )

    def _from(self, place: int, run: Run) -> Ints:
        """The distances from a vertex, and to itself that of its shortest loop."""
        run.check()
        distance, parent = self.ground.tree(self.ground.arcs, place, self.ground.budgets.max())
        self.parents[place] = parent.astype(np.int32)
        first, tails, lengths = self.ground.inward
        arcs = slice(first[place], first[place + 1])
        loops = distance[tails[arcs]] + lengths[arcs]
        distance[place] = loops.min(initial=FAR)
        if len(loops):
            self.last_of_loop[place] = int(tails[arcs][loops.argmin()])
        return distance

    def _looks(self, loops: Ints) -> tuple[Ints, Floats]:
        """The vertex and gain of each stop: every site's next look, and the best of the later ones."""
        ground, turns = self.ground, np.arange(_REPEATS + 1)
        sites = ground.sites[:, None]
        made = ground.counts([ground.starts])[sites]
        gains = ground.looks.first[sites] * ground.looks.miss[sites] ** (made + turns)
        possible = (1 + ground.budgets // np.maximum(loops, 1)[:, None]).sum(axis=1, keepdims=True)
        gains[(turns >= possible) | (gains < 1e-9 * gains.max(initial=0))] = 0
        later = gains[:, 1:]
        kept = min(_REPEATS, 20 + 3 * len(sites))
        later.flat[np.argsort(-later, axis=None, kind="stable")[kept:]] = 0
        rows, columns = np.nonzero(gains)
        return ground.sites[rows], gains[rows, columns]

    def routes(self, walks: list[Ints]) -> Routes:
        """The stops that these walks make."""
        routes, count = Routes.empty(self.task), len(self.task.prizes)
        first = {vertex: stop for stop, vertex in reversed(list(enumerate(self.vertices[:count].tolist())))}
        left = Counter(self.vertices[:count].tolist())
        for route, walk in enumerate(walks):
            last = routes.stops[route, 0]
            for vertex in walk[1:].tolist():
                if left[vertex] and route not in self.ground.pinned:
                    insert(self.task.lengths, routes, route, first[vertex], last)
                    last = first[vertex]
                    first[vertex] += 1
                    left[vertex] -= 1
        return routes

    def walks(self, routes: Routes) -> list[Ints]:
        walks = []
        for stops, size in zip(routes.stops, routes.sizes, strict=True):
            *places, end = self.vertices[stops[:size]].tolist()
            walk = places[:1]
            for tail, head in pairwise(places if end in (OPEN, places[-1]) else [*places, end]):
                parent, loop = self.parents[tail], tail == head
                back = [head, *to_root(parent, self.last_of_loop[head])] if loop else to_root(parent, head)
                walk += back[-2::-1]
            walks.append(np.array(walk))
        return walks
