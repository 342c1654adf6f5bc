"""A probability map, and where the vertices of its graph lie on it."""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.coordinates import Line, Point, turning_points
from snowbound.problems.errors import InputError

_NAME = re.compile(r"([EW])([0-9]{1,9})([NS])([0-9]{1,9})")

Floats = NDArray[np.float64]
Site = tuple[int, int]
"""Half steps east of the start, and lanes north of it."""


def site_name(site: Sequence[int]) -> str:
    east, north = site
    return f"{'W' if east < 0 else 'E'}{abs(east)}{'S' if north < 0 else 'N'}{abs(north)}"


def site_of(vertex: Hashable) -> Site:
    if not (found := _NAME.fullmatch(str(vertex))):
        raise InputError(f"raster: {vertex!r:.40} is no vertex of a map, such as 'E3S1'; load the map again")
    return int(found[2]) * (1 if found[1] == "E" else -1), int(found[4]) * (1 if found[3] == "N" else -1)


@dataclass(frozen=True, eq=False, repr=False)
class Raster:
    """The map behind a `TeamSearch`, whose vertices are the centres of hexagons in east-west lanes.

    An *offset* is a position east and north of the start, in the unit of the searchers' budgets.
    """

    values: Floats
    """Each cell's probability, from the south-west. NaN is ground that cannot be crossed."""
    corner: Point
    """The south-western one."""
    cell: Point
    """A cell's width and height, in the map's coordinates."""
    start: Point
    sweep_width: float
    crs: str | None = None
    scale: Point = (1.0, 1.0)
    """The length of one unit of x, and of y."""

    def __repr__(self) -> str:
        return f"Raster({len(self.values)} rows, {self.values.shape[1]} columns, {self.crs!r:.40})"

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        (west, south), (rows, columns) = self.corner, self.values.shape
        return west, west + columns * self.cell[0], south, south + rows * self.cell[1]

    @property
    def step(self) -> float:
        """The distance between neighbours that puts lanes one sweep width apart."""
        return self.sweep_width * 2 / math.sqrt(3)

    @property
    def pitch(self) -> Floats:
        """A site times this is its offset."""
        return np.array([self.step / 2, self.sweep_width])

    @cached_property
    def cell_lengths(self) -> Floats:
        return np.multiply(self.cell, self.scale)

    @cached_property
    def corner_offset(self) -> Floats:
        return np.asarray(np.subtract(self.corner, self.start) * self.scale)

    def points(self, vertices: Iterable[Hashable]) -> Floats:
        """A row (x, y) for each vertex, in the map's coordinates."""
        return np.asarray(self.offsets(vertices) / self.scale + self.start)

    def offsets(self, vertices: Iterable[Hashable]) -> Floats:
        return np.asarray(self.sites(vertices) * self.pitch)

    @staticmethod
    def sites(vertices: Iterable[Hashable]) -> NDArray[np.int64]:
        return np.array([site_of(vertex) for vertex in vertices], dtype=np.int64).reshape(-1, 2)

    def routes(self, walks: Iterable[Sequence[Hashable]]) -> tuple[Line, ...]:
        """Each walk's ends and turns, in the map's coordinates."""
        return tuple(turning_points(self.points(walk)) for walk in walks)

    def value_at(self, offsets: Floats) -> Floats:
        """That of the cell under each offset, and NaN off the map."""
        column, row = np.floor((offsets - self.corner_offset) / self.cell_lengths + 1e-9).astype(int).T
        rows, columns = self.values.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, self.values[row.clip(0, rows - 1), column.clip(0, columns - 1)], np.nan)

    def is_open(self, offsets: Floats) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self.value_at(offsets)))

    def is_clear(self, tails: Floats, heads: Floats) -> NDArray[np.bool_]:
        """Whether each straight line keeps to open ground. Cells that meet at a corner leave no gap."""
        clear = self.is_open(tails) & self.is_open(heads)
        if clear.any() and np.isnan(self.values).any():
            pieces = math.ceil(4 * np.abs((heads - tails) / self.cell_lengths).max()) + 1
            for piece in range(pieces):
                here, there = (tails + (heads - tails) * k / pieces for k in (piece, piece + 1))
                for x, y in ((here, there), (there, here), (there, there)):
                    clear &= self.is_open(np.column_stack([x[:, 0], y[:, 1]]))
        return clear
