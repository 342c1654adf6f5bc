"""The cells of an ESRI ASCII grid, a numpy array or a GeoTIFF, and where they lie."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from snowbound.formats import limits
from snowbound.formats.files import read_text
from snowbound.problems.coordinates import Point, geo_library
from snowbound.problems.errors import InputError
from snowbound.problems.raster import Floats

_KEYS = "ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata_value|nodata"
_ENTRY = re.compile(rf'\s*"?({_KEYS})[ \t:=]+([^\s"]+)"?', re.IGNORECASE)


class Grid(NamedTuple):
    """The first row is the northernmost, and NaN is no data."""

    values: Floats
    corner: Point = (0.0, 0.0)
    cell: Point | None = None
    crs: str | None = None


def is_ascii_grid(head: str) -> bool:
    return all(
        re.search(rf'^[ \t]*"?{key}[ \t:=]+[^\s":]', head[:2000], re.I | re.M) for key in ("ncols", "nrows")
    )


def binary_grid(content: bytes) -> Grid | None:
    """None if this is neither a .npy file nor a TIFF."""
    if content.startswith(b"\x93NUMPY"):
        try:
            array = np.load(io.BytesIO(content), allow_pickle=False)
        except Exception:  # a damaged header fails in many ways
            raise InputError("this .npy file is damaged, or holds objects; save an array of floats") from None
        return array_grid(array)
    return _geotiff(content) if content[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") else None


def array_grid(given: ArrayLike) -> Grid:
    array = np.asarray(given)
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biuf":
        raise InputError(
            f"a map is rows and columns of numbers, and this array has shape {array.shape} "
            f"and type {array.dtype}; give one band"
        )
    limits.require_at_most(array.size, limits.MAX_CELLS, "cells")
    return Grid(np.where(getattr(given, "mask", False), np.nan, array.astype(float)))


def ascii_grid(text: str, path: Path) -> Grid:
    header: dict[str, float] = {}
    at = 0
    while entry := _ENTRY.match(text, at):
        key, at = entry[1].lower().replace("centre", "center").removesuffix("_value"), entry.end()
        if key in header:
            raise InputError(f"the header gives {entry[1]} twice; keep one")
        header[key] = _number(entry[2], entry[1])
        if key != "nodata" and not math.isfinite(header[key]):
            raise InputError(f"{entry[1]}: {entry[2]!r:.40} is not a finite number; correct it")

    def stated(*keys: str) -> float:
        if not any(key in header for key in keys):
            line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
            raise InputError(f"line {line}: the header ends without {keys[0]}; add it above this line")
        return next(header[key] for key in keys if key in header)

    rows, columns, cell = (
        stated("nrows"),
        stated("ncols"),
        (stated("cellsize", "dx"), stated("cellsize", "dy")),
    )
    if min(rows, columns) < 1 or rows % 1 or columns % 1 or min(cell) <= 0:
        raise InputError("nrows and ncols must be whole numbers, and they and cellsize above 0; correct them")
    limits.require_at_most(int(rows) * int(columns), limits.MAX_CELLS, "cells")
    west, south = (
        stated(f"{axis}llcorner", f"{axis}llcenter") - (f"{axis}llcorner" not in header) * size / 2
        for axis, size in zip("xy", cell, strict=True)
    )
    values = _cells(text[at:], text.count("\n", 0, at) + 1, int(rows), int(columns))
    # Single precision spells its lowest number in several ways.
    values[np.isclose(values, header.get("nodata", -9999), rtol=1e-6, atol=0)] = np.nan
    return Grid(values, (west, south), cell, _projection(path))


def _number(word: str, where: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise InputError(f"{where}: {word!r:.40} is not a number; correct it") from None


def _cells(body: str, first_line: int, rows: int, columns: int) -> Floats:
    lines = [
        np.array([_number(word, where) for word in line.split()])
        for number, line in enumerate(body.split("\n"), first_line)
        if line.strip() and (where := f"line {number}")
    ]
    if (count := sum(map(len, lines))) != rows * columns:
        remedy = "is the file cut short?" if count < rows * columns else "correct nrows and ncols"
        raise InputError(f"there are {count:,} values for {rows:,} rows of {columns:,}; {remedy}")
    if rows != columns and len(lines) == columns and {len(line) for line in lines} == {rows} != {1}:
        raise InputError(f"there are {columns} rows of {rows} values; swap nrows and ncols")
    return np.concatenate(lines).reshape(rows, columns)


def _projection(path: Path) -> str | None:
    unpacked = path.with_name(path.name.removesuffix(".gz"))
    beside = (unpacked.with_suffix(suffix) for suffix in (".prj", ".PRJ"))
    return next((read_text(file).strip() for file in beside if file.is_file()), None)


def _geotiff(content: bytes) -> Grid:
    rasterio = geo_library("rasterio", "a GeoTIFF")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.MemoryFile(content) as file, file.open(driver="GTiff") as image:
                if image.count != 1:
                    raise InputError(f"it has {image.count} bands; save the probabilities alone")
                limits.require_at_most(image.width * image.height, limits.MAX_CELLS, "cells")
                values = array_grid(image.read(1, masked=True)).values * image.scales[0] + image.offsets[0]
                place, crs = image.transform, image.crs.to_string() if image.crs else None
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
        raise InputError("this TIFF is damaged or cut short; save it again") from None
    if place.is_identity:
        return Grid(values)
    if place.b or place.d or not place.a or not place.e:
        raise InputError("the map is rotated; turn it north up with gdalwarp")
    rows, columns = values.shape
    corner = place.c + min(0, place.a * columns), place.f + min(0, place.e * rows)
    upright = values[:: 1 if place.e < 0 else -1, :: 1 if place.a > 0 else -1]
    return Grid(upright, corner, (abs(place.a), abs(place.e)), crs)
