"""The rows that branch and cut adds. Columns are the edges, then the sites' visits."""

from typing import NamedTuple

import numpy as np

from snowbound.formulations.tours.separation import Cut
from snowbound.solvers.backends.warm_lp import Row
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.tours.support import Support, grow_from_start, odd_handles, thin_moats
from snowbound.solvers.tours.trace import NamedCut

_INTERPRETED_SITES = 40
_USED = 1e-9
_BEYOND_VIOLATION = 0.01
_MOST_BLOSSOMS, _BLOSSOM_VIOLATION = 30, 0.01


class TourRow(NamedTuple):
    """`row`, less the uses of the edges that leave the sites `inside`. Those edges are too many to list."""

    row: Row
    inside: tuple[int, ...] = ()


def moat_row(edges: int, cut: Cut) -> TourRow:
    """x(δ(S)) ≥ 2·visit(v)."""
    name = subtour_name(cut)
    return TourRow(Row(np.array([edges + cut[1]]), np.array([2.0]), 0, name), name.sites)


def subtour_name(cut: Cut) -> NamedCut:
    return NamedCut("subtour", tuple(sorted(cut[0])), (cut[1],))


def moat_rows(pairs: Ints, uses: Floats, visits: Floats, least_violation: float) -> list[TourRow]:
    """It finds one whenever there is one. A set of two sites gives the logical cut x(e) ≤ visit(v)."""
    used, size, edges = np.flatnonzero(uses > _USED), len(visits), len(pairs)
    pairs, uses = pairs[used], uses[used]
    heavy = (pairs[:, 0] > 0) & (2 * (uses - visits[pairs].min(axis=1)) > least_violation)
    cuts = [(frozenset((u, v)), u if visits[u] >= visits[v] else v) for u, v in pairs[heavy].tolist()]
    sites = np.argsort(-visits[1:], kind="stable") + 1
    inside, violations = np.zeros((size, size), bool), np.zeros(size)
    thin_moats.choose(size > _INTERPRETED_SITES)(Support.of(pairs, uses, visits), sites, inside, violations)
    for site in np.flatnonzero(violations > least_violation).tolist():
        cuts.append((frozenset(np.flatnonzero(inside[site]).tolist()), site))
    return [moat_row(edges, cut) for cut in dict.fromkeys(cuts)]


def blossom_rows(pairs: Ints, uses: Floats, visits: Floats) -> list[TourRow]:
    """x(δ(H)) ≥ 2·x(T) − |T| + 1, for an odd set T of edges that leave H and miss the start.

    The handles H grow along the fractional edges, from the most fractional.
    """
    used, size = np.flatnonzero(uses > _USED), len(visits)
    pairs, uses = pairs[used], uses[used]
    doubt = np.where(pairs[:, 0] > 0, np.minimum(uses, 1 - uses), uses)
    joins = np.argsort(-doubt, kind="stable")[: np.count_nonzero(doubt > 1e-6)]
    handles, violations, flipped = np.zeros((size, size), bool), np.zeros(size), np.zeros(size, np.int64)
    odd_handles.choose(size > _INTERPRETED_SITES)(
        Support.of(pairs, uses, visits), joins, handles, violations, flipped
    )
    rows = []
    for found in np.argsort(-violations, kind="stable")[:_MOST_BLOSSOMS]:
        if violations[found] < _BLOSSOM_VIOLATION:
            break
        handle = handles[found]
        teeth = (handle[pairs[:, 0]] != handle[pairs[:, 1]]) & (uses > 0.5) & (pairs[:, 0] > 0)
        if flipped[found] >= 0:
            teeth[flipped[found]] ^= True
        name = NamedCut(
            "blossom", tuple(np.flatnonzero(handle).tolist()), tuple(pairs[teeth].ravel().tolist())
        )
        count = int(teeth.sum())
        rows.append(TourRow(Row(used[teeth], np.full(count, 2.0), count - 1, name), name.sites))
    return rows


def beyond_rows(pairs: Ints, uses: Floats, visits: Floats, prizes: Floats, need: float) -> list[TourRow]:
    """x(δ(R)) ≥ 2, for a set R around the start whose prizes fall short of a better tour's `need`."""
    used, size = uses > _USED, len(visits)
    order, crossings = np.zeros(size, np.int64), np.zeros(size)
    grow_from_start.choose(size > _INTERPRETED_SITES)(
        Support.of(pairs[used], uses[used], visits), order, crossings
    )
    crossings = crossings[: np.searchsorted(prizes[order].cumsum(), need)]
    if not len(crossings) or crossings.min() > 2 - _BEYOND_VIOLATION:
        return []
    thinnest = np.flatnonzero(crossings <= crossings.min() + 1e-6)
    sets = (tuple(sorted(order[: last + 1].tolist())) for last in sorted({thinnest[0], thinnest[-1]}))
    return [
        TourRow(Row(np.zeros(0, int), np.zeros(0), -2, NamedCut("beyond", sites)), sites) for sites in sets
    ]


def greedy_row(edges: int, gains: Floats, visits: Floats) -> TourRow:
    """loss ≥ Σ gain · (1 − visit), where the loss is the column after the visits."""
    terms = np.append(-gains, -1)
    columns = np.flatnonzero(terms)
    return TourRow(Row(edges + columns, terms[columns], -float(gains.sum()), greedy_name(visits)))


def greedy_name(visits: Floats) -> NamedCut:
    return NamedCut("greedy", tuple((visits[1:].argsort(kind="stable") + 1).tolist()))


def refusal_row(uses: Floats, visits: Floats, must_visit_more: bool) -> TourRow:
    """Against a tour that met its limit, or looked cheap, only by the LP's tolerance."""
    if must_visit_more:
        return _sum_row((visits < 0.5) & (np.arange(len(visits)) > 0), len(uses), -1.0, -1)
    return _sum_row(uses > 0.5, 0, 1.0, round(uses.sum()) - 1)


def _sum_row(chosen: Bools, first_column: int, weight: float, most: float) -> TourRow:
    columns = first_column + np.flatnonzero(chosen)
    return TourRow(Row(columns, np.full(len(columns), weight), most))
