"""Kernels that look for violated cuts in the support graph: the edges that a fractional tour uses."""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Bools, Floats, Ints, kernel

_EMPTY = 1e-10


class Support(NamedTuple):
    """Each edge is two arcs, 2e and 2e + 1. Those that leave site v are `arcs[first[v]:first[v + 1]]`."""

    first: Ints
    arcs: Ints
    heads: Ints
    uses: Floats
    visits: Floats

    @classmethod
    def of(cls, pairs: Ints, uses: Floats, visits: Floats) -> "Support":
        tails = pairs.ravel()
        arcs = tails.argsort(kind="stable")
        first = np.searchsorted(tails[arcs], np.arange(len(visits) + 1))
        return cls(first, arcs, pairs[:, ::-1].flatten(), uses.repeat(2), visits.copy())


@kernel
def thin_moats(support: Support, sites: Ints, inside: Bools, violations: Floats) -> None:
    """For each of `sites`, from the most visited, a set around it with x(δ(S)) < 2·visit, if there is one.

    A site that is done with is shrunk into the start. If its cuts all hold, so do those of any less visited
    site in the same set, so a violated cut is found whenever there is one. Paths stay short that way, and
    the flow need never be undone.
    """
    first, arcs, heads, uses, visits = support
    size, spare = len(visits), uses.copy()
    is_home, seen = np.zeros(size, np.bool_), np.zeros(size, np.int64)
    queue, came_by = np.zeros(size, np.int64), np.zeros(size, np.int64)
    is_home[0], search = True, 0
    for site in sites:
        lacking = 2 * visits[site]
        while lacking > _EMPTY:
            search += 1
            queue[0], seen[site], done, reached, end = site, search, 0, 1, -1
            while done < reached and end < 0:
                for position in range(first[queue[done]], first[queue[done] + 1]):
                    arc = arcs[position]
                    head = heads[arc]
                    if spare[arc] > _EMPTY and seen[head] != search:
                        seen[head], came_by[head], queue[reached] = search, arc, head
                        reached += 1
                        if is_home[head]:
                            end = head
                            break
                done += 1
            if end < 0:
                violations[site] = lacking
                for position in range(reached):
                    inside[site, queue[position]] = True
                break
            amount, at = lacking, end
            while at != site:
                amount, at = min(amount, spare[came_by[at]]), heads[came_by[at] ^ 1]
            while end != site:
                spare[came_by[end]] -= amount
                spare[came_by[end] ^ 1] += amount
                end = heads[came_by[end] ^ 1]
            lacking -= amount
        is_home[site] = True


@kernel
def odd_handles(support: Support, joins: Ints, inside: Bools, violations: Floats, flipped: Ints) -> None:
    """Join sites along the edges `joins`, in order, and try each set that arises as a blossom's handle.

    Its teeth are the leaving edges that are more than half used and miss the start. If their number is even,
    the edge `flipped` is added or taken out. Of nested handles, only one that beats those within is given.
    """
    _, _, heads, uses, visits = support
    size, found = len(visits), 0
    piece, best = np.arange(size), np.zeros(size)
    for join in joins:
        kept, gone = piece[heads[2 * join]], piece[heads[2 * join + 1]]
        if kept == gone:
            continue
        for site in range(size):
            if piece[site] == gone:
                piece[site] = kept
        best[kept] = max(best[kept], best[gone])
        violation, teeth, flip, flip_cost = 1.0, 0, -1, 1.0
        for arc in range(0, len(heads), 2):
            if (piece[heads[arc]] == kept) != (piece[heads[arc + 1]] == kept):
                may_be_tooth = heads[arc] > 0 and heads[arc + 1] > 0
                if may_be_tooth and uses[arc] > 0.5:
                    violation, teeth = violation - (1 - uses[arc]), teeth + 1
                else:
                    violation -= uses[arc]
                if may_be_tooth and abs(1 - 2 * uses[arc]) < flip_cost:
                    flip, flip_cost = arc // 2, abs(1 - 2 * uses[arc])
        if teeth % 2:
            flip, flip_cost = -1, 0.0
        if violation - flip_cost > best[kept] + 1e-6:
            best[kept] = violation - flip_cost
            violations[found], flipped[found] = best[kept], flip
            for site in range(size):
                inside[found, site] = piece[site] == kept
            found += 1


@kernel
def grow_from_start(support: Support, order: Ints, crossings: Floats) -> None:
    """Each next site is the one that leaves x(δ(R)) least, for the set R so far. `crossings` holds those."""
    first, arcs, heads, uses, visits = support
    rise, site, crossing = 2 * visits, 0, 0.0
    for step in range(len(visits)):
        crossing += rise[site]
        order[step], crossings[step], rise[site] = site, crossing, np.inf
        for position in range(first[site], first[site + 1]):
            rise[heads[arcs[position]]] -= 2 * uses[arcs[position]]
        least = np.inf
        for other in range(len(visits)):
            # A site that is not visited would add its prize to the set, and nothing else.
            cost = rise[other] if visits[other] > _EMPTY else rise[other] + 4
            if cost < least:
                site, least = other, cost
