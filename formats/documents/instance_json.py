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
    as_record,
    as_switch,
    shown,
)
from snowbound.formats.draft import Draft, Road
from snowbound.formats.files import write_atomically
from snowbound.formats.matrices import from_entries, square_entries
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.network import Network
from snowbound.problems.numbers import nonnegative, probability, spell
from snowbound.problems.problem import Problem
from snowbound.problems.scenarios import Scenario
from snowbound.problems.set_functions import Additive, Cardinality, Coverage, Probability, SetFunction
from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler

FORMAT = 1
# Each problem's own keys, which are also the names of its attributes.
PROBLEM_KEYS = {
    "trp": ("return_to_start",),
    "gsp": ("probabilities",),
    "multi-gsp": ("on_failure", "probabilities", "scenarios"),
    "pq-tsp": ("quota", "max_length", "probabilities"),
    "quota-tsp": ("max_missed", "max_length", "missed"),
    "pc-tsp": ("penalty",),
    "ctp": ("goal", "on_failure", "scenarios"),
}
_COMMON_KEYS = ("name", "start", "edges", "vertices", "distances", "positions")
_FUNCTION_KEYS = {
    "cardinality": (),
    "additive": ("weights",),
    "probability": ("probabilities",),
    "coverage": ("groups",),
}


def problem_kind(name: object, where: str) -> str:
    if not isinstance(name, str) or name not in PROBLEM_KEYS:
        raise InputError(
            f"{where}: unknown problem {shown(name)}; {suggestion(str(name).lower(), PROBLEM_KEYS)}"
        )
    return name


def read_document(document: object) -> Draft:
    """The draft of a parsed instance file."""
    data = as_mapping(document, "the file")
    if data.get("format", FORMAT) not in (FORMAT, str(FORMAT)) or data.get("format") is True:
        raise InputError(f"format: this version reads format {FORMAT}, not {shown(data['format'])}")
    own_keys = dict.fromkeys(key for keys in PROBLEM_KEYS.values() for key in keys)
    as_record(data, "", ("format", "problem"), (*_COMMON_KEYS, *own_keys))
    kind = problem_kind(data["problem"], "problem")
    for key in own_keys:
        if key in data and key not in PROBLEM_KEYS[kind]:
            raise InputError(f"{key}: {kind} has no such key; it takes {', '.join(PROBLEM_KEYS[kind])}")
    draft = _read_ground(data, kind)
    draft.positions = as_mapping(data.get("positions", {}), "positions")
    for name, point in draft.positions.items():
        if any(isinstance(number, bool) for number in as_list(point, f"positions[{name!r}]")):
            raise InputError(f"positions[{name!r}]: this is not a point; write [x, y]")
    draft.facts["problem"] = kind
    for key in ("name", "start", *PROBLEM_KEYS[kind]):
        if key in data:
            draft.facts["loss" if key in ("penalty", "missed") else key] = _read_fact(key, data[key], kind)
    if kind == "quota-tsp" and "missed" not in data:
        raise InputError("the key 'missed' is missing; add it")
    return draft


def _read_ground(data: dict[str, Any], kind: str) -> Draft:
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


def _read_edge(value: object, where: str, kind: str) -> Road:
    edge = as_record(value, where, ("u", "v", "length"), ("id", "one_way", "p_open"))
    u, v = as_name(edge["u"], f"{where}.u"), as_name(edge["v"], f"{where}.v")
    road = Road(u, v, nonnegative(edge["length"], f"{where} ({u!r} to {v!r}), length"), where)
    road.one_way = as_switch(edge.get("one_way", False), f"{where}.one_way")
    if "id" in edge:
        road.id = as_name(edge["id"], f"{where}.id")
    if "p_open" in edge:
        if kind != "ctp":
            raise InputError(f"{where}: only ctp has 'p_open', and the problem is {kind}; remove it")
        road.p_open = probability(edge["p_open"], f"{where} ({u!r} to {v!r}), p_open")
    return road


def _read_fact(key: str, value: object, kind: str) -> object:
    if key in ("name", "start", "goal", "on_failure"):
        return as_name(value, key)
    if key == "return_to_start":
        return as_switch(value, key)
    if key == "probabilities":
        return as_mapping(value, key)
    if key == "scenarios":
        return read_scenario_list(value, kind)
    if key in ("penalty", "missed"):
        return _read_function(value, key)
    return nonnegative(value, key)


def read_scenario_list(value: object, kind: str) -> list[tuple[Any, list[str]]]:
    members = "blocked" if kind == "ctp" else "targets"
    scenarios = []
    for k, entry in enumerate(as_list(value, "scenarios")):
        record = as_record(entry, f"scenarios[{k}]", ("probability", members))
        scenarios.append((record["probability"], as_names(record[members], f"scenarios[{k}].{members}")))
    return scenarios


def _read_function(value: object, where: str) -> SetFunction:
    record = as_record(value, where, ("kind",), ("weights", "probabilities", "scale", "groups"))
    kind = as_name(record["kind"], f"{where}.kind")
    if kind not in _FUNCTION_KEYS:
        raise InputError(f"{where}.kind: unknown kind {kind!r:.40}; {suggestion(kind, _FUNCTION_KEYS)}")
    as_record(record, where, ("kind", *_FUNCTION_KEYS[kind]), ("scale",) if kind == "probability" else ())
    try:
        if kind == "additive":
            return Additive(as_mapping(record["weights"], "weights"))
        if kind == "probability":
            return Probability(as_mapping(record["probabilities"], "probabilities"), record.get("scale", 1))
        if kind == "coverage":
            groups = enumerate(as_list(record["groups"], "groups"))
            records = [as_record(group, f"groups[{k}]", ("vertices", "weight")) for k, group in groups]
            return Coverage(
                (as_names(group["vertices"], f"groups[{k}].vertices"), group["weight"])
                for k, group in enumerate(records)
            )
    except InputError as error:
        raise InputError(f"{where}.{error}") from None
    return Cardinality()


def instance_to_dict(problem: Problem) -> dict[str, Any]:
    """`problem` in format 1, ready for `json.dumps`. Vertex names become text."""
    network = problem.network
    data = {"format": FORMAT, "problem": problem.kind, "name": problem.name, "start": str(problem.start)}
    for key in PROBLEM_KEYS[problem.kind]:
        if (value := getattr(problem, key)) is not None:
            data[key] = str(value) if key == "goal" else _fact(value, problem)
    if network.matrix is not None:
        rows = network.matrix.tolist()
        spelled = {units: _number(units * network.unit) for units in set().union(*rows)}
        data["vertices"] = list(map(str, network.vertices))
        data["distances"] = [[spelled[units] for units in row] for row in rows]
    else:
        implied = dict.fromkeys(end for ends in network.ends for end in ends)
        if list(implied) != list(range(len(network))):
            data["vertices"] = list(map(str, network.vertices))
        data["edges"] = _edges(problem)
    if network.positions:
        data["positions"] = {str(vertex): list(point) for vertex, point in network.positions.items()}
    return data


def _number(value: Fraction) -> int | float | str:
    """A JSON number where one spells the value exactly, and otherwise a fraction in quotes."""
    if value.denominator == 1:
        return value.numerator
    return float(value) if Fraction(repr(float(value))) == value else spell(value)


def _edges(problem: Problem) -> list[dict[str, Any]]:
    network = problem.network
    weather = problem.weather if isinstance(problem, CanadianTraveler) else None
    edges = []
    for k, (u, v) in enumerate(network.ends):
        edge: dict[str, Any] = {"u": str(network.vertices[u]), "v": str(network.vertices[v])}
        edge["length"] = _number(network.lengths[k])
        if weather is not None or network.edge_ids[k] != f"e{k}":
            edge["id"] = network.edge_ids[k]
        if network.one_way[k]:
            edge["one_way"] = True
        if isinstance(weather, IndependentWeather) and weather.p_open[k] != 1:
            edge["p_open"] = _number(weather.p_open[k])
        edges.append(edge)
    return edges


def _fact(value: object, problem: Problem) -> object:
    if isinstance(value, Fraction):
        return _number(value)
    if isinstance(value, Mapping):
        return _by_vertex(value, problem.network)
    if isinstance(value, SetFunction):
        return _function(value, problem.network)
    if isinstance(value, tuple):
        return [_scenario(scenario, problem) for scenario in value]
    return value


def _scenario(scenario: Scenario, problem: Problem) -> dict[str, Any]:
    network = problem.network
    key, names = ("blocked", network.edge_ids) if problem.kind == "ctp" else ("targets", network.vertices)
    return {
        "probability": _number(scenario.probability),
        key: [str(names[k]) for k in sorted(scenario.members)],
    }


def _by_vertex(values: Mapping[Any, Fraction], network: Network) -> dict[str, Any]:
    return {str(network.vertices[network.index(vertex)]): _number(value) for vertex, value in values.items()}


def _in_order(vertices: Iterable[Any], network: Network) -> list[str]:
    return [str(name) for name in network.names(sorted(map(network.index, vertices)))]


def _function(function: SetFunction, network: Network) -> dict[str, Any]:
    if isinstance(function, Cardinality):
        return {"kind": "cardinality"}
    if isinstance(function, Additive):
        return {"kind": "additive", "weights": _by_vertex(function.weights, network)}
    if isinstance(function, Probability):
        chances = _by_vertex(function.probabilities, network)
        return {"kind": "probability", "probabilities": chances, "scale": _number(function.scale)}
    if isinstance(function, Coverage):
        groups = [
            {"vertices": _in_order(g, network), "weight": _number(weight)} for g, weight in function.groups
        ]
        return {"kind": "coverage", "groups": groups}
    raise InputError(
        "a callable set function cannot be saved; use Additive, Cardinality, Coverage or Probability"
    )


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
