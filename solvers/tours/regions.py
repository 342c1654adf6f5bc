"""Clusters of sites to branch on: a tour either enters one, or stops nowhere in it.

The LP likes to pay for a share of the way to a far cluster, and take that share of all its prizes. Branching
on one site hardly changes this, since the other sites stand in for it.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csr_array, hstack

from snowbound.solvers.backends.warm_lp import LinearProgram, Row
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.tours.cuts import TourRow

_MOST, _FEWEST_SITES = 40, 4
_DOUBT = 0.05


class Regions:
    """The last columns of the LP are one for each region: 1 where it must be entered, and else 0."""

    def __init__(self, lengths: Floats | None) -> None:
        """Those clusters of single linkage that lie farthest from all other sites; none without `lengths`."""
        size, found = 0 if lengths is None else len(lengths), []
        if lengths is not None and size > _FEWEST_SITES:
            clusters = list(np.eye(size, dtype=bool))
            finite = np.minimum(lengths, lengths[np.isfinite(lengths)].max())
            for *parts, distance, _ in linkage(finite[np.triu_indices(size, 1)], "single").tolist():
                one, other = (clusters[int(part)] for part in parts)
                clusters.append(one | other)
                found += [(distance, part ^ part[0]) for part in (one, other)]
        apart = {
            sites.tobytes(): (distance, sites) for distance, sites in found if sites.sum() >= _FEWEST_SITES
        }
        kept = sorted(apart.values(), key=lambda region: -region[0])[:_MOST]
        self.distances = np.array([distance for distance, _ in kept])
        self.inside: Bools = np.array([sites for _, sites in kept], dtype=bool).reshape(len(kept), size)
        self.count = len(kept)

    def added_to(self, program: LinearProgram) -> LinearProgram:
        zeros = np.zeros(self.count)
        return program._replace(
            lower=np.append(program.lower, zeros),
            upper=np.append(program.upper, zeros),
            costs=np.append(program.costs, zeros),
            matrix=hstack([program.matrix, csr_array((len(program.most), self.count))], format="csr"),
        )

    def entered(self, lower: Floats) -> Ints:
        return np.flatnonzero(lower[len(lower) - self.count :])

    def entries(self, pairs: Ints, uses: Floats) -> Floats:
        used = np.flatnonzero(uses) if self.count else np.zeros(0, int)
        crossing = self.inside[:, pairs[used, 0]] != self.inside[:, pairs[used, 1]]
        return np.asarray(crossing @ uses[used] / 2)

    def row(self, region: int, columns: int) -> TourRow:
        """x(δ(S)) ≥ 2 · the region's column."""
        row = Row(np.array([columns - self.count + region]), np.array([2.0]), 0)
        return TourRow(row, tuple(np.flatnonzero(self.inside[region]).tolist()))

    def in_doubt(self, pairs: Ints, values: Floats, lower: Floats) -> list[int]:
        """Those that the LP enters in part, with the most at stake first."""
        if not self.count:
            return []
        entries, visits = (
            self.entries(pairs, values[: len(pairs)]),
            values[len(pairs) :][: self.inside.shape[1]],
        )
        doubt = np.minimum(entries, 1 - entries)
        doubt[self.entered(lower)] = 0
        stakes = doubt * self.distances * np.sqrt(self.inside @ visits)
        return [region for region in np.argsort(-stakes, kind="stable").tolist() if doubt[region] > _DOUBT]
