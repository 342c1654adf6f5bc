"""Finding the cuts x(δ(S)) ≥ 2·visit(v) that a fractional tour violates."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

Cut = tuple[frozenset[int], int]
"""The set S, which leaves out the start, and its site v."""

_CAPACITY = 2**27  # SciPy's flows are 32-bit integers
_VIOLATION = 1e-6


def violated_cuts(
    pairs: NDArray[np.int64],
    uses: NDArray[np.float64],
    visits: NDArray[np.float64],
    check: Callable[[], None],
) -> list[Cut]:
    """Exact: it finds a cut whenever there is one. Those that need no maximum flow come first."""
    size, used = len(visits), uses > 1e-9
    tails, heads, uses = pairs[used, 0], pairs[used, 1], uses[used]
    degree = np.bincount(tails, uses, size) + np.bincount(heads, uses, size)
    inner = tails > 0
    larger = np.where(visits[tails] >= visits[heads], tails, heads)
    too_heavy = inner & (degree[tails] + degree[heads] - 2 * uses < 2 * visits[larger] - _VIOLATION)
    cuts = [
        (frozenset(ends), site) for *ends, site in np.column_stack([tails, heads, larger])[too_heavy].tolist()
    ]

    # An edge that carries half of both its ends' degrees need never be cut, so it is contracted.
    solid = inner & (2 * uses >= np.maximum(degree[tails], degree[heads]) - 1e-9)
    group = pieces(size, tails[solid], heads[solid])
    count, apart = group.max() + 1, group[tails] != group[heads]
    ends = np.concatenate([group[tails[apart]], group[heads[apart]]])
    capacities = np.rint(np.tile(uses[apart], 2) * _CAPACITY).astype(np.int32)
    graph = csr_array((capacities, (ends, np.roll(ends, len(ends) // 2))), shape=(count, count))
    piece = pieces(size, tails, heads)
    covered = np.zeros(size, dtype=bool)

    def record(inside: NDArray[np.bool_], site: int) -> None:
        if uses[inside[tails] != inside[heads]].sum() < 2 * visits[site] - _VIOLATION:
            cuts.append((frozenset(np.flatnonzero(inside).tolist()), site))
            covered[inside] = True

    # Largest visit first, so that a set is met at the site that it wrongs most.
    sites = [
        site for site in np.argsort(-visits, kind="stable").tolist() if site and visits[site] > _VIOLATION
    ]
    for site in sites:
        if piece[site] != piece[0] and not covered[site]:
            record(piece == piece[site], site)
    for site in sites:
        if covered[site]:
            continue
        check()
        covered[group == group[site]] = True
        flow = maximum_flow(graph, group[site], group[0])
        if flow.flow_value < (2 * visits[site] - _VIOLATION) * _CAPACITY:
            residual = graph - flow.flow
            residual.eliminate_zeros()
            inside = np.zeros(count, dtype=bool)
            inside[breadth_first_order(residual, group[site], return_predecessors=False)] = True
            record(inside[group], site)
    return cuts


def pieces(size: int, tails: NDArray[np.int64], heads: NDArray[np.int64]) -> NDArray[np.int32]:
    """Each site's connected piece."""
    graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    return connected_components(graph, directed=False)[1]
