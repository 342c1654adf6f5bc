"""A table of points, between which one may travel in a straight line."""

from collections import Counter

import numpy as np

from snowbound.formats.draft import Draft
from snowbound.formats.files import log
from snowbound.formats.matrices import GREAT_CIRCLE, RULES, between_points, require_matrix_fits
from snowbound.formats.tables.edge_lists import positions_in
from snowbound.formats.tables.table import Table
from snowbound.problems.errors import InputError

POINTS = [("latitude", "longitude"), ("x", "y")]


def point_draft(table: Table, rounding: str | None) -> Draft:
    require_matrix_fits(len(table.rows))
    is_globe = "latitude" in table and "longitude" in table
    roles = POINTS[0] if is_globe else POINTS[1]
    for role in roles:
        table.filled(role)
    points = np.array([table.numbers(role) for role in roles], dtype=float).T
    for row, (latitude, longitude) in zip(table.rows, points.tolist(), strict=True) if is_globe else ():
        if abs(latitude) > 90 or not -180 <= longitude <= 360:
            raise InputError(
                f"{row.where}: latitude {latitude:g} and longitude {longitude:g} are not on the globe; "
                "check which column is which, or head them x and y if they are not degrees"
            )
    is_named = "vertex" in table
    if not is_named:
        table.supply("vertex", list(map(str, range(len(table.rows)))))
    names = table.filled("vertex")
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        where = table.rows[names.index(name, names.index(name) + 1)].where
        raise InputError(f"{where}: a second point is called {name!r:.40}; give each its own name")
    if names[-1].casefold() in ("total", "totals", "sum", "average", "mean"):
        raise InputError(
            f"{table.rows[-1].where}: {names[-1]!r} seems to be a row of totals; remove or rename it"
        )
    matrix = between_points(names, points, GREAT_CIRCLE if is_globe else RULES["EUC_2D"], rounding or "none")
    log.warning(
        "%s: read as %d points%s, at %s",
        *(table.path, len(names), "" if is_named else " numbered from 0"),
        "great-circle distances in metres"
        if is_globe
        else "Euclidean distances in the plane; if x and y are degrees, head them lon and lat",
    )
    draft = Draft(
        matrix=matrix, vertices=names, positions=positions_in(table), vertex_table=table, takes_rounding=True
    )
    draft.length_unit = "m" if is_globe else None
    draft.facts = {} if is_named else {"start": names[0]}
    return draft
