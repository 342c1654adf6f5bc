"""Goemans–Williamson under a polymatroid penalty (Hayrapetyan, Swamy and Tardos, 2005).

The moats inside any set T may be no wider in all than π(T)/2. When a set reaches that, its vertices
are marked, and a cluster grows while it has one that is not. Each round grows to the end with the
marks so far, and finds the first moment at which some set overflows.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.solvers.clock import Clock
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.tours.forest import Forest, Ground
from snowbound.solvers.tours.moats import Widths
from snowbound.solvers.tours.submodular import Minimum, minimise


class Grown(NamedTuple):
    order: list[int]
    dual_value: float
    widths: Widths


def grow_polymatroid(layout: Layout, rate: float, clock: Clock) -> Grown:
    """The penalty is `rate` times the problem's set function."""
    ground, marked_at = Ground.complete(layout.lengths), np.full(layout.size, np.inf)
    marked_at[0] = 0
    while True:
        forest = Forest(ground, marked_at, clock, pooled=False)
        overflow = _first_overflow(layout, rate, forest, marked_at < np.inf, clock)
        if overflow is None:
            break
        marked_at[overflow[1]] = overflow[0]
    # One minimisation over all sets proves the bound, whatever rounding did on the way.
    stops = np.arange(1, layout.size)
    proof = _least_room(layout, rate, forest, forest.widths, stops[:0], stops, clock)
    members, widths = forest.members(), defaultdict[tuple[frozenset[int], int], float](float)
    for order, share in zip(proof.orders, proof.shares, strict=True):
        last = forest.last_in(_ranks(layout.size, stops[order]))
        for cluster in np.flatnonzero(forest.widths > 0):
            widths[frozenset(members[cluster]), int(stops[order[last[cluster]]])] += (
                share * forest.widths[cluster]
            )
    return Grown(_pruned(forest), max(0.0, forest.dual_value + 2 * proof.floor), widths)


def _ranks(size: int, order: Ints) -> Ints:
    rank = np.full(size, size)
    rank[order] = np.arange(len(order))
    return rank


def _least_room(
    layout: Layout, rate: float, forest: Forest, widths: Floats, given: Ints, free: Ints, clock: Clock
) -> Minimum:
    """Minimise π(T)/2 less the widths inside T, over the sets of `given` and some of `free`."""

    def marginals(order: Ints) -> Floats:
        whole = np.concatenate([given, free[order]])
        filled = np.bincount(forest.last_in(_ranks(layout.size, whole)), widths, layout.size + 1)
        room: Floats = rate / 2 * layout.prizes.marginals(whole.tolist()) - filled[: len(whole)]
        return room[len(given) :]

    return minimise(marginals, len(free), 1e-10 * float(widths.sum()), clock.check)


def _first_overflow(
    layout: Layout, rate: float, forest: Forest, marked: Bools, clock: Clock
) -> tuple[float, Ints] | None:
    """When a set first overflows, and its unmarked vertices, by Newton's method from the end."""
    given, free = np.flatnonzero(marked)[1:], np.flatnonzero(~marked)
    found, time = None, float(forest.end.max())
    while len(free):
        widths = np.clip(time - forest.begin, 0, forest.widths)
        least = _least_room(layout, rate, forest, widths, given, free, clock)
        if least.value >= -1e-10 * forest.widths.sum():
            break
        # The set that overflows earlier lies inside this one, since every moat only widens.
        free = free[least.members]
        inside = forest.last_in(_ranks(layout.size, np.concatenate([given, free]))) < layout.size
        inside &= forest.last_in(_ranks(layout.size, given)) == layout.size
        begin, width = forest.begin[inside], forest.widths[inside]
        times = np.unique([0, *begin, *(begin + width)])
        filled = np.clip(times[:, None] - begin, 0, width).sum(axis=1)
        room = max(0.0, float(widths[inside].sum()) + least.value)
        over = min(int(np.searchsorted(filled, room, side="right")), len(times) - 1)
        time = float(np.interp(room, filled[over - 1 : over + 1], times[over - 1 : over + 1]))
        found = time, free
    return found


def _pruned(forest: Forest) -> list[int]:
    """Cut off each cluster that stopped by itself and hangs by a single edge, outermost first."""
    tails, heads = forest.ground.tails[forest.tight], forest.ground.heads[forest.tight]
    kept = np.zeros(forest.size, dtype=bool)
    kept[forest.around(forest.tight)] = True
    members = forest.members()
    stopped = [np.isin(np.arange(forest.size), members[cluster]) for cluster in np.flatnonzero(forest.died)]
    before = None
    while kept.sum() != before:
        before = kept.sum()
        for inside in reversed(stopped):
            if ((inside[tails] != inside[heads]) & kept[tails] & kept[heads]).sum() == 1:
                kept &= ~inside
    return forest.order(forest.around(forest.tight[kept[tails] & kept[heads]]))
