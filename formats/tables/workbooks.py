"""The cells of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

from snowbound.formats import limits
from snowbound.formats.foreign import refuse_foreign_bytes
from snowbound.formats.tables import cells
from snowbound.formats.tables.table import Row
from snowbound.problems.errors import InputError

Sheets = dict[str, list[Row]]


def is_workbook(content: bytes) -> bool:
    refuse_foreign_bytes(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def read_sheets(content: bytes) -> Sheets:
    """The rows that hold anything, sheet by sheet. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
            limits.require_at_most(unpacked, limits.MAX_BYTES, "bytes once unpacked")
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError("this archive is not an xlsx workbook; unpack it, or save it as xlsx or CSV")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions that it skips
            sheets = _sheets(content)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        if "EntitiesForbidden" in f"{error!r}{error.__cause__!r}":
            raise InputError(
                "the workbook declares XML entities, which are never expanded; save it again"
            ) from None
        raise InputError("the workbook is damaged or cut short; save it again") from None
    if not sheets:
        raise InputError("the workbook is empty")
    return sheets


def _sheets(content: bytes) -> Sheets:
    sheets: Sheets = {}
    saved: Iterator[tuple[str, int, Any]] | None = None
    count = 0
    for position, (title, number, row) in enumerate(_rows(content, values=False)):
        where = f"sheet {title!r}, row {number}"
        texts = [_text(cell) for cell in row]
        if any(cell.data_type == "f" for cell in row):
            saved = saved or _rows(content, values=True)
            results = next(found for name, at, found in saved if (name, at) == (title, number))
            texts = [_result(cell, result) for cell, result in zip(row, results, strict=True)]
        count += len(row)
        limits.require_at_most(position, limits.MAX_EDGES, "rows")
        limits.require_at_most(count, limits.MAX_CELLS, "cells")
        if any(texts):
            sheets.setdefault(title, []).append(Row(where, texts))
    return sheets


def _rows(content: bytes, values: bool) -> Iterator[tuple[str, int, Any]]:
    import openpyxl

    book: Any = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=values, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record the wrong extent
        for number, row in enumerate(sheet.iter_rows(), start=1):
            yield sheet.title, number, row


def _result(cell: Any, saved: Any) -> str:
    if cell.data_type == "f" and saved.value is None and saved.data_type != "str":
        return cells.UNREADABLE + "a formula with no saved value; open the workbook and save it again"
    return _text(saved)


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return cells.UNREADABLE + f"the spreadsheet error {value}; mend its formula, or type a value"
    if isinstance(value, date | time | timedelta):
        return cells.UNREADABLE + "a date or a time; format the column as text and type it again"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else cells.tidy(str(value))
    # Spreadsheets keep 15 digits: what lies beyond is the noise of binary fractions.
    exact = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if "%" in (cell.number_format or "").replace('"%"', "").replace("\\%", ""):
        return f"{exact * 100:f}%"
    return cells.Numeric(f"{exact:f}")
