"""The repairman instances of Salehipour et al. (2011): a few header lines, then `id x y`."""

import re

from snowbound.formats.benchmarks.lines import lines_of, read_points
from snowbound.formats.draft import Draft
from snowbound.formats.matrices import RULES, between_points, require_matrix_fits
from snowbound.problems.errors import InputError

_CUSTOMERS = re.compile(r"^\s*Number-of-machines\s*:?\s*([0-9]{1,18})", re.MULTILINE | re.IGNORECASE)


def is_salehipour(head: str) -> bool:
    return bool(_CUSTOMERS.search(head))


def read_salehipour(text: str, rounding: str | None) -> Draft:
    size = int(_CUSTOMERS.findall(text)[0]) + 1
    require_matrix_fits(size)
    lines = list(lines_of(text))
    rows = lines[next((k for k, line in enumerate(lines) if line.words[0].isdigit()), len(lines)) :]
    if len(rows) != size:
        remedy = "is the file cut short?" if len(rows) < size else "make them agree"
        raise InputError(
            f"line {lines[-1].number}: {len(rows)} points, but Number-of-machines and the start "
            f"make {size}; {remedy}"
        )
    names, points = read_points(rows, 2)
    return Draft(
        matrix=between_points(names, points, RULES["EUC_2D"], rounding or "floor"),
        vertices=names,
        takes_rounding=True,
        positions={name: (x, y) for name, (x, y) in zip(names, points.tolist(), strict=True)},
        facts={"problem": "trp", "start": names[0]},
    )
