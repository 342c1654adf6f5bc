"""Points on the Earth. A point is (x, y) in its coordinate system, so longitude comes before latitude."""

import math
import re
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.errors import InputError

Point: TypeAlias = tuple[float, float]
Line: TypeAlias = tuple[Point, ...]
Points: TypeAlias = Sequence[Point] | NDArray[np.float64]

DEGREES = "EPSG:4326"
"""Longitude and latitude on WGS 84, as GPS, GeoJSON and GPX have them."""
_DEGREES_SPELLED = re.compile(
    r"(\+init=|urn:ogc:def:crs:)?(epsg:+)?4326|.*crs:?84|\+proj=longlat.*", re.IGNORECASE
)
_STRAIGHT = 1e-6
"""A turn of fewer radians is rounding error."""
_EQUATOR_RADIUS, _MEAN_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6371008.8, 6.69437999014e-3


def usual_name(crs: str) -> str:
    return DEGREES if _DEGREES_SPELLED.fullmatch(crs.strip()) else crs.strip()


def geo_library(name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name.partition('.')[0]}; install snowbound[geo]") from None


def _rows(points: Points) -> NDArray[np.float64]:
    return np.asarray(points, dtype=float).reshape(-1, 2)


def are_degrees(points: Points) -> bool:
    """Whether they could be longitudes and latitudes."""
    x, y = _rows(points).T
    return bool(((x >= -180) & (x <= 360) & (np.abs(y) <= 90)).all())


@cache
def _transformer(crs: str) -> Any:
    pyproj = geo_library("pyproj", f"the coordinate system {crs!r:.40}")
    try:
        return pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"unknown coordinate system {crs!r:.60}; name one such as EPSG:32610") from None


def in_degrees(points: Points, crs: str) -> NDArray[np.float64]:
    """A row of longitude and latitude for each point."""
    rows = _rows(points)
    if crs != DEGREES:
        rows = np.column_stack(_transformer(crs).transform(*rows.T.tolist()))
    if not are_degrees(rows):
        raise InputError(
            f"some coordinates are not on the globe in {crs:.40}; check the coordinate system, "
            "and that longitude comes before latitude"
        )
    return rows


def from_degrees(point: Point, crs: str) -> Point:
    """A longitude and latitude in `crs`."""
    x, y = point if crs == DEGREES else _transformer(crs).transform(*point, direction="INVERSE")
    return x, y


def _in_space(degrees: Points) -> NDArray[np.float64]:
    east, north = np.radians(_rows(degrees)).T
    radius = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    across, up = radius * np.cos(north), radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.column_stack([across * np.cos(east), across * np.sin(east), up])


def metres_between(first: Points, second: Points) -> NDArray[np.float64]:
    """Geodesic distances on WGS 84, from the chord: within a millimetre for points up to 20 km apart."""
    chord = np.linalg.norm(_in_space(first) - _in_space(second), axis=1)
    return np.asarray(2 * _MEAN_RADIUS * np.arcsin(np.minimum(chord / (2 * _MEAN_RADIUS), 1)))


def metres_from(middle: Point, degrees: Points) -> NDArray[np.float64]:
    """East and north of `middle`, on an equirectangular map."""
    across = math.cos(math.radians(min(abs(middle[1]), 85)))
    return np.asarray(np.radians(_rows(degrees) - middle) * (across, 1) * _MEAN_RADIUS)


def turning_points(line: Points) -> Line:
    """The same line, without the points that repeat the last or that it passes straight through."""
    rows = _rows(line)
    rows = rows[np.append(True, np.diff(rows, axis=0).any(axis=1))]
    steps = np.diff(rows, axis=0) @ (1, 1j)
    needed = np.ones(len(rows), dtype=bool)
    needed[1:-1] = np.abs(np.angle(steps[1:] / steps[:-1])) > _STRAIGHT
    return tuple((x, y) for x, y in rows[needed].tolist())
