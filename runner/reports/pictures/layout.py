"""Where each vertex goes: at its coordinates, or else where its distances put it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.coordinates import DEGREES, Points, metres_from
from snowbound.problems.network import Network

Floats: TypeAlias = NDArray[np.float64]

_MOST_FOR_SPRINGS = 250
_PIVOTS = 60


class Layout(NamedTuple):
    """`points` has a row for each vertex. A unit of length is about `scale` across on the map."""

    points: Floats
    scale: float
    to_scale: bool
    """Whether lengths are proportional to distances on the map."""


def _crosses_antimeridian(network: Network) -> bool:
    """Whether the vertices lie close to either side of longitude 180°."""
    geography = network.geography
    if geography is None or geography.crs != DEGREES or not geography.coordinates:
        return False
    east = np.array([x for x, _ in geography.coordinates.values()])
    return bool(np.ptp(east % 360) < 180 < np.ptp(east))


def _eastward(degrees: Points) -> Floats:
    """With longitudes from 0° to 360°."""
    east, north = np.asarray(degrees, dtype=float).T
    return np.column_stack([east % 360, north])


def lay_out(network: Network, keep_lengths: bool = False) -> Layout:
    """Without `keep_lengths`, a graph's edges are evened out, which untangles it."""
    known = [network.index(vertex) for vertex in network.positions]
    given = np.array(list(network.positions.values()), dtype=float).reshape(-1, 2)
    if network.geography and _crosses_antimeridian(network):
        known = [network.index(vertex) for vertex in network.geography.coordinates]
        degrees = _eastward(list(network.geography.coordinates.values()))
        east, north = (degrees.min(axis=0) + degrees.max(axis=0)) / 2
        given = metres_from((east, north), degrees) / 1000
    if len(given) and np.ptp(given, axis=0).any() and (len(known) == len(network) or len(known) > 2):
        points = np.zeros((len(network), 2))
        if len(known) < len(network):
            free = np.column_stack([_from_distances(network, True), np.ones(len(network))])
            points = free @ np.linalg.lstsq(free[known], given)[0]
        points[known] = given
        candidates = [points]
        # Degrees of longitude are shorter than those of latitude. The lengths tell whether these are degrees.
        is_flattened = network.geography is not None and network.geography.crs is not None
        if not is_flattened and (np.abs(given) <= (180, 85)).all():
            candidates.append(points * (math.cos(math.radians(given[:, 1].mean())), 1))
    else:
        candidates = [_from_distances(network, keep_lengths)]
    fits = [(*_fit(network, points), points) for points in candidates]
    error, scale, points = fits[-1] if fits[-1][0] < 0.7 * fits[0][0] else fits[0]
    return Layout(points, scale, error < 0.05)


class Ground(NamedTuple):
    """How true coordinates lie on a layout."""

    draw: Callable[[Points], Floats]
    metre: float | None
    """The width of a metre on the map, where that is known."""


def ground_of(network: Network, points: Floats) -> Ground | None:
    """None unless the layout shows every vertex in its true place, up to a shift, a turn and a scale."""
    geography = network.geography
    if geography is None or len(geography.coordinates) < len(network):
        return None
    true = np.array([geography.coordinates[vertex] for vertex in network.vertices])
    unwrap = _eastward if _crosses_antimeridian(network) else np.asarray
    true = unwrap(true)
    centre, is_degrees = (true.min(axis=0) + true.max(axis=0)) / 2, geography.crs == DEGREES

    def flat(given: Points) -> NDArray[np.complex128]:
        rows = unwrap(given)
        rows = metres_from((centre[0], centre[1]), rows) if is_degrees else rows - centre
        return np.asarray(rows @ (1, 1j))

    shown = points @ (1, 1j)
    (turn, shift), *_ = np.linalg.lstsq(np.column_stack([flat(true), np.ones(len(true))]), shown)

    def draw(given: Points) -> Floats:
        moved = turn * flat(given) + shift
        return np.column_stack([moved.real, moved.imag])

    if not turn or np.abs(draw(true) - points).max() > 0.002 * np.ptp(points, axis=0).max():
        return None
    return Ground(draw, float(abs(turn)) if is_degrees else None)


def _fit(network: Network, points: Floats) -> tuple[float, float]:
    """The typical error, and the scale, of reading lengths off the map."""
    if network.matrix is None:
        tails, heads, units = network.tails, network.heads, network.units
    else:
        tails, heads = np.random.default_rng(0).integers(len(network), size=(2, 2000))
        units = network.matrix[tails, heads]
    lengths = np.array([float(whole * network.unit) for whole in units[:5000].tolist()])
    spans = np.hypot(*(points[tails[:5000]] - points[heads[:5000]]).T)
    usable = (lengths > 0) & (spans > 0)
    if not usable.any():
        return math.inf, 1.0
    logs = np.log(spans[usable]) - np.log(lengths[usable])
    return float(np.median(np.abs(logs - np.median(logs)))), math.exp(np.median(logs))


def _from_distances(network: Network, keep_lengths: bool) -> Floats:
    """Pivot MDS (Brandes and Pich, 2006), then Kamada and Kawai's springs if the graph is small."""
    size = len(network)
    if size < 3:
        return np.column_stack([np.arange(size, dtype=float), np.zeros(size)])
    rng = np.random.default_rng(0)
    small = size <= _MOST_FOR_SPRINGS
    pivots = np.arange(size) if small else rng.choice(size, _PIVOTS, replace=False)
    distances = _distances(network, pivots, keep_lengths)
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, strengths, directions = np.linalg.svd(centred, full_matrices=False)
    points: Floats = directions[:2].T * (strengths[:2] / strengths[0]) ** 0.5
    # Twins, such as two leaves of one vertex, would lie on one another.
    points += rng.normal(size=points.shape) * np.ptp(points) * 0.02 / math.sqrt(size)
    if not small:
        return points
    import networkx as nx

    wanted = {u: dict(enumerate(row)) for u, row in enumerate(distances.tolist())}
    begun = dict(enumerate(points / np.ptp(points) * distances.max()))
    placed = nx.kamada_kawai_layout(nx.empty_graph(size), dist=wanted, pos=begun)
    points = np.array([placed[vertex] for vertex in range(size)])
    return np.asarray(points @ np.linalg.svd(points, full_matrices=False)[2].T)  # its long side lies across


def _distances(network: Network, pivots: NDArray[np.int64], keep_lengths: bool) -> Floats:
    """From each pivot, with no two vertices at one spot and none infinitely far."""
    if network.matrix is not None:
        both_ways = network.matrix[pivots] + network.matrix[:, pivots].T
        distances = np.maximum((both_ways / max(both_ways.max(), 1)).astype(float), 0.02)
    else:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        arcs = [(u, v, units) for u, reach in enumerate(network.successors) for v, units in reach.items()]
        positive = sorted(units for _, _, units in arcs if units) or [1]
        usual = positive[len(positive) // 2]
        lengths = np.array([max(min(units, 5 * usual) / usual, 0.2) for _, _, units in arcs])
        tails, heads = np.array([arc[:2] for arc in arcs], dtype=np.int32).reshape(-1, 2).T
        graph: Any = csr_array(
            (lengths ** (1 if keep_lengths else 0.25), (tails, heads)), shape=(len(network),) * 2
        )
        distances = dijkstra(graph, directed=False, indices=pivots)
        distances[np.isinf(distances)] = max(1, distances[np.isfinite(distances)].max())
    distances[np.arange(len(pivots)), pivots] = 0
    return np.asarray(distances)
