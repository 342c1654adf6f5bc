"""How the value of each type of key is spelled in JSON, for reading and for writing."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from snowbound.formats.documents.json_values import (
    as_list,
    as_mapping,
    as_name,
    as_names,
    as_record,
    as_switch,
)
from snowbound.formats.documents.raster_json import raster_record, read_raster
from snowbound.problems.constraints import Constraint, Deadline, from_record, named_by
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.kinds.kind import Holds
from snowbound.problems.network import Network
from snowbound.problems.numbers import nonnegative, spell
from snowbound.problems.set_functions import Additive, Cardinality, Coverage, Probability, SetFunction
from snowbound.problems.team import Searcher

SCENARIO_MEMBERS = {Holds.TARGET_SCENARIOS: "targets", Holds.CLOSURE_SCENARIOS: "blocked"}
"""What a scenario lists, as its key in JSON and its column in a table."""
_FUNCTION_KEYS = {
    "cardinality": (),
    "additive": ("weights",),
    "probability": ("probabilities",),
    "coverage": ("groups",),
}


class Spelling(NamedTuple):
    """`read` takes a JSON value and its place in the file; `write` takes a value and the network."""

    read: Callable[[object, str], object]
    write: Callable[[Any, Network], object]


def json_number(value: Fraction) -> int | float | str:
    """A JSON number where one spells the value exactly, and otherwise a fraction in quotes."""
    if value.denominator == 1:
        return value.numerator
    return float(value) if Fraction(repr(float(value))) == value else spell(value)


def read_scenario_list(value: object, members: str) -> list[tuple[Any, list[str]]]:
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


def read_constraint_list(value: object, where: str) -> list[Constraint]:
    constraints = []
    for k, entry in enumerate(as_list(value, where)):
        record = as_mapping(entry, f"{where}[{k}]")
        vertices = named_by(from_record(record, f"{where}[{k}]"))
        names = {key: as_name(name, f"{where}[{k}].{key}") for key, name in vertices.items()}
        constraints.append(from_record(record | names, f"{where}[{k}]"))
    return constraints


def constraint_record(constraint: Constraint) -> dict[str, object]:
    record: dict[str, object] = {"kind": constraint.kind}
    record |= {key: str(vertex) for key, vertex in named_by(constraint).items()}
    if isinstance(constraint, Deadline):
        record["length"] = json_number(Fraction(constraint.length))
    return record


def _read_searchers(value: object, where: str) -> list[Searcher]:
    searchers = []
    for k, entry in enumerate(as_list(value, where)):
        record = as_record(entry, f"{where}[{k}]", ("max_length",), ("start", "end"))
        places = {key: as_name(record[key], f"{where}[{k}].{key}") for key in record.keys() - {"max_length"}}
        searchers.append(Searcher(nonnegative(record["max_length"], f"{where}[{k}].max_length"), **places))
    return searchers


def _searcher_record(searcher: Searcher, network: Network) -> dict[str, object]:
    places = {"start": searcher.start, "end": searcher.end}
    named = {key: str(network.vertices[network.index(v)]) for key, v in places.items() if v is not None}
    return {"max_length": json_number(Fraction(searcher.max_length)), **named}


def _by_vertex(values: Mapping[Any, Fraction], network: Network) -> dict[str, Any]:
    return {str(network.vertices[network.index(v)]): json_number(value) for v, value in values.items()}


def _in_order(vertices: Iterable[Any], network: Network) -> list[str]:
    return [str(name) for name in network.names(sorted(map(network.index, vertices)))]


def _function(function: SetFunction, network: Network) -> dict[str, Any]:
    if isinstance(function, Cardinality):
        return {"kind": "cardinality"}
    if isinstance(function, Additive):
        return {"kind": "additive", "weights": _by_vertex(function.weights, network)}
    if isinstance(function, Probability):
        chances = _by_vertex(function.probabilities, network)
        return {"kind": "probability", "probabilities": chances, "scale": json_number(function.scale)}
    if isinstance(function, Coverage):
        groups = [
            {"vertices": _in_order(g, network), "weight": json_number(weight)}
            for g, weight in function.groups
        ]
        return {"kind": "coverage", "groups": groups}
    raise InputError(
        "a callable set function cannot be saved; use Additive, Cardinality, Coverage or Probability"
    )


def _scenarios(members: str) -> Spelling:
    return Spelling(
        lambda value, _: read_scenario_list(value, members),
        lambda listed, _: [{"probability": json_number(p), members: list(map(str, s))} for p, s in listed],
    )


_TEXT = Spelling(as_name, lambda value, _: str(value))
_NUMBER = Spelling(nonnegative, lambda value, _: json_number(value))
_BY_VERTEX = Spelling(as_mapping, _by_vertex)
SPELLINGS = {
    Holds.WORD: _TEXT,
    Holds.VERTEX: _TEXT,
    Holds.SWITCH: Spelling(as_switch, lambda value, _: value),
    Holds.AMOUNT: _NUMBER,
    Holds.CHANCE: _NUMBER,
    Holds.CHANCES: _BY_VERTEX,
    Holds.DISTRIBUTION: _BY_VERTEX,
    Holds.AMOUNTS: _BY_VERTEX,
    Holds.CHANCE_OR_CHANCES: Spelling(
        lambda value, where: value if isinstance(value, dict) else nonnegative(value, where),
        lambda value, network: (_BY_VERTEX if isinstance(value, Mapping) else _NUMBER).write(value, network),
    ),
    Holds.SEARCHERS: Spelling(
        _read_searchers, lambda listed, network: [_searcher_record(each, network) for each in listed]
    ),
    Holds.RASTER: Spelling(read_raster, lambda raster, _: raster_record(raster)),
    Holds.SET_FUNCTION: Spelling(_read_function, _function),
    Holds.CONSTRAINTS: Spelling(read_constraint_list, lambda listed, _: list(map(constraint_record, listed))),
    **{holds: _scenarios(members) for holds, members in SCENARIO_MEMBERS.items()},
}
