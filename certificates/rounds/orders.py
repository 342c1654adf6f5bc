"""An ordering, reduced to the orders of its sites. Every solution gives an order that costs no more.

A solution whose weight reaches zero early is padded with the sites that it left out, at no cost.
"""

import math

import numpy as np

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Rejected
from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.orderings import Ordering

MOST_SITES = 500


def by_name(problem: Ordering) -> list[int]:
    """The positions in `problem.sites` of sites 0, 1, …: the start, and then the others by name."""
    names = [str(name) for name in problem.network.names(problem.sites)]
    return [0, *sorted(range(1, len(names)), key=names.__getitem__)]


class Orders:
    """Lengths and weights are exact, in the problem's own units."""

    def __init__(self, problem: Ordering, allowance: Allowance) -> None:
        self.weight, self.size = problem.weight, len(problem.sites)
        if self.weight.formula not in ("additive", "independent") or not 2 <= self.size <= MOST_SITES:
            raise Rejected(f"record: rounds cover 2 to {MOST_SITES} sites, and no scenarios or own weights")
        positions = by_name(problem)
        self.vertices = [problem.sites[position] for position in positions]
        self.first_state = self.weight.visit(self.weight.initial, problem.origin)
        table = [self._distances(problem, source, allowance) for source in self.vertices]
        self.lengths = [[max(0, length) for length in row] for row in table]
        self.home = [row[0] * problem.return_to_start for row in self.lengths]
        self.may_step = np.array([[length >= 0 for length in row] for row in table])
        self.may_end = self.may_step[:, 0] | (not problem.return_to_start)
        self.precedes = np.zeros_like(self.may_step)
        self.required: list[int] = []
        """The sites that an order needs even if its weight is zero."""
        self.due: dict[int, int] = {}
        self.is_constrained = bool(problem.constraints)
        if self.is_constrained:
            self._constrain(problem, {position: site for site, position in enumerate(positions)})

    def _distances(self, problem: Ordering, source: int, allowance: Allowance) -> list[int]:
        """Negative where there is no path."""
        allowance.tick()
        matrix = problem.network.matrix
        row = shortest_path_tree(problem.network, source)[0] if matrix is None else matrix[source]
        return [int(row[vertex]) for vertex in self.vertices]

    def _constrain(self, problem: Ordering, site: dict[int, int]) -> None:
        """A site that is not required exists only on a matrix, where no constraint names it."""
        rules = problem.rules
        self.required = [site[position] for position in rules.required]
        self.due = {site[v]: math.floor(due / problem.network.unit) for v, due in rules.deadlines.items()}
        for u, v in rules.forbidden:
            self.may_step[site[u], site[v]] = False
        if problem.return_to_start:
            self.may_end &= self.may_step[:, 0]
        for before, after in rules.precedences:
            self.precedes[site[before], site[after]] = True
        for middle in range(self.size):
            self.precedes[self.precedes[:, middle]] |= self.precedes[middle]
        self.may_step &= ~self.precedes.T
        self.may_step[0] &= ~self.precedes.any(axis=0)
        self.may_end &= ~self.precedes.any(axis=1)
        in_a_cycle = self.precedes.diagonal().any() or self.precedes[:, 0].any()
        if in_a_cycle or not (self.may_step & ~np.eye(self.size, dtype=bool))[:, 1:].any(axis=0).all():
            self.may_step[:] = False  # there is no order

    @property
    def dearest(self) -> int:
        """No order costs more: it leaves each site once, and the weight never rises."""
        return int(self.weight.of(self.first_state)) * sum(map(max, self.lengths))

    def least_weights(self, sizes: list[int], allowance: Allowance) -> dict[int, int]:
        """For each level, which is a sum of sizes, the least weight of any set of sites at that level.

        A knapsack over the weight's states: a lower state stays lower after a visit, and weighs no more.
        """
        least = {0: self.first_state}
        for vertex, size in zip(self.vertices[1:], sizes[1:], strict=True):
            allowance.spend(1000 * len(least) * (1 + self.first_state.bit_length() // 1000))
            allowance.hold(2 * len(least) * (100 + self.first_state.bit_length() // 7))
            for level, state in list(least.items()):
                after = self.weight.visit(state, vertex)
                least[level + size] = min(after, least.get(level + size, after))
        return {level: self.weight.of(least[level]) for level in sorted(least)}
