"""TSPLIB files (Reinelt, 1991), and OPLib's, which add scores and a limit on length."""

import math
import re
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path

import numpy as np

from snowbound.formats.benchmarks.lines import Line, by_vertex, lines_of, read_points
from snowbound.formats.draft import Draft, flattened
from snowbound.formats.files import log
from snowbound.formats.matrices import (
    RULES,
    Floats,
    between_points,
    degrees,
    from_entries,
    require_matrix_fits,
    rounding_error,
)
from snowbound.formats.tables.columns import letters
from snowbound.problems.coordinates import Point
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.network import Network
from snowbound.problems.numbers import is_no_connection, nonnegative
from snowbound.problems.set_functions import Additive

_KEYS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "CAPACITY", "COST_LIMIT", "TSPSOL", "EDGE_WEIGHT_TYPE"),
    *("EDGE_WEIGHT_FORMAT", "EDGE_DATA_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_SECTIONS = (
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "NODE_SCORE_SECTION"),
    *("DEPOT_SECTION", "EDGE_DATA_SECTION", "PRIZE_SECTION"),
)
# Rounding that changes the distances by more than this part was hardly meant.
_HEAVY_ROUNDING = 0.05
_KEYWORD = re.compile(r"([A-Za-z_]+)\s*[:=]?\s*(.*)")
# Whether a layout lists the upper triangle row by row, and whether it has the diagonal. In a
# symmetric matrix, one triangle by columns is the other by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}


@dataclass
class _Parts:
    keys: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)

    def key(self, name: str) -> Line:
        if name not in self.keys:
            raise InputError(f"{name} is missing; add a line '{name}: …'")
        return self.keys[name]

    def choice(self, name: str, known: list[str]) -> str:
        line = self.key(name)
        word = line.words[0].upper()
        if word not in known:
            # A rule of a similar name gives other distances, so none is put forward.
            is_new = name == "EDGE_WEIGHT_TYPE" and letters(word) not in map(letters, known)
            remedy = f"the rules are {', '.join(known)}" if is_new else suggestion(word, known)
            raise line.error(f"{name} {word!r:.40} cannot be read; {remedy}")
        return word

    def section(self, name: str) -> list[Line]:
        if not self.sections.get(name):
            raise InputError(f"{name} is missing or empty; is the file cut short?")
        return self.sections[name]

    def per_vertex(self, name: str, size: int) -> list[Line]:
        lines = self.section(name)
        if len(lines) != size:
            remedy = "is the file cut short?" if len(lines) < size else "make them agree"
            raise lines[-1].error(f"{name} has {len(lines)} vertices, but DIMENSION is {size}; {remedy}")
        return lines


def is_tsplib(head: str) -> bool:
    pattern = r"^\s*((DIMENSION|EDGE_WEIGHT_TYPE)\s*[:=\s]\s*\w+|(NODE_COORD|EDGE_WEIGHT)_SECTION\s*:?)\s*$"
    return bool(re.search(pattern, head, re.MULTILINE | re.IGNORECASE))


def read_tsplib(text: str, path: Path, rounding: str | None) -> Draft:
    parts = _split(text, path)
    if "TYPE" in parts.keys:
        if parts.keys["TYPE"].words[0].upper() == "TOUR":
            raise InputError("this is a tour and has no distances; give the instance's own file")
        if not re.search("VRP|TSP", parts.keys["TYPE"].words[0].upper()):  # these have many variants
            parts.choice("TYPE", ["TSP", "ATSP", "OP", "CVRP", "TRP", "MLP"])
    if "EDGE_DATA_SECTION" in parts.sections:
        raise InputError("EDGE_DATA_SECTION cannot be read; give a sparse graph as an edge list")
    size = parts.key("DIMENSION").whole(0)
    if not size:
        raise parts.key("DIMENSION").error("DIMENSION is 0; an instance needs a vertex")
    require_matrix_fits(size)
    rule = parts.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *RULES])
    names, positions = _pictured(parts, size, rule)
    if rule == "EXPLICIT":
        matrix = _explicit(parts, names, rounding)
    else:
        names, points = read_points(parts.per_vertex("NODE_COORD_SECTION", size), RULES[rule].dimensions)
        matrix = between_points(names, points, RULES[rule], rounding or "tsplib")
        _warn_of_rule(points, rule, rounding, path)
    draft = Draft(matrix=matrix, vertices=names, positions=positions, takes_rounding=True)
    draft.facts = {"problem": "trp", "start": _depot(parts) or names[0]}
    if "NODE_SCORE_SECTION" in parts.sections or "COST_LIMIT" in parts.keys:
        section = "PRIZE_SECTION" if "PRIZE_SECTION" in parts.sections else "NODE_SCORE_SECTION"
        scores = _scores(parts, section, size)
        limit = nonnegative(parts.key("COST_LIMIT").words[0], "COST_LIMIT")
        draft.facts |= {"problem": "quota-tsp", "loss": scores, "max_length": limit}
    elif "PRIZE_SECTION" in parts.sections:
        draft.facts |= {"problem": "pc-tsp", "loss": _scores(parts, "PRIZE_SECTION", size)}
    for section in parts.sections:
        if section not in _SECTIONS:
            log.warning("%s: %s is left out, because no problem here has a use for it", path, section)
    return draft


def _scores(parts: _Parts, section: str, size: int) -> Additive:
    scores = by_vertex(parts.per_vertex(section, size), 1, "a vertex's number and its score")
    return Additive(
        {name: nonnegative(line.words[1], f"line {line.number}") for name, line in scores.items()}
    )


def _warn_of_rule(points: Floats, rule: str, rounding: str | None, path: Path) -> None:
    """A rule is followed to the letter, even where the file's author seems to have meant another."""
    minutes = np.abs(points) % 1 * 100
    if rule == "GEO" and (minutes.max() > 60.5 or np.abs(minutes - minutes.round()).max() > 1e-6):
        log.warning(
            "%s: GEO reads 46.30 as 46 degrees and 30 minutes, but these look like decimal degrees; "
            "for those write EDGE_WEIGHT_TYPE: GEOM, which gives metres",
            path,
        )
    elif rounding is None and (error := rounding_error(points, RULES[rule])) > _HEAVY_ROUNDING:
        log.warning(
            "%s: %s rounds distances, which changes these by %.0f%%; --rounding none keeps them",
            *(path, rule, 100 * error),
        )


def _is_section(name: str) -> bool:
    """Any name of a section, bar a slip in one that is read."""
    return name in _SECTIONS or (
        name.endswith("_SECTION") and not get_close_matches(name, _SECTIONS, cutoff=0.9)
    )


def _split(text: str, path: Path) -> _Parts:
    parts = _Parts()
    section: list[Line] | None = None
    for line in lines_of(text):
        is_word = line.words[0][0].isalpha() and not is_no_connection(line.words[0])
        keyword = _KEYWORD.fullmatch(" ".join(line.words)) if is_word else None
        if keyword is None:
            if section is None:
                raise line.error("data outside a section; put a name such as NODE_COORD_SECTION above it")
            section.append(line)
            continue
        name, rest = keyword[1].upper(), Line(line.number, keyword[2].split())
        if name == "EOF":
            section = None
        elif name in parts.sections or (name in parts.keys and name != "COMMENT"):
            raise line.error(f"{name} appears twice; keep one")
        elif _is_section(name):
            section = parts.sections[name] = [rest] if rest.words else []
        elif name in _KEYS:
            section = None
            if rest.words:
                parts.keys[name] = rest
        elif ":" in keyword[0] and rest.words and "SECTION" not in name:
            section = None
            log.warning("%s: line %d: the unknown key %.40r is left out", path, line.number, keyword[1])
        elif parts.keys or parts.sections:  # anything above the first key is a title
            raise line.error(f"unknown keyword {keyword[1]!r:.40}; {suggestion(name, _KEYS + _SECTIONS)}")
    return parts


def _pictured(parts: _Parts, size: int, rule: str) -> tuple[list[str], dict[str, Point]]:
    """The vertices' names, and where to draw them."""
    section = next((s for s in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if s in parts.sections), None)
    if section is None:
        numbered = [*parts.sections.get("NODE_SCORE_SECTION", []), *parts.sections.get("DEPOT_SECTION", [])]
        first = 0 if any(line.words[0] == "0" for line in numbered) else 1
        return [str(first + k) for k in range(size)], {}
    lines = parts.per_vertex(section, size)
    names, points = read_points(lines, 3 if len(lines[0].words) == 4 else 2)
    is_globe = rule in ("GEO", "GEOM") and section == "NODE_COORD_SECTION"
    pairs = (degrees(points) if rule == "GEO" else points)[:, 1::-1] if is_globe else points[:, :2]
    positions = {name: (x, y) for name, (x, y) in zip(names, pairs.tolist(), strict=True)}
    return names, flattened(positions) if is_globe else positions


def _explicit(parts: _Parts, names: list[str], rounding: str | None) -> Network:
    size = len(names)
    layout = parts.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    lines = parts.section("EDGE_WEIGHT_SECTION")
    words = [word for line in lines for word in line.words]
    upper, diagonal = _TRIANGLES.get(layout, (False, False))
    needed = size * size if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(words) != needed:
        remedy = "is the file cut short?" if len(words) < needed else "check DIMENSION and the layout"
        raise lines[-1].error(
            f"EDGE_WEIGHT_SECTION has {len(words):,} numbers, but {layout} on {size} vertices "
            f"needs {needed:,}; {remedy}"
        )
    if layout != "FULL_MATRIX":
        rows, columns = np.triu_indices(size, 1 - diagonal) if upper else np.tril_indices(size, diagonal - 1)
        square = np.empty((size, size), dtype=object)
        square[rows, columns] = square[columns, rows] = np.array(words, dtype=object)
        words = square.ravel().tolist()

    def read(word: str, where: str) -> Fraction:
        length = nonnegative(word, where)
        return Fraction(math.floor(length)) if rounding == "floor" else length

    return from_entries(
        names, words, lambda i, j: f"EDGE_WEIGHT_SECTION, from {names[i]} to {names[j]}", read
    )


def _depot(parts: _Parts) -> str | None:
    for line in parts.sections.get("DEPOT_SECTION", [])[:1]:
        if line.words[0] != "-1":
            return str(line.whole(0))
    return None
