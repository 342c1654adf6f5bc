"""A network's geography from its draft, and its vertices by latitude and longitude."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from snowbound.formats.draft import Draft, Road
from snowbound.formats.files import log
from snowbound.formats.tables.edge_lists import points_in
from snowbound.formats.tables.table import Table
from snowbound.problems.coordinates import DEGREES, Line, Point, are_degrees, in_degrees, metres_between
from snowbound.problems.errors import InputError
from snowbound.problems.geography import Geography
from snowbound.problems.network import Network, Vertex
from snowbound.problems.numbers import whole_spelling

FAR_METRES = 250
_DEGREE = r"([-+]?[0-9]{1,9}(?:\.[0-9]*)?)\s*°?"
_PAIR = re.compile(rf"[(\[]?\s*{_DEGREE}\s*([NS]?)\s*,\s*{_DEGREE}\s*([EW]?)\s*[)\]]?")


def placed(network: Network, draft: Draft) -> Network:
    """The network with all the geography of its draft, whose roads are its edges."""
    crs, given = draft.crs, draft.coordinates
    if not given and draft.vertex_table is not None:
        crs, given = DEGREES, points_in(draft.vertex_table)
        given = given if are_degrees(list(given.values())) else {}
    known = {whole_spelling(name): point for name, point in given.items()}
    points = {str(v): point for v in network.vertices if (point := known.get(whole_spelling(str(v))))}
    streets = {edge: road.street for edge, road in enumerate(draft.roads) if road.street}
    if not points and not streets:
        return network
    # Shapes are in the coordinate system of their own file, which a table of vertices need not share.
    bends = {
        edge: line
        for edge, road in enumerate(draft.roads)
        if road.shape and (draft.coordinates or are_degrees(road.shape)) and (line := _bends(road, points))
    }
    coordinates = {vertex: points[str(vertex)] for vertex in network.vertices if str(vertex) in points}
    return network.with_geography(
        Geography(crs if points else None, coordinates, bends, streets, draft.length_unit)
    )


def _bends(road: Road, points: Mapping[str, Point]) -> Line:
    if road.u not in points or road.v not in points:
        return ()
    tail, head, line = points[road.u], points[road.v], road.shape
    if math.dist(line[0], head) + math.dist(line[-1], tail) < math.dist(line[0], tail) + math.dist(
        line[-1], head
    ):
        line = line[::-1]
    return line[line[0] == tail : len(line) - (line[-1] == head)]


def spelled_point(given: object) -> Point | None:
    """Longitude and latitude, from a pair or a text that has the latitude first."""
    if isinstance(given, tuple | list | np.ndarray):
        with suppress(TypeError, ValueError):
            north, east = map(float, given)
            return east, north
    elif found := _PAIR.fullmatch(str(given).replace("−", "-").strip()):
        return float(found[3]) * (-1 if found[4] == "W" else 1), float(found[1]) * (
            -1 if found[2] == "S" else 1
        )
    return None


def _distance_text(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"


class Locator:
    """Finds the vertex that a name, or else a latitude and longitude, means."""

    def __init__(self, network: Network) -> None:
        self._network, self._geography = network, network.geography or Geography()

    @cached_property
    def _candidates(self) -> list[Vertex]:
        network, located = self._network, list(self._geography.coordinates)
        on_roads = set(network.names(np.union1d(network.tails, network.heads).tolist()))
        return [vertex for vertex in located if vertex in on_roads] or located

    @cached_property
    def _degrees(self) -> NDArray[np.float64]:
        geography = self._geography
        return in_degrees([geography.coordinates[v] for v in self._candidates], geography.crs or DEGREES)

    def vertex(self, given: object, where: str) -> Vertex:
        try:
            return self._network.vertices[self._network.index(given, where)]
        except InputError as error:
            point = spelled_point(given)
            if point is not None and self._geography.coordinates:
                return self.nearest(point, where)
            if point is not None and "." in str(given):
                raise InputError(
                    f"{where}: {given!r:.60} is no vertex, and the network has no latitudes and longitudes; "
                    "name a vertex, or add them with --vertices"
                ) from None
            raise error from None

    def nearest(self, point: Point, where: str) -> Vertex:
        said, swapped = f"{point[1]:.8g},{point[0]:.8g}", point[::-1]
        hint = f"the latitude comes first, so did you mean {point[0]:.8g},{point[1]:.8g}?"
        if not are_degrees([point]):
            remedy = hint if are_degrees([swapped]) else "give latitude and longitude in degrees"
            raise InputError(f"{where}: {said} is not on the globe; {remedy}")
        metres = metres_between(self._degrees, [point])
        vertex, least = self._candidates[int(metres.argmin())], float(metres.min())
        if least > FAR_METRES:
            looks_swapped = (
                are_degrees([swapped]) and metres_between(self._degrees, [swapped]).min() < least / 10
            )
            log.warning(
                "%s: the vertex nearest to %s is %r, which is %s away%s",
                *(where, said, vertex, _distance_text(least), f"; {hint}" if looks_swapped else ""),
            )
        return vertex

    def sites(self, table: Table, values: Sequence[object]) -> list[str]:
        """Each row's vertex: the one that it names, or else, if the row has a value, the nearest."""
        if not (self._geography.coordinates and "latitude" in table and "longitude" in table):
            return table.filled("vertex")
        names: list[str] = []
        taken: dict[Vertex, tuple[str, bool]] = {}
        known = {whole_spelling(str(vertex)): vertex for vertex in self._network.vertices}
        rows = zip(
            table.rows,
            table.texts("vertex"),
            *map(table.numbers, ("longitude", "latitude")),
            values,
            strict=True,
        )
        for row, name, east, north, value in rows:
            if not value:
                names.append(name)
                continue
            vertex, where = known.get(whole_spelling(name)), f"{table.path}: {row.where}"
            is_named = vertex is not None
            if east is not None and north is not None:
                point = float(east), float(north)
                if is_named:
                    self._warn_if_elsewhere(vertex, point, where)
                else:
                    vertex = self.nearest(point, row.where if not are_degrees([point]) else where)
            if vertex is not None:
                earlier, was_named = taken.setdefault(vertex, (row.where, is_named))
                if earlier != row.where and not (is_named and was_named):
                    raise InputError(
                        f"{row.where}: this site and that of {earlier} fall on one vertex, {vertex!r}; "
                        "make one row of them"
                    )
            names.append(name if vertex is None else str(vertex))
        return names

    def _warn_if_elsewhere(self, vertex: Vertex, point: Point, where: str) -> None:
        own = self._geography.coordinates.get(vertex)
        if (
            own
            and self._geography.crs == DEGREES
            and (metres := metres_between([own], [point])[0]) > FAR_METRES
        ):
            log.warning(
                "%s: %r is read as the vertex of that name, which is %s from this row's coordinates; "
                "to place the site by them, rename it",
                *(where, vertex, _distance_text(metres)),
            )
