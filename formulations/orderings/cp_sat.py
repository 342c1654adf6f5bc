"""Orderings in CP-SAT: position-indexed arcs for the repairman, and a circuit with flows for the searches."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

from ortools.sat.python import cp_model

from snowbound.formulations.base import CpSatFormulation, paced, require_small
from snowbound.formulations.orderings.arcs import Flow, FlowRanges, Sites, Step
from snowbound.formulations.whole_numbers import ROUNDED, RoundedObjective, coarse_unit
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk
from snowbound.problems.numbers import common_unit

_FLOW_STEPS = 2**22


class PositionCpSat(CpSatFormulation):
    """step[k, u, v] is true if the k-th step goes from u to v.

    Each site is entered once, and the site that one step enters, the next leaves. rank[v] is v's place
    in the order, and arc[u, v] is 1 if v follows u. These three are attributes of this object.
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
        name, last, home = sites.names, sites.size - 1, sites.problem.return_to_start
        units = sites.distances.units.tolist()
        model = self.model = cp_model.CpModel()
        self._steps = {
            (k, u, v): model.new_bool_var(f"step({k},{name[u]},{name[v]})")
            for k, u, v in paced(steps, sites.check)
        }
        into, out_of, along, arrivals = (
            defaultdict(list),
            defaultdict(list),
            defaultdict(list),
            defaultdict(list),
        )
        for (k, u, v), step in self._steps.items():
            into[k, v].append(step)
            out_of[k - 1, u].append(step)
            along[name[u], name[v]].append(step)
            arrivals[v].append((k, step))
        for v in range(1, last + 1):
            model.add_exactly_one(step for _, step in arrivals[v]).with_name(f"once({name[v]})")
        if last:
            model.add_exactly_one(out_of[0, 0]).with_name("leave(0)")
        for k, v in paced(sorted(into.keys() | out_of.keys()), sites.check):
            if 0 < k < last:
                model.add(sum(into[k, v]) == sum(out_of[k, v])).with_name(f"leave({k},{name[v]})")
        costs = [
            (last - k + 1 + home) * units[u][v] + (units[v][0] if home and k == last else 0)
            for k, u, v in steps
        ]
        coarse = coarse_unit(sum(costs))
        self.unit, self.relaxation = sites.problem.network.unit * coarse, ROUNDED if coarse > 1 else None
        model.minimize(
            cp_model.LinearExpr.weighted_sum(list(self._steps.values()), [c // coarse for c in costs])
        )
        self.step = {(k, name[u], name[v]): step for (k, u, v), step in self._steps.items()}
        self.arc = {ends: sum(uses) for ends, uses in along.items()}
        self.rank = {name[v]: sum(k * step for k, step in arrivals[v]) for v in range(last + 1)}

    def _order(self, value: Callable[[Any], int]) -> list[int]:
        return self.sites.path((u, v) for (_, u, v), step in self._steps.items() if value(step))

    def solution(self, value: Callable[[Any], int]) -> Walk | None:
        return self.sites.walk(self._order(value))

    def literal_solution(self, value: Callable[[Any], int]) -> Itinerary:
        return self.sites.itinerary(self._order(value))

    def start_from(self, solution: Walk) -> None:
        order = self.sites.order(solution)
        taken = {(k, order[k - 1], order[k]) for k in range(1, len(order))}
        self.model.clear_hints()
        for index, step in self._steps.items() if taken <= self._steps.keys() else ():
            self.model.add_hint(step, index in taken)


class FlowCpSat(CpSatFormulation):
    """A circuit through the sites that are visited, with `FlowMip`'s flows in whole numbers.

    Flows and costs are rounded down, so the bound is valid; an order that is valued too low is then
    given its true cost by a cut. arc[u, v], visit[v] and rank[v] are attributes of this object.
    """

    tuning: ClassVar[Mapping[str, Any]] = {
        "linearization_level": 2,
        "add_lp_constraints_lazily": False,
        "num_workers": 1,
    }

    def __init__(self, sites: Sites, ranges: FlowRanges | None = None) -> None:
        self.problem, self.sites = sites.problem, sites
        self._ranges = dict.fromkeys(sites.all_arcs(), (0.0, 1.0)) if ranges is None else ranges
        flows, name, size = sites.flows(), sites.names, sites.size
        require_small(len(self._ranges) * (len(flows) + 3), "search")
        model = self.model = cp_model.CpModel()
        arc = self._arcs = {(u, v): model.new_bool_var(f"arc({name[u]},{name[v]})") for u, v in self._ranges}
        visit = [model.new_bool_var(f"visit({v})") for v in name]
        self._last = [model.new_bool_var(f"last({v})") for v in name]
        rank = [model.new_int_var(0, size if v else 0, f"rank({name[v]})") for v in range(size)]
        model.add_circuit(
            [(u, v, used) for (u, v), used in arc.items()]
            + [(v, 0, self._last[v]) for v in range(size)]
            + [(v, v, ~visit[v]) for v in range(1, size)]
        ).with_name("order")
        for v, required in enumerate(sites.required()):
            model.add(visit[v] == 1) if required else model.add(rank[v] == size).only_enforce_if(~visit[v])
        for (u, v), used in arc.items():
            model.add(rank[v] == rank[u] + 1).only_enforce_if(used)
        self.arc = {(name[u], name[v]): used for (u, v), used in arc.items()}
        self.visit, self.rank = dict(zip(name, visit, strict=True)), dict(zip(name, rank, strict=True))

        unit, units = sites.problem.network.unit, sites.distances.units.tolist()
        charged = self._add_charging() if sites.may_outlast_search else arc
        surcharge = sites.problem.weight.surcharge
        terms = [(surcharge * unit * units[u][v], used, 1) for (u, v), used in charged.items()]
        for j, flow in enumerate(flows):
            steps, amounts = self._add_flow(j, flow, visit)
            terms += [(flow.mass * unit * units[u][v] / steps, var, steps) for (u, v), var in amounts.items()]
            for ends, amount in amounts.items() if sites.may_outlast_search else ():
                model.add(amount <= steps * charged[ends])
        self._objective = RoundedObjective(model, terms, sites.problem.value_step, sites.magnitude())
        self.unit = self._objective.unit
        if self._objective.rounded:
            self.relaxation = ROUNDED

    def _add_charging(self) -> dict[tuple[int, int], Any]:
        """For each arc, whether it is walked before the search is over."""
        model, name, required = self.model, self.sites.names, self.sites.required()
        charged, into, out_of = {}, defaultdict(list), defaultdict(list)
        for (u, v), used in self._arcs.items():
            charged[u, v] = used if required[v] else model.new_bool_var(f"charged({name[u]},{name[v]})")
            model.add_implication(charged[u, v], used)
            into[v].append(charged[u, v])
            out_of[u].append(charged[u, v])
        for v in range(1, self.sites.size):
            model.add(sum(into[v]) >= sum(out_of[v]))
        return charged

    def _add_flow(self, j: int, flow: Flow, visit: list[Any]) -> tuple[int, dict[tuple[int, int], Any]]:
        """One flow, counted in the returned number of steps to the whole."""
        model, name = self.model, self.sites.names
        exact = all(keep in (0, 1) for keep in flow.keep)
        steps = min(
            common_unit([Fraction(1), *flow.drop[1:]]).denominator if exact else _FLOW_STEPS, _FLOW_STEPS
        )
        if steps == _FLOW_STEPS:
            self.relaxation = ROUNDED
        amounts, into, out_of = {}, defaultdict(list), defaultdict(list)
        for (u, v), known in paced(self._ranges.items(), self.sites.check):
            least, most = flow.range(u, v, known)
            amount = amounts[u, v] = model.new_int_var(0, steps, f"flow({j},{name[u]},{name[v]})")
            model.add(amount <= min(steps, math.ceil(most * steps)) * self._arcs[u, v])
            if floor := math.floor(steps * least):
                model.add(amount >= floor * self._arcs[u, v])
            into[v].append(amount)
            out_of[u].append(amount)
        model.add(sum(out_of[0]) == steps)
        for v in range(1, self.sites.size):
            keep = flow.keep[v]
            if keep.denominator > _FLOW_STEPS:
                keep = Fraction(math.floor(keep * _FLOW_STEPS), _FLOW_STEPS)
            lost = keep.denominator * math.ceil(flow.drop[v] * steps) + keep.denominator - 1
            passed_on = keep.denominator * sum(out_of[v]) + lost * visit[v] >= keep.numerator * sum(into[v])
            model.add(passed_on).with_name(f"search({j},{name[v]})")
        return steps, amounts

    def _order(self, value: Callable[[Any], int]) -> list[int]:
        return self.sites.path(ends for ends, used in self._arcs.items() if value(used))

    def solution(self, value: Callable[[Any], int]) -> Walk | None:
        return self.sites.walk(self._order(value))

    def literal_solution(self, value: Callable[[Any], int]) -> Itinerary:
        return self.sites.itinerary(self._order(value))

    def separate(self, value: Callable[[Any], int]) -> int:
        problem, order = self.sites.problem, self._order(value)
        weights = problem.weight.along(problem.sites[site] for site in order)
        if weights[-1]:  # a flow was rounded away, and the path stopped short
            self.model.add_bool_or([~self._last[order[-1]], *(~self._arcs[ends] for ends in pairwise(order))])
            return 1
        steps = list(pairwise(order[: weights.index(0) + 1]))
        units = self.sites.distances.units
        cost = sum(weight * int(units[ends]) for weight, ends in zip(weights, steps, strict=False))
        return self._objective.correct(value, [self._arcs[ends] for ends in steps], cost * problem.value_step)

    def start_from(self, solution: Walk) -> None:
        taken = set(pairwise(self.sites.order(solution)))
        self.model.clear_hints()
        for ends, used in self._arcs.items() if taken <= self._arcs.keys() else ():
            self.model.add_hint(used, ends in taken)
