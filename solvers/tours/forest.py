"""One run of the moat growth, and what is read off it: a tour, the moats, and their charges."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from snowbound.problems.network import Network
from snowbound.solvers.clock import Clock
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.tours import growth
from snowbound.solvers.tours.moats import Widths

_INTERPRETED_EDGES = 200


class Ground(NamedTuple):
    """The edges that moats grow across."""

    tails: Ints
    heads: Ints
    lengths: Floats
    root: int

    @classmethod
    def complete(cls, lengths: Floats) -> "Ground":
        tails, heads = map(np.ascontiguousarray, np.triu_indices(len(lengths), 1))
        return cls(tails, heads, lengths[tails, heads], 0)

    @classmethod
    def of_graph(cls, network: Network, root: int) -> "Ground":
        return cls(network.tails.copy(), network.heads.copy(), network.as_floats(network.units), root)


class Forest:
    """A tour crosses each moat twice, so a vertex whose penalty is π pays for moats of width π/2."""

    def __init__(self, ground: Ground, stamina: Floats, clock: Clock, pooled: bool = True) -> None:
        self.ground, self.size = ground, len(stamina)
        self._compiled = len(ground.tails) > _INTERPRETED_EDGES
        self.parent, self.begin, self.end, self.died, self.tight = growth.grow.choose(self._compiled)(
            ground.tails, ground.heads, ground.lengths, stamina, pooled, ground.root, clock.flag
        )
        clock.check()
        self.widths = self.end - self.begin

    @property
    def dual_value(self) -> float:
        """Twice the widths, less what rounding may have added."""
        return 2 * float(self.widths.sum()) * (1 - 1e-12 - 2e-15 * self.size)

    def walk(self, stamina: Floats) -> Ints:
        """Around a subtree that meets Lemma 2: length plus twice the penalty is within twice the dual.

        Pruning for that very sum is sure to give one, and pruning nearer the true objective often does.
        """
        for emphasis in (1.0, 1.3, 1.6, 2.0):
            walk, length = self.around(emphasis * stamina, self.tight)
            missed = np.ones(self.size, dtype=bool)
            missed[walk] = False
            if length + 4 * stamina[missed].sum() <= 2 * self.dual_value:
                break
        return walk

    def around(self, prizes: Floats, edges: Ints) -> tuple[Ints, float]:
        tails, heads, lengths, root = self.ground
        return growth.prune.choose(self._compiled)(tails[edges], heads[edges], lengths[edges], prizes, root)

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

    def charges(self, stamina: Floats, sites: Iterable[int]) -> Widths:
        """Share each moat among the `sites` inside it, none paying more than its stamina."""
        left, known = stamina.tolist(), set(sites)
        widths: Widths = defaultdict(float)
        for members, width in zip(self.members(), self.widths.tolist(), strict=True):
            inside = frozenset(known.intersection(members))
            for site in sorted(inside):
                paid = min(width, left[site])
                if paid > 0:
                    widths[inside, site] += paid
                    left[site], width = left[site] - paid, width - paid
        return widths


def first_visits(walk: Sequence[int] | Ints) -> list[int]:
    """A walk's vertices in the order met, which on a metric is a tour that is no longer."""
    return list(dict.fromkeys(np.asarray(walk).tolist()))
