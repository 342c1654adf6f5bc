"""One run of the moat growth, and what is read off it: a tour, the moats, and their charges."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.network import Network
from snowbound.solvers.clock import Clock
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.tours import growth
from snowbound.solvers.tours.moats import Widths

_INTERPRETED_EDGES = 200
_LISTED_VERTICES = 1500  # listing every moat's members takes quadratic space


class Ground(NamedTuple):
    """The edges that moats grow across, and the vertex at which each site lies. The first is the root."""

    tails: Ints
    heads: Ints
    lengths: Floats
    sites: Ints
    size: int

    @classmethod
    def complete(cls, lengths: Floats) -> "Ground":
        tails, heads = map(np.ascontiguousarray, np.triu_indices(len(lengths), 1))
        return cls(tails, heads, lengths[tails, heads], np.arange(len(lengths)), len(lengths))

    @classmethod
    def of_graph(cls, network: Network, sites: Sequence[int]) -> "Ground":
        lengths = network.as_floats(network.units)
        return cls(network.tails.copy(), network.heads.copy(), lengths, np.array(sites), len(network))

    @classmethod
    def sparsest(cls, distances: Distances) -> "Ground":
        network = distances.network
        if network.matrix is None and 2 * len(network.units) < len(distances) ** 2:
            return cls.of_graph(network, distances.sites)
        return cls.complete(distances.floats)


class Forest:
    """`stamina` is by site. A tour crosses each moat twice, so a penalty of π pays for a width of π/2."""

    def __init__(self, ground: Ground, stamina: Floats, clock: Clock, pooled: bool = True) -> None:
        self.ground, self.size = ground, ground.size
        self._compiled = len(ground.tails) > _INTERPRETED_EDGES
        self._stamina, self._site = np.zeros(ground.size), np.full(ground.size, -1)
        self._stamina[ground.sites], self._site[ground.sites] = stamina, np.arange(len(stamina))
        self.parent, self.begin, self.end, self.died, self.tight = growth.grow.choose(self._compiled)(
            growth.Edges(ground.tails, ground.heads, ground.lengths),
            growth.Seeds(self._stamina, pooled, int(ground.sites[0])),
            growth.Room.for_graph(len(ground.tails), ground.size),
            clock.flag,
        )
        clock.check()
        self.widths = self.end - self.begin

    @property
    def dual_value(self) -> float:
        """Twice the widths, less what rounding may have added."""
        return 2 * float(self.widths.sum()) * (1 - 1e-12 - 2e-15 * self.size)

    def walk(self) -> Ints:
        """Around a subtree that meets Lemma 2: length plus twice the penalty is within twice the dual.

        Pruning for that very sum is sure to give one, and pruning nearer the true objective often does.
        """
        vertices, parents, stems = self.hang(self.tight)
        outside = np.ones(self.size, dtype=bool)
        outside[vertices] = False
        stamina, never_joined = self._stamina[vertices], self._stamina[outside].sum()
        for emphasis in (1.0, 1.3, 1.6, 2.0):
            walk, length, lost = growth.prune.choose(self._compiled)(parents, stems, emphasis * stamina)
            if length + 4 * (lost / emphasis + never_joined) <= 2 * self.dual_value:
                break
        return vertices.take(walk)

    def hang(self, edges: Ints) -> tuple[Ints, Ints, Floats]:
        tails, heads, lengths, sites, size = self.ground
        return growth.hang.choose(self._compiled)(
            growth.Edges(tails[edges], heads[edges], lengths[edges]), int(sites[0]), size
        )

    def around(self, edges: Ints) -> Ints:
        """The walk around all that these edges join to the root."""
        vertices, parents, stems = self.hang(edges)
        walk, _, _ = growth.prune.choose(self._compiled)(parents, stems, np.full(len(stems), np.inf))
        return vertices.take(walk)

    def order(self, walk: Ints) -> list[int]:
        """The sites in the order met, which on a metric is a tour that is no longer than the walk."""
        met = self._site[walk]
        return list(dict.fromkeys(met[met >= 0].tolist()))

    def members(self) -> list[list[int]]:
        """Each cluster's vertices. This can take quadratic space."""
        members: list[list[int]] = [[vertex] for vertex in range(self.size)]
        members += [[] for _ in self.parent[self.size :]]
        for cluster, parent in enumerate(self.parent.tolist()):
            if parent != growth.NONE:
                members[parent] += members[cluster]
        return members

    def last_in(self, rank: Ints) -> Ints:
        """For each cluster, the greatest rank among its vertices."""
        last = [*rank.tolist(), *[-1] * (len(self.parent) - self.size)]
        for cluster, parent in enumerate(self.parent.tolist()):
            if parent != growth.NONE and last[cluster] > last[parent]:
                last[parent] = last[cluster]
        return np.array(last)

    def charges(self) -> Widths:
        """Share each moat among the sites inside it, none paying more than its stamina."""
        widths: Widths = defaultdict(float)
        if self.size > _LISTED_VERTICES:
            return widths
        left, site_at = self._stamina[self.ground.sites].tolist(), self._site.tolist()
        for members, width in zip(self.members(), self.widths.tolist(), strict=True):
            inside = frozenset(map(site_at.__getitem__, members)) - {-1} if width else frozenset()
            for site in sorted(inside):
                paid = min(width, left[site])
                if paid > 0:
                    widths[inside, site] += paid
                    left[site], width = left[site] - paid, width - paid
        return widths
