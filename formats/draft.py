"""What a reader found in a file, before options are applied and a problem is built."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from snowbound.formats.tables.table import Table
from snowbound.problems.coordinates import DEGREES, Line, Point
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network

_KM_PER_DEGREE = 111.195


@dataclass(slots=True)
class Road:
    """An edge, and its place in the file."""

    u: str
    v: str
    length: Fraction
    where: str
    id: str | None = None
    one_way: bool = False
    p_open: Fraction | None = None
    reverse_length: Fraction | None = None
    """From `v` to `u`, where a two-way road has another length that way."""
    has_no_twin: bool = False
    """OpenStreetMap calls it one-way, so an edge that runs the other way is another road."""
    twin_id: str | None = None
    """The id of its other direction."""
    keyed: tuple[str, ...] = ()
    """Its directions as "u-v-key", where the file is a multigraph with keys."""
    ways: frozenset[str] = frozenset()
    """The OpenStreetMap ways and the named streets that it is part of."""
    street: str = ""
    shape: Line = ()
    """The points along it, drawn from either end."""


@dataclass
class Draft:
    """Either `roads` or `matrix` is filled. `facts` has the keys of the JSON format, such as "goal"."""

    roads: list[Road] = field(default_factory=list)
    matrix: Network | None = None
    vertices: list[str] = field(default_factory=list)
    positions: dict[str, Point] = field(default_factory=dict)
    crs: str | None = None
    coordinates: dict[str, Point] = field(default_factory=dict)
    """True ones, in `crs`. The `positions` are only for pictures."""
    length_unit: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    vertex_table: Table | None = None
    scenario_table: Table | None = None
    labels: dict[str, list[str]] = field(default_factory=dict)
    """Other names for `vertices`, in their order, by the attribute that holds them."""
    originals: dict[str, Hashable] = field(default_factory=dict)
    """For a graph in memory, the vertex that each name spells, such as a tuple or a number."""
    takes_rounding: bool = False
    is_undirected: bool = False
    """The file calls its graph undirected, so a problem with no one-way roads need not ask."""
    rows_may_mirror: bool = False
    """Whether a two-way road may be listed once from each end."""
    doubt: InputError | None = None
    """Why the chances of the roads could not be read. Only `ctp` minds."""

    def names(self) -> list[str]:
        ends = (end for road in self.roads for end in (road.u, road.v))
        return list(dict.fromkeys([*self.vertices, *ends]))

    def place(self, degrees: dict[str, Point]) -> None:
        """Put the vertices at these longitudes and latitudes."""
        self.crs, self.coordinates, self.positions = DEGREES, degrees, flattened(degrees)

    def rename(self, attribute: str) -> None:
        """Call the vertices by these `labels`."""
        new = dict(zip(self.vertices, self.labels[attribute], strict=True))
        self.vertices, self.originals = list(new.values()), {}
        self.positions = {new[name]: point for name, point in self.positions.items()}
        self.coordinates = {new[name]: point for name, point in self.coordinates.items()}
        for road in self.roads:
            ends = f"{road.u}-{road.v}"
            road.u, road.v = new[road.u], new[road.v]
            road.keyed = tuple(f"{road.u}-{road.v}{key[len(ends) :]}" for key in road.keyed)
        if self.vertex_table is not None:
            self.vertex_table.adopt("vertex", attribute)

    def open_gaps(self) -> None:
        """A matrix with missing entries has been read as a graph, so list its edges as `roads`."""
        assert self.matrix is not None
        for (u, v), length, one_way in zip(
            self.matrix.ends, self.matrix.lengths, self.matrix.one_way, strict=True
        ):
            where = f"row {u + 1} of the matrix"
            self.roads.append(Road(self.vertices[u], self.vertices[v], length, where, one_way=one_way))
        self.matrix = None


def flattened(degrees: Mapping[str, Point]) -> dict[str, Point]:
    """(longitude, latitude) as kilometres east and north of the middle, on an equirectangular map."""
    if not degrees:
        return {}
    east, north = ((min(axis) + max(axis)) / 2 for axis in zip(*degrees.values(), strict=True))
    across = _KM_PER_DEGREE * math.cos(math.radians(min(abs(north), 85)))
    return {
        name: (round((x - east) * across, 6), round((y - north) * _KM_PER_DEGREE, 6))
        for name, (x, y) in degrees.items()
    }
