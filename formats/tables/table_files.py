"""Finding the table in a delimited text file or a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from snowbound.formats import limits
from snowbound.formats.files import decode, log
from snowbound.formats.tables import cells
from snowbound.formats.tables.columns import Columns, letters
from snowbound.formats.tables.table import Dialect, Row, Table, missing_column
from snowbound.formats.tables.workbooks import Sheets, is_workbook, read_sheets
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.numbers import whole_spelling

# The sets of roles, any one of which makes a row the header of the table that is wanted.
Needs = Sequence[Sequence[str]]

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 50


# What pandas calls an index that has no name.
_INDEX_HEADINGS = ("", "unnamed0", "index")


class NoHeader(InputError):
    """No row names the columns that are needed. `has_ends` if one does name the two ends of an edge."""

    has_ends = False


class Grid(NamedTuple):
    """Rows of cells without titles and notes, whatever their first row may be."""

    rows: list[Row]
    usual_mark: str = "."
    ends_early: bool = False


class _Header(NamedTuple):
    """A row that may be the header. The better of two compares as greater."""

    fits: bool
    recognised: int
    is_split: bool
    earliness: int
    cells: list[str]


def read_table(content: bytes, path: Path, needs: Needs, dialect: Dialect, sheet: str | None = None) -> Table:
    if is_workbook(content):
        return sheet_table(read_sheets(content), path, needs, dialect, sheet)
    if sheet is not None:
        raise InputError(f"this is not a workbook, so it has no sheet {sheet!r:.40}; leave the sheet out")
    return text_table(decode(content, path, dialect.encoding), path, needs, dialect)


def text_table(text: str, path: Path, needs: Needs, dialect: Dialect) -> Table:
    limits.require_at_most(text.count("\n"), limits.MAX_EDGES, "rows")
    found = {
        mark: _best_header(_rows(text, mark, strict=False), needs, dialect.columns) for mark in _DELIMITERS
    }
    # Spaces come last, since they split any title into words.
    if not found[" "].fits or any(found[mark].fits for mark in _DELIMITERS.strip(" ")):
        del found[" "]
    delimiter = max(found, key=lambda mark: found[mark][:3])
    header = found[delimiter]
    _require_fit(header, needs, dialect.columns)
    _require_few_vertices(text, delimiter, header, dialect.columns)
    rows = list(islice(_rows(text, delimiter, strict=True), 1 - header.earliness, None))
    header = header._replace(cells=_over_the_data(header.cells, rows, delimiter, path))
    is_open_ended = rows and not text.endswith("\n") and not _is_note(rows[-1])
    if is_open_ended and len(rows[-1].cells) < len(header.cells):
        raise InputError(f"{rows[-1].where}: the last row ends early; is the file cut short?")
    return headed_table(path, header.cells, rows, dialect, "," if delimiter == ";" else ".")


def _over_the_data(header: list[str], rows: list[Row], delimiter: str, path: Path) -> list[str]:
    """The header without the comment mark that numpy puts before it, which would shift every column."""
    width = max((len(row.cells) for row in rows if not _is_note(row)), default=len(header))
    if delimiter == " ":
        header = cells.without_trailing_blanks(header)
        width = max((sum(map(bool, row.cells)) for row in rows if not _is_note(row)), default=len(header))
    if width < len(header) and re.fullmatch(r"[#%;!]+|//", header[0]):
        header = header[1:]
    elif header[0] == "#" and delimiter == " ":
        log.warning("%s: the '#' of the header is read as the heading of the first column", path)
    if width < len(header) and delimiter == " ":
        log.warning(
            "%s: the header has more words than any row has cells, so the columns are read as %s",
            *(path, ", ".join(header[:width])),
        )
    return header


def _require_few_vertices(text: str, delimiter: str, header: _Header, columns: Columns) -> None:
    """Count the ends of a long edge list before the far slower work of reading it."""
    roles = columns.match(header.cells)
    if (
        header.cells[0] == "#"
        or "u" not in roles
        or "v" not in roles
        or 2 * text.count("\n") < limits.MAX_VERTICES
    ):
        return
    u, v = roles["u"][0], roles["v"][0]
    lines = io.StringIO(text)
    rows = map(str.split, lines) if delimiter == " " else csv.reader(lines, delimiter=delimiter)
    ends: set[str] = set()
    with suppress(csv.Error):
        for row in rows:
            if len(row) > max(u, v) and not row[0].startswith("#"):
                ends.update((row[u].strip(), row[v].strip()))
                if len(ends) > limits.MAX_VERTICES + 2 * _TITLE_ROWS:
                    break
    headings = {
        cell.strip()
        for row in islice(_rows(text, delimiter, False), 1 - header.earliness)
        for cell in row.cells
    }
    limits.require_at_most(len(ends - headings), limits.MAX_VERTICES, "vertices")


def text_grid(text: str) -> Grid:
    """The cells between the separator that splits the most rows, or the first such in order of rarity."""

    def rows_split(delimiter: str) -> int:
        return sum(
            len(row.cells) > 1
            for row in islice(_rows(text, delimiter, False), _TITLE_ROWS)
            if not _is_note(row)
        )

    splits = Counter({delimiter: rows_split(delimiter) for delimiter in "\t;|, "})
    # Spaces split titles too, so a rarer separator that splits most rows comes first.
    delimiter = next(mark for mark in splits if 2 * splits[mark] >= max(splits.values()))
    rows = _body(_rows(text, delimiter, strict=True))
    return Grid(rows, "," if delimiter == ";" else ".", not text.endswith("\n"))


def sheet_grids(sheets: Sheets, wanted: str | None) -> list[Grid]:
    return [Grid(_body(rows)) for rows in _chosen(sheets, wanted).values()]


def _body(rows: Iterable[Row]) -> list[Row]:
    """The rows without notes, titles, or empty columns on their left."""

    def is_title(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return len(filled) == 1 and whole_spelling(filled[0]) != "0"  # a triangle begins with a lone 0

    kept = (row for row in rows if not _is_note(row) and row.cells[0] != "#")
    body = list(dropwhile(is_title, kept))
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in body), default=0)
    return [Row(where, row[margin:]) for where, row in body] if margin else body


def _chosen(sheets: Sheets, wanted: str | None) -> Sheets:
    if wanted is None:
        return sheets
    chosen = {name: rows for name, rows in sheets.items() if name.casefold() == str(wanted).casefold()}
    if not chosen:
        raise InputError(f"there is no sheet {wanted!r:.40}; {suggestion(wanted, sheets)}")
    return chosen


def sheet_table(sheets: Sheets, path: Path, needs: Needs, dialect: Dialect, wanted: str | None) -> Table:
    sheets = _chosen(sheets, wanted)
    found = {name: _best_header(rows, needs, dialect.columns) for name, rows in sheets.items()}
    fitting = [name for name in found if found[name].fits]
    if len(fitting) > 1:
        raise InputError(
            f"the sheets {fitting[0]!r} and {fitting[1]!r} both fit; choose the edges with --sheet NAME, "
            f"and any other table as {path.name}#NAME"
        )
    name = max(found, key=lambda name: found[name][:3])
    _require_fit(found[name], needs, dialect.columns)
    return headed_table(path, found[name].cells, sheets[name][1 - found[name].earliness :], dialect, ".")


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    """The rows that hold anything. Unless `strict`, a fault just ends them."""
    source = io.StringIO(text if strict else text[:1_000_000])
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from (re.sub(r"[ \t]+", " ", line) for line in source) if delimiter == " " else source
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if ended and strict:  # the reader ran off the end, looking for a closing quote
                raise InputError(f"line {line}: a quote is opened and never closed; is the file cut short?")
            if any(tidied := [cells.tidy(cell) for cell in row]):
                yield Row(f"line {line}", tidied)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"line {line}: a cell is far too long; is a quote left open?") from None


def _best_header(rows: Iterable[Row], needs: Needs, columns: Columns) -> _Header:
    best = _Header(False, -1, False, 0, [])
    for position, row in enumerate(islice(rows, _TITLE_ROWS)):
        roles = columns.match(row.cells)
        recognised, header = len({k for found in roles.values() for k in found}), row.cells
        is_indexed = (
            (recognised or not position) and "vertex" not in roles and letters(header[0]) in _INDEX_HEADINGS
        )
        if is_indexed and header[0] != "#" and {"vertex", "x"} & {need[0] for need in needs}:
            header, roles = ["vertex", *header[1:]], roles | {"vertex": [0]}
        is_split = sum(map(bool, header)) > 1
        fits = is_split and any(all(role in roles for role in need) for need in needs)
        best = max(best, _Header(fits, recognised, is_split, -position, header))
    return best


def _require_fit(header: _Header, needs: Needs, columns: Columns) -> None:
    if header.fits:
        return
    if not header.is_split:
        raise NoHeader(
            f"no table was found; it needs a header such as {','.join(needs[0])} and two columns or more"
        )
    roles = columns.match(header.cells)
    error = NoHeader(missing_column(next(role for role in needs[0] if role not in roles), header.cells))
    error.has_ends = "u" in roles and "v" in roles and not any(map(cells.is_numeric, header.cells))
    raise error


def _is_note(row: Row) -> bool:
    return row.cells[0].startswith("#") and (row.cells[0][1:2] == " " or not any(row.cells[1:]))


def headed_table(path: Path, header: list[str], rows: list[Row], dialect: Dialect, usual: str) -> Table:
    width = max(k for k, heading in enumerate(header) if heading) + 1
    limits.require_at_most(len(rows) * width, limits.MAX_CELLS, "cells")
    kept = []
    for row in rows:
        if row.cells == header or _is_note(row):
            continue
        if any(row.cells[width:]):
            raise InputError(
                f"{row.where}: it has more cells than the header's {width}; "
                "name every column, and put quotes around a cell that holds the separator"
            )
        kept.append(Row(row.where, row.cells[:width] + [""] * (width - len(row.cells))))
    if not kept:
        raise InputError("the table has a header and no rows; is the file cut short?")
    dialect.read_any = True
    return Table(path, header[:width], kept, dialect.columns, cells.MARKS.get(dialect.decimal or ""), usual)
