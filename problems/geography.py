"""Where a network lies on the Earth, and what its roads are called. No solver looks at it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from snowbound.problems.coordinates import Line, Point


@dataclass(frozen=True, repr=False)
class Geography:
    """What a file said of a network's place, as `Network.geography`.

    Parameters
    ----------
    crs
        The coordinate system, such as "EPSG:4326" for longitude and latitude. None if there are only names.
    coordinates
        Each vertex's (x, y), which in degrees is (longitude, latitude).
    bends
        By edge index, the points that a road passes between its tail and its head. Other roads are straight.
    streets
        By edge index, a road's name.
    length_unit
        What the lengths are measured in, such as "m", if that is known.

    Examples
    --------
    >>> import snowbound as sb
    >>> town = sb.load("riverside").network.geography
    >>> town.crs, town.length_unit, town.streets[0]
    ('EPSG:4326', 'm', 'West Road')
    """

    crs: str | None = None
    coordinates: Mapping[Hashable, Point] = field(default_factory=dict)
    bends: Mapping[int, Line] = field(default_factory=dict)
    streets: Mapping[int, str] = field(default_factory=dict)
    length_unit: str | None = None

    def __repr__(self) -> str:
        return f"Geography({self.crs!r:.40}, {len(self.coordinates)} points, {len(self.streets)} named roads)"
