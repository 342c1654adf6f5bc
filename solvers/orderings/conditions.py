"""An ordering's constraints as arrays over its sites, with what follows from them at once."""

import math
from functools import cached_property

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Bools, Floats, Ints


class Conditions:
    """Under constraints an order holds every site, even those that come after the weight has reached zero.
    Sites that need not be stops exist only on a matrix, where they can always come last at no cost.

    Deadlines are kept in *ticks*, whole numbers that doubles add exactly. A tick is the network's unit
    unless that would overflow. Lengths are then rounded down, so no punctual order is ever thought late.
    """

    def __init__(self, problem: Ordering, distances: Distances) -> None:
        rules, size, unit = problem.rules, len(distances), problem.network.unit
        self.required = sorted(rules.required)
        self.pairs: Ints = np.array(rules.precedences, dtype=np.int64).reshape(-1, 2)
        self.precedes: Bools = np.zeros((size, size), dtype=bool)
        """The transitive closure of `pairs`."""
        self.precedes[self.pairs[:, 0], self.pairs[:, 1]] = True
        for middle in np.intersect1d(self.pairs[:, 0], self.pairs[:, 1]):
            self.precedes[self.precedes[:, middle]] |= self.precedes[middle]

        self.open: Bools = distances.reachable & ~np.eye(size, dtype=bool)
        """The steps that can be walked and are not forbidden."""
        for u, v in rules.forbidden:
            self.open[u, v] = False
        self.may_end: Bools = self.open[:, 0].copy() if problem.return_to_start else np.ones(size, dtype=bool)

        longest = int(distances.units.max()) * size
        self.limits = {
            site: limit
            for site, length in sorted(rules.deadlines.items())
            if site and (limit := math.floor(length / unit)) < longest
        }
        """The deadlines that an order could miss, exactly, in the network's unit."""
        self.shift = max(0, longest.bit_length() - 52)
        self.tick = float(unit * 2**self.shift)
        self.ticks: Floats = (distances.units >> self.shift).astype(float)
        self.timed: Ints = np.array(list(self.limits), dtype=np.int64)
        self.due: Floats = np.full(size, np.inf)
        self.due[self.timed] = [limit >> self.shift for limit in self.limits.values()]

    @cached_property
    def steps(self) -> Bools:
        """The open steps, less those that go against a precedence or skip a site that must come first."""
        steps = self.open & ~self.precedes.T
        steps[0, self.precedes[1:].any(axis=0)] = False
        return steps

    @cached_property
    def last(self) -> Bools:
        """The sites with which an order may end."""
        return np.asarray(self.may_end & ~self.precedes.any(axis=1))

    @property
    def is_contradictory(self) -> bool:
        """Whether a glance shows that no order exists: a cycle of precedences, or a site with no way in."""
        is_cyclic = self.precedes.diagonal().any() or self.precedes[:, 0].any()
        return bool(is_cyclic or not self.steps[:, 1:].any(axis=0).all() or not self.last[1:].any())

    @cached_property
    def soonest(self) -> Floats:
        """The fewest ticks from one site to another, by way of any others (Floyd and Warshall)."""
        ticks = np.where(self.steps, self.ticks, np.inf)
        np.fill_diagonal(ticks, 0)
        for middle in range(1, len(ticks)):
            np.minimum(ticks, ticks[:, middle, None] + ticks[middle], out=ticks)
        return ticks

    @cached_property
    def needs(self) -> list[int]:
        """For each site, those that must come before it. Bit i stands for site i + 1."""
        return [sum(1 << site for site in np.flatnonzero(column[1:]).tolist()) for column in self.precedes.T]
