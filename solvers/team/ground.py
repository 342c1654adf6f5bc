"""A team's problem as arrays, with lengths in whole numbers that never understate them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from snowbound.problems.network import Network, Units, Vertex
from snowbound.problems.team import TeamSearch
from snowbound.solvers.kernel import Floats, Ints, inlined
from snowbound.solvers.run import Run
from snowbound.solvers.team.paths import FAR, Arcs, Tree, dijkstra

OPEN = -1
"""In place of an end: the searcher may stop anywhere."""
_INTERPRETED_ARCS = 12_000
_LONGEST = FAR // 4


class Looks(NamedTuple):
    """After k looks at v, the next one gains `first[v] * miss[v] ** k` of the problem's total."""

    first: Floats
    miss: Floats


@inlined
def gain_of(looks: Looks, vertex: int, earlier: int) -> float:
    return float(looks.first[vertex] * looks.miss[vertex] ** earlier)


class Ground:
    """Where budgets are too many units long, lengths are rounded up to a coarser unit, and budgets down."""

    def __init__(self, problem: TeamSearch) -> None:
        self.problem, network = problem, problem.network
        self.size = len(network)
        self.starts = np.array([start for start, _, _ in problem.crew])
        self.ends = np.array([OPEN if end is None else end for _, end, _ in problem.crew])
        exact_budgets = [int(budget // network.unit) for _, _, budget in problem.crew]
        longest = max(exact_budgets)
        tails, heads, units = _arcs_of(network)
        usable = (tails != heads) & (units <= longest)
        tails, heads, units = tails[usable], heads[usable], units[usable]
        coarse = max(1, -(-longest // _LONGEST))
        self.rounding = int(coarse > 1)
        """The most by which an arc's length is overstated."""
        lengths = (-(-units.astype(object) // coarse) if self.rounding else units).astype(np.int64)
        self.budgets = np.array([budget // coarse for budget in exact_budgets])
        self.arcs = Arcs.of(self.size, tails, heads, lengths)
        self.inward = self.arcs if network.is_symmetric else Arcs.of(self.size, heads, tails, lengths)
        self.compiled = len(tails) > _INTERPRETED_ARCS
        """Whether kernels run compiled. A search that needs them so raises it."""

        self.worth, detection, miss = np.zeros(self.size), np.zeros(self.size), np.ones(self.size)
        top, bottom = problem.total.as_integer_ratio()
        for vertex, worth in problem.worth.items():
            found, tried = problem.detection_at(vertex).as_integer_ratio()
            if found:  # the floors keep a bound valid where a double would underflow
                self.worth[vertex] = max(worth.numerator * bottom / (worth.denominator * top), 1e-100)
                detection[vertex], miss[vertex] = max(found / tried, 1e-100), (tried - found) / tried
        self.detection = detection
        self.looks = Looks(self.worth * detection, miss)

    def tree(self, arcs: Arcs, root: int, radius: int = FAR - 1) -> Tree:
        tree = Tree.blank(self.size)
        dijkstra.choose(self.compiled)(arcs, int(root), int(radius), tree)
        return tree

    @cached_property
    def outward(self) -> list[Tree]:
        """For each searcher, the shortest paths from its start."""
        trees = {start: self.tree(self.arcs, start) for start in set(self.starts.tolist())}
        return [trees[start] for start in self.starts.tolist()]

    @cached_property
    def homeward(self) -> list[Tree]:
        """For each searcher, the shortest paths to its end. With an open end, every vertex is a root."""
        trees = {end: self.tree(self.inward, end) for end in set(self.ends.tolist()) - {OPEN}}
        trees[OPEN] = Tree(np.zeros(self.size, np.int64), np.full(self.size, -1))
        return [trees[end] for end in self.ends.tolist()]

    @cached_property
    def in_reach(self) -> list[Ints]:
        """For each searcher, the vertices of some worth that it may be able to pass."""
        doubt = 2 * self.size * self.rounding
        return [
            np.flatnonzero((out.distance + home.distance <= budget + doubt) & (self.worth > 0))
            for out, home, budget in zip(self.outward, self.homeward, self.budgets, strict=True)
        ]

    @cached_property
    def sites(self) -> Ints:
        return np.unique(np.concatenate(self.in_reach))

    @cached_property
    def arrival(self) -> Ints:
        """The shortest arc into each vertex."""
        first, _, length = self.inward
        return np.where(first[1:] > first[:-1], np.append(length, FAR)[first[:-1]], FAR)

    @cached_property
    def pinned(self) -> dict[int, list[int]]:
        """The searchers whom rounding leaves no way to their ends, and for each a walk that does fit."""
        direct = self.problem.direct_walks
        return {
            searcher: self.problem.network.indices(direct[searcher] or (), "walks")
            for searcher, home in enumerate(self.homeward)
            if home.distance[self.starts[searcher]] > self.budgets[searcher]
        }

    def counts(self, walks: Iterable[Sequence[int] | Ints]) -> Ints:
        """The looks that these walks make at each vertex."""
        return np.bincount(np.concatenate(list(walks)), minlength=self.size)

    def share(self, walks: Iterable[Sequence[int] | Ints]) -> float:
        """The part of the problem's total that these walks find."""
        return float((self.worth * (1 - self.looks.miss ** self.counts(walks))).sum())

    def indices(self, walks: Iterable[Sequence[Vertex]]) -> list[Ints]:
        listed = (np.array(self.problem.network.indices(walk, "walks")) for walk in walks)
        return [walk[np.append(True, walk[1:] != walk[:-1])] for walk in listed]

    def offer(self, run: Run, walks: Sequence[Ints]) -> None:
        """Offer the walks, less idle steps at an open end, and with each loop the sooner way round."""
        walks = [np.array(self.pinned.get(searcher, walk)) for searcher, walk in enumerate(walks)]
        counts = self.counts(walks)
        for searcher, walk in enumerate(walks):
            if self.ends[searcher] == OPEN:
                size = len(walk)
                while size > 1 and not gain_of(self.looks, walk[size - 1], counts[walk[size - 1]] - 1):
                    size -= 1
                    counts[walk[size]] -= 1
                walks[searcher] = walk[:size]
            elif walk[0] == walk[-1] and self.problem.network.is_symmetric:
                walks[searcher] = min(walk, walk[::-1], key=self._wait_along)
        run.offer_if_valid(tuple(self.problem.network.names(walk.tolist()) for walk in walks))

    def _wait_along(self, walk: Ints) -> float:
        """The length walked until the first look at each vertex, weighted by that look's gain."""
        walked = np.append(0.0, np.cumsum(self.steps(walk)))
        vertices, positions = np.unique(walk, return_index=True)
        return float((self.looks.first[vertices] * walked[positions]).sum())

    def steps(self, walk: Ints) -> Ints:
        """The length of each step of a walk."""
        keys, lengths = self._by_ends
        return lengths[np.searchsorted(keys, walk[:-1] * self.size + walk[1:])]

    @cached_property
    def _by_ends(self) -> tuple[Ints, Ints]:
        first, head, length = self.arcs
        keys = np.repeat(np.arange(self.size), np.diff(first)) * self.size + head
        order = np.argsort(keys, kind="stable")
        return keys[order], length[order]


def _arcs_of(network: Network) -> tuple[Ints, Ints, Units]:
    if network.matrix is not None:
        tails, heads = np.divmod(np.arange(len(network) ** 2), len(network))
        return tails, heads, network.matrix.ravel()
    back = ~np.array(network.one_way, dtype=bool)
    return (
        np.concatenate([network.tails, network.heads[back]]),
        np.concatenate([network.heads, network.tails[back]]),
        np.concatenate([network.units, network.reverse_units[back]]),
    )
