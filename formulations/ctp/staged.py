"""The staged model for scenarios, of polynomial size. Each scenario k walks one path in each stage t.

    minimise    Σ weight(k) · length(a) · walk[k, t, a]                                cost
    subject to  walk[k, t] out of v, less into v = at[k, t, v] − at[k, t + 1, v]       path[k, t, v]
                apart[k, l, t] ≤ apart[k, l, t − 1] + Σ at[k, t, v] where v tells      learn[k, l, t]
                walk[k, t, a] − walk[l, t, a] ≤ apart[k, l, t], both ways round        together[k, l, t, a]
                Σ length(a) · walk[k, t, a] ≤ cap                                      cap[k]

`together` is non-anticipativity: two scenarios walk alike until `learn` lets them be told apart.
A scenario walks only arcs that are open in it, and its first stage begins at the start. One with a route
ends at the goal. One without must end apart from all that have one; its weight is 0 if failure is free.
With `give_up`, any scenario may end anywhere, and pays that much unless it ends at the goal.
`walk_length[k]`, `probability[k]`, `has_route[k]` and `blocked[k]` are built when first used.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import combinations, product
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.base import PyomoFormulation, key
from snowbound.formulations.ctp.weathers import traveler_model
from snowbound.formulations.snapshots import Snapshot, pyomo_snapshot
from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import Belief, ScenarioWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import first_of
from snowbound.problems.traveler.policy import Builder, Policy
from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.states import StateSpace


class _NoPathError(Exception):
    pass


def _scenarios(problem: CanadianTraveler) -> ScenarioWeather:
    return problem.weather.require(ScenarioWeather, "the staged model", "use decision-tree")


def require_fit(problem: CanadianTraveler, most_rows: int) -> None:
    count, network = _scenarios(problem).count, problem.network
    if (rows := count**2 * (2 * (count - 1) * len(network.ends) + len(network))) > most_rows:
        raise NotApplicable(f"it would have about {rows:,} rows, over {most_rows:,}; use decision-tree")


class Staged(PyomoFormulation):
    """An arc is (edge id, the vertex that it leaves). `cap` is in the network's unit."""

    method = "staged"
    _rules: Snapshot | None = None

    def __init__(
        self, problem: CanadianTraveler, cap: int | None, check: Callable[[], None] = lambda: None
    ) -> None:
        weather, network = _scenarios(problem), problem.network
        self.problem, self._weather, self._cap, self.restricted = problem, weather, cap, cap is not None
        self._space, self._check = StateSpace(problem), check
        self._names = names = [key(vertex) for vertex in network.vertices]
        self._arcs = {
            (network.edge_ids[edge], names[tail]): (edge, tail, head)
            for tail, around in enumerate(problem.roads.around)
            for edge, head, _ in around
            if tail != problem.destination
        }
        self._open = {
            k: [arc for arc, (edge, _, _) in self._arcs.items() if not weather.blocked_in[k] >> edge & 1]
            for k in weather.labels
        }
        self.model = model = traveler_model("staged", problem, self._walk_lengths, self._gives_up)
        self._declare_variables()
        self._fix_ends()

        model.cost = pyo.Objective(expr=self._cost())
        self._add_path()
        self._add_learn()
        self._add_non_anticipativity()
        if cap is not None:
            self._add_cap(cap)

    def _cost(self) -> Any:
        problem, chances = self._space.problem, self._weather.chances
        paying = [
            k for k in self.model.scenarios if problem.on_failure != "free" or problem.routable >> k & 1
        ]
        walked = sum(self._length(k, chances[k] * problem.network.unit, self.model) for k in paying)
        if problem.give_up is None:
            return walked
        ended = zip(paying, self._gives_up(self.model), strict=True)
        return walked + sum(float(chances[k] * problem.give_up) * short for k, short in ended)

    def _gives_up(self, model: Any) -> list[Any]:
        """A sum over the other vertices: 1 less the goal's would lose the digits of a small cost."""
        others = [name for v, name in enumerate(self._names) if v != self._space.problem.destination]
        return [sum(model.at[k, model.stops.last(), v] for v in others) for k in model.scenarios]

    def _add_path(self) -> None:
        model, names = self.model, self._names
        model.path = pyo.Constraint(model.scenarios, model.stages, model.vertices)
        for k, t in product(model.scenarios, model.stages):
            self._check()
            balance = [model.at[k, t + 1, v] - model.at[k, t, v] for v in names]
            for arc in self._open[k]:
                _, tail, head = self._arcs[arc]
                balance[tail] += model.walk[k, t, arc]
                balance[head] -= model.walk[k, t, arc]
            for v, net in zip(names, balance, strict=True):
                model.path[k, t, v] = net == 0

    def _add_learn(self) -> None:
        model = self.model
        model.learn = pyo.Constraint(model.pairs, model.stops)
        for k, other in model.pairs:
            self._check()
            telling = self._telling(k, other)
            for t in model.stops:
                before = model.apart[k, other, t - 1] if t > 1 else 0
                told = sum(model.at[k, t, v] for v in telling)
                model.learn[k, other, t] = model.apart[k, other, t] <= before + told

    def _add_non_anticipativity(self) -> None:
        model, walk = self.model, self.model.walk
        model.together = pyo.Constraint(pyo.Any)
        for pair, t in product(model.pairs, model.stages):
            self._check()
            apart = model.apart[pair, t]
            for k, other in (pair, pair[::-1]):
                open_to_other = set(self._open[other])
                for arc in self._open[k]:
                    same = walk[other, t, *arc] if arc in open_to_other else 0
                    model.together[k, other, t, *arc] = walk[k, t, *arc] - same <= apart

    def _add_cap(self, cap: int) -> None:
        model, share_of_cap = self.model, Fraction(2, 2 * cap or 1)
        model.cap, model.over_cap = pyo.Constraint(model.scenarios), pyo.ConstraintList()
        for k in model.scenarios:
            if not isinstance(walked := self._length(k, share_of_cap, model), int):  # else it has no variable
                model.cap[k] = walked <= 1

    def _walk_lengths(self, model: Any) -> list[Any]:
        """`cost` has no use for idle walking. Another objective or a row might, so `walk_rules` bars it."""
        model.walk_rules = rules = pyo.Block(concrete=True)
        self._forbid_loops(model, rules)
        self._give_up_at_once(model, rules)
        if model is self.model:
            parts = rules.component_data_objects
            self._rules = pyomo_snapshot([row.expr for row in parts(pyo.Constraint)], parts(pyo.Var))
        return [self._length(k, self.problem.network.unit, model) for k in model.scenarios]

    def _late_parts(self) -> Snapshot | None:
        return self._rules

    def _forbid_loops(self, model: Any, rules: Any) -> None:
        """Miller–Tucker–Zemlin: a vertex's place rises along each arc that a stage walks."""
        names, size = self._names, len(self._names)
        rules.place = pyo.Var(model.scenarios, model.stages, model.vertices, bounds=(0, size - 1))
        rules.no_loop = pyo.Constraint(pyo.Any)
        for k, t, *arc in model.walk:
            _, tail, head = self._arcs[arc[0], arc[1]]
            rise = rules.place[k, t, names[head]] - rules.place[k, t, names[tail]]
            rules.no_loop[k, t, *arc] = rise - size * model.walk[k, t, *arc] >= 1 - size

    def _give_up_at_once(self, model: Any, rules: Any) -> None:
        """A scenario with no route walks only while it looks like one that has a route."""
        routable = [k for k in model.scenarios if self._space.problem.routable >> k & 1]
        rules.notice, rules.remember, rules.give_up = (pyo.Constraint(pyo.Any) for _ in range(3))
        for k, t in product((k for k in model.scenarios if k not in routable), model.stages):
            pairs = [(min(k, other), max(k, other)) for other in routable]
            for pair in pairs:
                told = sum(model.at[k, t, v] for v in self._telling(*pair))
                rules.notice[*pair, t] = model.apart[*pair, t] - told >= 0
                rules.remember[*pair, t] = model.apart[*pair, t + 1] - model.apart[*pair, t] >= 0
            apart = sum(model.apart[*pair, t] for pair in pairs)
            for arc in self._open[k]:
                rules.give_up[k, t, *arc] = model.walk[k, t, *arc] + apart <= len(pairs)

    def _declare_variables(self) -> None:
        model, count = self.model, self._weather.count
        model.scenarios = pyo.Set(initialize=self._weather.labels)
        model.stages = pyo.RangeSet(1, count)
        model.stops = pyo.RangeSet(1, count + 1)
        model.vertices = pyo.Set(initialize=self._names)
        model.pairs = pyo.Set(dimen=2, initialize=list(combinations(model.scenarios, 2)))
        steps = [(k, t, *arc) for k in model.scenarios for t in model.stages for arc in self._open[k]]
        model.walk = pyo.Var(steps, domain=pyo.Binary)
        model.at = pyo.Var(model.scenarios, model.stops, model.vertices, domain=pyo.Binary)
        model.apart = pyo.Var(model.pairs, model.stops, bounds=(0, 1))

    def _fix_ends(self) -> None:
        """Where each scenario begins and must end, as bounds on the variables."""
        model, names, problem, last = self.model, self._names, self._space.problem, self.model.stops.last()
        for k in model.scenarios:
            for v, name in enumerate(names):
                model.at[k, 1, name].bounds = (int(v == problem.origin),) * 2
        if problem.give_up is not None:
            return
        for k in model.scenarios:
            if problem.routable >> k & 1:
                model.at[k, last, names[problem.destination]].lower = 1
        for k, other in model.pairs:
            if (problem.routable >> k ^ problem.routable >> other) & 1:
                model.apart[k, other, last].lower = 1

    def _units(self, arc: Any) -> int:
        edge, tail, _ = self._arcs[arc]
        return self._space.roads.length(edge, tail)

    def _length(self, k: int, factor: Fraction, model: Any) -> Any:
        lengths = {arc: float(factor * self._units(arc)) for arc in self._open[k]}
        return sum(c * model.walk[k, t, arc] for arc, c in lengths.items() if c for t in model.stages)

    def _telling(self, k: int, other: int) -> list[Any]:
        """The vertices that show an edge on which two scenarios differ."""
        differing = self._weather.blocked_in[k] ^ self._weather.blocked_in[other]
        return [
            v for v, seen in zip(self._names, self._space.roads.touching, strict=True) if seen & differing
        ]

    def _used(self, k: int, t: int) -> list[Any]:
        return [arc for arc in self._open[k] if (self.model.walk[k, t, arc].value or 0) > 0.5]

    def solution(self) -> Policy | None:
        model, space, problem = self.model, self._space, self._space.problem
        build = Builder(problem.network.edge_ids)

        def stage(t: int, at: int, before: Belief) -> Recursive[Policy]:
            def leave(belief: Belief) -> Recursive[Policy]:
                if at == problem.destination or not problem.may_have_route(belief):
                    return build.stop
                if t > len(model.stages):
                    if problem.give_up is None:
                        raise _NoPathError
                    return build.stop
                k = first_of(belief.scenarios)
                end = max(
                    range(len(self._names)), key=lambda v: model.at[k, t + 1, self._names[v]].value or 0
                )
                used = sum({1 << self._arcs[arc][0] for arc in self._used(k, t)})
                distance, last = problem.roads.spread(at, ~used)
                if end not in distance:
                    raise _NoPathError
                return build.go(problem.roads.trace(last, end), (yield stage(t + 1, end, belief)))

            return space.branch(at, before, build, leave)

        try:
            return None if self._too_long() else unwind(stage(1, problem.origin, self._weather.prior))
        except _NoPathError:
            return None

    def _too_long(self) -> list[Any]:
        """The variables of a walk that exceeds the cap, as it may within a solver's tolerance."""
        model = self.model
        for k in model.scenarios:
            used = [(t, arc) for t in model.stages for arc in self._used(k, t)]
            if self._cap is not None and sum(self._units(arc) for _, arc in used) > self._cap:
                return [model.walk[k, t, arc] for t, arc in used]
        return []

    def separate(self) -> int:
        walked = self._too_long()
        if not walked or sum(1 - var.value for var in walked) > 1 - 1e-4:  # an LP's point may meet the cut
            return 0
        self.model.over_cap.add(sum(walked) <= len(walked) - 1)
        return 1

    def magnitude(self) -> float | None:
        return float(self._space.value(self._space.lower))
