"""Subtour cuts on the beginnings of paths, which are priced into the relaxation.

At any level, an order has visited a site no more often than it has entered a set that holds the site. A
relaxed path breaks this when it goes twice round a cluster. Memories would forbid that too, but they multiply
the nodes, whereas a cut only adds a toll to some steps. The levels are grouped into a few *epochs*, and a cut
counts the steps that set out up to the end of one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Floats, Ints, kernel
from snowbound.solvers.orderings.state_graph import Costs, Indices
from snowbound.solvers.orderings.trace import Tolled
from snowbound.solvers.tours.support import Support, thin_moats

_EPOCHS = 12
_VIOLATION = 0.1
_SITES_PER_SET = 3


class Cut(NamedTuple):
    last_epoch: int
    sites: tuple[int, ...]
    """The set, beginning with the site whose visits are counted."""


class _Packed(NamedTuple):
    """Cut k has the sites `members[first[k]:first[k + 1]]`. They are sorted by epoch."""

    first: Ints
    members: Ints
    last_epoch: Ints


class Cuts:
    """A list of cuts, which never changes. Their multipliers are not negative."""

    def __init__(self, sizes: Ints, compiled: bool, listed: Sequence[Cut] = ()) -> None:
        self._sizes, self._compiled, self.listed = sizes, compiled, listed
        levels = int(sizes.sum()) + 1
        self.epochs = (np.arange(levels) * _EPOCHS // levels).astype(np.int32)
        self._packed = _Packed(
            np.cumsum([0, *(len(cut.sites) for cut in listed)]),
            np.array([site for cut in listed for site in cut.sites], np.int64),
            np.array([cut.last_epoch for cut in listed], np.int64),
        )

    def with_room_for_tolls(self, costs: Costs) -> Costs:
        return costs._replace(epochs=self.epochs, tolls=np.zeros((_EPOCHS, *costs.lengths.shape)))

    def charge(self, multipliers: Floats, costs: Costs) -> None:
        fill_tolls.choose(self._compiled)(self._packed, multipliers, costs.tolls)

    def excesses(self, path: Sequence[int]) -> Floats:
        """The subgradient of the multipliers."""
        sites = np.array(path)
        return count_excesses.choose(self._compiled)(
            self._packed, sites, self._epochs_along(sites), len(self._sizes)
        )

    def traced(self, multipliers: Floats) -> Tolled:
        priced = np.flatnonzero(multipliers)
        last_levels = np.searchsorted(self.epochs, self._packed.last_epoch[priced], side="right") - 1
        return Tolled(
            last_levels.tolist(), [self.listed[k].sites for k in priced.tolist()], multipliers[priced]
        )

    def _epochs_along(self, path: Ints) -> Indices:
        return self.epochs.take(self._sizes[path[:-1]].cumsum())

    def renewed(self, multipliers: Floats, paths: Sequence[Sequence[int]]) -> "tuple[Cuts, Floats] | None":
        """The cuts with a multiplier, and those that the mean of `paths` breaks; None if it breaks none."""
        held = {cut: price for cut, price in zip(self.listed, multipliers.tolist(), strict=True) if price > 0}
        uses = np.zeros((_EPOCHS, len(self._sizes), len(self._sizes)))
        for path in map(np.array, paths):
            np.add.at(uses, (self._epochs_along(path), path[:-1], path[1:]), 1 / len(paths))
        broken = {
            Cut(epoch, sites)
            for epoch, so_far in enumerate(uses.cumsum(axis=0))
            for sites in self._thin_sets(so_far)
        }
        if broken <= held.keys():
            return None
        listed = sorted(broken | held.keys())
        return Cuts(self._sizes, self._compiled, listed), np.array([held.get(cut, 0.0) for cut in listed])

    def _thin_sets(self, uses: Floats) -> list[tuple[int, ...]]:
        """With a step back to the start, each beginning is a tour, and leaves a set as often as it enters."""
        size, visits = len(uses), uses.sum(axis=0)
        uses[0] += np.maximum(visits - uses.sum(axis=1), 0)
        either_way = uses + uses.T
        pairs = np.argwhere(np.triu(either_way, 1) > 1e-9)
        most_visited = np.argsort(-visits[1:], kind="stable") + 1
        inside, lacking = np.zeros((size, size), bool), np.zeros(size)
        support = Support.of(pairs, either_way[tuple(pairs.T)], visits)
        thin_moats.choose(self._compiled)(support, most_visited, inside, lacking)
        found = []
        for site in np.flatnonzero(lacking > 2 * _VIOLATION).tolist():
            members, entries = np.flatnonzero(inside[site]), visits[site] - lacking[site] / 2
            for counted in members[np.argsort(-visits[members], kind="stable")][:_SITES_PER_SET].tolist():
                if visits[counted] > entries + _VIOLATION:
                    found.append((counted, *members[members != counted].tolist()))
        return found


@kernel
def fill_tolls(cuts: _Packed, multipliers: Floats, tolls: Floats) -> None:
    """The entries into a set are the steps to its sites, less those from within it."""
    first, members, last_epoch = cuts
    epochs, size, _ = tolls.shape
    within, arriving, cut = np.zeros((size, size)), np.zeros(size), len(last_epoch) - 1
    for epoch in range(epochs - 1, -1, -1):
        while cut >= 0 and last_epoch[cut] == epoch:
            multiplier, begin, end = multipliers[cut], first[cut], first[cut + 1]
            if multiplier > 0:
                arriving[members[begin]] += multiplier
                for tail in range(begin, end):
                    at = np.uint32(members[tail])
                    arriving[at] -= multiplier
                    for head in range(begin, end):
                        within[at, np.uint32(members[np.uint64(head)])] += multiplier
            cut -= 1
        for tail in range(size):
            for head in range(size):
                tolls[epoch, tail, head] = within[tail, head] + arriving[head]


@kernel
def count_excesses(cuts: _Packed, path: Ints, epoch_of_step: Indices, size: int) -> Floats:
    """For each cut, the path's visits to its site, less its entries into the set."""
    first, members, last_epoch = cuts
    last_visit, visit_before = np.zeros(size, np.int64), np.zeros(len(path), np.int64)
    for position in range(1, len(path)):
        visit_before[position], last_visit[path[position]] = last_visit[path[position]], position
    excesses, latest_set = np.zeros(len(last_epoch)), np.full(size, -1, np.int64)
    for cut in range(len(last_epoch)):
        for member in range(first[cut], first[cut + 1]):
            latest_set[members[member]] = cut
        for member in range(first[cut], first[cut + 1]):
            position = last_visit[members[member]]
            while position:
                if epoch_of_step[position - 1] <= last_epoch[cut]:
                    excesses[cut] += int(member == first[cut]) - int(latest_set[path[position - 1]] != cut)
                position = visit_before[position]
    return excesses
