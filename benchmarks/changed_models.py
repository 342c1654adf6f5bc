"""Ordering models that were changed by hand."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from common import Row, warm
from orderings import repairman

import snowbound
from snowbound.formulations.base import Formulation
from snowbound.problems.problem import Problem

MODELS = ("mip", "cp-sat")


def parts_of(formulation: Formulation) -> Any:
    return formulation.model if formulation.method == "mip" else formulation


def add(formulation: Formulation, rows: list[Any]) -> None:
    if formulation.method == "mip":
        formulation.model.side = pyo.ConstraintList(rule=rows)
    else:
        for row in rows:
            formulation.model.add(row)


def forbidden_arc(name: str, method: str) -> Row:
    """The arc is the first of the optimum."""
    problem = repairman(name)
    arc = snowbound.solve(problem).stops[:2]
    formulation = snowbound.formulate(problem, method)
    add(formulation, [parts_of(formulation).arc[arc] == 0])
    result = snowbound.solve(formulation, time_limit=60)
    found = f"{result.status}, {result.value}, {result.seconds:.1f} s"
    return f"{name} less an arc, `{method}`", "proved in 60 s", found


def broken_precedences(problem: Problem) -> list[snowbound.Precedence]:
    """Three, spread along the optimum, each of which reverses two stops a quarter of the order apart."""
    stops = snowbound.solve(problem).stops
    quarter = len(stops) // 4
    return [snowbound.Precedence(stops[(k + 1) * quarter + 1], stops[k * quarter + 2]) for k in range(3)]


def precedences(name: str, method: str, part: str) -> Row:
    problem = repairman(name)
    rules, formulation = broken_precedences(problem), snowbound.formulate(problem, method)
    when = getattr(parts_of(formulation), part)
    add(formulation, [when[rule.before] + 1 <= when[rule.after] for rule in rules])
    result = snowbound.solve(formulation, time_limit=60)
    best = snowbound.solve(problem.with_constraints(rules), time_limit=60)
    found = (
        f"{result.status}, {result.value}, bound {result.restricted_bound}, {result.seconds:.1f} s; "
        f"built in: {best.status}, {best.value}"
    )
    return f"{name} with three precedences on `{part}`, `{method}`", "within 2% in 60 s", found


def orderings() -> Iterator[Row]:
    warm("trp", "search", *MODELS)
    for method in MODELS:
        for name in ("dantzig42", "eil51", "berlin52"):
            yield forbidden_arc(name, method)
        for name in ("bays29", "dantzig42"):
            for part in ("rank", "arrival"):
                yield precedences(name, method, part)
