"""The rows and bounds that a user has put on a tour model, as far as edges and visits can express them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from snowbound.formulations.base import paced
from snowbound.formulations.tours.layout import Pair
from snowbound.formulations.tours.mip import TourMip

_OWN_ROWS = {"degree", "moat", "greedy", "exact_limit", "touch", "limit", "along", "leave"}
_Range = tuple[dict[Pair, float], float, float]
"""Coefficients, and the least and the most of their sum."""


class AddedRow(NamedTuple):
    """Σ coefficient · variable ≤ most. The pair (u, v) stands for an edge, and (v, v) for a visit."""

    coefficients: dict[Pair, float]
    most: float


def added_rows(formulation: Any, check: Callable[[], None]) -> list[AddedRow]:
    """Every solution of the model meets these. A row that is not linear in those variables is left out."""
    on_edges, rows = isinstance(formulation, TourMip), []
    for terms, least, most in (_pyomo_ranges if on_edges else _cp_sat_ranges)(formulation, check):
        for sign, side in ((1, most), (-1, -least)):
            signed = {pair: sign * coefficient for pair, coefficient in terms.items()}
            if not on_edges:  # an edge counts as the lesser of its two arcs
                signed = {
                    (min(u, v), max(u, v)): min(c, signed.get((v, u), 0)) for (u, v), c in signed.items()
                }
            signed = {pair: coefficient for pair, coefficient in signed.items() if coefficient}
            if side < 2 * sum(max(coefficient, 0) for coefficient in signed.values()):  # else it cannot bind
                rows.append(AddedRow(signed, side))
    return rows


def _pyomo_ranges(formulation: TourMip, check: Callable[[], None]) -> Iterator[_Range]:
    from pyomo.environ import Constraint
    from pyomo.repn import generate_standard_repn

    pairs = [(u, v) for u, v in formulation.pairs.tolist()] + [(v, v) for v in range(len(formulation.visits))]
    variables = list(zip(formulation.edges + formulation.visits, pairs, strict=True))
    for var, pair in paced(variables, check):
        least, most = (var.value, var.value) if var.fixed else var.bounds
        if least > 0 or most < (2 if pair[0] == 0 < pair[1] else 1):
            yield {pair: 1.0}, least, most
    pair_of = {id(var): pair for var, pair in variables}
    for row in paced(formulation.model.component_data_objects(Constraint, active=True), check):
        if row.parent_component().name in _OWN_ROWS:
            continue
        body = generate_standard_repn(row.body, quadratic=False)
        if body.is_linear() and all(id(var) in pair_of for var in body.linear_vars):
            terms = {
                pair_of[id(x)]: float(c) for x, c in zip(body.linear_vars, body.linear_coefs, strict=True)
            }
            least, most = -math.inf if row.lb is None else row.lb, math.inf if row.ub is None else row.ub
            yield terms, least - body.constant, most - body.constant


def _cp_sat_ranges(formulation: Any, check: Callable[[], None]) -> Iterator[_Range]:
    at = {name: site for site, name in enumerate(formulation.layout.names)}
    pair_of = {arc.index: (at[u], at[v]) for (u, v), arc in formulation.arc.items()}
    pair_of |= {visit.index: (at[v], at[v]) for v, visit in formulation.visit.items()}
    for row in paced(formulation.model.proto.constraints, check):
        if row.has_linear() and not len(row.enforcement_literal) and row.name != "limit":
            indices, domain = list(row.linear.vars), list(row.linear.domain)
            if domain and all(index in pair_of for index in indices):
                terms: dict[Pair, float] = defaultdict(float)
                for index, coefficient in zip(indices, row.linear.coeffs, strict=True):
                    terms[pair_of[index]] += coefficient
                yield terms, domain[0], domain[-1]
