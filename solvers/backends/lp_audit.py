"""Reduced costs, the dual bound and complementary slackness, recomputed from a solver's duals."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn


class Audit(NamedTuple):
    primal_value: float
    dual_value: float
    """Valid for any duals, however poor, since every variable is bounded."""
    slackness_violation: float
    reduced_costs: Mapping[int, float]
    """By `id` of the variable."""


def audit(model: Any, duals: Mapping[Any, float]) -> Audit:
    """Check a solved LP without trusting the solver's own figures."""
    objective = generate_standard_repn(model.cost.expr, quadratic=False)
    variables = {id(var): var for var in model.component_data_objects(pyo.Var)}
    reduced = dict.fromkeys(variables, 0.0)
    primal = [float(objective.constant)]
    for var, cost in zip(objective.linear_vars, objective.linear_coefs, strict=True):
        reduced[id(var)] += cost
        primal.append(cost * (var.value or 0))
    dual, products = [float(objective.constant)], [0.0]
    for row, price in duals.items():
        side = row.lb if price > 0 else row.ub
        if not price or side is None:
            continue
        body = generate_standard_repn(row.body, quadratic=False)
        activity = body.constant
        for var, coefficient in zip(body.linear_vars, body.linear_coefs, strict=True):
            reduced[id(var)] -= price * coefficient
            activity += coefficient * (var.value or 0)
        dual.append(price * (side - body.constant))
        products.append(price * (activity - side))
    for identity, cost in reduced.items():
        var = variables[identity]
        side = var.lb if cost > 0 else var.ub
        if cost and side is None:
            dual.append(-math.inf)
        elif cost:
            dual.append(cost * side)
            products.append(cost * ((var.value or 0) - side))
    value = math.fsum(primal)
    return Audit(
        value,
        math.fsum(dual) - 1e-15 * math.fsum(map(abs, dual)),
        max(map(abs, products)) / (abs(value) or 1),
        reduced,
    )
