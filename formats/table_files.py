"""Finding the table in a delimited text file or a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from snowbound.formats import cells, limits
from snowbound.formats.columns import Columns
from snowbound.formats.files import decode
from snowbound.formats.tables import Dialect, Row, Table, missing_column
from snowbound.formats.workbooks import Sheets, is_workbook, read_sheets
from snowbound.problems.errors import InputError, suggestion

# The sets of roles, any one of which makes a row the header of the table that is wanted.
Needs = Sequence[Sequence[str]]

_DELIMITERS = ",;\t| "
_TITLE_ROWS = 50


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
    rows = list(islice(_rows(text, delimiter, strict=True), 1 - header.earliness, None))
    is_open_ended = rows and not text.endswith("\n") and not _is_note(rows[-1])
    if is_open_ended and len(rows[-1].cells) < len(header.cells):
        raise InputError(f"{rows[-1].where}: the last row ends early; is the file cut short?")
    return _table(path, header.cells, rows, dialect, "," if delimiter == ";" else ".")


def sheet_table(sheets: Sheets, path: Path, needs: Needs, dialect: Dialect, wanted: str | None) -> Table:
    if wanted is not None:
        chosen = {name: rows for name, rows in sheets.items() if name.casefold() == str(wanted).casefold()}
        if not chosen:
            raise InputError(f"there is no sheet {wanted!r:.40}; {suggestion(wanted, sheets)}")
        sheets = chosen
    found = {name: _best_header(rows, needs, dialect.columns) for name, rows in sheets.items()}
    fitting = [name for name in found if found[name].fits]
    if len(fitting) > 1:
        raise InputError(
            f"the sheets {fitting[0]!r} and {fitting[1]!r} both fit; choose the edges with --sheet NAME, "
            f"and any other table as {path.name}#NAME"
        )
    name = max(found, key=lambda name: found[name][:3])
    _require_fit(found[name], needs, dialect.columns)
    return _table(path, found[name].cells, sheets[name][1 - found[name].earliness :], dialect, ".")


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
        is_split = sum(map(bool, row.cells)) > 1
        fits = is_split and any(all(role in roles for role in need) for need in needs)
        recognised = len({k for found in roles.values() for k in found})
        best = max(best, _Header(fits, recognised, is_split, -position, row.cells))
    return best


def _require_fit(header: _Header, needs: Needs, columns: Columns) -> None:
    if header.fits:
        return
    if not header.is_split:
        raise InputError(
            f"no table was found; it needs a header such as {','.join(needs[0])} and two columns or more"
        )
    roles = columns.match(header.cells)
    raise InputError(missing_column(next(role for role in needs[0] if role not in roles), header.cells))


def _is_note(row: Row) -> bool:
    return row.cells[0].startswith("#") and (row.cells[0][1:2] == " " or not any(row.cells[1:]))


def _table(path: Path, header: list[str], rows: list[Row], dialect: Dialect, usual: str) -> Table:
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
