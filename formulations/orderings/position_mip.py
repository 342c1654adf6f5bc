"""The repairman as a MIP on position-indexed arcs (Picard and Queyranne, 1978)."""

from collections.abc import Iterable, Sequence
from operator import mul
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.base import paced, rows
from snowbound.formulations.orderings.arcs import Meaning, Name, Sites, Step, grouped
from snowbound.formulations.orderings.timed_mip import TimedMip
from snowbound.problems.network import Walk


class PositionMip(TimedMip):
    """step[k, u, v] is 1 if the k-th step goes from u to v, and at[k, v] if it ends at v.

        cost             minimise Σ waiting(k) · d(u, v) · step[k, u, v], with the way home on the last step
        once[v]          Σₖ at[k, v] = 1
        enter[k, v]      Σᵤ step[k, u, v] = at[k, v]
        leave[k, u]      Σᵥ step[k + 1, u, v] = at[k, u], where at[0, start] = 1
        onward[k, u, v]  step[k, u, v] + step[k + 1, v, u] ≤ at[k, v]

    `enter` and `leave` are flow conservation in the layered graph, which leaves no subtour to eliminate.
    `onward` holds 2-cycle cuts, which are added where they are violated.
    rank[v] is v's place in the order, and arc[u, v] is 1 if v follows u.
    arrival[v] is the length walked to v. Built-in constraints are `precedence`, `deadline` and `forbid`.
    """

    def __init__(self, sites: Sites, steps: Sequence[Step] | None = None) -> None:
        super().__init__(sites, "repairman")
        steps = sites.all_steps() if steps is None else steps
        name, last, check = sites.names, sites.size - 1, sites.check
        start, customers = name[0], name[1:]
        costs = sites.step_costs(steps, sites.distances.floats.tolist())
        places = sorted({place for k, u, v in steps for place in ((k - 1, u), (k, v))} - {(0, 0)})

        model = self.model
        model.step = pyo.Var([(k, name[u], name[v]) for k, u, v in steps], domain=pyo.Binary)
        model.at = pyo.Var([(k, name[v]) for k, v in places], bounds=(0, 1))
        step, at = dict(model.step.items()), dict(model.at.items())
        self.steps = self._choices = dict(zip(steps, step.values(), strict=True))
        self._at = dict(zip(places, at.values(), strict=True))
        into = grouped(((k, v), var) for (k, _, v), var in paced(step.items(), check))
        out_of = grouped(((k - 1, u), var) for (k, u, _), var in paced(step.items(), check))
        along = grouped(((u, v), var) for (_, u, v), var in paced(step.items(), check))
        positions = grouped((v, k) for k, v in at)
        departures = [(k, u) for k, u in [(0, start), *at] if k < last]

        def once(v: Name) -> object:
            return sum(at[k, v] for k in positions[v]) == 1

        def enter(k: int, v: Name) -> object:
            return pyo.quicksum(into[k, v]) == at[k, v]

        def leave(k: int, u: Name) -> object:
            return pyo.quicksum(out_of[k, u]) == (at[k, u] if k else 1)

        model.cost = pyo.Objective(expr=pyo.quicksum(map(mul, costs, paced(step.values(), check))))
        model.once = rows(once, customers, check)
        model.enter = rows(enter, at, check)
        model.leave = rows(leave, departures, check)
        model.onward = pyo.Constraint(pyo.Any)
        model.rank = pyo.Expression(name, rule=lambda _, v: sum(k * at[k, v] for k in positions[v]))
        model.arc = pyo.Expression(list(along), rule=lambda _, u, v: pyo.quicksum(along[u, v]))
        self._add_constraints()

    def _precede(self, before: int, after: int) -> None:
        """`after` is among the first k stops only if `before` is among the first k − 1."""
        if not after:
            super()._precede(before, after)
        at, name = self._at, self.sites.names
        for k in [k for k, v in at if v == after]:
            late = sum(at.get((j, after), 0) for j in range(k + 1))
            early = sum(at.get((j, before), 0) for j in range(k))
            self.model.precedence[name[before], name[after], k] = late <= early

    def _step_between(self, u: int, v: int) -> Any:
        if not v and self.sites.problem.return_to_start:
            return self._at.get((self.sites.size - 1, u))
        return super()._step_between(u, v)

    def _meanings(self) -> dict[int, Meaning]:
        steps = {id(var): Meaning("step", index) for index, var in self.steps.items()}
        return (
            super()._meanings() | steps | {id(var): Meaning("at", index) for index, var in self._at.items()}
        )

    def _strengthen(self, kept: Iterable[Step]) -> None:
        open_steps = dict.fromkeys(kept)
        for k, u, v in open_steps:
            if (k + 1, v, u) in open_steps:
                self._add_onward(k, u, v)

    def _add_onward(self, k: int, u: int, v: int) -> None:
        if (index := (k, self.sites.names[u], self.sites.names[v])) not in self.model.onward:
            self.model.onward[index] = self.steps[k, u, v] + self.steps[k + 1, v, u] <= self._at[k, v]

    def separate(self, everywhere: bool = False) -> int:
        added = 0 if everywhere else super().separate()
        for (k, u, v), step in self.steps.items():
            back = self.steps.get((k + 1, v, u)) if everywhere or step.value else None
            if back is not None and (everywhere or step.value + back.value > self._at[k, v].value + 1e-6):
                self._add_onward(k, u, v)
                added += 1
        return added

    def _order(self) -> list[int]:
        return self.sites.path((u, v) for (_, u, v), step in self.steps.items() if (step.value or 0) > 0.5)

    def start_from(self, solution: Walk) -> bool:
        order = self.sites.order(solution)
        taken = {(k, order[k - 1], order[k]) for k in range(1, len(order))}
        for index, step in self.steps.items():
            if not step.fixed and step.value != (index in taken):
                step.set_value(int(index in taken), skip_validation=True)
        return taken <= self.steps.keys()
