"""The values of variables, from the solution files of Gurobi, CPLEX, HiGHS, SCIP, CBC, GLPK and CP-SAT."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from snowbound.formats.documents.json_values import as_list, as_mapping, as_name
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import exact

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Every variable that spells a solution is indexed, as in step(1,a,b). No row is named like that.
_NAME = r"[A-Za-z]\w*\([\w,]*\)(?:_\d+)?"
_NAMED_VALUE = re.compile(rf"(?<!\S)({_NAME})\s+(?:\*\s+)?({_NUMBER})(?!\S)")
_HIGHS_TABLE = re.compile(rf"^ *\d+ +(?:[A-Z]+ +)?\S+ +\S+ +({_NUMBER}) .* ({_NAME}) *$", re.MULTILINE)
_HEADER = re.compile(r"objective value|^model status|^solution status", re.IGNORECASE | re.MULTILINE)
_NO_SOLUTION = re.compile(
    r"^(?:model status:?\s+|status: +|solution status: +)?(?:integer )?(?:infeasible|empty|undefined)\b"
    r"|^no solution available|no integer solution|^# Primal solution values\s+None|^status: UNKNOWN",
    re.IGNORECASE | re.MULTILINE,
)


class SolverValues(NamedTuple):
    """A variable that is not listed is 0."""

    by_name: Mapping[str, float]
    by_position: tuple[int, ...] | None = None
    """CP-SAT's response has no names."""


def solver_values(text: str, is_vertex: Callable[[str], bool]) -> SolverValues | None:
    """None if no solver wrote this. Of several solutions, the first is read."""
    if "<CPLEXSolution" in text:
        return _cplex(text)
    if (
        (said := _NO_SOLUTION.search(text))
        and not is_vertex(said[0])
        and not re.search("^method:", text, re.M)
    ):
        raise InputError(f"the solver found no solution: it says {' '.join(said[0].split())!r}")
    if listed := re.findall(r"(?<!\w)solution: *\[?([-\d, ]+)", text.partition("additional_solutions")[0]):
        return SolverValues({}, tuple(map(int, re.findall(r"-?\d{1,19}", " ".join(listed)))))
    if re.match(r"\s*Columns\s+Index", text):
        pairs = [(name, value) for value, name in _HIGHS_TABLE.findall(text)]
    else:
        pairs = _NAMED_VALUE.findall(text.partition("# Dual solution")[0])
    values = {name: float(value) for name, value in reversed(pairs) if not is_vertex(name)}
    return SolverValues(values) if values or _HEADER.search(text) else None


def _cplex(text: str) -> SolverValues:
    first, end, _ = text.partition("</CPLEXSolution>")
    if not end:
        raise InputError("the XML ends too early; is the file cut short?")
    values = {}
    for tag in re.findall(r"<variable\s[^<>]*", first):
        attributes = dict(re.findall(r"""\s(\w+)\s*=\s*["']([^"']*)""", tag))
        name = attributes.get("name", "")
        values[name] = float(exact(attributes.get("value", ""), f"variable {name!r:.40}"))
    return SolverValues(values)


def gurobi_json(document: Mapping[str, Any]) -> SolverValues:
    if "Vars" not in document:
        raise InputError("the solver found no solution: there are no 'Vars'")
    records = [as_mapping(each, "Vars") for each in as_list(document["Vars"], "Vars")]
    return SolverValues(
        {as_name(each.get("VarName"), "VarName"): float(exact(each.get("X"), "X")) for each in records}
    )
