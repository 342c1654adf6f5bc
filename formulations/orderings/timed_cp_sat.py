"""What an ordering's CP-SAT models share: the length walked to each stop, and the instance's constraints."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

from ortools.sat.python import cp_model

from snowbound.formulations.base import ByVertex, CpSatFormulation
from snowbound.formulations.orderings.arcs import Meaning, Name, OrderingModel
from snowbound.formulations.snapshots import Snapshot, cp_sat_snapshot
from snowbound.formulations.whole_numbers import ROUNDED
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk

_LATEST = 2**40


class TimedCpSat(CpSatFormulation, OrderingModel):
    arc: Mapping[tuple[Name, Name], Any]
    rank: Mapping[Name, Any]
    _timing_as_built: Snapshot | None = None

    @cached_property
    def length_unit(self) -> Fraction:
        """The length that 1 stands for in `arrival`. It is 1 if the lengths are whole numbers."""
        exact = self.problem.network.unit
        unit = Fraction(1, exact.denominator)
        horizon = self.sites.horizon() * exact
        return unit if horizon <= _LATEST * unit else Fraction(10) ** math.ceil(math.log10(horizon / _LATEST))

    @cached_property
    def arrival(self) -> Mapping[Any, cp_model.IntVar]:
        """The length walked to each stop, in `length_unit`s. It is built when first used."""
        model, names, scale = self.model, self.sites.names, self.problem.network.unit / self.length_unit
        before = len(model.proto.constraints), len(model.proto.variables)
        place, horizon = {v: site for site, v in enumerate(names)}, math.ceil(self.sites.horizon() * scale)
        arrival = {v: model.new_int_var(0, horizon if place[v] else 0, f"arrival({v})") for v in names}
        for (u, v), taken in self.arc.items():
            if not isinstance(taken, cp_model.IntVar):
                steps, taken = taken, model.new_bool_var(f"taken({u},{v})")
                model.add(taken == steps).with_name(f"take({u},{v})")
            length = math.floor(int(self.sites.distances.units[place[u], place[v]]) * scale)
            model.add(arrival[v] == arrival[u] + length).only_enforce_if(taken).with_name(f"arrive({u},{v})")
        for v, visit in self._optional().items():
            model.add(arrival[v] == horizon).only_enforce_if(~visit).with_name(f"never({v})")
        self._timing_as_built = cp_sat_snapshot(model.proto, *before)
        return ByVertex(arrival)

    def _optional(self) -> Mapping[Name, cp_model.IntVar]:
        """The sites that may be left out, and whether each is visited."""
        return {}

    def _late_parts(self) -> Snapshot | None:
        return self._timing_as_built

    def _meanings(self) -> dict[int, Meaning]:
        arrivals, factor = self.arrival.values() if self._late_parts() else (), float(1 / self.length_unit)
        return {var.index: Meaning("arrival", (v,), factor) for v, var in enumerate(arrivals)}

    def _add_constraints(self) -> None:
        if not self.problem.constraints:
            return
        model, rules, name = self.model, self.sites.problem.rules, self.sites.names
        for before, after in rules.precedences:
            self._precede(before, after)
        for u, v in sorted(rules.forbidden):
            if (step := self._step_between(u, v)) is not None:
                model.add(step == 0).with_name(f"forbid({name[u]},{name[v]})")
        for v, length in rules.deadlines.items():
            latest = min(math.floor(length / self.length_unit), 2 * _LATEST)
            model.add(self.arrival[name[v]] <= latest).with_name(f"deadline({name[v]})")
            if self.problem.network.unit % self.length_unit:
                self.relaxation = ROUNDED

    def _precede(self, before: int, after: int) -> None:
        first, second = self.sites.names[before], self.sites.names[after]
        self.model.add(self.rank[first] < self.rank[second]).with_name(f"precedence({first},{second})")

    def _step_between(self, u: int, v: int) -> Any:
        """What is 1 if v follows u, or None if it never does."""
        return self.arc.get((self.sites.names[u], self.sites.names[v]))

    @abstractmethod
    def _order(self, value: Callable[[Any], int]) -> list[int]: ...

    def separate(self, value: Callable[[Any], int]) -> int:
        """Cut off an order that meets a deadline only because lengths were rounded down."""
        late = self.sites.overdue(self._order(value)) if self.problem.constraints else []
        if late:
            self.model.add(sum(self.arc[ends] for ends in late) < len(late))
        return int(bool(late))

    def solution(self, value: Callable[[Any], int]) -> Walk | Itinerary | None:
        return self.sites.walk(self._order(value))

    def literal_solution(self, value: Callable[[Any], int]) -> Itinerary:
        return self.sites.itinerary(self._order(value))
