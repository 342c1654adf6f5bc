"""A map inside the project's own instance format."""

import math

import numpy as np

from snowbound.formats.documents.json_values import as_list, as_name, as_point, as_record
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import nonnegative
from snowbound.problems.raster import Raster

_POINTS = ("corner", "cell", "start", "scale")


def raster_record(raster: Raster) -> dict[str, object]:
    """The rows run from north to south, and null is no data."""
    rows = [[None if math.isnan(cell) else cell for cell in row] for row in raster.values[::-1].tolist()]
    record: dict[str, object] = {key: list(getattr(raster, key)) for key in _POINTS}
    return record | {"sweep_width": raster.sweep_width, "crs": raster.crs, "rows": rows}


def read_raster(value: object, where: str) -> Raster:
    record = as_record(value, where, (*_POINTS, "sweep_width", "rows"), ("crs",))
    corner, cell, start, scale = (as_point(record[key], f"{where}.{key}") for key in _POINTS)
    width = float(nonnegative(record["sweep_width"], f"{where}.sweep_width"))
    if min(*cell, *scale, width) <= 0:
        raise InputError(f"{where}: cell, scale and sweep_width must be above 0; correct them")
    try:
        values = np.array(as_list(record["rows"], f"{where}.rows")[::-1], dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.ndim != 2 or not values.size or ((values < 0) | (values > 1)).any():
        raise InputError(f"{where}.rows: give lists of one length, each of probabilities or null")
    crs = None if record.get("crs") is None else as_name(record["crs"], f"{where}.crs")
    return Raster(values, corner, cell, start, width, crs, scale)
