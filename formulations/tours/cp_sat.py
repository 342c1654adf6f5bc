"""Tours in CP-SAT: a circuit whose stops are optional."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

from ortools.sat.python import cp_model

from snowbound.formulations.base import CpSatFormulation, paced
from snowbound.formulations.tours.layout import Layout, Pair
from snowbound.formulations.whole_numbers import ROUNDED, RoundedObjective, add_at_most
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk
from snowbound.problems.numbers import common_unit

_LOSS_STEPS = 2**30
Terms = list[tuple[Fraction, Any, int]]
"""A sum, as (coefficient, variable, its greatest value)."""


class TourCpSat(CpSatFormulation):
    """arc[u, v] is true if v follows u, and visit[v] if v is a stop; both are attributes of this object.

        tour   the arcs form one circuit through the stops, which eliminates subtours
        home   a stop anywhere makes the start a stop
        limit  the quota, or the budget
        cost   minimise length + missed, or length under a quota, or missed under a budget

    The objective and the limit are `TourMip`'s, rounded so that no tour is lost or overpriced. A tour
    that rounding lets through is cut off, and one that it undervalues is given its true cost. A
    forbidden step has no arc, nor has a site that no tour can reach and leave. A required site's `visit` is
    true.
    """

    tuning: ClassVar[Mapping[str, Any]] = {"linearization_level": 2, "num_workers": 1}

    def __init__(self, layout: Layout, pairs: Sequence[Pair] | None = None) -> None:
        self.problem, self.layout = layout.problem, layout
        self.model = cp_model.CpModel()
        self._declare_variables(layout.all_pairs() if pairs is None else pairs)
        self._loss: Any = None

        self._add_tour()
        self._add_home()
        self._add_required()
        length, missed = self._length(), self._missed()
        exact = self._add_limit(length, missed)
        self._objective = self._cost(length, missed)

        self.unit = self._objective.unit
        if self._loss is not None:
            self.relaxation = "its set function enters only through cuts that are added while solving"
        elif self._objective.rounded or layout.prizes.logarithmic or not exact:
            self.relaxation = ROUNDED

    def _declare_variables(self, pairs: Sequence[Pair]) -> None:
        model, name, barred = self.model, self.layout.names, self.layout.barred()
        self._arcs = {
            (u, v): model.new_bool_var(f"arc({name[u]},{name[v]})")
            for pair in paced(pairs, self.layout.check)
            for u, v in (pair, pair[::-1])
            if not barred[u, v]
        }
        self._visits = [model.new_bool_var(f"visit({v})") for v in name]
        self.arc = {(name[u], name[v]): used for (u, v), used in self._arcs.items()}
        self.visit = dict(zip(name, self._visits, strict=True))

    def _add_tour(self) -> None:
        arcs = [(u, v, used) for (u, v), used in self._arcs.items()]
        skips = [(v, v, ~stop) for v, stop in enumerate(self._visits)]
        self.model.add_circuit(arcs + skips).with_name("tour")

    def _add_home(self) -> None:
        for stop in self._visits[1:]:
            self.model.add_implication(stop, self._visits[0])

    def _add_required(self) -> None:
        for site in self.layout.required:
            self.model.add(self._visits[site] == 1).with_name(f"require({self.layout.names[site]})")

    def _add_limit(self, length: Terms, missed: Terms) -> bool:
        """Returns whether it needed no rounding."""
        problem, prizes = self.layout.problem, self.layout.prizes
        if problem.max_length is not None:
            return add_at_most(self.model, length, problem.max_length)
        if problem.max_loss is None:
            return True
        allowed = problem.max_loss if prizes.amounts is None else sum(prizes.amounts) - prizes.need
        return add_at_most(self.model, missed, allowed)

    def _cost(self, length: Terms, missed: Terms) -> RoundedObjective:
        problem = self.layout.problem
        terms = {"penalty": length + missed, "quota": length, "budget": missed}[problem.form]
        step = problem.value_step or Fraction(1, 10**400)
        return RoundedObjective(self.model, terms, step, self.layout.magnitude())

    def _length(self) -> Terms:
        unit, units = self.problem.network.unit, self.layout.distances.units.tolist()
        return [(unit * units[u][v], used, 1) for (u, v), used in self._arcs.items()]

    def _missed(self) -> Terms:
        model, prizes, sites = self.model, self.layout.prizes, self.layout.problem.sites
        if prizes.amounts is not None:
            return [(amount, ~stop, 1) for amount, stop in zip(prizes.amounts, self._visits, strict=True)]
        if prizes.groups is not None:
            terms = []
            for index, (members, weight) in enumerate(zip(*prizes.groups, strict=True)):
                touched = model.new_bool_var(f"touched({index})")
                for site in members.nonzero()[0]:
                    model.add_implication(~self._visits[site], touched)
                terms.append((weight, touched, 1))
            return terms
        self._loss = model.new_int_var(0, _LOSS_STEPS, "loss")
        self._loss_step = common_unit([self.layout.problem.loss(())]) / _LOSS_STEPS
        self._add_greedy_cut(list(range(1, len(sites))))
        return [(self._loss_step, self._loss, _LOSS_STEPS)]

    def _add_greedy_cut(self, order: list[int]) -> None:
        problem = self.layout.problem
        gains = problem.function.marginals([problem.sites[site] for site in order])
        whole = [math.floor(gain / self._loss_step) for gain in gains]
        self.model.add(
            self._loss >= cp_model.LinearExpr.weighted_sum([~self._visits[site] for site in order], whole)
        )

    def _order(self, value: Callable[[Any], int]) -> list[int]:
        following, order = dict(ends for ends, used in self._arcs.items() if value(used)), [0]
        while following.get(order[-1]):
            order.append(following[order[-1]])
        return order

    def solution(self, value: Callable[[Any], int]) -> Walk | Itinerary:
        return self.layout.tour(self._order(value))

    def literal_solution(self, value: Callable[[Any], int]) -> Itinerary:
        return self.layout.itinerary(self._order(value))

    def separate(self, value: Callable[[Any], int]) -> int:
        problem, order = self.layout.problem, self._order(value)
        missed = [site for site in range(1, self.layout.size) if site not in order]
        length = problem.length(self.layout.walk(order))
        cost = problem.objective(length, problem.loss(problem.sites[site] for site in order))
        taken = [self._arcs[ends] for ends in pairwise([*order, 0])] if order[1:] else [~self._visits[0]]
        if self._loss is not None:
            self._add_greedy_cut(missed + order[1:])
        if cost is None:
            quota = problem.form == "quota"
            self.model.add_bool_or(
                [self._visits[site] for site in missed] if quota else [~used for used in taken]
            )
            return 1
        if problem.form != "budget":
            return self._objective.correct(value, taken, cost)
        amounts = self.layout.prizes.amounts
        cost = cost if amounts is None else sum((amounts[site] for site in missed), Fraction(0))
        return self._objective.correct(value, [~self._visits[site] for site in missed], cost)

    def bound(self, objective: int) -> Fraction:
        prizes = self.layout.prizes
        if self.layout.problem.form == "budget" and prizes.logarithmic:
            return Fraction(prizes.loss_at(float(objective * self.unit)) * (1 - 1e-11))
        return objective * self.unit

    def start_from(self, solution: Walk | Itinerary) -> None:
        order = self.layout.order(solution)
        taken = set(pairwise([*order, 0])) - {(0, 0)}
        self.model.clear_hints()
        for ends, used in self._arcs.items() if taken <= self._arcs.keys() else ():
            self.model.add_hint(used, ends in taken)
