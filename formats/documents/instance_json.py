"""The project's own instance format, which loses nothing."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from snowbound.formats import limits
from snowbound.formats.documents.json_values import (
    as_list,
    as_mapping,
    as_name,
    as_names,
    as_point,
    as_record,
    as_switch,
    shown,
)
from snowbound.formats.documents.key_values import SPELLINGS, json_number
from snowbound.formats.draft import Draft, Road, flattened
from snowbound.formats.files import write_atomically
from snowbound.formats.matrices import from_entries, square_entries
from snowbound.problems.coordinates import DEGREES, usual_name
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.geography import Geography
from snowbound.problems.kinds.catalogue import KINDS, kind_of
from snowbound.problems.kinds.kind import Holds, Key, Kind
from snowbound.problems.network import Network
from snowbound.problems.numbers import nonnegative, probability
from snowbound.problems.problem import Problem

_PLACE_KEYS = ("crs", "length_unit", "coordinates")
_COMMON_KEYS = ("name", "start", "edges", "vertices", "distances", "positions", *_PLACE_KEYS)


def problem_kind(name: object, where: str) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f"{where}: unknown problem {shown(name)}; {suggestion(str(name).lower(), KINDS)}")
    return KINDS[name]


def read_document(document: object) -> Draft:
    """The draft of a parsed instance file."""
    data = as_mapping(document, "the file")
    stated = _read_format(data.get("format", 1))
    known = dict.fromkeys(name for kind in KINDS.values() for name in _top_level_keys(kind))
    as_record(data, "", ("format", "problem"), (*_COMMON_KEYS, *known))
    kind = problem_kind(data["problem"], "problem")
    own = _top_level_keys(kind)
    for name in known:
        if name in data and name not in own:
            raise InputError(f"{name}: {kind.name} has no such key; it takes {', '.join(own)}")
    present = [key for key in own.values() if key.name in data]
    if (newest := _newest(kind, present)).format > stated:
        raise InputError(f"format: {newest.name!r} needs format {newest.format}; change it to that")
    draft = _read_ground(data, kind)
    if stated < 2 and any(road.reverse_length is not None for road in draft.roads):
        raise InputError("format: 'reverse_length' needs format 2; change it to that")
    draft.positions = as_mapping(data.get("positions", {}), "positions")
    for name, point in draft.positions.items():
        if any(isinstance(number, bool) for number in as_list(point, f"positions[{name!r}]")):
            raise InputError(f"positions[{name!r}]: this is not a point; write [x, y]")
    _read_place(data, draft)
    if stated < 2 and (data.keys() & _PLACE_KEYS or any(road.street or road.shape for road in draft.roads)):
        raise InputError("format: coordinates and street names need format 2; change it to that")
    draft.facts |= {"problem": kind.name, "format": stated}
    draft.facts |= {name: as_name(data[name], name) for name in ("name", "start") if name in data}
    for key in present:
        # A set function serves whichever tour --problem chooses, so it goes by one name.
        fact = "loss" if key.holds is Holds.SET_FUNCTION else key.name
        draft.facts[fact] = SPELLINGS[key.holds].read(data[key.name], key.name)
    for key in own.values():
        if key.default is not None and key not in present:
            raise InputError(f"the key {key.name!r} is missing; add it")
    return draft


def _read_place(data: dict[str, Any], draft: Draft) -> None:
    draft.crs = usual_name(as_name(data.get("crs", DEGREES), "crs"))
    if "length_unit" in data:
        draft.length_unit = as_name(data["length_unit"], "length_unit")
    given, names = as_mapping(data.get("coordinates", {}), "coordinates"), set(draft.names())
    for name in given.keys() - names:
        raise InputError(f"coordinates: unknown vertex {name!r:.40}; {suggestion(name, sorted(names))}")
    draft.coordinates = {name: as_point(point, f"coordinates[{name!r}]") for name, point in given.items()}
    if not draft.positions:
        draft.positions = flattened(draft.coordinates) if draft.crs == DEGREES else draft.coordinates
    for road in draft.roads:
        if road.shape and road.u in given and road.v in given:
            road.shape = (draft.coordinates[road.u], *road.shape, draft.coordinates[road.v])


def _top_level_keys(kind: Kind) -> dict[str, Key]:
    return {key.name: key for key in kind.keys if key.holds is not Holds.EDGE_CHANCES}


def _newest(kind: Kind, keys: Iterable[Key]) -> Kind | Key:
    """Whichever of them needs the highest format."""
    parts: list[Kind | Key] = [kind, *keys]
    return max(parts, key=lambda part: part.format)


def _read_format(stated: object) -> int:
    latest = max(_newest(kind, kind.keys).format for kind in KINDS.values())
    for number in range(1, latest + 1):
        if stated in (number, str(number)) and stated is not True:
            return number
    readable = "format 1" if latest == 1 else f"formats 1 to {latest}"
    raise InputError(f"format: this version reads {readable}, not {shown(stated)}")


def _read_ground(data: dict[str, Any], kind: Kind) -> Draft:
    if ("edges" in data) == ("distances" in data):
        raise InputError("give either 'edges', or 'vertices' with 'distances'")
    names = as_names(data.get("vertices", []), "vertices")
    if len(set(names)) < len(names):
        raise InputError(f"vertices: two are called {Counter(names).most_common(1)[0][0]!r}; rename one")
    if "edges" in data:
        edges = as_list(data["edges"], "edges")
        limits.require_at_most(len(edges), limits.MAX_EDGES, "edges")
        draft = Draft([_read_edge(edge, f"edges[{k}]", kind) for k, edge in enumerate(edges)], vertices=names)
        for road in draft.roads if (known := set(names)) else ():
            for end in {road.u, road.v} - known:
                raise InputError(f"{road.where}: {end!r} is not in 'vertices'; {suggestion(end, names)}")
        taken = {road.id for road in draft.roads}
        for k, road in enumerate(draft.roads):
            # Fixed now, so that joining the directions of a road cannot renumber the others.
            if road.id is None and f"e{k}" not in taken:
                road.id = f"e{k}"
        return draft
    rows = as_list(data["distances"], "distances")
    names = names if "vertices" in data else list(map(str, range(len(rows))))
    entries = square_entries(rows, names, "distances")
    return Draft(matrix=from_entries(names, entries, lambda i, j: f"distances[{i}][{j}]"), vertices=names)


def _read_edge(value: object, where: str, kind: Kind) -> Road:
    edge = as_record(
        value, where, ("u", "v", "length"), ("id", "one_way", "reverse_length", "p_open", "street", "bends")
    )
    u, v = as_name(edge["u"], f"{where}.u"), as_name(edge["v"], f"{where}.v")
    road = Road(u, v, nonnegative(edge["length"], f"{where} ({u!r} to {v!r}), length"), where)
    road.one_way = as_switch(edge.get("one_way", False), f"{where}.one_way")
    if "reverse_length" in edge:
        road.reverse_length = nonnegative(edge["reverse_length"], f"{where}.reverse_length")
    road.street = as_name(edge.get("street", ""), f"{where}.street")
    road.shape = tuple(
        as_point(point, f"{where}.bends") for point in as_list(edge.get("bends", []), f"{where}.bends")
    )
    if "id" in edge:
        road.id = as_name(edge["id"], f"{where}.id")
    if "p_open" in edge:
        if not kind.has_closures:
            raise InputError(f"{where}: only ctp has 'p_open', and the problem is {kind.name}; remove it")
        road.p_open = probability(edge["p_open"], f"{where} ({u!r} to {v!r}), p_open")
    return road


def instance_to_dict(problem: Problem, with_geography: bool = True) -> dict[str, Any]:
    """`problem` in the lowest format that holds it, ready for `json.dumps`. Vertex names become text."""
    kind, network = kind_of(problem, "saved"), problem.network
    values, p_open = kind.values_in(problem), {}
    has_directions = network.reverse_lengths or (kind.has_closures and any(network.one_way))
    data: dict[str, Any] = {
        "format": max(_newest(kind, values).format, 2 if has_directions else 1),
        "problem": kind.name,
        "name": problem.name,
        "start": str(problem.start),
    }
    for key, value in values.items():
        if key.holds is Holds.EDGE_CHANCES:
            p_open = value
        else:
            data[key.name] = SPELLINGS[key.holds].write(value, network)
    if network.matrix is not None:
        rows = network.matrix.tolist()
        spelled = {units: json_number(units * network.unit) for units in set().union(*rows)}
        data["vertices"] = list(map(str, network.vertices))
        data["distances"] = [[spelled[units] for units in row] for row in rows]
    else:
        implied = dict.fromkeys(end for ends in network.ends for end in ends)
        if list(implied) != list(range(len(network))):
            data["vertices"] = list(map(str, network.vertices))
        data["edges"] = _edges(network, p_open, all_ids=kind.has_closures)
    if network.positions:
        data["positions"] = {str(vertex): list(point) for vertex, point in network.positions.items()}
    if with_geography and network.geography is not None:
        _add_geography(data, network.geography)
    return data


def _add_geography(data: dict[str, Any], geography: Geography) -> None:
    data["format"] = max(data["format"], 2)
    coordinates = {str(vertex): list(point) for vertex, point in geography.coordinates.items()}
    values = (geography.crs, geography.length_unit, coordinates)
    data |= {key: value for key, value in zip(_PLACE_KEYS, values, strict=True) if value}
    for edge, street in geography.streets.items():
        data["edges"][edge]["street"] = street
    for edge, bends in geography.bends.items():
        data["edges"][edge]["bends"] = list(map(list, bends))


def _edges(network: Network, p_open: Mapping[str, Fraction], all_ids: bool) -> list[dict[str, Any]]:
    edges = []
    for k, ((u, v), name) in enumerate(zip(network.ends, network.edge_ids, strict=True)):
        edge: dict[str, Any] = {"u": str(network.vertices[u]), "v": str(network.vertices[v])}
        edge["length"] = json_number(network.lengths[k])
        if k in network.reverse_lengths:
            edge["reverse_length"] = json_number(network.reverse_lengths[k])
        if all_ids or name != f"e{k}":
            edge["id"] = name
        if network.one_way[k]:
            edge["one_way"] = True
        if p_open.get(name, 1) != 1:
            edge["p_open"] = json_number(p_open[name])
        edges.append(edge)
    return edges


def _laid_out(problem: Problem) -> str:
    """The JSON text, with one line for each edge, row, scenario and vertex."""
    entries = []
    for key, value in instance_to_dict(problem).items():
        text = _compact(value)
        if len(text) > 90 and isinstance(value, list):
            text = "[\n  " + ",\n  ".join(map(_compact, value)) + "\n ]"
        elif len(text) > 90 and isinstance(value, dict):
            text = "{\n  " + ",\n  ".join(f"{_compact(k)}: {_compact(v)}" for k, v in value.items()) + "\n }"
        entries.append(f' "{key}": {text}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def write_instance(problem: Problem, path: Path) -> None:
    write_atomically(path, _laid_out(problem))
