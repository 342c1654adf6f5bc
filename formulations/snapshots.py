"""A model as it stood, to tell later what a user has done to it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Same:
    """Compares by identity, because `==` on Pyomo expressions builds a constraint."""

    __slots__ = ("_identities", "parts")

    def __init__(self, *parts: Any) -> None:
        self.parts, self._identities = parts, tuple(map(id, parts))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and self._identities == other._identities

    def __hash__(self) -> int:
        return hash(self._identities)


Domain = tuple[Sequence[float], bool]
"""The ends of a variable's intervals in rising order, and whether it is an integer."""


def _is_within(inner: Domain, outer: Domain) -> bool:
    allowed = list(zip(outer[0][::2], outer[0][1::2], strict=True))
    return inner[1] >= outer[1] and all(
        any(least <= low and high <= most for least, most in allowed)
        for low, high in zip(inner[0][::2], inner[0][1::2], strict=True)
    )


class LinearRow(NamedTuple):
    """least ≤ Σ coefficient · variable ≤ most. A variable goes by its key in a `Snapshot`."""

    terms: Sequence[tuple[int, float]]
    least: float
    most: float


class Snapshot(NamedTuple):
    rows: set[Any]
    domains: dict[int, Domain]
    objective: object = None

    def joined(self, other: Snapshot) -> Snapshot:
        """With the rows and variables of `other` too."""
        return Snapshot(self.rows | other.rows, other.domains | self.domains, self.objective)

    def restricts(self, earlier: Snapshot) -> bool:
        """Whether every row of `earlier` is still there, and no variable of it has gained a value."""
        now = self.domains
        return earlier.rows <= self.rows and all(
            var in now and (now[var] == domain or _is_within(now[var], domain))
            for var, domain in earlier.domains.items()
        )


def pyomo_snapshot(rows: Iterable[Any], variables: Iterable[Any]) -> Snapshot:
    def domain(var: Any) -> Domain:
        low, high = (var.value, var.value) if var.fixed else var.bounds
        whole = var.is_integer() and not (var.fixed and (low or 0) % 1)
        return (-math.inf if low is None else low, math.inf if high is None else high), whole

    return Snapshot({Same(row) for row in rows}, {id(var): domain(var) for var in variables})


def cp_sat_snapshot(proto: Any, first_row: int = 0, first_variable: int = 0) -> Snapshot:
    rows, variables = proto.constraints, proto.variables
    return Snapshot(
        {(i, str(rows[i])) for i in range(first_row, len(rows))},
        {j: (list(variables[j].domain), True) for j in range(first_variable, len(variables))},
    )


def pyomo_row(row: Same) -> LinearRow | None:
    """None unless it is linear."""
    from pyomo.environ import Constraint, value
    from pyomo.repn import generate_standard_repn

    if not row.parts[0].is_expression_type():
        return None
    loose = Constraint(expr=row.parts[0])
    loose.construct()
    try:
        least, body, most = loose.to_bounded_expression(evaluate_bounds=True)
        form = generate_standard_repn(body, quadratic=False)
    except (ValueError, TypeError, ZeroDivisionError):  # loading the model reports it by name
        return None
    if not form.is_linear():
        return None
    terms, constant = (
        list(zip(map(id, form.linear_vars), form.linear_coefs, strict=True)),
        value(form.constant),
    )
    return LinearRow(
        terms, -math.inf if least is None else least - constant, math.inf if most is None else most - constant
    )


def cp_sat_row(constraint: Any) -> LinearRow | None:
    """None unless it is linear and always enforced."""
    if not constraint.has_linear() or len(constraint.enforcement_literal):
        return None
    row, ends = constraint.linear, list(constraint.linear.domain)
    return LinearRow(list(zip(row.vars, row.coeffs, strict=True)), ends[0], ends[-1]) if ends else None
