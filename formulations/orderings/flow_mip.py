"""Graph search as a MIP: a path, and a flow along it that is the chance of still searching."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.base import SMALLEST_COEFFICIENT, PyomoFormulation, paced, require_small
from snowbound.formulations.orderings.arcs import FlowRanges, Sites
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk

# Flows are in thousandths, so that what a solver's tolerance shaves off one stays within our own.
_WHOLE = 1000


class FlowMip(PyomoFormulation):
    """arc[u, v] is 1 if v follows u. There is one flow j, or one for each scenario.

        cost      minimise Σ d(u, v) · (Σⱼ massⱼ · flow[j, u, v] + surcharge · arc[u, v])
        once[v]   Σᵤ arc[u, v] = visit[v], which is 1 for a site that must be visited
        leave[u]  Σᵥ arc[u, v] ≤ visit[u]
        carry     flow[j, u, v] ≤ most(u, v) · arc[u, v]
        burden    flow[j, u, v] ≥ least(u, v) · arc[u, v]
        search    flow out of v ≥ keepⱼ(v) · flow into v − dropⱼ(v) · visit[v], and all of it leaves the start
        one_way   arc[u, v] + arc[v, u] ≤ 1
        follow    rank[v] = rank[u] + 1 if arc[u, v]; a site that is left out ranks last

    Flows are in thousandths. The surcharge is the chance of a failure that is paid for.
    """

    method = "mip"

    def __init__(self, sites: Sites, ranges: FlowRanges | None = None) -> None:
        self.problem, self.sites = sites.problem, sites
        ranges = dict.fromkeys(sites.all_arcs(), (0.0, 1.0)) if ranges is None else ranges
        flows, name, size, d = sites.flows(), sites.names, sites.size, sites.distances.floats.tolist()
        require_small(len(ranges) * (len(flows) + 3), "search")
        model = self.model = pyo.ConcreteModel(name="search")
        model.arc = pyo.Var([(name[u], name[v]) for u, v in ranges], domain=pyo.Binary)
        arc = self.arcs = dict(zip(ranges, model.arc.values(), strict=True))
        model.flow = pyo.Var(
            [(j, *ends) for j in range(len(flows)) for ends in model.arc], bounds=(0, _WHOLE)
        )
        required = dict(zip(name, sites.required(), strict=True))
        model.visit = pyo.Var(name, bounds=lambda _, v: (int(required[v]), 1))
        model.rank = pyo.Var(name, bounds=lambda _, v: (0, 0 if v == name[0] else size))
        into, out_of = defaultdict(list), defaultdict(list)
        for u, v in model.arc:
            into[v].append(u)
            out_of[u].append(v)

        charged = self._add_charging(len(flows)) if sites.may_outlast_search else model.arc
        surcharge, masses = (
            float(sites.problem.weight.surcharge),
            [float(flow.mass / _WHOLE) for flow in flows],
        )
        model.cost = pyo.Objective(
            expr=pyo.quicksum(
                d[u][v] * mass * model.flow[j, name[u], name[v]]
                for u, v in paced(arc, sites.check)
                for j, mass in enumerate(masses)
            )
            + pyo.quicksum(
                d[u][v] * surcharge * charged[name[u], name[v]] for u, v in (arc if surcharge else ())
            )
        )
        for part in (
            "once",
            "leave",
            "carry",
            "burden",
            "search",
            "follow",
            "follow_closely",
            "left_out",
            "one_way",
        ):
            model.add_component(part, pyo.Constraint(pyo.Any))
        for v in name:
            model.leave[v] = sum(model.arc[v, w] for w in out_of[v]) <= model.visit[v]
            if v != name[0]:
                model.once[v] = sum(model.arc[u, v] for u in into[v]) == model.visit[v]
                model.left_out[v] = model.rank[v] >= size * (1 - model.visit[v])
        self._stakes = 0.0
        for (u, v), known in paced(ranges.items(), sites.check):
            ends, step = (name[u], name[v]), model.rank[name[v]] - model.rank[name[u]]
            model.follow[ends] = step >= 1 - (size + 1) * (1 - arc[u, v])
            model.follow_closely[ends] = step <= 1 + size * (1 - arc[u, v])
            if u < v and (v, u) in arc:
                model.one_way[ends] = arc[u, v] + arc[v, u] <= 1
            for j, flow in enumerate(flows):
                least, most = flow.range(u, v, known)
                self._stakes = max(self._stakes, d[u][v] * float(flow.mass) * most)
                model.carry[j, ends] = (
                    model.flow[j, ends] <= max(most * _WHOLE, SMALLEST_COEFFICIENT) * arc[u, v]
                )
                if least * _WHOLE >= SMALLEST_COEFFICIENT:
                    model.burden[j, ends] = model.flow[j, ends] >= least * _WHOLE * arc[u, v]
        for j, flow in paced(enumerate(flows), sites.check):
            model.search[j, name[0]] = sum(model.flow[j, name[0], w] for w in out_of[name[0]]) >= _WHOLE
            for v, keep, drop in list(zip(name, flow.keep, flow.drop, strict=True))[1:]:
                if keep >= SMALLEST_COEFFICIENT and into[v]:
                    model.search[j, v] = (
                        sum(model.flow[j, v, w] for w in out_of[v])
                        >= float(keep) * sum(model.flow[j, u, v] for u in into[v])
                        - (max(float(drop * _WHOLE), SMALLEST_COEFFICIENT) if drop else 0) * model.visit[v]
                    )

    def _add_charging(self, flows: int) -> Any:
        """charged[u, v] is 1 on the arcs that are walked before the search is over."""
        model, sites = self.model, self.sites
        required = dict(zip(sites.names, sites.required(), strict=True))
        model.charged = pyo.Var(list(model.arc), bounds=(0, 1))
        model.charge = pyo.ConstraintList()
        for u, v in model.arc:
            model.charge.add(model.charged[u, v] <= model.arc[u, v])
            if required[v]:
                model.charge.add(model.charged[u, v] >= model.arc[u, v])
            for j in range(flows):
                model.charge.add(_WHOLE * model.charged[u, v] >= model.flow[j, u, v])
        for site in sites.names[1:]:
            entering = sum(model.charged[u, v] for u, v in model.arc if v == site)
            leaving = [model.charged[u, v] for u, v in model.arc if u == site]
            if leaving:
                model.charge.add(entering >= sum(leaving))
        return model.charged

    def _order(self) -> list[int]:
        return self.sites.path(ends for ends, arc in self.arcs.items() if (arc.value or 0) > 0.5)

    def solution(self) -> Walk | None:
        return self.sites.walk(self._order())

    def literal_solution(self) -> Itinerary:
        return self.sites.itinerary(self._order())

    def start_from(self, solution: Walk) -> bool:
        taken = set(pairwise(self.sites.order(solution)))
        for ends, arc in self.arcs.items():
            arc.set_value(int(ends in taken))
        return taken <= self.arcs.keys()

    def is_reliable(self, value: float) -> bool:
        """Not if a flow too small for the solver to see, on some long arc, costs a real part of the value."""
        return self._stakes <= 2e4 * value or not value

    def magnitude(self) -> float:
        return self.sites.magnitude()
