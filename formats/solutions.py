"""Reading a solution's file, whose content tells its format: stops, a walk, a tour, or a solver's values."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

from snowbound.formats.documents.json_values import as_list, as_names
from snowbound.formats.files import decode, log, naming, parse_json, read_bytes
from snowbound.formats.solver_values import SolverValues, gurobi_json, solver_values
from snowbound.formats.tables import cells, side_tables
from snowbound.formats.tables.columns import ROLES, Columns, plain
from snowbound.formats.tables.table import Dialect, Table
from snowbound.formats.tables.table_files import NoHeader, sheet_grids, sheet_table, text_table
from snowbound.formats.tables.workbooks import is_workbook, read_sheets
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network, Vertex, Walk
from snowbound.problems.numbers import whole_spelling
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch

_NEEDS = [("vertex",)]
_HEADINGS = (*ROLES["vertex"].split(), "stops", "walk", "tour", "route", "order", "vertices", "nodes")
_RANKS = ("order", "rank", "position", "sequence", "seq", "step")
_TSPLIB_TOUR = re.compile(
    r"^\s*(?:TOUR|NODE_SEQUENCE)_SECTION\b\s*:?([-\d\s]*)", re.MULTILINE | re.IGNORECASE
)


class Listed(NamedTuple):
    """Vertices in order. A source that says neither whether they are `stops` nor a `walk` gives `either`."""

    stops: Walk | None = None
    walk: Walk | None = None
    either: Walk | None = None
    is_literal: bool = False
    """Whether the stops were found under side constraints, so that passing a vertex earned nothing."""


class PolicyFile(NamedTuple):
    path: Path


class Plan(NamedTuple):
    """A walk for each searcher of a team."""

    walks: tuple[Walk, ...]


Content: TypeAlias = Listed | Plan | SolverValues | PolicyFile


def read_solution(path: Path, problem: Problem, encoding: str | None = None) -> Content:
    names = set(map(whole_spelling, map(str, problem.network.vertices)))

    def is_known(name: str) -> bool:
        return whole_spelling(name) in names

    dialect = Dialect(Columns(None))
    with naming(path):
        content = read_bytes(path)
        if is_workbook(content):
            sheets = read_sheets(content)
            with suppress(NoHeader):
                return _tabled(sheet_table(sheets, path, _NEEDS, dialect, None))
            filled = [cell for row in sheet_grids(sheets, None)[0].rows for cell in row.cells if cell]
            lone = [cell for row in next(iter(sheets.values())) for cell in row.cells if cell]
            return _listed("\n".join(filled or lone), is_known)
        text = decode(content, path, encoding)
        if re.match(r'\s*(\{|\[\s*["\d\]{\[])', text):
            return _document(text, path)
        if tour := _TSPLIB_TOUR.search(text):
            return _tsplib_tour(tour[1].split(), problem, is_known, path)
        if values := solver_values(text, is_known):
            return values
        if isinstance(problem, TeamSearch) and (plan := _plan(text, len(problem.crew), is_known)):
            return plan
        for label in ("stops", "walk", "tour"):  # as `solve` prints them
            if found := re.search(rf"^{label}:(.+)", text, re.MULTILINE):
                listed = _listed(found[1], is_known).either
                return Listed(stops=listed, is_literal=True) if label == "stops" else Listed(walk=listed)
        with suppress(NoHeader):
            if not is_known(text.split(None, 1)[0].split(",")[0]):
                return _tabled(text_table(text, path, _NEEDS, dialect))
        return _listed(text, is_known)


def _plan(text: str, searchers: int, is_known: Callable[[str], bool]) -> Plan | None:
    """The walks as `solve` prints them, or one on each line. A lone searcher's may take any form."""
    lines = re.findall(r"^\s*searcher \d+[^:\n]*:(.+)", text, re.MULTILINE | re.IGNORECASE)
    if any(line.endswith("see --json)") for line in lines):
        raise InputError("its walks were cut short for printing; save the result with --json")
    if not lines and searchers > 1:
        lines = [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]
    return Plan(tuple(_listed(line, is_known).either or () for line in lines)) if lines else None


def _document(text: str, path: Path) -> Content:
    if len(re.findall(r'^\{"instance"', text, re.MULTILINE)) > 1:
        raise InputError("it holds several results; keep the line of one")
    document = parse_json(text)
    if isinstance(document, list):
        if document and all(isinstance(walk, list) for walk in document):
            return Plan(tuple(tuple(as_names(walk, "the list")) for walk in document))
        return Listed(either=tuple(as_names(document, "the list")))
    if "digest" in document:
        return PolicyFile(path)
    if "SolutionInfo" in document:
        return gurobi_json(document)
    if document.get("walks") is not None:
        return Plan(tuple(tuple(as_names(walk, "walks")) for walk in as_list(document["walks"], "walks")))
    return from_record(document, lambda names, key: tuple(as_names(names, key)))


def from_record(record: Mapping[str, object], read: Callable[[object, str], Walk]) -> Listed:
    """The solution in a result's fields."""
    found = {key: read(record[key], key) for key in ("stops", "walk", "tour") if record.get(key) is not None}
    if not found and record.get("problem") == "ctp" and "status" in record:
        raise InputError("a printed result holds no policy; save one with solve --policy FILE")
    if not found:
        raise InputError("it holds no solution; give 'stops' or 'walk', as a list of vertices, or 'walks'")
    return Listed(found.get("stops"), found.get("walk"), found.get("tour"), record.get("restricted") is True)


def _tsplib_tour(numbers: list[str], problem: Problem, is_known: Callable[[str], bool], path: Path) -> Listed:
    """A cycle, which may begin anywhere."""
    network = problem.network
    tour: list[Vertex] = list(numbers[: numbers.index("-1")] if "-1" in numbers else numbers)
    if not all(map(is_known, map(str, tour))) or (is_known("0") and "0" not in tour):
        tour = [_by_number(str(number), network) for number in tour]
        log.warning("%s: its numbers are read as places in the instance's list of vertices, from 1", path)
    order = network.indices(tour[:-1] if len(tour) > 1 and tour[0] == tour[-1] else tour, "the tour")
    if problem.origin not in order:
        raise InputError(f"the tour leaves out the start, {problem.start!r}; add it, or pass --start")
    first = order.index(problem.origin)
    return Listed(stops=network.names(order[first:] + order[:first]))


def _by_number(number: str, network: Network) -> Vertex:
    if not re.fullmatch(r"\d{1,9}", number) or not 1 <= int(number) <= len(network):
        raise InputError(f"the tour has a vertex {number:.20}, and the instance has {len(network)} vertices")
    return network.vertices[int(number) - 1]


def _tabled(table: Table) -> Listed:
    names = table.filled("vertex")
    if heading := next((heading for heading in table.header if plain(heading) in _RANKS), None):
        table.adopt("rank", heading)
        table.filled("rank")
        ranks = [rank or 0 for rank in table.numbers("rank")]
        if len(set(ranks)) < len(ranks):
            raise InputError(f"two rows have the same {heading!r}; give each its own")
        names = [name for _, name in sorted(zip(ranks, names, strict=True))]
    return Listed(either=tuple(names))


def _listed(text: str, is_known: Callable[[str], bool]) -> Listed:
    """Names on one line or on many, perhaps under a heading."""

    def bare(name: str) -> str:
        return name if is_known(name) else name.strip("\"'“”‘’[]() ")

    lines = [cells.tidy(line) for line in re.sub("→|->", "\t", text).split("\n")]
    lines = [line for line in lines if is_known(line) or not line.startswith("#")]
    headings = [k for k, line in enumerate(lines) if plain(line) in _HEADINGS and not is_known(bare(line))]
    lines = lines[headings[0] + 1 :] if headings else lines
    pieces = (side_tables.listed(line, lambda name: is_known(bare(name)), "\t;|, ") for line in lines)
    names = tuple(filter(None, (bare(name) for piece in pieces for name in piece)))
    if not any(map(is_known, names)):
        raise InputError(
            "it names none of this instance's vertices; give stops or a walk, a TSPLIB tour, a saved policy, "
            "or a solver's solution of an exported model"
        )
    return Listed(either=names)
