"""The repairman as a MIP on position-indexed arcs (Picard and Queyranne, 1978)."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.base import PyomoFormulation, paced
from snowbound.formulations.orderings.arcs import Sites, Step
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk


class PositionMip(PyomoFormulation):
    """step[k, u, v] is 1 if the k-th step goes from u to v, and at[k, v] if it ends at v.

        cost      minimise Σ waiting(k) · d(u, v) · step[k, u, v], with the way home on the last step
        once[v]   Σₖ at[k, v] = 1
        enter     Σᵤ step[k, u, v] = at[k, v]
        leave     Σᵥ step[k + 1, u, v] = at[k, u], where at[0, start] = 1
        onward    step[k, u, v] + step[k + 1, v, u] ≤ at[k, v]; valid cuts, added where they are violated

    rank[v] is v's place in the order, and arc[u, v] is 1 if v follows u.
    """

    method = "mip"

    def __init__(self, sites: Sites, steps: Sequence[Step] | None = None) -> None:
        self.problem, self.sites = sites.problem, sites
        steps = sites.all_steps() if steps is None else steps
        name, last, d = sites.names, sites.size - 1, sites.distances.floats.tolist()
        home = sites.problem.return_to_start
        model = self.model = pyo.ConcreteModel(name="repairman")
        model.step = pyo.Var([(k, name[u], name[v]) for k, u, v in steps], domain=pyo.Binary)
        self.steps = dict(zip(steps, model.step.values(), strict=True))
        into: dict[tuple[int, int], list[Any]] = defaultdict(list)
        out_of: dict[tuple[int, int], list[Any]] = defaultdict(list)
        along: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for (k, u, v), step in paced(self.steps.items(), sites.check):
            into[k, v].append(step)
            out_of[k - 1, u].append(step)
            along[u, v].append(step)
        places = sorted((into.keys() | out_of.keys()) - {(0, 0)})
        model.at = pyo.Var([(k, name[v]) for k, v in places], bounds=(0, 1))
        at = self._at = dict(zip(places, model.at.values(), strict=True))
        positions = {v: [k for k in range(1, last + 1) if (k, v) in at] for v in range(1, last + 1)}

        model.cost = pyo.Objective(
            expr=pyo.quicksum(
                ((last - k + 1 + home) * d[u][v] + (d[v][0] if home and k == last else 0)) * step
                for (k, u, v), step in paced(self.steps.items(), sites.check)
            )
        )
        model.once, model.enter, model.leave, model.onward = (pyo.Constraint(pyo.Any) for _ in range(4))
        for v, ks in positions.items():
            model.once[name[v]] = sum(at[k, v] for k in ks) == 1
        if last:
            model.leave[0, name[0]] = sum(out_of[0, 0]) == 1
        for k, v in paced(places, sites.check):
            model.enter[k, name[v]] = pyo.quicksum(into[k, v]) == at[k, v]
            if k < last:
                model.leave[k, name[v]] = pyo.quicksum(out_of[k, v]) == at[k, v]
        model.rank = pyo.Expression(
            name,
            initialize={name[0]: 0} | {name[v]: sum(k * at[k, v] for k in ks) for v, ks in positions.items()},
        )
        arcs = {(name[u], name[v]): pyo.quicksum(uses) for (u, v), uses in along.items()}
        model.arc = pyo.Expression(list(arcs), initialize=arcs)

    def separate(self, everywhere: bool = False) -> int:
        added, name = 0, self.sites.names
        for (k, u, v), step in self.steps.items():
            back = self.steps.get((k + 1, v, u)) if everywhere or step.value else None
            if back is not None and (everywhere or step.value + back.value > self._at[k, v].value + 1e-6):
                self.model.onward[k, name[u], name[v]] = step + back <= self._at[k, v]
                added += 1
        return added

    def _order(self) -> list[int]:
        return self.sites.path((u, v) for (_, u, v), step in self.steps.items() if (step.value or 0) > 0.5)

    def solution(self) -> Walk | None:
        return self.sites.walk(self._order())

    def literal_solution(self) -> Itinerary:
        return self.sites.itinerary(self._order())

    def start_from(self, solution: Walk) -> bool:
        order = self.sites.order(solution)
        taken = {(k, order[k - 1], order[k]) for k in range(1, len(order))}
        for index, step in self.steps.items():
            step.set_value(int(index in taken))
        return taken <= self.steps.keys()

    def magnitude(self) -> float:
        return self.sites.magnitude()
