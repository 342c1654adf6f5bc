"""Priced cuts. On the steps that set out from a level up to its last, a cut charges its multiplier for each
visit to its site, and refunds it for each entry into its set.

The set holds the site and lacks the start. An order visits the site once at most, and enters the set no
later. So its tolls sum to zero or less.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.rounds.graph import Graph, Ints
from snowbound.certificates.rounds.rounding import Rounding


class Cut(NamedTuple):
    last_level: int
    sites: Sequence[int]
    """The set, beginning with the cut's own site."""
    multiplier: Fraction


class Tolls:
    def __init__(self, cuts: Sequence[Cut], size: int, rounding: Rounding, allowance: Allowance) -> None:
        self._ends = np.unique(np.array([cut.last_level for cut in cuts], np.int64))
        allowance.hold(16 * (len(self._ends) + 1) * size**2)
        allowance.spend(10 * (len(cuts) + len(self._ends)) * size**2)
        tables = np.zeros((len(self._ends) + 1, size, size), np.int64)
        for cut, multiplier in zip(cuts, rounding.multipliers([cut.multiplier for cut in cuts]), strict=True):
            allowance.tick()
            inside = np.isin(np.arange(size), cut.sites)
            table = tables[np.searchsorted(self._ends, cut.last_level)]
            table[:, cut.sites[0]] += multiplier
            table[np.ix_(~inside, inside)] -= multiplier
        self._tables = tables[::-1].cumsum(axis=0)[::-1]
        self.nbytes = self._tables.nbytes

    def at(self, level: int) -> Ints:
        """By tail and head."""
        table: Ints = self._tables[np.searchsorted(self._ends, level)]
        return table

    def add_to(self, costs: Ints, graph: Graph, levels: Ints) -> None:
        for stage, _, arcs in graph.layers() if len(self._ends) else ():
            costs[arcs] += self.at(levels[stage])[
                graph.site[graph.tails[arcs]], graph.site[graph.heads[arcs]]
            ]
