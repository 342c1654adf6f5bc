"""A square table of distances, with or without labels along its top and its side."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from snowbound.formats.draft import Draft
from snowbound.formats.files import log
from snowbound.formats.matrices import from_entries, require_matrix_fits
from snowbound.formats.tables import cells
from snowbound.formats.tables.table import Dialect
from snowbound.formats.tables.table_files import Grid
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network, as_units
from snowbound.problems.numbers import NOISE, is_no_connection, nonnegative, whole_spelling

Lines = list[list[str]]


def matrix_draft(grid: Grid, path: Path, dialect: Dialect) -> Draft | None:
    """None if the cells are not laid out as a matrix."""
    if not (layout := _layout([row.cells for row in grid.rows])):
        return None
    names, columns, body = layout
    size = len(body)
    require_matrix_fits(size)
    rows = grid.rows[-size:]
    for row, line in zip(rows, body, strict=True):
        if len(line) > size:
            raise InputError(f"{row.where}: {len(line)} distances for {size} vertices; make it square")
    square = np.array([line + [""] * (size - len(line)) for line in body], dtype=object)[:, columns]
    above, below = np.triu_indices(size, 1), np.triu_indices(size, 1)[::-1]
    empty = [half for half in (above, below) if not any(square[half])]
    if len(empty) == 1:
        square[empty[0]] = square.T[empty[0]]
        log.warning("%s: half of the matrix is empty, so distances are taken to be the same both ways", path)
    elif grid.ends_early and len(body[-1]) < size:
        raise InputError(f"{rows[-1].where}: the last row ends early; is the file cut short?")
    entries = square.ravel().tolist()
    distinct = set(entries)
    mark = cells.MARKS.get(dialect.decimal or "") or cells.likely_mark(distinct, (), grid.usual_mark)
    dialect.read_any = True

    def read(cell: str, where: str) -> Fraction:
        cells.require_value(cell, where)
        return nonnegative(cells.number(cell, where, mark), where)

    return square_draft(names, entries, lambda i, j: f"{rows[i].where}, entry {columns[j] + 1}", path, read)


def square_draft(
    names: list[str] | None,
    entries: list[Any],
    where: Callable[[int, int], str],
    path: Path,
    read: Callable[[Any, str], Fraction] = nonnegative,
) -> Draft:
    """The draft of a matrix that another program wrote, from its entries row by row."""
    size = round(len(entries) ** 0.5)
    facts = {}
    if names is None:
        names, facts = list(map(str, range(size))), {"start": "0"}
        log.warning(
            "%s: read as a matrix from row to column, with its %d vertices numbered from 0", path, size
        )
    network = from_entries(names, entries, where, read)
    if (matrix := network.matrix) is not None:
        if zeros := int((matrix == 0).sum()) - size:
            log.warning(
                "%s: %d entries off the diagonal are 0, and are read as distances; "
                "where there is no connection, write inf",
                *(path, zeros),
            )
        least = np.minimum(matrix, matrix.T)
        if network.unit.denominator > 1 and (matrix - least <= least // NOISE.denominator).all():
            network = Network(names, network.unit, matrix=as_units(least))
    return Draft(matrix=network, vertices=names, facts=facts)


def _layout(lines: Lines) -> tuple[list[str] | None, list[int], Lines] | None:
    """The vertices' names, the column of each, and the distances without their labels."""
    lines = [cells.without_trailing_blanks(line) for line in lines]
    if len(lines) < 2:
        return None
    top, *rest = lines
    side, inner = [line[0] for line in rest], [line[1:] for line in rest]
    has_no_corner = top[0] and len(top) == len(rest) == max(map(len, inner))  # as R writes it
    labels = top if has_no_corner else top[1:]
    corner = "" if labels is top else top[0]
    keys, row_keys = list(map(whole_spelling, labels)), list(map(whole_spelling, side))
    # The first row and column of a symmetric matrix agree, just as labels do.
    could_be_distances = _is_square(lines) and not (corner == "" and _counts(row_keys))
    if not could_be_distances and not cells.is_numeric(corner) and all(side) and len(rest) > 1:
        if Counter(keys) == Counter(row_keys):
            column_of = {key: k for k, key in enumerate(keys)}
            return _distinct(side), [column_of[key] for key in row_keys], inner
        if len(labels) == len(rest) and len(top) <= max(map(len, rest)) and _is_square(inner):
            if _counts(row_keys) or _counts(keys) or keys == [f"V{k + 1}" for k in range(len(keys))]:
                return _distinct(labels if _counts(row_keys) else side), list(range(len(rest))), inner
            if sorted(map(str.casefold, keys)) == sorted(map(str.casefold, row_keys)):
                raise InputError("the matrix's rows and columns differ in letter case; label both alike")
        shared = set(keys) & set(row_keys)
        if len(shared) > max(1, len(keys) / 2):
            _distinct(side)
            if stray := next((name for name in side if whole_spelling(name) not in shared), None):
                raise InputError(f"the matrix has a row {stray!r:.40} and no such column; label both alike")
            raise InputError(
                f"the matrix has {len(labels)} columns and {len(rest)} rows; "
                "it must be square, so is the file cut short?"
            )
    if _is_square(lines):
        return None, list(range(len(lines))), lines
    if len(top) == len(rest) and all(top) and _is_square(rest):
        return _distinct([top[0].removeprefix("# "), *top[1:]]), list(range(len(rest))), rest
    side, inner = [line[0] for line in lines], [line[1:] for line in lines]
    if len(lines) > 2 and all(side) and _is_square(inner):
        return _distinct(side), list(range(len(lines))), inner
    return None


def _is_square(lines: Lines) -> bool:
    """Whether these could be distances. The first line must be numbers; faults in others get an error."""
    size = len(lines)
    return (
        max(map(len, lines)) in (size - 1, size)
        and all(cells.is_numeric(cell) or is_no_connection(cell) for cell in lines[0])
        and _has_hollow_diagonal(lines)
    )


def _has_hollow_diagonal(lines: Lines) -> bool:
    diagonal = {line[k] if k < len(line) else "" for k, line in enumerate(lines)}
    if len(diagonal) == 1 and len(lines) > 3:  # a large number, as in TSPLIB
        return True
    return all(is_no_connection(cell) or whole_spelling(cell.replace(",", ".")) == "0" for cell in diagonal)


def _counts(labels: Sequence[str]) -> bool:
    return any(list(labels) == [str(first + k) for k in range(len(labels))] for first in (0, 1))


def _distinct(names: list[str]) -> list[str]:
    for name in names:
        cells.require_value(name, "the matrix's labels")
    if len(set(names)) < len(names):
        raise InputError(
            f"the matrix has the label {Counter(names).most_common(1)[0][0]!r:.40} twice; rename one"
        )
    return names
