"""A team's search as a MIP: an integer flow for each searcher, and one variable for each look."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from snowbound.formulations.base import SMALLEST_COEFFICIENT, PyomoFormulation, paced, rows
from snowbound.formulations.team.layout import Arc, Layout
from snowbound.formulations.team.plans import tidy, trail
from snowbound.formulations.tours.separation import Cut, violated_cuts
from snowbound.problems.network import Walk
from snowbound.problems.team import TeamSearch

_SMALLEST_SHARE = 1e-7
"""The cost is a difference, so a value below this share of the whole is lost in rounding."""


class TeamMip(PyomoFormulation):
    """arc[k, u, v] counts searcher k's steps from u to v, and visit[k, v] is 1 if k comes to v.
    look[v, j] is 1 if v gets a j-th look, and finish[k, v] if a searcher with a free end stops at v.

        cost           minimise missed = Σ p(v) − Σ p(v) · q(v) · (1 − q(v))^(j − 1) · look[v, j]
        balance[k, v]  k leaves v as often as it arrives, but for its start and its end
        budget[k]      length[k] ≤ k's max_length, both divided by `budget_scales[k]`
        come[k, v]     visit[k, v] ≤ k's arrivals at v
        pass_[k, v]    k's arrivals at v ≤ the most that it can afford · visit[k, v]
        looks[v]       Σ_j look[v, j] = the starts and arrivals at v, where a look can miss
        in_turn[v, j]  look[v, j] ≤ look[v, j − 1]
        first[v]       look[v, 1] ≤ Σ_k visit[k, v]
        seen[k, v]     look[v, 1] ≥ visit[k, v], where a look cannot miss
        connect        k's steps into S ≥ visit[k, v], for v in S and k's start outside it
        rank[k]        k visits no fewer vertices than the next searcher like it

    `connect` is separated. `complete` adds a flow that does its work in whole numbers: each visit uses up
    a unit of supply[k, u, v] (`deliver`), which moves only along the arcs that k takes (`carry`). Between
    stops, `come` and `first` are equations, which leave `pass_` and `seen` nothing to do.
    """

    method = "mip"
    problem: TeamSearch
    cost_parts = ("missed",)

    def __init__(self, layout: Layout) -> None:
        self.problem, self.layout = layout.problem, layout
        self.relaxation = "it lacks the cuts that tie each searcher's steps to its start"
        self.budget_scales = [float(budget) or 1.0 for _, _, budget in layout.problem.crew]
        self._connected: set[tuple[int, Cut]] = set()
        model = self.model = pyo.ConcreteModel(name="team_search")
        self._declare_variables()
        team, gains = range(len(layout.reaches)), layout.gains
        places = [(k, v) for k in team for v in layout.reaches[k].to_end if self._arcs[k]]
        away = [(k, v) for k, v in places if v != layout.reaches[k].start]
        sure = {v for v in gains if layout.detection[v] == 1}

        model.length = pyo.Expression(team, rule=lambda _, k: self._length(k))
        model.missed = pyo.Expression(expr=self._missed())
        model.cost = pyo.Objective(expr=model.missed)
        model.balance = self._by_place(self._balance, places)
        model.budget = rows(self._budget, team, layout.check)
        model.come = self._by_place(self._come, away)
        model.first = self._by_vertex(self._first, [v for v in gains if v not in layout.first_looks])
        if not layout.between_stops:
            model.pass_ = self._by_place(self._pass, away)
            model.looks = self._by_vertex(self._count_looks, [v for v in gains if v not in sure])
            later = [(layout.names[v], j + 1) for v in gains for j in range(1, len(gains[v]))]
            model.in_turn = rows(lambda v, j: model.look[v, j] <= model.look[v, j - 1], later, layout.check)
            model.seen = self._by_place(self._seen, [(k, v) for k, v in away if v in sure])
        following = dict(layout.ranked_pairs())
        model.rank = rows(lambda k: self._visited(k) >= self._visited(following[k]), following, layout.check)
        model.connect, model.exact_budget = pyo.ConstraintList(), pyo.ConstraintList()

    def _length(self, k: int) -> Any:
        unit, lengths = self.problem.network.unit, self.layout.reaches[k].lengths
        return pyo.quicksum(float(lengths[arc] * unit) * used for arc, used in self._arcs[k].items())

    def _missed(self) -> Any:
        gains = self.layout.gains
        terms = ((gain, look) for v in gains for gain, look in zip(gains[v], self._looks[v], strict=True))
        return float(self.layout.floor) + pyo.quicksum(float(gain) * (1 - look) for gain, look in terms)

    def _balance(self, k: int, v: int) -> Any:
        reach = self.layout.reaches[k]
        stops = self._finishes[k][v] if reach.end is None else int(v == reach.end)
        return pyo.quicksum(self._leaving[k, v]) - self._arrivals(k, v) + stops == int(v == reach.start)

    def _budget(self, k: int) -> Any:
        reach, scale = self.layout.reaches[k], self.budget_scales[k]
        share = float(self.problem.network.unit) / scale
        terms = ((share * reach.lengths[arc], used) for arc, used in self._arcs[k].items())
        spent = pyo.quicksum(part * used for part, used in terms if part >= SMALLEST_COEFFICIENT)
        # Pyomo refuses a row with no variable in it.
        return spent + 0 * self._visits[k][reach.start] <= float(self.problem.crew[k][2]) / scale

    def _come(self, k: int, v: int) -> Any:
        surplus = self._arrivals(k, v) - self._visits[k][v]
        return surplus == 0 if self.layout.between_stops else surplus >= 0

    def _pass(self, k: int, v: int) -> Any:
        return self._arrivals(k, v) - self.layout.reaches[k].most_arrivals[v] * self._visits[k][v] <= 0

    def _count_looks(self, v: int) -> Any:
        arrivals = pyo.quicksum(self._arrivals(k, v) for k in range(len(self._arcs)))
        return pyo.quicksum(self._looks[v]) - arrivals == self.layout.first_looks[v]

    def _first(self, v: int) -> Any:
        surplus = self._looks[v][0] - pyo.quicksum(visits[v] for visits in self._visits if v in visits)
        return surplus == 0 if self.layout.between_stops else surplus <= 0

    def _seen(self, k: int, v: int) -> Any:
        return self._looks[v][0] - self._visits[k][v] >= 0

    def _connect(self, k: int, inside: frozenset[int], v: int) -> Any:
        steps = (used for w in inside for u, used in self._entering[k, w].items() if u not in inside)
        return pyo.quicksum(steps) - self._visits[k][v] >= 0

    def complete(self) -> None:
        """Tie each searcher's steps to its start by a flow."""
        model, layout, name = self.model, self.layout, self.layout.names
        if self.relaxation is None:
            return
        model.supply = pyo.Var(list(model.arc), bounds=lambda _, k, u, v: (0, len(self._visits[k])))
        net: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for k, arcs in enumerate(self._arcs):
            for u, v in paced(arcs, layout.check):
                supply = model.supply[k, name[u], name[v]]
                net[k, v].append(supply)
                net[k, u].append(-supply)
        away = [(k, v) for k, v in net if v != layout.reaches[k].start]
        model.deliver = self._by_place(lambda k, v: pyo.quicksum(net[k, v]) - self._visits[k][v] == 0, away)
        model.carry = rows(
            lambda k, u, v: model.supply[k, u, v] - (len(self._visits[k]) - 1) * model.arc[k, u, v] <= 0,
            model.arc,
            layout.check,
        )
        self.relaxation = None

    # What the rules above are written in.

    def _declare_variables(self) -> None:
        model, layout, name = self.model, self.layout, self.layout.names
        team = list(enumerate(layout.reaches))
        arcs = [(k, name[u], name[v]) for k, reach in team for u, v in reach.lengths]
        places = [(k, name[v]) for k, reach in team for v in reach.to_end]
        beyond = [(k, name[v]) for k, v in layout.out_of_reach()]
        free = {k for k, reach in team if reach.end is None and reach.lengths}
        looks = [(name[v], j + 1) for v, gains in layout.gains.items() for j in range(len(gains))]
        model.arc = pyo.Var(arcs, domain=pyo.NonNegativeIntegers)
        model.visit = pyo.Var(places + beyond, domain=pyo.Binary)
        model.finish = pyo.Var([(k, v) for k, v in places if k in free], domain=pyo.Binary)
        model.look = pyo.Var(looks, domain=pyo.Binary)
        model.fewer = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        for place in beyond:
            model.visit[place].setub(0)
        self._arcs: list[dict[Arc, Any]] = [{} for _ in layout.reaches]
        self._leaving: dict[tuple[int, int], list[Any]] = defaultdict(list)
        self._entering: dict[tuple[int, int], dict[int, Any]] = defaultdict(dict)
        self._visits, self._finishes = list[dict[int, Any]](), list[dict[int, Any]]()
        for k, reach in enumerate(layout.reaches):
            for (u, v), most in paced(reach.most_uses.items(), layout.check):
                used = self._arcs[k][u, v] = self._entering[k, v][u] = model.arc[k, name[u], name[v]]
                used.setub(most)
                self._leaving[k, u].append(used)
            self._visits.append({v: model.visit[k, name[v]] for v in reach.to_end})
            self._finishes.append({v: model.finish[k, name[v]] for v in reach.to_end} if k in free else {})
            self._visits[k][reach.start].setlb(1)
        self._looks = {
            v: [model.look[name[v], j + 1] for j in range(len(gains))]
            for v, gains in paced(layout.gains.items(), layout.check)
        }

    def _arrivals(self, k: int, v: int) -> Any:
        return pyo.quicksum(self._entering[k, v].values())

    def _visited(self, k: int) -> Any:
        return pyo.quicksum(self._visits[k].values())

    def _by_place(self, rule: Any, places: Sequence[tuple[int, int]]) -> Any:
        index = {(k, self.layout.names[v]): v for k, v in places}
        return rows(lambda k, name: rule(k, index[k, name]), index, self.layout.check)

    def _by_vertex(self, rule: Any, vertices: Sequence[int]) -> Any:
        index = {self.layout.names[v]: v for v in vertices}
        return rows(lambda name: rule(index[name]), index, self.layout.check)

    # Separation, and solutions.

    def separate(self) -> int:
        choices = (var.value or 0 for part in (self.model.arc, self.model.visit) for var in part.values())
        if any(abs(value - round(value)) > 1e-5 for value in choices):
            return self._add_cuts()
        # With the flow, whole numbers break no cut. Seeking one might outlast the clock, and lose the plan.
        cuts = self._add_cuts() if self.relaxation else 0
        return cuts or sum(map(self._enforce_budget, range(len(self._arcs))))

    def _add_cuts(self) -> int:
        before = len(self._connected)
        for k, arcs in enumerate(self._arcs):
            # Like searchers would otherwise take turns at the same subtour.
            (group,) = (group for group in self.layout.like_searchers() if k in group)
            for cut in self._violated(k) if arcs else ():
                for other in group:
                    if (other, cut) not in self._connected:
                        self._connected.add((other, cut))
                        self.model.connect.add(self._connect(other, *cut))
        return len(self._connected) - before

    def _violated(self, k: int) -> Iterator[Cut]:
        """Closed by a step from its end to its start, a walk leaves each set as often as it enters."""
        reach, vertices = self.layout.reaches[k], list(self._visits[k])
        place = {v: i for i, v in enumerate(vertices)}
        stops = (
            {v: var.value for v, var in self._finishes[k].items()} if reach.end is None else {reach.end: 1}
        )
        steps = [(u, v, used.value) for (u, v), used in self._arcs[k].items()]
        uses: dict[tuple[int, ...], float] = defaultdict(float)
        for u, v, amount in [*steps, *((v, reach.start, amount) for v, amount in stops.items())]:
            if amount and u != v:
                uses[tuple(sorted((place[u], place[v])))] += amount
        visits = np.array([visit.value or 0.0 for visit in self._visits[k].values()])
        pairs = np.array(list(uses), dtype=np.int64).reshape(-1, 2)
        for inside, v in violated_cuts(pairs, np.minimum(list(uses.values()), 2), visits, self.layout.check):
            yield frozenset(vertices[i] for i in inside), vertices[v]

    def _enforce_budget(self, k: int) -> int:
        """Cut off a walk that met its budget only by the solver's tolerance: some arc must be used less."""
        reach, uses, model = self.layout.reaches[k], self._uses(k), self.model
        if sum(reach.lengths[arc] * count for arc, count in uses.items()) <= reach.budget:
            return 0
        savings = []
        for arc, count in uses.items():
            used, most = self._arcs[k][arc], reach.most_uses[arc]
            if count == most:
                savings.append(most - used)
            else:
                savings.append(fewer := model.fewer[len(model.fewer)])
                model.exact_budget.add(used + (most - count + 1) * fewer <= most)
        model.exact_budget.add(pyo.quicksum(savings) >= 1)
        return 1

    @contextmanager
    def _borrowed(self) -> Iterator[None]:
        try:
            with super()._borrowed():
                yield
        finally:
            self.model.fewer.clear()

    def _uses(self, k: int) -> dict[Arc, int]:
        return {arc: count for arc, used in self._arcs[k].items() if (count := round(used.value or 0))}

    def _routes(self) -> list[list[int]]:
        return [trail(reach.start, self._uses(k)) for k, reach in enumerate(self.layout.reaches)]

    def solution(self) -> tuple[Walk, ...]:
        return tidy(self.layout, self._routes())

    def literal_solution(self) -> tuple[Walk, ...]:
        return self.layout.walks(self._routes())

    def start_from(self, solution: Sequence[Walk]) -> bool:
        routes = self.layout.routes(solution)
        if routes is None:
            return False
        for k, route in enumerate(routes):
            uses, visited = Counter(pairwise(route)), set(route)
            for arc, used in self._arcs[k].items():
                used.set_value(uses[arc])
            for v, visit in self._visits[k].items():
                visit.set_value(int(v in visited))
            for v, finish in self._finishes[k].items():
                finish.set_value(int(v == route[-1]))
        for v, count in self.layout.looks(routes).items():
            for earlier, look in enumerate(self._looks[v]):
                look.set_value(int(earlier < count))
        return True

    def magnitude(self) -> float:
        return float(self.problem.total)

    def is_reliable(self, value: float) -> bool:
        return not 0 < value < _SMALLEST_SHARE * self.problem.total
