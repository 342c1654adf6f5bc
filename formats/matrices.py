"""Distance matrices: from points by TSPLIB's rules, and from numbers as a file spells them."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from snowbound.formats import limits
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network
from snowbound.problems.numbers import common_unit, nonnegative

Floats: TypeAlias = NDArray[np.float64]

UNROUNDED_DECIMALS = 6
_ROWS_AT_ONCE = 256


class Rule(NamedTuple):
    """`measure` gives real distances between two arrays of points, and `rounded` TSPLIB's integers."""

    dimensions: int
    measure: Callable[[Floats, Floats], Floats]
    rounded: Callable[[Floats], Floats]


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
}


def require_matrix_fits(size: int) -> None:
    limits.require_at_most(size, limits.MAX_MATRIX_VERTICES, "vertices in a matrix")


def between_points(names: Sequence[str], points: Floats, rule: Rule, rounding: str) -> Network:
    require_matrix_fits(len(names))
    scale = 10**UNROUNDED_DECIMALS if rounding == "none" else 1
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
            matrix[rows] = np.floor(real) if rounding == "floor" else rule.rounded(real)
    return Network.from_matrix(matrix, vertices=names, unit=Fraction(1, scale))


def from_entries(names: Sequence[str], entries: list[Any], where: Callable[[int, int], str]) -> Network:
    """A matrix from its entries row by row, as numbers or text. Each distinct one is parsed once."""
    size = len(names)
    entries[:: size + 1] = [0] * size
    kinds = set(map(type, entries))
    if kinds & {bool, list, dict}:  # these cannot be keys below, or would pass for 0 and 1
        place = next(k for k, entry in enumerate(entries) if isinstance(entry, bool | list | dict))
        nonnegative(entries[place], where(*divmod(place, size)))
    values = {}
    for entry in dict.fromkeys(entries):
        try:
            values[entry] = nonnegative(entry, "")
        except InputError as error:
            raise InputError(f"{where(*divmod(entries.index(entry), size))}{error}") from None
    unit = common_unit(values.values())
    unit = Fraction(1, unit.denominator)
    whole = {entry: int(value / unit) for entry, value in values.items()}
    kind = np.int64 if max(whole.values()) < 2**62 else object
    matrix = np.array([whole[entry] for entry in entries], dtype=kind).reshape(size, size)
    return Network.from_matrix(matrix, vertices=names, unit=unit)
