"""The relaxed graph. Each operation keeps, as a path, every order that costs no more than the limit.

A node has a stage and a site. Node 0 is the start, arcs lead to later stages, and paths end in the last.
No node has two arcs to one site, so a sequence of sites is at most one path.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from snowbound.certificates.allowance import Allowance

Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.int32]
Bools: TypeAlias = NDArray[np.bool_]

MOST_PATH = 2**60
"""No path costs more, or less than its negative. That is for the caller to ensure."""
NEVER = 4 * MOST_PATH
"""The cost of no path. With a path's cost added, it is still above any path's, and below 2^63."""
BYTES_PER_ARC, BYTES_PER_NODE = 28, 56


@dataclass(frozen=True)
class Graph:
    """Nodes are sorted by stage, and arcs by tail. `allowance` is asked before each pass over them."""

    stages: int
    stage: Indices
    site: Indices
    tails: Indices
    heads: Indices
    allowance: Allowance

    def first_arcs(self) -> Ints:
        """The arcs out of node i are those from entry i up to entry i + 1."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.tails, minlength=len(self.site)))])

    def layers(self) -> Iterator[tuple[int, slice, slice]]:
        """Each stage that has nodes, with those and the arcs out of them."""
        self.allowance.spend(20 * len(self.heads) + 20_000 * self.stages)
        nodes = np.searchsorted(self.stage, np.arange(self.stages + 1, dtype=np.int32))
        arcs = np.searchsorted(self.tails, nodes.astype(np.int32))
        for stage in np.flatnonzero(np.diff(nodes)).tolist():
            self.allowance.tick()
            yield stage, slice(*nodes[stage : stage + 2]), slice(*arcs[stage : stage + 2])

    def costs(self, lengths: Ints, weights: Ints, prices: Ints) -> Ints:
        """By arc: its length times its stage's weight, less the price of the site that it enters."""
        costs = np.empty(len(self.heads), np.int64)
        for stage, _, arcs in self.layers():
            steps = self.site.take(self.tails[arcs]) * len(prices) + self.site.take(self.heads[arcs])
            costs[arcs] = weights[stage] * lengths.take(steps) - prices.take(steps % len(prices))
        return costs

    def ahead(self, costs: Ints, finish: Ints, at_least: Ints | None = None) -> Ints:
        """By node, the least cost to the end. `finish` and `at_least` are by site."""
        ahead = np.where(self.stage == self.stages - 1, finish[self.site], NEVER)
        for _, nodes, arcs in reversed(list(self.layers())):
            self.allowance.tick()
            np.minimum.at(ahead, self.tails[arcs], costs[arcs] + ahead.take(self.heads[arcs]))
            if at_least is not None:
                ahead[nodes] = np.maximum(ahead[nodes], at_least[self.site[nodes]])
        return ahead

    def within(self, costs: Ints, ahead: Ints, limit: int) -> "Graph":
        """Drop each arc for which the cheapest way to it, its cost and `ahead` together exceed `limit`."""
        behind, kept = np.full(len(self.site), NEVER), np.zeros(len(self.heads), bool)
        behind[0] = 0
        for _, _, arcs in self.layers():
            heads, reached = self.heads[arcs], behind.take(self.tails[arcs]) + costs[arcs]
            kept[arcs] = fits = (reached <= MOST_PATH) & (reached <= limit - ahead.take(heads))
            np.minimum.at(behind, heads[fits], reached[fits])
        alive = behind < NEVER
        number = (np.cumsum(alive) - 1).astype(np.int32)
        tails, heads = number[self.tails[kept]], number[self.heads[kept]]
        return replace(self, stage=self.stage[alive], site=self.site[alive], tails=tails, heads=heads)

    def without(self, barred: Bools) -> "Graph":
        """Drop these nodes, other than the start."""
        return self.within(np.zeros(len(self.heads), np.int64), barred.astype(np.int64), 0)

    def split(self, tracked: int, may_lead: Bools, may_follow: Bools) -> tuple["Graph", Ints]:
        """Copy stage s into 2s, before the visit to `tracked`, and 2s + 1, after it.

        Only sites that `may_lead` come before it, and only those that `may_follow` after. Copies of stages
        that no arc enters are left out, so it also returns which remain.
        """
        count = len(self.site)
        self.allowance.hold(3 * (BYTES_PER_ARC * len(self.heads) + BYTES_PER_NODE * count))
        self.allowance.spend(100 * (len(self.heads) + count))
        to = self.site[self.heads]
        enters = to == tracked
        before, after = may_lead[to] | enters, may_follow[to] & ~enters
        tails = np.concatenate([self.tails[before], self.tails[after] + count])
        heads = np.concatenate([self.heads[before] + count * enters[before], self.heads[after] + count])
        stage = np.concatenate([2 * self.stage, 2 * self.stage + 1])
        nodes = np.argsort(stage, kind="stable")
        number = np.argsort(nodes).astype(np.int32)
        arcs = np.argsort(number[tails], kind="stable")
        site = np.tile(self.site, 2)[nodes]
        tails, heads = number[tails[arcs]], number[heads[arcs]]
        doubled = Graph(2 * self.stages, stage[nodes], site, tails, heads, self.allowance)
        reached = doubled.within(np.zeros(len(heads), np.int64), np.zeros(2 * count, np.int64), 0)
        used = np.union1d(reached.stage, [doubled.stages - 1]).astype(np.int64)
        renamed = np.searchsorted(used, reached.stage).astype(np.int32)
        return replace(reached, stages=len(used), stage=renamed), used


def memoryless(sizes: Ints, levels: Ints, may_step: Bools, is_free: Bools, allowance: Allowance) -> Graph:
    """A stage for each of `levels`, with a node for each site that can complete it.

    A step raises the level by the size of the site that it enters. Where `is_free`, any step may be taken.
    """
    count = len(sizes)
    allowance.hold(len(levels) * count * (count * BYTES_PER_ARC + BYTES_PER_NODE))
    allowance.spend(20 * len(levels) * count**2)
    exists = np.isin(levels[:, None] - sizes, levels)
    exists[1:, 0] = False
    number = (np.cumsum(exists) - 1).reshape(exists.shape).astype(np.int32)
    tails, heads = [], []
    for stage, level in enumerate(levels):
        allowance.tick()
        at, to = np.flatnonzero(exists[stage]), np.flatnonzero(np.isin(level + sizes, levels))[1:]
        rows, columns = np.nonzero((may_step[np.ix_(at, to)] | is_free[stage]) & (at[:, None] != to))
        tails.append(number[stage, at][rows])
        heads.append(number[np.searchsorted(levels, level + sizes[to]), to][columns])
    stages, sites = (part.astype(np.int32) for part in np.nonzero(exists))
    return Graph(len(levels), stages, sites, np.concatenate(tails), np.concatenate(heads), allowance)
