"""Drafts from a table of edges, and from a table of vertices beside it."""

import re
import unicodedata
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path

from snowbound.formats.columns import plain
from snowbound.formats.draft import Draft, Point, Road, flattened
from snowbound.formats.files import log
from snowbound.formats.table_files import sheet_table
from snowbound.formats.tables import Dialect, Table
from snowbound.formats.workbooks import read_sheets
from snowbound.problems.errors import InputError

EDGES = [("u", "v", "length")]
VERTICES = [("vertex",)]
SCENARIOS = [("probability",)]

_CHANCE_LIKE = re.compile(r"^p$|prob|chance|risk|likel|reliab|^p?_?(open(?!ing)|block|clos|fail)")
_LISTED = re.compile(r"""'([^']*)'|"([^"]*)"|([0-9]+)""")


class UnclearColumn(InputError):
    """A column seems to hold chances, but does not say of what."""


def read_workbook(content: bytes, path: Path, dialect: Dialect, sheet: str | None, directed: bool) -> Draft:
    """The edges, with the sheets called "vertices" or "nodes" and "scenarios" as the tables beside them."""
    sheets = read_sheets(content)
    named = {plain(name): name for name in sheets}
    draft = edge_draft(sheet_table(sheets, path, EDGES, dialect, sheet), directed)
    if name := named.get("vertices") or named.get("nodes"):
        draft.vertex_table = sheet_table(sheets, path, VERTICES, dialect, name)
    if name := named.get("scenarios"):
        draft.scenario_table = sheet_table(sheets, path, SCENARIOS, dialect, name)
    return draft


def edge_draft(table: Table, directed: bool) -> Draft:
    tails, heads = table.filled("u"), table.filled("v")
    table.filled("length")
    _warn_of_lookalikes([*tails, *heads], table)
    is_osm = "osmid" in table
    # OSMnx's metres carry the noise of doubles, which differs between the two directions of a road.
    in_metres = is_osm and table.heading("length") == "length"
    lengths = [length or Fraction(0) for length in table.amounts("length")]
    if in_metres:
        lengths = [round(length, 3) for length in lengths]
    draft = Draft(rows_may_mirror=True)
    for row, u, v, length in zip(table.rows, tails, heads, lengths, strict=True):
        draft.roads.append(Road(u, v, length, row.where))
    for road, name, key in zip(draft.roads, table.texts("id"), table.texts("key"), strict=True):
        road.id = name or None
        road.keyed = (f"{road.u}-{road.v}-{key}",) if key else ()
    for road, one_way in zip(draft.roads, table.switches("one_way"), strict=True):
        road.one_way, road.has_no_twin = one_way or directed, one_way and is_osm
    for road, way, street in zip(draft.roads, table.texts("osmid"), table.texts("street"), strict=True):
        if way or street:
            road.ways = frozenset([*_members(way), *_members(street)])
    try:
        for road, chance in zip(draft.roads, open_chances(table) or (), strict=False):
            road.p_open = chance
    except InputError as error:
        draft.doubt = error
    return draft


def _warn_of_lookalikes(names: list[str], table: Table) -> None:
    """A slip such as "Mill" for "mill" cuts a junction in two, and the answer changes with no error."""
    first: dict[str, str] = {}
    for name in dict.fromkeys(names):
        other = first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            log.warning(
                "%s: %.40r and %.40r are read as two vertices; if they are one, spell them alike",
                table.path,
                other,
                name,
            )
            return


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
            if given is not None and abs(given + blocked - 1) > 1e-14:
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
    rows = zip(table.filled("vertex"), *map(table.numbers, roles), strict=True)
    points = {name: (float(x), float(y)) for name, x, y in rows if x is not None and y is not None}
    return flattened(points) if in_degrees or roles[0] == "longitude" else points
