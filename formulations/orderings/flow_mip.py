"""Graph search as a MIP: a path, and a flow along it that is the chance of still searching."""

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import pyomo.environ as pyo

from snowbound.formulations.base import SMALLEST_COEFFICIENT, paced, require_small, rows
from snowbound.formulations.orderings.arcs import (
    ALWAYS,
    FlowRanges,
    Meaning,
    Name,
    Sites,
    flow_range,
    grouped,
)
from snowbound.formulations.orderings.timed_mip import TimedMip
from snowbound.problems.network import Walk

# Flows are in thousandths, so that what a solver's tolerance shaves off one stays within our own.
_WHOLE = 1000


Arc = tuple[Name, Name]


class _Coefficients(NamedTuple):
    """The model's numbers, by its indices. Any that a solver would take for zero is rounded outwards."""

    length: dict[Arc, float]
    mass: list[float]
    most: dict[tuple[int, Arc], float]
    least: dict[tuple[int, Arc], float]
    """Only where it is above zero; so is `keep`."""
    keep: dict[tuple[int, Name], float]
    drop: dict[tuple[int, Name], float]
    stakes: float
    """The most that one flow can cost on one arc."""


def _coefficients(sites: Sites, ranges: FlowRanges) -> _Coefficients:
    name, d = sites.names, sites.distances.floats.tolist()
    most, least, keep, drop, stakes = {}, {}, {}, {}, 0.0
    for j, flow in enumerate(sites.flows):
        mass = float(flow.mass)
        for (u, v), known in paced(ranges.items(), sites.check):
            index, (low, high) = (j, (name[u], name[v])), flow_range(flow, u, v, known)
            stakes = max(stakes, d[u][v] * mass * high)
            most[index] = max(high * _WHOLE, SMALLEST_COEFFICIENT)
            if low * _WHOLE >= SMALLEST_COEFFICIENT:
                least[index] = low * _WHOLE
        for site, kept, dropped in zip(name, flow.keep, flow.drop, strict=True):
            if kept >= SMALLEST_COEFFICIENT:
                keep[j, site] = float(kept)
                drop[j, site] = max(float(dropped * _WHOLE), SMALLEST_COEFFICIENT) if dropped else 0
    length = {(name[u], name[v]): d[u][v] for u, v in ranges}
    masses = [float(flow.mass / _WHOLE) for flow in sites.flows]
    return _Coefficients(length, masses, most, least, keep, drop, stakes)


class FlowMip(TimedMip):
    """arc[u, v] is 1 if v follows u. There is one flow j, or one for each scenario.

        cost                  minimise Σ d(u, v) · (Σⱼ massⱼ · flow[j, u, v] + surcharge · arc[u, v])
        once[v]               Σᵤ arc[u, v] = visit[v], which is 1 for a site that must be visited
        leave[u]              Σᵥ arc[u, v] ≤ visit[u]
        carry[j, (u, v)]      flow[j, u, v] ≤ mostⱼ(u, v) · arc[u, v]
        burden[j, (u, v)]     flow[j, u, v] ≥ leastⱼ(u, v) · arc[u, v]
        search[j, v]          flow out of v ≥ keepⱼ(v) · flow into v − dropⱼ(v) · visit[v]
        follow[u, v]          rank[v] − rank[u] ≥ 1 − (n + 1) · (1 − arc[u, v])
        follow_closely[u, v]  rank[v] − rank[u] ≤ 1 + n · (1 − arc[u, v])
        left_out[v]           rank[v] ≥ n · (1 − visit[v])
        one_way[u, v]         arc[u, v] + arc[v, u] ≤ 1

    `search` is flow conservation with losses; at the start it sends out the whole flow. `follow` is MTZ
    subtour elimination, and with `follow_closely` it makes rank[v] the place of v among the n sites.
    Flows are in thousandths. The surcharge is the chance of a failure that is paid for.
    arrival[v] is the length walked to v. Built-in constraints are `precedence`, `deadline` and `forbid`.
    """

    def __init__(self, sites: Sites, ranges: FlowRanges | None = None) -> None:
        super().__init__(sites, "search")
        ranges = dict.fromkeys(sites.all_arcs(), (0.0, 1.0)) if ranges is None else ranges
        require_small(len(ranges) * (len(sites.flows) + 3), "search")
        d, mass, most, least, keep, drop, self._stakes = _coefficients(sites, ranges)
        name, n, check = sites.names, sites.size, sites.check
        start, others, flows = name[0], name[1:], range(len(mass))
        surcharge = float(sites.problem.weight.surcharge)
        required = dict(zip(name, sites.required(), strict=True))
        into, out_of = grouped((v, u) for u, v in d), grouped(d)
        balances = [(j, v) for j in flows for v in name if v == start or ((j, v) in keep and into[v])]
        two_way = [(name[u], name[v]) for u, v in ranges if u < v and (v, u) in ranges]

        model = self.model
        model.arc = pyo.Var(list(d), domain=pyo.Binary)
        model.flow = pyo.Var([(j, u, v) for j in flows for u, v in d], bounds=(0, _WHOLE))
        model.visit = pyo.Var(name, bounds=lambda _, v: (int(required[v]), 1))
        model.rank = pyo.Var(name, bounds=lambda _, v: (0, 0 if v == start else n))
        arc, flow, visit, rank = model.arc, model.flow, model.visit, model.rank
        self.arcs = self._choices = dict(zip(ranges, arc.values(), strict=True))
        if sites.may_outlast_search:
            self._add_charging(dict(zip(name, sites.searched(), strict=True)))
        charged = model.charged if sites.may_outlast_search else arc

        def cost() -> object:
            searching = (d[u, v] * mass[j] * flow[j, u, v] for u, v in paced(d, check) for j in flows)
            failing = (d[u, v] * surcharge * charged[u, v] for u, v in d if surcharge)
            return pyo.quicksum(searching) + pyo.quicksum(failing)

        def once(v: Name) -> object:
            return sum(arc[u, v] for u in into[v]) == visit[v]

        def leave(u: Name) -> object:
            return sum(arc[u, v] for v in out_of[u]) <= visit[u]

        def carry(j: int, uv: Arc) -> object:
            return flow[j, uv[0], uv[1]] <= most[j, uv] * arc[uv]

        def burden(j: int, uv: Arc) -> object:
            return flow[j, uv[0], uv[1]] >= least[j, uv] * arc[uv]

        def search(j: int, v: Name) -> object:
            leaving = sum(flow[j, v, w] for w in out_of[v])
            if v == start:
                return leaving >= _WHOLE
            return leaving >= keep[j, v] * sum(flow[j, u, v] for u in into[v]) - drop[j, v] * visit[v]

        def follow(u: Name, v: Name) -> object:
            return rank[v] - rank[u] >= 1 - (n + 1) * (1 - arc[u, v])

        def follow_closely(u: Name, v: Name) -> object:
            return rank[v] - rank[u] <= 1 + n * (1 - arc[u, v])

        def left_out(v: Name) -> object:
            return rank[v] >= n * (1 - visit[v])

        def one_way(u: Name, v: Name) -> object:
            return arc[u, v] + arc[v, u] <= 1

        model.cost = pyo.Objective(expr=cost())
        model.once = rows(once, others, check)
        model.leave = rows(leave, name, check)
        model.carry = rows(carry, most, check)
        model.burden = rows(burden, least, check)
        model.search = rows(search, balances, check)
        model.follow = rows(follow, d, check)
        model.follow_closely = rows(follow_closely, d, check)
        model.left_out = rows(left_out, others, check)
        model.one_way = rows(one_way, two_way, check)
        self._add_constraints()

    def _add_charging(self, searched: dict[Name, bool]) -> None:
        """charged[u, v] is 1 on the arcs that are walked before the search is over.

        It replaces arc[u, v] in the cost where a side constraint could add stops after that.
        """
        model, sites = self.model, self.sites
        arc, flow = model.arc, model.flow
        charged = model.charged = pyo.Var(list(arc), bounds=(0, 1))
        into, out_of = grouped((v, u) for u, v in arc), grouped(arc)

        def while_searching() -> Iterator[object]:
            for u, v in arc:
                yield charged[u, v] <= arc[u, v]
                if searched[v]:
                    yield charged[u, v] >= arc[u, v]
                for j in range(len(sites.flows)):
                    yield _WHOLE * charged[u, v] >= flow[j, u, v]

        def from_the_start() -> Iterator[object]:
            for v in filter(out_of.get, sites.names[1:]):
                yield sum(charged[u, v] for u in into[v]) >= sum(charged[v, w] for w in out_of[v])

        model.charge = pyo.ConstraintList()
        for row in paced(chain(while_searching(), from_the_start()), sites.check):
            model.charge.add(row)

    def _meanings(self) -> dict[int, Meaning]:
        arcs = {id(var): Meaning("arc", ends) for ends, var in self.arcs.items()}
        ranks = {id(var): Meaning("rank", (v,)) for v, var in enumerate(self.model.rank.values())}
        return super()._meanings() | arcs | ranks | dict.fromkeys(map(id, self.model.visit.values()), ALWAYS)

    def _order(self) -> list[int]:
        return self.sites.path(ends for ends, arc in self.arcs.items() if (arc.value or 0) > 0.5)

    def start_from(self, solution: Walk) -> bool:
        taken = set(pairwise(self.sites.order(solution)))
        for ends, arc in self.arcs.items():
            if not arc.fixed:
                arc.set_value(int(ends in taken), skip_validation=True)
        return taken <= self.arcs.keys()

    def is_reliable(self, value: float) -> bool:
        """Not if a flow too small for the solver to see, on some long arc, costs a real part of the value."""
        return self._stakes <= 2e4 * value or not value
