"""A network from the features of a map: lines, which join wherever they share a point."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from snowbound.formats import limits
from snowbound.formats.draft import Draft, Road
from snowbound.formats.files import log
from snowbound.formats.tables.columns import Columns, plain
from snowbound.formats.tables.edge_lists import edge_draft
from snowbound.formats.tables.table import Table
from snowbound.problems.coordinates import Line, Point, in_degrees, metres_between
from snowbound.problems.errors import InputError

# Points are the same if they agree to so many decimals of a degree, which is about a centimetre.
_DECIMALS = 7
# Ends that a file calls one vertex may be drawn this many degrees apart, or about 100 m.
_SLACK = 1e-3


class Feature(NamedTuple):
    """A line in one or more parts; or a point, as one part of one point."""

    where: str
    properties: dict[str, str]
    parts: list[Line]

    @property
    def is_point(self) -> bool:
        return len(self.parts[0]) == 1


def in_true_degrees(features: Sequence[Feature], crs: str) -> list[Feature]:
    rows = in_degrees([point for each in features for part in each.parts for point in part], crs).tolist()
    points = ((x, y) for x, y in rows)
    return [
        each._replace(parts=[tuple(next(points) for _ in part) for part in each.parts]) for each in features
    ]


def line_draft(features: Sequence[Feature], path: Path, columns: Columns, directed: bool) -> Draft:
    """The properties of the lines are read as the columns of an edge list. Coordinates are in degrees."""
    lines = [each for each in features if not each.is_point]
    if not lines:
        raise InputError("it holds no lines; give the roads as LineString or MultiLineString features")
    limits.require_at_most(len(lines), limits.MAX_EDGES, "lines")
    table = Table.of_records(path, [(each.where, each.properties) for each in lines], columns)
    is_measured = "length" not in table
    if is_measured:
        table.supply("length", [f"{sum(map(_metres, each.parts)):.3f}" for each in lines])
    if "id" in table and len(set(ids := list(filter(None, table.texts("id"))))) < len(ids):
        log.warning("%s: the property %r repeats, so it is not used as an id", path, table.heading("id"))
        table.disregard("id")
    if "u" in table and plain(table.heading("u")) == "initnode" and not directed:
        log.warning("%s: each line runs one way, from its %r, as in TNTP", path, table.heading("u"))
        directed = True
    ends = _named_ends(table, lines)
    if ends is None:
        table.supply("u", [f"first {k}" for k in range(len(lines))])
        table.supply("v", [f"last {k}" for k in range(len(lines))])
    draft = edge_draft(table, directed)
    draft.length_unit = "m" if is_measured else draft.length_unit
    by_place = {each.where: each for each in lines}
    if ends is None:
        junctions = _Junctions(features, path)
        draft.roads = [piece for road in draft.roads for piece in junctions.cut(road, by_place[road.where])]
        draft.vertices, draft.rows_may_mirror, ends = [], False, junctions.points
        junctions.warn(draft.roads)
        _keep_carriageways_apart(draft.roads)
    else:
        for road in draft.roads:
            road.shape = sum(by_place[road.where].parts, ())
    draft.place(ends)
    return draft


def _metres(line: Line) -> float:
    return float(metres_between(line[:-1], line[1:]).sum())


def _spot(point: Point) -> Point:
    east = round(math.remainder(point[0], 360), _DECIMALS)
    return 180.0 if east == -180 else east, round(point[1], _DECIMALS)


def _named_ends(table: Table, lines: Sequence[Feature]) -> dict[str, Point] | None:
    """Where each vertex lies, if the properties name the two ends of every line."""
    if "u" not in table or "v" not in table:
        return None
    seen: dict[str, list[tuple[Point, Point]]] = {}
    for each, u, v in zip(lines, table.texts("u"), table.texts("v"), strict=True):
        first, last = each.parts[0][0], each.parts[-1][-1]
        seen.setdefault(u, []).append((first, last))
        seen.setdefault(v, []).append((last, first))
    points = {}
    for name, pairs in seen.items():
        # A line may be drawn against its direction, so a vertex is at the end that all its lines share.
        misses = {
            point: max(min(math.dist(point, end) for end in pair) for pair in pairs) for point in pairs[0]
        }
        points[name] = min(misses, key=misses.__getitem__)
        if not name or misses[points[name]] > _SLACK:
            log.warning(
                "%s: %r and %r do not name the ends of the lines, so lines join where they share a point",
                *(table.path, table.heading("u"), table.heading("v")),
            )
            return None
    for u, v in zip(table.texts("u"), table.texts("v"), strict=True):
        for end, other in ((u, v), (v, u)):  # a dead end is wherever its neighbour is not
            if u != v and points[end] == points[other] and len(set(map(frozenset, seen[end]))) == 1:
                points[end] = max(seen[end][0], key=lambda point: math.dist(point, points[other]))
    return points


def _keep_carriageways_apart(roads: Sequence[Road]) -> None:
    """Opposite one-way lines are the two directions of one road only if they are drawn alike."""
    shapes = {road.shape for road in roads if road.one_way}
    for road in roads:
        road.has_no_twin = road.one_way and road.shape[::-1] not in shapes


class _Junctions:
    """The ends of lines, the points that lines share, and named points that lie on a line."""

    def __init__(self, features: Sequence[Feature], path: Path) -> None:
        self._path = path
        parts = [part for each in features if not each.is_point for part in each.parts]
        # A road that is drawn once for each direction does not meet itself at every bend.
        distinct = {min(spots := tuple(map(_spot, part)), spots[::-1]) for part in parts}
        uses = Counter(spot for spots in distinct for a, spot in pairwise((None, *spots)) if spot != a)
        self._shared = {spot for spot, count in uses.items() if count > 1}
        self._names: dict[Point, str] = {}
        self.points: dict[str, Point] = {}
        self._count = 0
        self._is_chance_cut = False
        marks = [each for each in features if each.is_point]
        for where, properties, ((point,),) in marks:
            name = next((text for key, text in properties.items() if plain(key) == "name"), "")
            if name and _spot(point) in uses and _spot(point) not in self._names:
                if name in self.points:
                    raise InputError(
                        f"{where}: a second point is called {name!r:.40}; give each its own name"
                    )
                self._names[_spot(point)], self.points[name] = name, point
        self._shared.update(self._names)
        if unused := len(marks) - len(self._names):
            log.warning("%s: points with no name, or on no line, are left out: %d", path, unused)

    def _name(self, point: Point) -> str:
        while (spot := _spot(point)) not in self._names:
            self._count += 1
            if (name := f"j{self._count}") not in self.points:
                self._names[spot], self.points[name] = name, point
        return self._names[spot]

    def _junction(self, point: Point) -> Point:
        return self.points[self._name(point)]

    def _stretches(self, part: Line) -> Iterator[Line]:
        line = (part[0], *(b for a, b in pairwise(part) if _spot(a) != _spot(b)))
        cuts = [k for k, point in enumerate(line) if k in (0, len(line) - 1) or _spot(point) in self._shared]
        return (line[first : last + 1] for first, last in pairwise(cuts))

    def cut(self, road: Road, feature: Feature) -> list[Road]:
        """The road from junction to junction. Each stretch has its share of the length."""
        stretches = [each for part in feature.parts for each in self._stretches(part)]
        if road.u.startswith("last"):
            stretches = [each[::-1] for each in reversed(stretches)]
        is_whole = len(stretches) == 1
        metres = [1.0] if is_whole else list(map(_metres, stretches))
        self._is_chance_cut |= not is_whole and road.p_open not in (None, 0, 1)
        ahead = _shares(road.length, metres)
        back = None if road.reverse_length is None else _shares(road.reverse_length, metres)
        return [
            replace(
                road,
                u=self._name(stretch[0]),
                v=self._name(stretch[-1]),
                length=ahead[k],
                reverse_length=back[k] if back else None,
                id=road.id if is_whole or road.id is None else f"{road.id}.{k + 1}",
                keyed=(),
                # One junction may be spelled in two ways, as at 180° east and west.
                shape=(self._junction(stretch[0]), *stretch[1:-1], self._junction(stretch[-1])),
            )
            for k, stretch in enumerate(stretches)
        ]

    def warn(self, roads: Sequence[Road]) -> None:
        import networkx as nx

        if self._is_chance_cut:
            log.warning(
                "%s: lines are cut at junctions, and each stretch is blocked independently", self._path
            )
        if (pieces := nx.number_connected_components(nx.Graph([(road.u, road.v) for road in roads]))) > 1:
            log.warning(
                "%s: the lines form %d separate networks, since they join only where they share a point",
                *(self._path, pieces),
            )


def _shares(length: Fraction, metres: Sequence[float]) -> list[Fraction]:
    """Parts that sum to `length` exactly, and have few decimals."""
    decimals = max(3, 4 - math.floor(math.log10(length))) if length else 0
    marks = [
        round(length * Fraction(along / sum(metres)), decimals) for along in np.cumsum(metres[:-1]).tolist()
    ]
    return [b - a for a, b in pairwise([Fraction(0), *(min(mark, length) for mark in marks), length])]
