"""Rows of polynomial number that stand in for the tour model's separated ones, so that a file is complete."""

from collections.abc import Hashable, Sequence
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.tours.prizes import Targets


def add_flow(model: Any, names: Sequence[Hashable], pairs: Sequence[Sequence[int]]) -> None:
    """Subtour elimination by a single-commodity flow from the start.

    carry[u, v]  supply[u, v] ≤ sites · edge[u, v]
    deliver[v]   supply into v, less supply out of it = visit[v]
    """
    size, edges = len(names), zip(pairs, model.edge.values(), strict=True)
    arcs = [(u, v, edge) for (a, b), edge in edges for u, v in ((a, b), (b, a)) if v]
    model.supply = pyo.Var([(names[u], names[v]) for u, v, _ in arcs], bounds=(0, size))
    model.carry, model.deliver = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    net_inflow: list[list[Any]] = [[] for _ in names]
    for (u, v, edge), supply in zip(arcs, model.supply.values(), strict=True):
        model.carry[names[u], names[v]] = supply <= size * edge
        net_inflow[v].append(supply)
        net_inflow[u].append(-supply)
    for v in range(1, size):
        model.deliver[names[v]] = pyo.quicksum(net_inflow[v]) == model.visit[names[v]]


def add_product(model: Any, targets: Targets) -> None:
    """none_missed[i] is at most the chance that no missed site up to the i-th holds a target."""
    size, visits = len(targets.chances), list(model.visit.values())
    model.none_missed, model.multiply = pyo.Var(range(size), bounds=(0, 1)), pyo.ConstraintList()
    for site in range(1, size):
        now, before, chance = (
            model.none_missed[site],
            model.none_missed[site - 1],
            float(targets.chances[site]),
        )
        model.multiply.add(now <= before)
        model.multiply.add(now <= (1 - chance) * before + chance * visits[site])
    model.multiply.add(model.missed >= float(targets.scale) * (1 - model.none_missed[size - 1]))
