"""From a grid and the user's options to a search on that map."""

import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from snowbound.formats import limits
from snowbound.formats.files import log
from snowbound.formats.options import ReadOptions, flag
from snowbound.formats.rasters.grids import Grid
from snowbound.formats.rasters.points import point_on
from snowbound.formats.tables import side_tables
from snowbound.formats.teams import searchers_of
from snowbound.problems.coordinates import (
    DEGREES,
    Point,
    are_degrees,
    in_degrees,
    metres_between,
    usual_name,
)
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network, Vertex
from snowbound.problems.raster import Floats, Raster, site_name
from snowbound.problems.raster_lattice import lattice, lattice_size
from snowbound.problems.team import TeamSearch

MAP_OPTIONS = ("crs", "cell_size")
_OPTIONS = (
    *("problem", "start", "goal", "return_to_start", "searchers", "max_length", "detection", "sweep_width"),
    *("normalise", "encoding", *MAP_OPTIONS),
)
_WGS_84 = re.compile(r'GEOG(CS|CRS)\["(GCS_)?WGS[ _]?(19)?84"|Projection\s+GEOGRAPHIC', re.IGNORECASE)
_TRUE_TO_SCALE = 0.01
"""A projection that is this close to the ground, as UTM is, keeps its own metres."""
_STRETCH_WORTH_A_NOTE = 0.02


def map_search(grid: Grid, options: ReadOptions, path: Path) -> TeamSearch:
    if options.problem not in (None, TeamSearch.kind):
        raise InputError(f"--problem: a map poses team-search, not {options.problem!r:.40}; leave it out")
    for name in options.given():
        if name not in _OPTIONS:
            raise InputError(f"{flag(name)} does not apply to a map; leave it out")
    raster = _raster(grid, options, path)
    if lattice_size(raster) > limits.MAX_VERTICES:
        raise InputError(
            f"a sweep width of {raster.sweep_width:g} cuts the map into more than {limits.MAX_VERTICES:,} "
            "parts, which is the limit; pass a wider --sweep-width, or crop the map"
        )
    network, probabilities = lattice(raster)
    start = site_name((0, 0))
    goal = None if options.goal is None else _goal(raster, network, options.goal)
    searchers = searchers_of({"start": start}, options, goal)
    if searchers[0].max_length and float(searchers[0].max_length) < raster.step:
        log.warning("%s: --max-length is less than one step, %g, so nobody can move", path, raster.step)
    if options.start is None:
        log.warning("%s: the search starts in the middle of the map; see --start", path)
    if options.detection is not None and not side_tables.is_number(options.detection):
        raise InputError("--detection: a map takes one chance for every look; give a number")
    return TeamSearch(
        network,
        start,
        probabilities,
        searchers=searchers,
        detection=1
        if options.detection is None
        else side_tables.read_chance(options.detection, "--detection"),
        name=Path(path.name.removesuffix(".gz")).stem,
        raster=raster,
    )


def _raster(grid: Grid, options: ReadOptions, path: Path) -> Raster:
    cell = grid.cell or (1.0, 1.0)
    if options.cell_size is not None:
        if grid.cell:
            raise InputError("--cell-size: this map states its own; leave it out")
        cell = (_positive(options.cell_size, "--cell-size"),) * 2
    values = _probabilities(grid.values, options.normalise, path)[::-1]
    values.flags.writeable = False
    raster = Raster(values, grid.corner, cell, grid.corner, 1.0)
    if not max(map(abs, raster.extent)) < 1e12 * min(cell) < 1e100:
        raise InputError("the cells are too large, or too small for these coordinates; correct the cell size")
    raster = replace(raster, crs=_coordinate_system(raster, options.crs or grid.crs, path))
    raster = replace(raster, scale=_scale(raster, path))
    width = float(np.sqrt(raster.cell_lengths.prod()))
    return replace(
        raster,
        start=_middle(raster) if options.start is None else point_on(raster, options.start, "--start"),
        sweep_width=width if options.sweep_width is None else _positive(options.sweep_width, "--sweep-width"),
    )


def _positive(given: object, where: str) -> float:
    if not (length := float(side_tables.read_amount(given, where))):
        raise InputError(f"{where}: it is 0; give a length above that")
    return length


def _probabilities(values: Floats, normalise: bool, path: Path) -> Floats:
    for row, column in np.argwhere((values < 0) | (values > 1e100))[:1].tolist():
        raise InputError(
            f"row {row + 1}, column {column + 1}: {values[row, column]:g} is not a probability; "
            "if it marks ground that cannot be crossed, declare it as the no-data value, or write NaN"
        )
    total = float(np.nansum(values))
    if not total:
        raise InputError("every cell is 0 or has no data, so there is nothing to find")
    if total > 1 + 1e-6 and not normalise:
        log.warning("%s: the cells sum to %.6g, so they are normalised to sum to 1", path, total)
    return values / total if total > 1 or normalise else values


def _coordinate_system(raster: Raster, stated: object, path: Path) -> str | None:
    if stated:
        name = f"EPSG:{stated}" if str(stated).isdecimal() else str(stated)
        return DEGREES if _WGS_84.match(name) else usual_name(name)
    west, east, south, north = raster.extent
    if max(raster.cell) < 0.02 and raster.corner != (0, 0) and are_degrees([(west, south), (east, north)]):
        log.warning("%s: its coordinates look like degrees, so lengths are metres; see --crs", path)
        return DEGREES
    return None


def _scale(raster: Raster, path: Path) -> Point:
    """Metres to a unit of x and of y, where they are most, so that no route outruns its budget."""
    crs = raster.crs
    if crs is None:
        return 1.0, 1.0
    if crs != DEGREES and not crs.upper().startswith("GEOG") and not find_spec("pyproj"):
        log.warning("%s: lengths are in the map's own unit; for metres, install snowbound[geo]", path)
        return 1.0, 1.0
    west, east, south, north = raster.extent
    probes = np.column_stack([np.full(9, (west + east) / 2), np.linspace(south, north - raster.cell[1], 9)])
    here = in_degrees(probes, crs)
    scales = np.array(
        [metres_between(here, in_degrees(probes + way, crs)) / way.sum() for way in np.diag(raster.cell)]
    )
    if np.abs(scales - 1).max() < _TRUE_TO_SCALE:
        return 1.0, 1.0
    if (stretch := (1 - scales.min(axis=1) / scales.max(axis=1)).max()) > _STRETCH_WORTH_A_NOTE:
        log.warning(
            "%s: its scale varies by %.0f%%; project it, as to UTM, to plan closer", path, 100 * stretch
        )
    return float(scales[0].max()), float(scales[1].max())


def _middle(raster: Raster) -> Point:
    """The centre of the open cell that is nearest to it."""
    centres = np.argwhere(~np.isnan(raster.values))[:, ::-1] + 0.5
    nearest = np.hypot(*(centres - np.divide(raster.values.shape[::-1], 2)).T).argmin()
    x, y = (centres[nearest] * raster.cell + raster.corner).tolist()
    return x, y


def _goal(raster: Raster, network: Network, given: object) -> Vertex:
    wanted = np.subtract(point_on(raster, given, "--goal"), raster.start) * raster.scale
    offsets = raster.offsets(network.vertices)
    apart = np.where(raster.is_open(offsets), np.hypot(*(offsets - wanted).T), np.inf)
    return network.vertices[int(apart.argmin())]
