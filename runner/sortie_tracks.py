"""What tracks saw, though they keep to no edge of the graph."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.coordinates import DEGREES, Line, from_degrees, in_degrees, metres_from
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network
from snowbound.problems.raster import Floats, Raster
from snowbound.problems.team import TeamSearch

_NEAR_METRES = 20.0
_POINTS_TO_REACH = 4
_MOST_POINTS = 2_000_000
_SAMPLES_ACROSS = 12
_PARTS = 10**6


def on_map(raster: Raster, lines: Sequence[Line]) -> list[Line]:
    """Longitudes and latitudes, in the map's coordinates."""
    if raster.crs is None:
        raise InputError("the map has no coordinate system in which to place a track; pass --crs")
    if raster.crs == DEGREES:  # some maps count longitudes up to 360
        return [tuple((x - 360 * round((x - raster.start[0]) / 360), y) for x, y in line) for line in lines]
    return [tuple(from_degrees(point, raster.crs) for point in line) for line in lines]


def unseen_shares(problem: TeamSearch, raster: Raster, routes: Sequence[Line]) -> dict[int, Fraction]:
    """By vertex index, the part of its probability that the swaths of these routes have left."""
    from scipy.spatial import KDTree

    reach = raster.sweep_width / 2
    tracks = [_evenly((np.array(route) - raster.start) * raster.scale, reach) for route in routes]
    centres = raster.offsets(problem.network.vertices)
    near = np.flatnonzero(KDTree(np.concatenate(tracks)).query(centres)[0] <= reach + raster.step)
    if not len(near):
        raise InputError("no track comes near the map; check the file, and the map's coordinate system")
    samples = (centres[near, None] + _hexagon(raster.step)).reshape(-1, 2)
    looks = sum(np.bincount(_sightings(samples, track, reach), minlength=len(samples)) for track in tracks)
    miss = np.array([1 - float(problem.detection_at(vertex)) for vertex in near.tolist()])
    masses = np.nan_to_num(raster.value_at(samples)).reshape(len(near), -1) + 1e-200
    left = np.average(miss[:, None] ** np.reshape(looks, masses.shape), axis=1, weights=masses)
    return {
        v: Fraction(round(share * _PARTS), _PARTS)
        for v, share in zip(near.tolist(), left.tolist(), strict=True)
    }


def vertices_passed(network: Network, lines: Sequence[Line]) -> list[list[int]]:
    """For each line of longitudes and latitudes, the indices of the vertices that it comes near, in order."""
    geography = network.geography
    if geography is None or geography.crs is None or not geography.coordinates:
        raise InputError("the instance has no true coordinates in which to place a track; give the walk")
    placed = np.array(network.indices(list(geography.coordinates), "coordinates"))
    degrees = in_degrees(list(geography.coordinates.values()), geography.crs)
    middle = (float(degrees[0, 0]), float(degrees[0, 1]))
    places = metres_from(middle, degrees)
    tracks = [_evenly(metres_from(middle, line), _NEAR_METRES) for line in lines]
    passed = [placed[_sightings(places, track, _NEAR_METRES)].tolist() for track in tracks]
    if not any(passed):
        raise InputError(f"no track comes within {_NEAR_METRES:g} m of a vertex; check the file")
    return [each for each in passed if each]


def _hexagon(step: float) -> Floats:
    """Points spread evenly over the hexagon round a vertex."""
    ticks = (np.arange(-_SAMPLES_ACROSS, _SAMPLES_ACROSS) + 0.5) / _SAMPLES_ACROSS
    x, y = (axis.ravel() for axis in np.meshgrid(ticks, ticks * math.sqrt(3) / 2))
    inside = (np.abs(x) < 0.5) & (np.abs(x) + np.abs(y) * math.sqrt(3) < 1)
    return np.column_stack([x, y])[inside] * step


def _evenly(points: Floats, reach: float) -> Floats:
    along = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    count = along[-1] / reach * _POINTS_TO_REACH
    if not count < _MOST_POINTS:
        raise InputError(f"a track is {along[-1]:.3g} long; remove the points that lie far from the search")
    marks = np.linspace(0, along[-1], math.ceil(count) + 1)
    return np.column_stack([np.interp(marks, along, axis) for axis in points.T])


def _sightings(places: Floats, track: Floats, reach: float) -> NDArray[np.intp]:
    """The row of a place for each time that it comes into sight, in order of the closest approach.

    A place that is out of sight for less than `reach` of the way, as when a position jitters, is seen once.
    """
    from scipy.spatial import KDTree

    pairs = KDTree(places).sparse_distance_matrix(KDTree(track), reach, output_type="ndarray")
    pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
    begins = (np.diff(pairs["i"], prepend=-1) != 0) | (np.diff(pairs["j"], prepend=0) > _POINTS_TO_REACH)
    closest = pairs[np.lexsort((pairs["v"], begins.cumsum()))][begins]
    return np.asarray(closest["i"][np.lexsort((-closest["v"], closest["j"]))])
