"""The rows that branch and cut adds. Columns are the edges, then the sites' visits."""

import numpy as np
from numpy.typing import ArrayLike

from snowbound.formulations.tours.separation import Cut, pieces
from snowbound.solvers.backends.warm_lp import Row
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.tours.trace import NamedCut


def _row(
    edges: Bools, edge_weight: float, visits: ArrayLike, most: float, name: NamedCut | None = None
) -> Row:
    coefficients = np.concatenate([edge_weight * edges, visits], dtype=float)
    columns = np.flatnonzero(coefficients)
    return Row(columns, coefficients[columns], most, name)


def moat_row(pairs: Ints, size: int, cut: Cut) -> Row:
    """x(δ(S)) ≥ 2·visit(v), or the same by the degrees, x(E(S)) ≤ visit(S − v), whichever is sparser."""
    inside = np.zeros(size, dtype=bool)
    inside[list(cut[0])] = True
    first, second, site = inside[pairs[:, 0]], inside[pairs[:, 1]], np.arange(size) == cut[1]
    name = subtour_name(cut)
    if (first != second).sum() < (first & second).sum() + len(cut[0]):
        return _row(first != second, -1.0, 2.0 * site, 0, name)
    return _row(first & second, 1.0, -1.0 * (inside & ~site), 0, name)


def subtour_name(cut: Cut) -> NamedCut:
    return NamedCut("subtour", tuple(cut[0]), (cut[1],))


def blossom_rows(pairs: Ints, uses: Floats, visits: Floats) -> list[Row]:
    """x(E(H)) + x(T) ≤ visit(H) + (|T| − 1)/2, for an odd set T of edges that leave H and miss the start.

    The handles H that are tried are the pieces of the fractional edges.
    """
    tails, heads, rows = pairs[:, 0], pairs[:, 1], []
    partial = (uses > 1e-6) & (uses < 1 - 1e-6)
    piece = pieces(len(visits), tails[partial], heads[partial])
    for label in np.flatnonzero(np.bincount(piece) >= 3):
        handle = piece == label
        teeth = (handle[tails] != handle[heads]) & (uses > 0.5) & (tails > 0)
        edges, spare = teeth | (handle[tails] & handle[heads]), (teeth.sum() - 1) / 2
        if teeth.sum() % 2 and uses[edges].sum() > visits[handle].sum() + spare + 1e-4:
            name = NamedCut(
                "blossom", tuple(np.flatnonzero(handle).tolist()), tuple(pairs[teeth].ravel().tolist())
            )
            rows.append(_row(edges, 1.0, -1.0 * handle, spare, name))
    return rows


def greedy_row(edges: int, gains: Floats, visits: Floats) -> Row:
    """loss ≥ Σ gain · (1 − visit), where the loss is the column after the visits."""
    return _row(
        np.zeros(edges, dtype=bool), 0.0, np.append(-gains, -1), -float(gains.sum()), greedy_name(visits)
    )


def greedy_name(visits: Floats) -> NamedCut:
    return NamedCut("greedy", tuple((visits[1:].argsort(kind="stable") + 1).tolist()))


def refusal_row(uses: Floats, visits: Floats, must_visit_more: bool) -> Row:
    """Against a tour that met its limit, or looked cheap, only by the LP's tolerance."""
    if must_visit_more:
        return _row(uses < -1, 0.0, -1.0 * ((visits < 0.5) & (np.arange(len(visits)) > 0)), -1)
    return _row(uses > 0.5, 1.0, 0 * visits, round(uses.sum()) - 1)
