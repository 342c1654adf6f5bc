"""Distance matrices: from points by TSPLIB's rules, and from numbers as a file spells them."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from snowbound.formats import limits
from snowbound.formats.documents.json_values import as_list
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network
from snowbound.problems.numbers import common_unit, is_no_connection, nonnegative

Floats: TypeAlias = NDArray[np.float64]

_ROWS_AT_ONCE = 256


class Rule(NamedTuple):
    """`measure` gives real distances between two arrays of points, and `rounded` TSPLIB's integers."""

    dimensions: int
    measure: Callable[[Floats, Floats], Floats]
    rounded: Callable[[Floats], Floats]
    decimals: int = 6
    """How many are kept when there is to be no rounding."""
    scale: int = 1
    """Distances are `rounded` in so many parts of their unit."""


def _squares(a: Floats, b: Floats) -> Floats:
    return np.asarray(sum((a[..., axis] - b[..., axis]) ** 2 for axis in range(a.shape[-1])))


def _euclidean(a: Floats, b: Floats) -> Floats:
    return np.sqrt(_squares(a, b))


def _manhattan(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.abs(a - b).sum(axis=-1))


def _maximum(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.abs(a - b).max(axis=-1))


def _crystallographic(*speeds: float) -> Callable[[Floats, Floats], Floats]:
    def measure(a: Floats, b: Floats) -> Floats:
        turns = np.abs(a - b)
        turns[..., 0] = np.minimum(turns[..., 0], np.abs(turns[..., 0] - 360))
        return np.asarray(100 * (turns / speeds).max(axis=-1))

    return measure


def degrees(coordinates: Floats) -> Floats:
    """TSPLIB writes 12 degrees and 30 minutes as 12.30."""
    whole = np.trunc(coordinates)
    return whole + 5 * (coordinates - whole) / 3


def _geographic(a: Floats, b: Floats) -> Floats:
    # The published lengths depend on this short pi, and on this order of operations.
    a, b = (3.141592 * degrees(points) / 180 for points in (a, b))
    q1, q2, q3 = np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 0] - b[..., 0]), np.cos(a[..., 0] + b[..., 0])
    return np.asarray(6378.388 * np.arccos(np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)))


def _on_sphere(radius: float) -> Callable[[Floats, Floats], Floats]:
    """Between (latitude, longitude) in decimal degrees, by a formula that is accurate at any range."""

    def measure(a: Floats, b: Floats) -> Floats:
        first, second = np.radians(a[..., 0]), np.radians(b[..., 0])
        apart = np.radians(a[..., 1] - b[..., 1])
        east = np.cos(second) * np.sin(apart)
        north = np.cos(first) * np.sin(second) - np.sin(first) * np.cos(second) * np.cos(apart)
        along = np.sin(first) * np.sin(second) + np.cos(first) * np.cos(second) * np.cos(apart)
        return np.asarray(radius * np.arctan2(np.hypot(east, north), along))

    return measure


def _nearest(distances: Floats) -> Floats:
    return np.floor(distances + 0.5)


RULES = {
    "EUC_2D": Rule(2, _euclidean, _nearest),
    "EUC_3D": Rule(3, _euclidean, _nearest),
    "MAN_2D": Rule(2, _manhattan, _nearest),
    "MAN_3D": Rule(3, _manhattan, _nearest),
    "MAX_2D": Rule(2, _maximum, _nearest),
    "MAX_3D": Rule(3, _maximum, _nearest),
    "CEIL_2D": Rule(2, _euclidean, np.ceil),
    "ATT": Rule(2, lambda a, b: np.sqrt(_squares(a, b) / 10), np.ceil),
    "GEO": Rule(2, _geographic, lambda distances: np.floor(distances + 1)),
    "XRAY1": Rule(3, _crystallographic(1, 1, 1), _nearest),
    "XRAY2": Rule(3, _crystallographic(1.25, 1.5, 1.15), _nearest),
    # Concorde's rule, in metres, and LKH's.
    "GEOM": Rule(2, _on_sphere(6378388), lambda distances: np.floor(distances + 1), 3),
    "CEIL_3D": Rule(3, _euclidean, np.ceil),
    "FLOOR_2D": Rule(2, _euclidean, np.floor),
    "FLOOR_3D": Rule(3, _euclidean, np.floor),
    "EXACT_2D": Rule(2, _euclidean, _nearest, scale=1000),
    "EXACT_3D": Rule(3, _euclidean, _nearest, scale=1000),
}
GREAT_CIRCLE = Rule(2, _on_sphere(6371008.8), _nearest, 3)
"""In metres, on the sphere of the Earth's mean radius."""


def require_matrix_fits(size: int) -> None:
    limits.require_at_most(size, limits.MAX_MATRIX_VERTICES, "vertices in a matrix")


def rounding_error(points: Floats, rule: Rule) -> float:
    """By what part the rule's rounding changes the distances, judged on a sample of the points."""
    sample = points[:: 1 + len(points) // _ROWS_AT_ONCE]
    real = rule.scale * rule.measure(sample[:, None], sample[None])[np.triu_indices(len(sample), 1)]
    return float(np.abs(rule.rounded(real) - real).sum() / real.sum()) if real.any() else 0.0


def between_points(names: Sequence[str], points: Floats, rule: Rule, rounding: str) -> Network:
    require_matrix_fits(len(names))
    scale = {"none": 10**rule.decimals, "floor": 1}.get(rounding, rule.scale)
    if np.abs(points).max() * scale > 1e15:
        raise InputError("the coordinates are too large to measure between exactly; use larger units")
    matrix = np.empty((len(names), len(names)), dtype=np.int64)
    for first in range(0, len(names), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        real = rule.measure(points[rows, None], points[None])
        if rounding == "none":
            # Rounding up keeps the triangle inequality; the slack absorbs the error of doubles.
            matrix[rows] = np.ceil(real * scale - 1e-4)
        else:
            matrix[rows] = np.floor(real) if rounding == "floor" else rule.rounded(real * scale)
    return Network.from_matrix(matrix, vertices=names, unit=Fraction(1, scale))


def square_entries(rows: list[Any], names: Sequence[str] | None, key: str) -> list[Any]:
    """The entries of a JSON list of rows, one after another."""
    size = len(rows if names is None else names)
    require_matrix_fits(size)
    if len(rows) != size or not size:
        raise InputError(f"{key}: {len(rows)} rows for {size} 'vertices'; give one row for each")
    for k, row in enumerate(rows):
        if len(as_list(row, f"{key}[{k}]")) != size:
            raise InputError(f"{key}[{k}]: {len(row)} entries for {size} vertices; make it square")
    return [entry for row in rows for entry in row]


def from_entries(
    names: Sequence[str],
    entries: list[Any],
    where: Callable[[int, int], str],
    read: Callable[[Any, str], Fraction] = nonnegative,
) -> Network:
    """A matrix from its entries row by row, as numbers or text; or a graph, if some say "no connection".

    Each distinct entry is parsed once.
    """
    size = len(names)
    entries[:: size + 1] = ["0"] * size
    kinds = set(map(type, entries))
    if kinds & {bool, list, dict}:  # these cannot be keys below, or would pass for 0 and 1
        place = next(k for k, entry in enumerate(entries) if isinstance(entry, bool | list | dict))
        nonnegative(entries[place], where(*divmod(place, size)))
    values = {}
    for entry in dict.fromkeys(entries):
        try:
            if not is_no_connection(entry):
                values[entry] = read(entry, "")
        except InputError as error:
            raise InputError(f"{where(*divmod(entries.index(entry), size))}{error}") from None
    unit = common_unit(values.values())
    unit = Fraction(1, unit.denominator)
    whole = {entry: int(value / unit) for entry, value in values.items()}
    kind = np.int64 if max(whole.values()) < 2**62 else object
    matrix = np.array([whole.get(entry, -1) for entry in entries], dtype=kind).reshape(size, size)
    absent = matrix < 0
    if not absent.any():
        return Network.from_matrix(matrix, vertices=names, unit=unit)
    limits.require_at_most(int((~absent).sum()) - size, limits.MAX_EDGES, "entries in a matrix with gaps")
    return Network.from_matrix(np.ma.MaskedArray(matrix, absent), vertices=names, unit=unit)
