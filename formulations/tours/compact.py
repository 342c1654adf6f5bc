"""Rows of polynomial number for what the tour model's edges alone can say only through cuts."""

from collections.abc import Hashable, Sequence
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.base import paced
from snowbound.formulations.tours.layout import Layout, Pair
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


def add_direction(model: Any, layout: Layout, pairs: Sequence[Pair]) -> None:
    """forward[u, v] is the part of edge[u, v] that runs from u to v, and the rest runs back.

    along[u, v]  forward[u, v] ≤ edge[u, v], with nothing in a forbidden direction
    leave[v]     what runs out of v = visit[v]

    Around a whole tour the same share runs each way, so `forward` need not be whole.
    """
    names = layout.names
    model.forward = pyo.Var([(names[u], names[v]) for u, v in pairs], bounds=(0, 1))
    model.along, model.leave = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    leaving: list[list[Any]] = [[] for _ in names]
    parts = zip(pairs, model.edge.values(), model.forward.values(), strict=True)
    for (u, v), edge, forward in paced(parts, layout.check):
        forward.setub(int((u, v) not in layout.forbidden))
        model.along[names[u], names[v]] = forward == edge if (v, u) in layout.forbidden else forward <= edge
        leaving[u].append(forward)
        leaving[v].append(edge - forward)
    for name, steps in zip(names, leaving, strict=True):
        model.leave[name] = pyo.quicksum(steps) - model.visit[name] == 0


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
