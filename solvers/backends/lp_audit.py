"""Reduced costs, the dual bound and complementary slackness, recomputed from a solver's duals."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from snowbound.problems.errors import NotApplicable

_NOISE = 1e-9


class Audit(NamedTuple):
    primal_value: float
    dual_value: float
    """Valid for any duals, however poor, if every variable is bounded. It is above a maximised objective."""
    slackness_violation: float
    reduced_costs: Mapping[int, float]
    """By `id` of the variable."""


def audit(model: Any, duals: Mapping[Any, float]) -> Audit:
    """Check a solved LP without trusting the solver's own figures."""
    (goal,) = model.component_data_objects(pyo.Objective, active=True)
    sign = 1 if goal.is_minimizing() else -1
    objective = generate_standard_repn(goal.expr, quadratic=False)
    if objective.nonlinear_expr is not None:
        raise NotApplicable("the objective is not linear, so the relaxation is no LP; make it linear")
    variables = {id(var): var for var in model.component_data_objects(pyo.Var)}
    reduced = dict.fromkeys(variables, 0.0)
    largest = dict(reduced)  # the largest term of each reduced cost
    primal = [float(objective.constant)]
    for var, cost in zip(objective.linear_vars, objective.linear_coefs, strict=True):
        reduced[id(var)] += cost
        largest[id(var)] = abs(cost)
        primal.append(cost * (var.value or 0))
    dual, products = [float(objective.constant)], [0.0]
    for row, price in duals.items():
        side = row.lb if sign * price > 0 else row.ub
        if not price or side is None:
            continue
        body = generate_standard_repn(row.body, quadratic=False)
        activity = body.constant
        for var, coefficient in zip(body.linear_vars, body.linear_coefs, strict=True):
            reduced[id(var)] -= price * coefficient
            largest[id(var)] = max(largest[id(var)], abs(price * coefficient))
            activity += coefficient * (var.value or 0)
        dual.append(price * (side - body.constant))
        products.append(price * (activity - side))
    dearest = max(map(abs, objective.linear_coefs), default=0.0)
    for identity, cost in reduced.items():
        var = variables[identity]
        side = var.lb if sign * cost > 0 else var.ub
        if cost and side is None:
            # An unbounded variable's reduced cost must vanish, which in doubles it does only nearly.
            is_noise = abs(cost) <= _NOISE * max(largest[identity], dearest)
            dual.append(cost * (var.value or 0) if is_noise else -sign * math.inf)
        elif cost:
            dual.append(cost * side)
            products.append(cost * ((var.value or 0) - side))
    value = math.fsum(primal)
    return Audit(
        value,
        math.fsum(dual) - sign * 1e-15 * math.fsum(map(abs, dual)),
        max(map(abs, products)) / (abs(value) or 1),
        reduced,
    )
