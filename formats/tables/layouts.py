"""What a table holds: an edge list, a matrix, points, or an edge list without a header."""

import re
from collections.abc import Callable
from pathlib import Path

from snowbound.formats.draft import Draft
from snowbound.formats.files import log
from snowbound.formats.options import ReadOptions
from snowbound.formats.tables import cells
from snowbound.formats.tables.columns import plain
from snowbound.formats.tables.edge_lists import EDGES, SCENARIOS, VERTICES, edge_draft
from snowbound.formats.tables.matrix_tables import matrix_draft
from snowbound.formats.tables.points import POINTS, point_draft
from snowbound.formats.tables.table import Dialect, Row, Table
from snowbound.formats.tables.table_files import (
    Grid,
    Needs,
    NoHeader,
    headed_table,
    sheet_grids,
    sheet_table,
    text_grid,
    text_table,
)
from snowbound.formats.tables.workbooks import read_sheets
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import is_no_connection, whole_spelling

_EDGE_WITH_DICT = re.compile(r"(\S+)[ \t,]+(\S+?)[ \t,]+\{(.*)\}")
_ATTRIBUTE = re.compile(r"""'(\w+)': (?:np\.\w+\()?('[^']*'|"[^"]*"|\[[^]]*]|\([^)]*\)|[^,)]+)""")


def read_delimited(text: str, path: Path, dialect: Dialect, options: ReadOptions) -> Draft:
    if table := _networkx_edges(text, path, dialect):
        return table_draft(table, options)
    return _draft(
        lambda needs: text_table(text, path, needs, dialect),
        lambda: [text_grid(text)],
        path,
        dialect,
        options,
    )


def read_workbook(content: bytes, path: Path, dialect: Dialect, options: ReadOptions) -> Draft:
    """The sheets called "vertices" or "nodes" and "scenarios" are the tables beside the main one."""
    sheets = read_sheets(content)
    named = {plain(name): name for name in sheets}
    draft = _draft(
        lambda needs: sheet_table(sheets, path, needs, dialect, options.sheet),
        lambda: sheet_grids(sheets, options.sheet),
        *(path, dialect, options),
    )
    if (name := named.get("vertices") or named.get("nodes")) and draft.vertex_table is None:
        draft.vertex_table = sheet_table(sheets, path, VERTICES, dialect, name)
    if name := named.get("scenarios"):
        draft.scenario_table = sheet_table(sheets, path, SCENARIOS, dialect, name)
    return draft


def table_draft(table: Table, options: ReadOptions) -> Draft:
    if not ("u" in table and "v" in table) and any(all(role in table for role in need) for need in POINTS):
        return point_draft(table, options.rounding)
    return edge_draft(table, options.directed)


def _draft(
    find: Callable[[Needs], Table],
    grids: Callable[[], list[Grid]],
    path: Path,
    dialect: Dialect,
    options: ReadOptions,
) -> Draft:
    try:
        return edge_draft(find(EDGES), options.directed)
    except NoHeader as error:
        no_edges = error
    found = grids()
    matrices = [draft for grid in found if (draft := matrix_draft(grid, path, dialect))]
    if len(matrices) > 1:
        raise InputError(f"{len(matrices)} sheets hold a matrix; choose one with --sheet NAME")
    if matrices:
        return matrices[0]
    if no_edges.has_ends:
        raise no_edges
    try:
        points = find(POINTS)
    except NoHeader:
        if len(found) != 1 or not _is_bare_edge_list(found[0].rows):
            raise no_edges from None
        log.warning("%s: there is no header, so the columns are read as from, to and length", path)
        table = headed_table(path, ["from", "to", "length"], found[0].rows, dialect, found[0].usual_mark)
        return edge_draft(table, options.directed)
    if len(found) > 1 and options.sheet is None:  # the edges may be on another sheet, under unusual headings
        raise InputError(f"{no_edges}; or, to travel straight between points, name their sheet with --sheet")
    return point_draft(points, options.rounding)


def _is_bare_edge_list(rows: list[Row]) -> bool:
    if len(rows) < 2 or len(first := cells.without_trailing_blanks(rows[0].cells)) != 3:
        return False
    if not (cells.is_numeric(first[2]) or is_no_connection(first[2])):
        return False
    # A name with two coordinates has three columns too.
    tails, heads = ({whole_spelling(cell) for row in rows for cell in row.cells[k : k + 1]} for k in (0, 1))
    if not all(map(cells.is_numeric, heads)):
        return True
    return all(head.isdigit() for head in heads) and (
        len(tails) < len(rows) or len(tails | heads) <= len(rows) + 1
    )


def _networkx_edges(text: str, path: Path, dialect: Dialect) -> Table | None:
    """The lines of `networkx.write_edgelist`, such as "a b {'weight': 4}"."""
    if not text.rstrip().endswith("}"):
        return None
    records = []
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line and not line.startswith("#"):
            if not (parts := _EDGE_WITH_DICT.fullmatch(line)):
                return None
            attributes = {key: value.strip("'\"") for key, value in _ATTRIBUTE.findall(parts[3])}
            records.append((f"line {number}", attributes | {"u": parts[1], "v": parts[2]}))
    if all(len(attributes) == 2 for _, attributes in records):
        log.warning("%s: the edges have no attributes, so each has length 1", path)
        records = [(where, attributes | {"length": "1"}) for where, attributes in records]
    return Table.of_records(path, records, dialect.columns) if records else None
