"""Drafts from a table of edges, and from a table of vertices beside it."""

import math
import re
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction

from snowbound.formats.draft import Draft, Road, flattened
from snowbound.formats.files import log
from snowbound.formats.names import whole_number_names
from snowbound.formats.tables.columns import plain, unit_in
from snowbound.formats.tables.directions import Way, ends_of, has_reverse_lengths, ways_in_graph, ways_of
from snowbound.formats.tables.table import Table
from snowbound.problems.coordinates import Line, Point
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import SUM_ROUNDING

EDGES = [("u", "v", "length")]
VERTICES = [("vertex",), ("latitude", "longitude")]
SCENARIOS = [("probability",)]

_CHANCE_LIKE = re.compile(r"^p$|prob|chance|risk|likel|reliab|^p?_?(open(?!ing)|block|clos|fail)")
_LISTED = re.compile(r"""'([^']*)'|"([^"]*)"|([0-9]+)""")


class UnclearColumn(InputError):
    """A column seems to hold chances, but does not say of what."""


def edge_draft(table: Table, directed: bool, arrows: list[bool] | None = None) -> Draft:
    """`arrows` are for a graph file, whose structure says which edges are directed and names its nodes."""
    tails, heads = ends_of(table) if not any(arrows or ()) else (table.filled("u"), table.filled("v"))
    if arrows is None and (renamed := whole_number_names([*tails, *heads], table.path)):
        tails, heads = ([renamed.get(name, name) for name in ends] for ends in (tails, heads))
    ahead, back = _lengths(table)
    stated = ways_of(table)
    ways = stated if arrows is None else ways_in_graph(stated, arrows, table)
    draft = Draft(rows_may_mirror=True, length_unit=_length_unit(table))
    listed = [Road(u, v, Fraction(0), row.where) for row, u, v in zip(table.rows, tails, heads, strict=True)]
    _describe(listed, table)
    try:
        for road, chance in zip(listed, open_chances(table) or (), strict=False):
            road.p_open = chance
    except InputError as error:
        draft.doubt = error
    # A row that says "no connection" also says that the opposite row runs one way only.
    cut = {
        (road.u, road.v)
        for road, length in zip(listed, ahead, strict=True)
        if length is None and arrows is None
    }
    is_osm, has_own_way_back = "osmid" in table, "reverse_length" in table
    unconnected = []
    for road, said, way, there, home in zip(listed, stated, ways, ahead, back, strict=True):
        road.has_no_twin = is_osm and said is not Way.BOTH
        if way is Way.BOTH and not has_own_way_back and (directed or (road.v, road.u) in cut):
            way = Way.FORWARD
        there = there if way in (Way.BOTH, Way.FORWARD) else None
        home = home if way in (Way.BOTH, Way.BACKWARD) else None
        if there is None and home is None:
            unconnected.append(road.where)
        draft.roads += _directions(road, there, home)
    if unconnected:
        draft.vertices = list(dict.fromkeys(end for road in listed for end in (road.u, road.v)))
        log.warning(
            "%s: rows read as no connection: %d, from %s", table.path, len(unconnected), unconnected[0]
        )
    return draft


def _lengths(table: Table) -> tuple[list[Fraction | None], list[Fraction | None]]:
    """Each row's length ahead and back, with None for no connection."""
    table.filled("length")
    if has_reverse_lengths(table):  # a negative one closes its direction
        return table.numbers("length", gaps=True), table.numbers("reverse_length", gaps=True)
    lengths = table.amounts("length", gaps=True)
    # OSMnx's metres carry the noise of doubles, which differs between the two directions of a road.
    if "osmid" in table and table.heading("length") == "length":
        lengths = [length and round(length, 3) for length in lengths]
    return lengths, lengths


def _length_unit(table: Table) -> str | None:
    heading = table.heading("length")
    return "m" if "osmid" in table and heading == "length" else unit_in(heading)


def _shape(text: str) -> Line:
    """The points of a LINESTRING in well-known text. Anything else leaves the road straight."""
    found = re.fullmatch(r"LINESTRING ?Z? ?\((.*)\)", text)
    try:
        line = [(float(x), float(y)) for x, y, *_ in map(str.split, found[1].split(","))] if found else []
    except ValueError:
        return ()
    return tuple(line) if all(math.isfinite(x + y) for x, y in line) else ()


def _describe(roads: list[Road], table: Table) -> None:
    for road, name, key in zip(roads, table.texts("id"), table.texts("key"), strict=True):
        road.id = name or None
        road.keyed = (f"{road.u}-{road.v}-{key}",) if key else ()
    for road, way, street in zip(roads, table.texts("osmid"), table.texts("street"), strict=True):
        if way or street:
            road.ways = frozenset([*_members(way), *_members(street)])
            road.street = " / ".join(name for name in _members(street) if name != "nan")
    for road, text in zip(roads, table.under("geometry") if "geometry" in table.header else (), strict=False):
        road.shape = _shape(text)


def _directions(road: Road, ahead: Fraction | None, back: Fraction | None) -> list[Road]:
    """A row as one two-way road, or as the one-way roads that it has."""
    roads = []
    if ahead is not None:
        road.length, road.one_way = ahead, back is not ahead and back != ahead
        roads.append(road)
    if back is not None and (ahead is None or road.one_way):
        turned = replace(road, u=road.v, v=road.u, length=back, one_way=True)
        if roads:
            turned.id, turned.keyed = road.id and f"{road.id}-reverse", ()
        roads.append(turned)
    return roads


def _members(cell: str) -> list[str]:
    """OSMnx writes the ways of a merged road as a Python list."""
    if cell.startswith("["):
        return ["".join(groups) for groups in _LISTED.findall(cell)]
    return [cell] if cell else []


def open_chances(table: Table) -> list[Fraction | None] | None:
    """Each row's chance of being open, or None if no column is about that."""
    if "p_open" not in table and "p_blocked" not in table:
        for heading in table.header:
            if _CHANCE_LIKE.search(plain(heading)) or get_close_matches(
                plain(heading), ["popen", "pblocked"], cutoff=0.8
            ):
                name = heading if heading.isidentifier() else repr(heading)
                raise UnclearColumn(
                    f"is the column {heading!r} the chance that a road is open, or that it is blocked? "
                    f"Head it p_open or p_blocked, or pass --columns p_open={name} or p_blocked={name}"
                )
        return None
    chances: list[Fraction | None] = [None] * len(table.rows)
    if "p_open" in table:
        chances = table.chances("p_open")
    for k, blocked in enumerate(table.chances("p_blocked") if "p_blocked" in table else ()):
        if blocked is not None:
            given = chances[k]
            if given is not None and abs(given + blocked - 1) > SUM_ROUNDING:
                raise InputError(
                    f"{table.rows[k].where}: p_open and p_blocked do not sum to 1; keep one column"
                )
            chances[k] = 1 - blocked if given is None else given
    return chances


def positions_in(table: Table, in_degrees: bool = False) -> dict[str, Point]:
    """Plain x and y are longitude and latitude if `in_degrees`."""
    roles = ("x", "y") if "x" in table and "y" in table else ("longitude", "latitude")
    if not all(role in table for role in roles):
        return {}
    points = points_in(table, roles)
    return flattened(points) if in_degrees or roles[0] == "longitude" else points


def points_in(table: Table, roles: tuple[str, str] = ("longitude", "latitude")) -> dict[str, Point]:
    if not all(role in table for role in roles):
        return {}
    rows = zip(table.filled("vertex"), *map(table.numbers, roles), strict=True)
    return {name: (float(x), float(y)) for name, x, y in rows if x is not None and y is not None}
