"""The team orienteering instances of Chao, Golden and Wasil (1996): `n`, `m`, `tmax`, then `x y score`."""

import re
from fractions import Fraction

import numpy as np

from snowbound.formats.benchmarks.lines import Line, lines_of
from snowbound.formats.draft import Draft
from snowbound.formats.matrices import RULES, between_points, require_matrix_fits
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import nonnegative
from snowbound.problems.set_functions import Additive
from snowbound.problems.team import MAX_SEARCHERS, Searcher

_HEADER = ("n", "m", "tmax")
_BUDGET = re.compile(r"^tmax[ \t;:=]+[-+.0-9]", re.MULTILINE | re.IGNORECASE)
_SIZE = re.compile(r"^[nm][ \t;:=]+[-+.0-9]", re.MULTILINE | re.IGNORECASE)


def is_chao(head: str) -> bool:
    return bool(_BUDGET.search(head) and _SIZE.search(head))


def read_chao(text: str, rounding: str | None) -> Draft:
    """The points are called 0, 1, …, and each searcher goes from the first to the last."""
    lines = list(lines_of(re.sub("[;:=]", " ", text)))
    header, rows = _header(lines[: len(_HEADER)]), lines[len(_HEADER) :]
    size, count, budget = header["n"].whole(1), header["m"].whole(1), _amount(header["tmax"], 1)
    require_matrix_fits(size)
    if not 1 <= count <= MAX_SEARCHERS:
        raise header["m"].error(f"there are {count} searchers; give from 1 to {MAX_SEARCHERS}")
    for row in rows:
        if len(row.words) != 3:
            raise row.error(f"expected x, y and a score, but found {' '.join(row.words)!r:.60}")
    if len(rows) != size or not rows:
        remedy = "is the file cut short?" if len(rows) <= size else "make them agree"
        raise lines[-1].error(f"{len(rows)} points, but n is {size}; {remedy}")
    names, points = list(map(str, range(size))), [(row.real(0), row.real(1)) for row in rows]
    return Draft(
        matrix=between_points(names, np.array(points), RULES["EUC_2D"], rounding or "none"),
        vertices=names,
        takes_rounding=True,
        positions=dict(zip(names, points, strict=True)),
        facts={
            "problem": "team-search",
            "start": names[0],
            "searchers": [Searcher(budget, end=names[-1])] * count,
            "loss": Additive({name: _amount(row, 2) for name, row in zip(names, rows, strict=True)}),
        },
    )


def _header(lines: list[Line]) -> dict[str, Line]:
    found = {line.words[0].lower(): line for line in lines if len(line.words) == 2}
    for key in _HEADER:
        if key not in found:
            raise InputError(f"the first three lines do not give {key!r}; begin with n, m and tmax")
    return found


def _amount(line: Line, position: int) -> Fraction:
    line.real(position)
    return nonnegative(line.words[position], f"line {line.number}")
