"""What a reader found in a file, before options are applied and a problem is built."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from snowbound.formats.tables import Table
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network

Point = tuple[float, float]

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
    has_no_twin: bool = False
    """OpenStreetMap calls it one-way, so an edge that runs the other way is another road."""
    twin_id: str | None = None
    """The id of its other direction."""
    keyed: tuple[str, ...] = ()
    """Its directions as "u-v-key", where the file is a multigraph with keys."""
    ways: frozenset[str] = frozenset()
    """The OpenStreetMap ways and the named streets that it is part of."""


@dataclass
class Draft:
    """Either `roads` or `matrix` is filled. `facts` has the keys of the JSON format, such as "goal"."""

    roads: list[Road] = field(default_factory=list)
    matrix: Network | None = None
    vertices: list[str] = field(default_factory=list)
    positions: dict[str, Point] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    vertex_table: Table | None = None
    scenario_table: Table | None = None
    rows_may_mirror: bool = False
    """Whether a two-way road may be listed once from each end."""
    doubt: InputError | None = None
    """Why the chances of the roads could not be read. Only `ctp` minds."""

    def names(self) -> list[str]:
        ends = (end for road in self.roads for end in (road.u, road.v))
        return list(dict.fromkeys([*self.vertices, *ends]))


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
