"""Directed road networks in the TNTP and DIMACS formats, whose coordinates are in a file beside them."""

import re
from collections.abc import Iterable
from pathlib import Path

from snowbound.formats import limits
from snowbound.formats.benchmarks.lines import Line, by_vertex, lines_of
from snowbound.formats.draft import Draft
from snowbound.formats.files import log, naming, read_text
from snowbound.formats.options import ReadOptions
from snowbound.formats.tables.columns import Columns, unit_in
from snowbound.formats.tables.edge_lists import edge_draft
from snowbound.formats.tables.table import Row, Table
from snowbound.problems.coordinates import Point, are_degrees
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import whole_spelling

_LINK = ["init_node", "term_node", "capacity", "length", "free_flow_time"]
_DIMACS_PER_DEGREE = 1e6


def is_tntp(head: str) -> bool:
    return bool(re.search(r"^<NUMBER OF (ZONES|NODES|LINKS)>", head, re.MULTILINE | re.IGNORECASE))


def is_dimacs(head: str) -> bool:
    return bool(re.search(r"^p\s+(sp|aux\s+sp\s+co)\s+\d", head, re.MULTILINE))


def read_tntp(text: str, path: Path, columns: Columns, options: ReadOptions) -> Draft:
    stated: dict[str, Line] = {}
    links = []
    for line in lines_of(text.replace(";", " ").replace(">", "> ")):
        if line.words[0].startswith("<"):
            key, _, value = " ".join(line.words)[1:].partition(">")
            stated[key.upper()] = Line(line.number, value.split() or [""])
        elif not line.words[0].startswith("~"):
            links.append(line)
    for key in ("NUMBER OF NODES", "NUMBER OF LINKS"):
        if key not in stated:
            raise InputError(f"there is no <{key}>; give the TNTP file of links, which ends in _net.tntp")
    nodes, count = stated["NUMBER OF NODES"].whole(0), stated["NUMBER OF LINKS"].whole(0)
    draft = _draft(links, _LINK, nodes, count, path, columns)
    if "length" not in columns.renamed and (
        unit := re.search(r"length( \(\w+\))", text[:5000], re.IGNORECASE)
    ):
        draft.length_unit = unit_in(unit[1])
    if beside := _beside(path, r"_net(?=\.)", "_node"):
        with naming(beside):
            lines = [Line(n, words[:3]) for n, words in lines_of(read_text(beside).replace(";", " "))]
            points = _points(line for line in lines if line.words[0][0].isdigit())
        _locate(draft, points, 1, beside)
    _close_zones(
        draft, stated["FIRST THRU NODE"].whole(0) if "FIRST THRU NODE" in stated else 1, path, options
    )
    return draft


def _close_zones(draft: Draft, first_through: int, path: Path, options: ReadOptions) -> None:
    """No route passes through a zone, so only those where it begins or ends keep their links."""
    zones = {name for name in draft.vertices if int(name) < first_through}
    start, goal = (whole_spelling(str(end)) for end in (options.start, options.goal))
    last = start if options.goal is None else goal
    draft.roads = [
        road
        for road in draft.roads
        if (road.u not in zones or road.u == start) and (road.v not in zones or road.v == last)
    ]
    if options.goal is None and (closed := zones - {start}):
        log.warning("%s: no route may pass through a zone, so %d zones are left out", path, len(closed))
        draft.vertices = [name for name in draft.vertices if name not in closed]
        draft.positions = {name: point for name, point in draft.positions.items() if name not in closed}


def read_dimacs(text: str, path: Path, columns: Columns) -> Draft:
    head, *arcs = (line for line in lines_of(text) if not line.words[0].startswith("c"))
    if head.words[:2] == ["p", "aux"]:
        raise InputError("this DIMACS file holds only coordinates; give the .gr file beside it")
    if head.words[:2] != ["p", "sp"] or len(head.words) != 4:
        raise head.error("expected 'p sp', and the numbers of nodes and arcs")
    for line in arcs:
        if line.words[0] != "a" or len(line.words) != 4:
            raise line.error("expected 'a', two nodes and a length")
    links = [Line(number, words[1:]) for number, words in arcs]
    draft = _draft(links, ["tail", "head", "length"], head.whole(2), head.whole(3), path, columns)
    # The challenge's USA-road-d.NY.co serves the travel times in USA-road-t.NY.gr too.
    if beside := _beside(path, r"\.gr(?=$|\.gz$)", ".co") or _beside(path, r"-t(\.\w+)\.gr", r"-d\1.co"):
        with naming(beside):
            points = _points(
                Line(n, words[1:]) for n, words in lines_of(read_text(beside)) if words[0] == "v"
            )
        _locate(draft, points, _DIMACS_PER_DEGREE, beside)
    return draft


def _draft(
    links: list[Line], header: list[str], nodes: int, count: int, path: Path, columns: Columns
) -> Draft:
    limits.require_at_most(nodes, limits.MAX_VERTICES, "vertices")
    limits.require_at_most(count, limits.MAX_EDGES, "edges")
    rows = []
    for line in links:
        if len(line.words) < len(header):
            raise line.error(f"expected {', '.join(header)}, but found {' '.join(line.words)!r:.60}")
        ends = [line.whole(0), line.whole(1)]
        if min(ends) < 1 or max(ends) > nodes:
            raise line.error(
                f"the nodes are numbered from 1 to {nodes}, but this link joins {ends[0]} and {ends[1]}"
            )
        rows.append(Row(f"line {line.number}", [*map(str, ends), *line.words[2 : len(header)]]))
    if len(links) != count or not links:
        raise InputError(f"it announces {count:,} links and has {len(links):,}; is the file cut short?")
    draft = edge_draft(Table(path, header, rows, columns), True, [True] * len(rows))
    draft.vertices, draft.rows_may_mirror = list(map(str, range(1, nodes + 1))), False
    return draft


def _beside(path: Path, pattern: str, replacement: str) -> Path | None:
    name, changes = re.subn(pattern, replacement, path.name.removesuffix(".gz"))
    names = (name, f"{name}.gz", re.sub(r"_node\.", "_Node.", name)) if changes else ()
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def _points(lines: Iterable[Line]) -> dict[str, Point]:
    found = by_vertex(list(lines), 2, "a node's number and 2 coordinates")
    return {name: (line.real(1), line.real(2)) for name, line in found.items()}


def _locate(draft: Draft, points: dict[str, Point], per_degree: float, path: Path) -> None:
    """Neither format says whether its coordinates are on the globe. Those on a small grid are whole."""
    points = {name: points[name] for name in draft.vertices if name in points}
    degrees = {name: (x / per_degree, y / per_degree) for name, (x, y) in points.items()}
    sizes = [abs(number) for point in degrees.values() for number in point]
    if are_degrees(list(degrees.values())) and max(sizes, default=0) > 1 and any(size % 1 for size in sizes):
        log.warning("%s: its coordinates are read as longitudes and latitudes", path)
        draft.place(degrees)
    else:
        draft.positions = points
