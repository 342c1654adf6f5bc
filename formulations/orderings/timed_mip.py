"""What the two MIPs of an ordering share: the length walked to each stop, and the instance's constraints."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo

from snowbound.formulations.base import ByVertex, PyomoFormulation, rows
from snowbound.formulations.orderings.arcs import Meaning, Name, OrderingModel, Sites, grouped
from snowbound.formulations.snapshots import Snapshot, pyomo_snapshot
from snowbound.problems.errors import NotApplicable
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk

_LARGEST_COEFFICIENT = 1e15


class _Legs(NamedTuple):
    names: list[Name]
    lengths: list[list[float]]
    horizon: float
    scale: float
    """The length that 1 stands for in `timing`, which keeps extreme lengths within a solver's reach."""


class _TimedModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A model that builds `arrival` when it is first asked for, as a flow of length along the arcs."""

    def __getattr__(self, name: str) -> Any:
        if name != "arrival" or "_legs" not in vars(self):
            raise AttributeError(f"the model has no part {name!r}")
        _add_arrival(self, lambda: None)
        return self.arrival


def _add_arrival(model: Any, check: Callable[[], None]) -> None:
    """timing.set_out[u, v] is the length walked before the arc, and ended[v] that to the last stop."""
    names, lengths, horizon, scale = model._legs
    if scale >= _LARGEST_COEFFICIENT:
        raise NotApplicable(
            f"a MIP cannot time walks as long as {horizon:.0e}; use search, or a larger unit of length"
        )
    place, most, others = {name: site for site, name in enumerate(names)}, horizon / scale, names[1:]
    arcs = list(model.arc)
    later = [(u, v) for u, v in arcs if u != names[0]]
    into, out_of = grouped((v, u) for u, v in arcs), grouped(arcs)
    visit = model.visit if model.arc.ctype is pyo.Var else dict.fromkeys(names, 1)

    model.arrival = pyo.Var(names, bounds=lambda _, v: (0, horizon if place[v] else 0))
    timing = model.timing = pyo.Block()
    timing.set_out, timing.ended = pyo.Var(later, bounds=(0, most)), pyo.Var(others, bounds=(0, most))
    set_out, ended, taken, reached = timing.set_out, timing.ended, model.arc, model.arrival
    if model.arc.ctype is not pyo.Var:  # each is a long sum, which is better written out once
        taken = timing.taken = pyo.Var(arcs, bounds=(0, 1))
        timing.take = rows(lambda u, v: taken[u, v] == model.arc[u, v], arcs, check)
    if scale != 1:
        reached = timing.reached = pyo.Var(others, bounds=(0, most))
        timing.rescale = rows(lambda v: model.arrival[v] == scale * reached[v], others, check)

    def arrive(v: Name) -> object:
        before = sum(set_out[u, v] for u in into[v] if place[u])
        step = sum(lengths[place[u]][place[v]] / scale * taken[u, v] for u in into[v])
        return reached[v] == before + step + most * (1 - visit[v])

    def depart(u: Name) -> object:
        return reached[u] == sum(set_out[u, v] for v in out_of[u]) + ended[u]

    def end(u: Name) -> object:
        return ended[u] <= most * (1 - sum(taken[u, v] for v in out_of[u]))

    timing.arrive = rows(arrive, others, check)
    timing.depart = rows(depart, others, check)
    timing.end = rows(end, others, check)
    timing.carry = rows(lambda u, v: set_out[u, v] <= most * taken[u, v], later, check)
    model.arrival._data = ByVertex(model.arrival._data)
    parts = timing.component_data_objects
    model._timing_as_built = pyomo_snapshot(
        (row.expr for row in parts(pyo.Constraint)), [*model.arrival.values(), *parts(pyo.Var)]
    )


class TimedMip(PyomoFormulation, OrderingModel):
    method = "mip"

    def __init__(self, sites: Sites, name: str) -> None:
        self.problem, self.sites, self.model = sites.problem, sites, _TimedModel(name=name)
        horizon = float(sites.horizon() * sites.problem.network.unit)
        scale = 1.0 if 1 <= horizon <= 1e6 else 2.0 ** round(math.log2(horizon) - 10)
        self.model._legs = _Legs(sites.names, sites.distances.floats.tolist(), horizon, scale)

    @property
    def arrival(self) -> Any:
        """`model.arrival`: the length walked to each stop. It is built when first used."""
        return self.model.arrival

    def _late_parts(self) -> Snapshot | None:
        built: Snapshot | None = vars(self.model).get("_timing_as_built")
        return built

    def _meanings(self) -> dict[int, Meaning]:
        arrivals = self.model.arrival.values() if self._late_parts() else ()
        return {id(var): Meaning("arrival", (v,)) for v, var in enumerate(arrivals)}

    def _add_constraints(self) -> None:
        if not self.problem.constraints:
            return
        model, rules, name = self.model, self.sites.problem.rules, self.sites.names
        model.precedence, model.deadline, model.forbid = (pyo.Constraint(pyo.Any) for _ in range(3))
        for before, after in rules.precedences:
            self._precede(before, after)
        for u, v in sorted(rules.forbidden):
            if (step := self._step_between(u, v)) is not None:
                model.forbid[name[u], name[v]] = step <= 0
        if rules.deadlines:
            _add_arrival(model, self.sites.check)
            model.overdue = pyo.ConstraintList()
        _, _, horizon, scale = model._legs
        for v, length in rules.deadlines.items():
            reached = model.arrival if scale == 1 else model.timing.reached
            model.deadline[name[v]] = reached[name[v]] <= float(min(length, horizon)) / scale

    def _precede(self, before: int, after: int) -> None:
        first, second = self.sites.names[before], self.sites.names[after]
        self.model.precedence[first, second] = self.model.rank[first] + 1 <= self.model.rank[second]

    def _step_between(self, u: int, v: int) -> Any:
        """What is 1 if v follows u, or None if it never does."""
        ends = self.sites.names[u], self.sites.names[v]
        if ends not in self.model.arc:
            return None
        return self.model.arc[ends]

    @abstractmethod
    def _order(self) -> list[int]: ...

    def separate(self) -> int:
        """Cut off an order that meets a deadline only within the solver's tolerance."""
        late = self.sites.overdue(self._order()) if self.problem.constraints else []
        taken = sum(self.model.arc[ends] for ends in late)
        if not late or pyo.value(taken) < len(late) - 1e-3:
            return 0
        self.model.overdue.add(taken <= len(late) - 1)
        return 1

    def solution(self) -> Walk | Itinerary | None:
        return self.sites.walk(self._order())

    def literal_solution(self) -> Itinerary:
        return self.sites.itinerary(self._order())

    def magnitude(self) -> float:
        return self.sites.magnitude()
