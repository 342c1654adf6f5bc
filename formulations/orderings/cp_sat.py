"""Orderings in CP-SAT: position-indexed arcs for the repairman, and a circuit with flows for the searches."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

from ortools.sat.python import cp_model

from snowbound.formulations.base import paced, require_small
from snowbound.formulations.orderings.arcs import (
    ALWAYS,
    FlowRanges,
    Meaning,
    Name,
    Sites,
    Step,
    flow_range,
    grouped,
)
from snowbound.formulations.orderings.timed_cp_sat import TimedCpSat
from snowbound.formulations.whole_numbers import ROUNDED, RoundedObjective, coarse_unit
from snowbound.problems.network import Walk
from snowbound.problems.numbers import common_unit
from snowbound.problems.weights import Flow

_FLOW_STEPS = 2**22


class PositionCpSat(TimedCpSat):
    """step[k, u, v] is true if the k-th step goes from u to v.

        once(v)      Σₖ Σᵤ step[k, u, v] = 1
        leave(0)     Σᵥ step[1, start, v] = 1
        leave(k, v)  Σᵤ step[k, u, v] = Σᵤ step[k + 1, v, u], which is flow conservation
        cost         minimise Σ waiting(k) · d(u, v) · step[k, u, v], with the way home on the last step

    rank[v] is v's place in the order, and arc[u, v] is 1 if v follows u. These two and `step` are
    attributes of this object, and so is arrival[v], the length walked to v in `length_unit`s.
    """

    tuning: ClassVar[Mapping[str, Any]] = {
        "num_workers": 1,
        "linearization_level": 2,
        "add_lp_constraints_lazily": False,
        "cp_model_probing_level": 0,
    }

    def __init__(self, sites: Sites, steps: Sequence[Step] | None = None) -> None:
        self.problem, self.sites = sites.problem, sites
        steps = sites.all_steps() if steps is None else steps
        name, self.model = sites.names, cp_model.CpModel()
        self._steps = {
            (k, u, v): self.model.new_bool_var(f"step({k},{name[u]},{name[v]})")
            for k, u, v in paced(steps, sites.check)
        }
        arrivals = grouped((v, (k, step)) for (k, _, v), step in self._steps.items())
        self._once(arrivals)
        self._leave()
        self._cost()
        self.step = {(k, name[u], name[v]): step for (k, u, v), step in self._steps.items()}
        along = grouped(((u, v), step) for (_, u, v), step in self.step.items())
        self.arc = {ends: sum(uses) for ends, uses in along.items()}
        self.rank = {name[v]: sum(k * step for k, step in arrivals[v]) for v in range(sites.size)}
        self._choices, self._arrivals = self._steps, arrivals
        self._add_constraints()

    def _meanings(self) -> dict[int, Meaning]:
        return super()._meanings() | {var.index: Meaning("step", index) for index, var in self._steps.items()}

    def _precede(self, before: int, after: int) -> None:
        """`after` is among the first k stops only if `before` is among the first k − 1."""
        super()._precede(before, after)
        name = self.sites.names
        for k in sorted({k for k, _ in self._arrivals[after]}):
            late = sum(step for j, step in self._arrivals[after] if j <= k)
            early = sum(step for j, step in self._arrivals[before] if j < k)
            self.model.add(late <= early).with_name(f"precedence({name[before]},{name[after]},{k})")

    def _step_between(self, u: int, v: int) -> Any:
        if not v and self.sites.problem.return_to_start:
            return sum(step for k, step in self._arrivals[u] if k == self.sites.size - 1)
        return super()._step_between(u, v)

    def _once(self, arrivals: Mapping[int, list[tuple[int, cp_model.IntVar]]]) -> None:
        for v, name in enumerate(self.sites.names[1:], 1):
            self.model.add_exactly_one(step for _, step in arrivals[v]).with_name(f"once({name})")

    def _leave(self) -> None:
        name, last = self.sites.names, self.sites.size - 1
        into = grouped(((k, v), step) for (k, _, v), step in self._steps.items())
        out_of = grouped(((k - 1, u), step) for (k, u, _), step in self._steps.items())
        places = sorted((k, v) for k, v in into.keys() | out_of.keys() if 0 < k < last)
        if last:
            self.model.add_exactly_one(out_of[0, 0]).with_name("leave(0)")
        for k, v in paced(places, self.sites.check):
            self.model.add(sum(into[k, v]) == sum(out_of[k, v])).with_name(f"leave({k},{name[v]})")

    def _cost(self) -> None:
        units: list[list[int]] = self.sites.distances.units.tolist()
        costs = self.sites.step_costs(self._steps, units)
        coarse = coarse_unit(sum(costs))
        self.unit, self.relaxation = self.problem.network.unit * coarse, ROUNDED if coarse > 1 else None
        rounded = [cost // coarse for cost in costs]
        self.model.minimize(cp_model.LinearExpr.weighted_sum(list(self._steps.values()), rounded))

    def _order(self, value: Callable[[Any], int]) -> list[int]:
        return self.sites.path((u, v) for (_, u, v), step in self._steps.items() if value(step))

    def start_from(self, solution: Walk) -> None:
        order = self.sites.order(solution)
        taken = {(k, order[k - 1], order[k]) for k in range(1, len(order))}
        self.model.clear_hints()
        if taken <= self._steps.keys():
            hint = self.model.proto.solution_hint
            hint.vars.extend([step.index for step in self._steps.values()])
            hint.values.extend([int(index in taken) for index in self._steps])


class _WholeFlow(NamedTuple):
    """A flow in whole numbers, rounded so that no order is lost or overpriced."""

    whole: int
    """What leaves the start."""
    step_mass: Fraction
    """The weight that a flow of 1 stands for."""
    limits: dict[tuple[int, int], tuple[int, int]]
    """The least and the most on each arc."""
    keep: list[Fraction]
    drop: list[int]
    """Times the denominator of `keep`, with room for rounding down what is kept."""


def _in_whole_numbers(flow: Flow, ranges: FlowRanges, check: Callable[[], None]) -> _WholeFlow:
    whole = _FLOW_STEPS
    if all(keep in (0, 1) for keep in flow.keep):
        whole = min(common_unit([Fraction(1), *flow.drop[1:]]).denominator, whole)
    limits = {}
    for (u, v), known in paced(ranges.items(), check):
        least, most = flow_range(flow, u, v, known)
        limits[u, v] = math.floor(whole * least), min(whole, math.ceil(most * whole))
    keep = [
        Fraction(math.floor(kept * _FLOW_STEPS), _FLOW_STEPS) if kept.denominator > _FLOW_STEPS else kept
        for kept in flow.keep
    ]
    drop = [
        kept.denominator * (math.ceil(dropped * whole) + 1) - 1
        for kept, dropped in zip(keep, flow.drop, strict=True)
    ]
    return _WholeFlow(whole, flow.mass / whole, limits, keep, drop)


class FlowCpSat(TimedCpSat):
    """A circuit through the sites that are visited, with `FlowMip`'s flows in whole numbers.

        order         the arcs form one path from the start, so the circuit does the subtour elimination
        left_out      visit[v] = 1 if v must be visited; otherwise rank[v] = n unless visit[v]
        follow        rank[v] = rank[u] + 1 if arc[u, v], as in MTZ
        carry         leastⱼ(u, v) · arc[u, v] ≤ flow[j, u, v] ≤ mostⱼ(u, v) · arc[u, v]
        search(j, v)  flow out of v ≥ keepⱼ(v) · flow into v − dropⱼ(v) · visit[v]: flow conservation
        charge        charged[u, v] is true on the arcs that are walked before the search is over
        cost          minimise Σ d(u, v) · (Σⱼ massⱼ · flow[j, u, v] + surcharge · charged[u, v])

    Flows and costs are rounded down, so the bound is valid; an order that is valued too low is then
    given its true cost by a cut. arc[u, v], visit[v] and rank[v] are attributes of this object,
    and so is arrival[v], the length walked to v in `length_unit`s.
    """

    tuning: ClassVar[Mapping[str, Any]] = {
        "linearization_level": 2,
        "add_lp_constraints_lazily": False,
        "num_workers": 1,
    }

    def __init__(self, sites: Sites, ranges: FlowRanges | None = None) -> None:
        self.problem, self.sites = sites.problem, sites
        ranges = dict.fromkeys(sites.all_arcs(), (0.0, 1.0)) if ranges is None else ranges
        require_small(len(ranges) * (len(sites.flows) + 3), "search")
        self._flows = [_in_whole_numbers(flow, ranges, sites.check) for flow in sites.flows]
        self._into, self._out_of = grouped((v, u) for u, v in ranges), grouped(ranges)
        name, n = sites.names, sites.size

        model = self.model = cp_model.CpModel()
        self._arcs = {(u, v): model.new_bool_var(f"arc({name[u]},{name[v]})") for u, v in ranges}
        self._visits = [model.new_bool_var(f"visit({v})") for v in name]
        self._last = [model.new_bool_var(f"last({v})") for v in name]
        self._ranks = [model.new_int_var(0, n if v else 0, f"rank({name[v]})") for v in range(n)]
        self._amounts = [
            {
                (u, v): model.new_int_var(0, flow.whole, f"flow({j},{name[u]},{name[v]})")
                for u, v in paced(ranges, sites.check)
            }
            for j, flow in enumerate(self._flows)
        ]
        self.arc = {(name[u], name[v]): used for (u, v), used in self._arcs.items()}
        self.visit = dict(zip(name, self._visits, strict=True))
        self.rank = dict(zip(name, self._ranks, strict=True))

        self._circuit()
        self._left_out()
        self._follow()
        self._carry()
        self._search()
        self._cost(self._charge() if sites.may_outlast_search else self._arcs)
        self._choices = self._arcs
        self._add_constraints()

    def _meanings(self) -> dict[int, Meaning]:
        arcs = {var.index: Meaning("arc", ends) for ends, var in self._arcs.items()}
        ranks = {var.index: Meaning("rank", (v,)) for v, var in enumerate(self._ranks)}
        return super()._meanings() | arcs | ranks | {var.index: ALWAYS for var in self._visits}

    def _optional(self) -> Mapping[Name, cp_model.IntVar]:
        pairs = zip(self.visit.items(), self.sites.required(), strict=True)
        return dict(visit for visit, required in pairs if not required)

    def _circuit(self) -> None:
        arcs = [(u, v, used) for (u, v), used in self._arcs.items()]
        closing = [(v, 0, last) for v, last in enumerate(self._last)]
        skipped = [(v, v, ~visit) for v, visit in enumerate(self._visits) if v]
        self.model.add_circuit([*arcs, *closing, *skipped]).with_name("order")

    def _left_out(self) -> None:
        for visit, rank, required in zip(self._visits, self._ranks, self.sites.required(), strict=True):
            if required:
                self.model.add(visit == 1)
            else:
                self.model.add(rank == self.sites.size).only_enforce_if(~visit)

    def _follow(self) -> None:
        for (u, v), used in self._arcs.items():
            self.model.add(self._ranks[v] == self._ranks[u] + 1).only_enforce_if(used)

    def _carry(self) -> None:
        for flow, amount in zip(self._flows, self._amounts, strict=True):
            for ends, (least, most) in paced(flow.limits.items(), self.sites.check):
                self.model.add(amount[ends] <= most * self._arcs[ends])
                if least:
                    self.model.add(amount[ends] >= least * self._arcs[ends])

    def _search(self) -> None:
        for j, (flow, amount) in enumerate(zip(self._flows, self._amounts, strict=True)):
            self.model.add(sum(amount[0, v] for v in self._out_of[0]) == flow.whole)
            for v in paced(range(1, self.sites.size), self.sites.check):
                entering = flow.keep[v].numerator * sum(amount[u, v] for u in self._into[v])
                leaving = flow.keep[v].denominator * sum(amount[v, w] for w in self._out_of[v])
                conserved = leaving + flow.drop[v] * self._visits[v] >= entering
                self.model.add(conserved).with_name(f"search({j},{self.sites.names[v]})")

    def _charge(self) -> dict[tuple[int, int], cp_model.IntVar]:
        model, name, searched = self.model, self.sites.names, self.sites.searched()
        charged = {
            (u, v): used if searched[v] else model.new_bool_var(f"charged({name[u]},{name[v]})")
            for (u, v), used in self._arcs.items()
        }
        for ends, used in self._arcs.items():
            model.add_implication(charged[ends], used)
        for v in range(1, self.sites.size):
            entering = sum(charged[u, v] for u in self._into[v])
            model.add(entering >= sum(charged[v, w] for w in self._out_of[v]))
        for flow, amounts in zip(self._flows, self._amounts, strict=True):
            for ends, amount in paced(amounts.items(), self.sites.check):
                model.add(amount <= flow.whole * charged[ends])
        return charged

    def _cost(self, charged: Mapping[tuple[int, int], cp_model.IntVar]) -> None:
        problem, d = self.sites.problem, self.sites.distances.units.tolist()
        failing = problem.weight.surcharge * problem.network.unit
        terms = [(failing * d[u][v], used, 1) for (u, v), used in charged.items()]
        for flow, amounts in zip(self._flows, self._amounts, strict=True):
            searching = flow.step_mass * problem.network.unit
            terms += [(searching * d[u][v], amount, flow.whole) for (u, v), amount in amounts.items()]
        self._objective = RoundedObjective(self.model, terms, problem.value_unit, self.sites.magnitude())
        self.unit = self._objective.unit
        if self._objective.rounded or any(flow.whole == _FLOW_STEPS for flow in self._flows):
            self.relaxation = ROUNDED

    def _order(self, value: Callable[[Any], int]) -> list[int]:
        return self.sites.path(ends for ends, used in self._arcs.items() if value(used))

    def separate(self, value: Callable[[Any], int]) -> int:
        if super().separate(value):
            return 1
        problem, order = self.sites.problem, self._order(value)
        weights = problem.weight.along(problem.sites[site] for site in order)
        if weights[-1]:  # a flow was rounded away, and the path stopped short
            self.model.add_bool_or([~self._last[order[-1]], *(~self._arcs[ends] for ends in pairwise(order))])
            return 1
        steps = list(pairwise(order[: weights.index(0) + 1]))
        units = self.sites.distances.units
        cost = sum(weight * int(units[ends]) for weight, ends in zip(weights, steps, strict=False))
        return self._objective.correct(value, [self._arcs[ends] for ends in steps], cost * problem.value_unit)

    def start_from(self, solution: Walk) -> None:
        taken = set(pairwise(self.sites.order(solution)))
        self.model.clear_hints()
        for ends, used in self._arcs.items() if taken <= self._arcs.keys() else ():
            self.model.add_hint(used, ends in taken)
