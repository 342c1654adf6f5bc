"""Whether a searcher can reach its end at all."""

from fractions import Fraction

import numpy as np

from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.network import Network, Units


def path_within(network: Network, start: int, end: int | None, budget: Fraction) -> list[int] | None:
    """The indices of a path from `start` to `end` that is no longer than `budget`, if there is one."""
    if end is None or end == start:
        return [start]
    matrix = network.matrix
    if matrix is not None and int(matrix[start, end]) * network.unit <= budget:
        return [start, end]
    units, before = shortest_path_tree(network, start) if matrix is None else _matrix_tree(matrix, start)
    if not 0 <= units[end] * network.unit <= budget:
        return None
    path = [end]
    while path[-1] != start:
        path.append(before[path[-1]])
    return path[::-1]


def _matrix_tree(matrix: Units, source: int) -> tuple[list[int], list[int]]:
    """Dijkstra's algorithm, since a matrix may break the triangle inequality."""
    units, before = matrix[source].copy(), np.full(len(matrix), source)
    unsettled = np.arange(len(matrix))
    while len(unsettled):
        nearest = unsettled[units[unsettled].argmin()]
        unsettled = unsettled[unsettled != nearest]
        through = units[nearest] + matrix[nearest]
        shorter = through < units
        units[shorter], before[shorter] = through[shorter], nearest
    return units.tolist(), before.tolist()
