"""Values by road, by vertex and by scenario, from a number, a mapping, a JSON file or a table."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from snowbound.formats.documents.json_values import as_mapping
from snowbound.formats.documents.key_values import read_scenario_list
from snowbound.formats.files import decode, log, naming, parse_json, read_bytes
from snowbound.formats.geographic.features import geojson_features, is_geojson, point_table
from snowbound.formats.geographic.places import Locator
from snowbound.formats.roads import RoadFinder
from snowbound.formats.tables import cells
from snowbound.formats.tables.edge_lists import SCENARIOS, VERTICES, open_chances
from snowbound.formats.tables.table import Dialect, Table, missing_column
from snowbound.formats.tables.table_files import Needs, read_table, text_table
from snowbound.formats.tables.workbooks import is_workbook
from snowbound.problems.errors import InputError
from snowbound.problems.network import Network
from snowbound.problems.numbers import distribution, nonnegative, probability

_ROADS = [("u", "v"), ("id",), ("osmid",), ("street",)]
_NUMBER = re.compile(r"[-+−]?[0-9.,/]+([eE][-+]?[0-9]+)?\s*%?")

Scenarios = list[tuple[Any, list[str]]]


def read_chance(value: object, where: str) -> Fraction:
    return cells.chance(value.strip(), where) if isinstance(value, str) else probability(value, where)


def read_amount(value: object, where: str) -> Fraction:
    if isinstance(value, str):
        value = cells.number(value.strip(), where, None if "," in value else ".")
    return nonnegative(value, where)


def is_number(source: object) -> bool:
    """Whether a NUMBER|FILE option is the former."""
    if isinstance(source, str):
        return bool(_NUMBER.fullmatch(source.strip()))
    return not isinstance(source, os.PathLike) and not hasattr(source, "items")


@contextmanager
def opened(source: Any, needs: Needs, dialect: Dialect) -> Iterator[Any]:
    """A `Table`, parsed JSON, or the caller's own object. Errors inside begin with the file's name."""
    if isinstance(source, Table):
        with naming(source.path):
            yield source
    elif isinstance(source, str | os.PathLike):
        path, sheet = Path(source), None
        if "#" in path.name and not os.path.exists(path):
            name, _, sheet = path.name.rpartition("#")
            path = path.parent / name
        with naming(path):
            content = read_bytes(path)
            if is_workbook(content) or sheet is not None:
                yield read_table(content, path, needs, dialect, sheet)
            elif re.match(r"\s*(\{|\[\s*[{\]])", text := decode(content, path, dialect.encoding)):
                document = parse_json(text)
                if is_geojson(document):
                    document = point_table(geojson_features(document, path), path, dialect.columns)
                yield document
            else:
                yield text_table(text, path, needs, dialect)
    else:
        yield dict(source.items()) if hasattr(source, "items") else source


def _collect(
    entries: Iterable[tuple[int, Fraction, str]], thing: Callable[[int], str]
) -> dict[int, Fraction]:
    values: dict[int, tuple[Fraction, str]] = {}
    for index, value, where in entries:
        earlier, place = values.setdefault(index, (value, where))
        if earlier != value:
            raise InputError(f"{where}: {thing(index)} already has another value ({place}); keep one")
    return {index: value for index, (value, _) in values.items()}


def _warn_of_blanks(table: Table, values: list[Fraction | None]) -> None:
    if None in values:
        where = table.rows[values.index(None)].where
        log.warning("%s: rows with no value are left out: %d, from %s", table.path, values.count(None), where)


def vertex_values(
    source: Any, role: str, flag: str, network: Network, dialect: Dialect, as_weights: bool = False
) -> dict[Any, Fraction]:
    """A "probability" or a "penalty" for each vertex that a file or mapping lists. Weights may exceed 1."""
    are_chances = role == "probability" and not as_weights
    locator = Locator(network)
    with opened(source, VERTICES, dialect) as given:
        if isinstance(given, Table):
            if (
                role not in given
                and len(given.header) == 2
                and not {"p_open", "p_blocked"} & set(given.header)
            ):
                given.adopt(role, next(name for name in given.header if name != given.heading("vertex")))
            numbers = given.chances(role, as_weights) if role == "probability" else given.amounts(role)
            if given is not source:  # a general table of vertices may well leave most cells empty
                _warn_of_blanks(given, numbers)
            rows = zip(locator.sites(given, numbers), numbers, given.rows, strict=True)
            entries = [(name, value, row.where) for name, value, row in rows if value is not None]
        else:
            read = read_chance if are_chances else read_amount
            pairs = as_mapping(given, flag).items()
            entries = [(name, read(value, f"{flag}[{name!r}]"), flag) for name, value in pairs]
        known = {*network.vertices, *map(str, network.vertices)}
        indexed = (
            (network.index(locator.vertex(name, at)), value, at)
            for name, value, at in entries
            if value or name in known
        )
        values = _collect(indexed, lambda vertex: f"vertex {network.vertices[vertex]!r}")
    return {network.vertices[vertex]: value for vertex, value in values.items()}


def road_chances(
    source: Any, blocked: bool, finder: RoadFinder, network: Network, dialect: Dialect
) -> dict[int, Fraction]:
    """The chance of being open, by edge index. A mapping's values are chances of being `blocked`, or open."""
    flag = "--p-blocked" if blocked else "--p-open"
    entries: list[tuple[list[int], Fraction, str]] = []
    with opened(source, _ROADS, dialect) as given:
        if isinstance(given, Table):
            chances = open_chances(given)
            if chances is None:
                raise InputError(missing_column("p_blocked" if blocked else "p_open", given.header))
            _warn_of_blanks(given, chances)
            for row, edges, chance in zip(given.rows, _roads_by_row(given, finder), chances, strict=True):
                if chance is not None and not edges:
                    raise InputError(f"{row.where}: it names no road; give its two ends or its id")
                entries += [] if chance is None else [(edges, chance, row.where)]
        else:
            for name, value in as_mapping(given, flag).items():
                chance = read_chance(value, where := f"{flag}[{name!r}]")
                entries.append((_roads_called(name, finder, where), 1 - chance if blocked else chance, where))
        for edges, _, where in [entry for entry in entries if len(entry[0]) > 1 and 0 < entry[1] < 1][:1]:
            place = f"{given.path}: {where}" if isinstance(given, Table) else where
            log.warning("%s names %d stretches of road, and each is blocked independently", place, len(edges))
        each = ((edge, chance, where) for edges, chance, where in entries for edge in edges)
        return _collect(each, lambda edge: f"road {network.edge_label(edge)!r}")


def _roads_called(name: object, finder: RoadFinder, where: str) -> list[int]:
    if isinstance(name, tuple) and len(name) in (2, 3):
        return [finder.between(name[0], name[1], where, "".join(map(str, name[2:])))]
    return finder.named(str(name), where)


def _roads_by_row(table: Table, finder: RoadFinder) -> Iterator[list[int]]:
    columns = map(table.texts, ("u", "v", "key", "id", "osmid", "street"))
    for row, u, v, key, *names in zip(table.rows, *columns, strict=True):
        if u or v:
            yield [finder.between(u, v, row.where, key, names)]
        else:
            yield next((finder.named(name, row.where) for name in names if name), [])


def scenarios(
    source: Any, role: str, finder: RoadFinder, network: Network, dialect: Dialect, as_weights: bool
) -> Scenarios:
    """Each scenario's chance, with the ids of its edges if `role` is "blocked", or else its "targets"."""
    with opened(source, SCENARIOS, dialect) as given:
        if isinstance(given, Table):
            return _tabled(given, role, finder, network, as_weights)
        if isinstance(given, Mapping):
            given = given.get("scenarios")
        if not isinstance(given, list | tuple) or any(isinstance(entry, dict) for entry in given):
            given = read_scenario_list(given, role)
        return list(given)


def _tabled(table: Table, role: str, finder: RoadFinder, network: Network, as_weights: bool) -> Scenarios:
    members = _members_by_row(table, role, finder, network)
    chances: dict[str, Fraction] = {}
    sets: dict[str, list[str]] = {}
    labels = table.filled("scenario") if "scenario" in table else [row.where for row in table.rows]
    for row, label, chance, names in zip(
        table.rows, labels, table.chances("probability", as_weights), members, strict=True
    ):
        if chance is None and label not in chances:
            raise InputError(f"{row.where}: {table.heading('probability')!r} is empty; give the scenario one")
        if chance is not None and chances.setdefault(label, chance) != chance:
            raise InputError(f"{row.where}: scenario {label!r:.40} already has another probability; keep one")
        sets.setdefault(label, []).extend(names)
    shares = list(chances.values())
    return list(zip(shares if as_weights else distribution(shares, "scenarios"), sets.values(), strict=True))


def normalised(weights: Iterable[object]) -> list[Fraction]:
    amounts = [read_amount(weight, "--normalise") for weight in weights]
    if not (total := sum(amounts)):
        raise InputError("--normalise: every weight is 0; make one of them positive")
    return [amount / total for amount in amounts]


def _members_by_row(table: Table, role: str, finder: RoadFinder, network: Network) -> Iterator[list[str]]:
    if role == "targets":
        known = set(map(str, network.vertices))
        role = "vertex" if role not in table and "vertex" in table else role
        if role not in table:
            raise InputError(missing_column(role, table.header))
        for row, cell in zip(table.rows, table.texts(role), strict=True):
            names = listed(cell, known.__contains__)
            yield [str(network.vertices[network.index(name, row.where)]) for name in names]
    elif role in table:
        for row, cell in zip(table.rows, table.texts(role), strict=True):
            names = listed(cell, partial(finder.known, where=row.where))
            yield [network.edge_ids[edge] for name in names for edge in finder.named(name, row.where)]
    elif any(all(need in table for need in needs) for needs in _ROADS):
        yield from ([network.edge_ids[edge] for edge in edges] for edges in _roads_by_row(table, finder))
    else:
        raise InputError(missing_column(role, table.header))


def listed(cell: str, is_known: Callable[[str], object], separators: str = ";|, ") -> list[str]:
    """The names in a cell. It is split no further than needed, so a name may hold a separator."""
    if not cell or not separators or is_known(cell):
        return [cell] if cell else []
    pieces = cell.split(separators[0])
    return [name for piece in pieces for name in listed(piece.strip(), is_known, separators[1:])]


def detection(source: Any, network: Network, dialect: Dialect) -> Fraction | dict[Any, Fraction]:
    """One chance for every look, or a table of them by vertex."""
    if is_number(source):
        return read_chance(source, "--detection")
    return vertex_values(source, "probability", "--detection", network, dialect, False)
