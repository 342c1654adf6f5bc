"""Places on a map, as a user writes them."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from snowbound.formats.geographic.places import spelled_point
from snowbound.problems.coordinates import DEGREES, Point, are_degrees, from_degrees
from snowbound.problems.errors import InputError
from snowbound.problems.network import Vertex
from snowbound.problems.raster import Raster, site_name

_NEARBY = np.mgrid[-4:5, -2:3].reshape(2, -1).T


def point_on(raster: Raster, given: object, where: str) -> Point:
    """X,Y if that is on a projected map, and otherwise LAT,LON."""
    turned = spelled_point(given)
    form = "LAT,LON" if raster.crs == DEGREES else "X,Y or LAT,LON" if raster.crs else "X,Y"
    if turned is None or not math.isfinite(sum(turned)):
        raise InputError(f"{where}: {given!r:.60} is not a place on a map; write {form}")
    readings = [] if raster.crs == DEGREES else [turned[::-1]]
    if raster.crs and are_degrees([turned]):
        with suppress(InputError):
            readings.append(from_degrees(turned, raster.crs))
    if raster.crs == DEGREES:  # some maps count longitudes up to 360
        readings.append((turned[0] + 360, turned[1]))
    west, east, south, north = raster.extent
    for x, y in readings:
        if west <= x <= east and south <= y <= north:
            # The eastern and northern borders belong to no cell.
            point = min(x, east - 1e-6 * raster.cell[0]), min(y, north - 1e-6 * raster.cell[1])
            if not replace(raster, start=point).is_open(np.zeros((1, 2)))[0]:
                raise InputError(
                    f"{where}: {given} is on a cell with no data, which cannot be crossed; move it"
                )
            return point
    raise InputError(
        f"{where}: {given} is off the map, where x runs from {west:.10g} to {east:.10g} and y from "
        f"{south:.10g} to {north:.10g}; write {form}{'' if raster.crs else ', or pass --crs for LAT,LON'}"
    )


def vertex_on(raster: Raster, given: Vertex | None, where: str) -> Vertex | None:
    """The open vertex nearest to a place. Anything else, such as a vertex's name, stands as it is."""
    if spelled_point(given) is None:
        return given
    wanted = np.subtract(point_on(raster, given, where), raster.start) * raster.scale
    sites = np.rint(wanted / raster.pitch).astype(int) + _NEARBY
    sites = sites[(sites.sum(axis=1) % 2 == 0) & raster.is_open(sites * raster.pitch)]
    if not len(sites):
        raise InputError(f"{where}: the open ground at {given} is narrower than a sweep width; move it")
    return site_name(sites[np.hypot(*(sites * raster.pitch - wanted).T).argmin()].tolist())
