"""Policies as JSON: a tree as a list of nodes, each after those it leads to, or a planner by its settings."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from snowbound.formats.documents.instance_json import instance_to_dict
from snowbound.formats.documents.json_values import as_list, as_mapping, as_name, as_names, as_record, shown
from snowbound.formats.files import naming, read_json, write_atomically
from snowbound.problems.errors import InputError
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop, nodes

FORMAT = 1


class SavedPlanner(NamedTuple):
    name: str
    settings: dict[str, Any]


def _digest(problem: CanadianTraveler) -> str:
    """A policy names edges, so this covers their ids too. The name and all that is on the map may differ."""
    content = {
        key: part
        for key, part in instance_to_dict(problem, with_geography=False).items()
        if key not in ("name", "positions")
    }
    content.pop("vertices", None)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_policy(problem: CanadianTraveler, policy: Policy | Planner, path: Path) -> None:
    head = json.dumps({"format": FORMAT, "instance": problem.name, "digest": _digest(problem)})[:-1]
    if isinstance(policy, Planner):
        body = f'"planner": {json.dumps(policy.name)}, "settings": {json.dumps(policy.settings)}'
    else:
        listed = nodes(policy)
        number = {id(node): position for position, node in enumerate(listed)}
        body = '"tree": [\n  ' + ",\n  ".join(json.dumps(_record(node, number)) for node in listed) + "\n ]"
    write_atomically(path, f"{head},\n {body}}}\n")


def _record(node: Policy, number: dict[int, int]) -> dict[str, Any]:
    if isinstance(node, Go):
        return {"go": list(node.edges), "then": number[id(node.then)]}
    if isinstance(node, Check):
        return {"check": node.edge, "open": number[id(node.if_open)], "blocked": number[id(node.if_blocked)]}
    return {"stop": True}


def read_policy(problem: CanadianTraveler, path: Path) -> Policy | SavedPlanner:
    with naming(path):
        document = as_mapping(read_json(path), "the file")
        if "digest" not in document:
            raise InputError("this is not a saved policy; write one with solve --policy FILE")
        if type(document.get("format")) is not int or document["format"] != FORMAT:
            raise InputError(
                f"format: this version reads format {FORMAT}, not {shown(document.get('format'))}"
            )
        body = ("planner", "settings") if "planner" in document else ("tree",)
        as_record(document, "", ("format", "instance", "digest", *body))
        if document["digest"] != _digest(problem):
            raise InputError(
                f"the policy is for {shown(document['instance'])} as it was then, and this instance's edges, "
                "chances, ends or failure rule differ; load that instance, or solve this one"
            )
        if "planner" in document:
            return SavedPlanner(
                as_name(document["planner"], "planner"), as_mapping(document["settings"], "settings")
            )
        made: list[Policy] = []
        for position, value in enumerate(as_list(document["tree"], "tree")):
            made.append(_node(as_mapping(value, f"tree[{position}]"), f"tree[{position}]", made))
        if not made:
            raise InputError("tree: it has no nodes; save the policy again")
        return made[-1]


def _node(record: dict[str, Any], where: str, made: list[Policy]) -> Policy:
    def earlier(key: str) -> Policy:
        if type(record[key]) is not int or not 0 <= record[key] < len(made):
            raise InputError(f"{where}.{key}: {shown(record[key])} is not the position of an earlier node")
        return made[int(record[key])]

    if "go" in record:
        as_record(record, where, ("go", "then"))
        return Go(tuple(as_names(record["go"], f"{where}.go")), earlier("then"))
    if "check" in record:
        as_record(record, where, ("check", "open", "blocked"))
        return Check(as_name(record["check"], f"{where}.check"), earlier("open"), earlier("blocked"))
    as_record(record, where, ("stop",))
    return Stop()
