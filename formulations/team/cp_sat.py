"""A team's search in CP-SAT: an integer flow or a circuit for each searcher, and a literal for each look."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

from ortools.sat.python import cp_model

from snowbound.formulations.base import CpSatFormulation, paced
from snowbound.formulations.team.layout import Arc, Layout
from snowbound.formulations.team.plans import tidy, trail
from snowbound.formulations.whole_numbers import ROUNDED, RoundedObjective, add_at_most
from snowbound.problems.network import Walk

Values = Callable[[Any], int]


class TeamCpSat(CpSatFormulation):
    """arc[k, u, v], visit[k, v], finish[k, v] and look[v, j] are `TeamMip`'s, and attributes of this object.

        walk    each searcher's arcs are balanced, and a flow along them ties each visit to its start
        tour    between stops, they form a circuit instead, which a step from the end to the start closes
        limit   each searcher's budget
        looks   the looks at a vertex are its starts and arrivals, taken in turn
        rank    a searcher visits no fewer vertices than the next one like it
        cost    minimise what is missed

    Lengths and gains are rounded down, so that no plan is lost or overpriced. A walk that rounding lets
    through is cut off, and a plan that it undervalues is given its true cost.
    """

    tuning: ClassVar[Mapping[str, Any]] = {"linearization_level": 2, "num_workers": 1}

    def __init__(self, layout: Layout, typical: Fraction | None = None) -> None:
        self.problem, self.layout = layout.problem, layout
        self.model = cp_model.CpModel()
        self._declare_variables()
        team = range(len(layout.reaches))

        for k in team:
            self._add_tour(k) if layout.between_stops else self._add_walk(k)
        exact = [self._add_budget(k) for k in team]
        for v in paced(layout.gains, layout.check):
            self._add_looks(v)
        for k, following in layout.ranked_pairs():
            self.model.add(sum(self._visits[k].values()) >= sum(self._visits[following].values()))
        self._objective = self._cost(typical or self.problem.total / 1024)

        self.unit = self._objective.unit
        if self._objective.rounded or not all(exact):
            self.relaxation = ROUNDED

    def _declare_variables(self) -> None:
        model, layout, name = self.model, self.layout, self.layout.names
        self._arcs: list[dict[Arc, Any]] = []
        self._visits, self._finishes = list[dict[int, Any]](), list[dict[int, Any]]()
        self._entering: list[dict[int, list[Any]]] = []
        for k, reach in enumerate(layout.reaches):
            self._arcs.append({})
            self._entering.append({v: [] for v in reach.to_end})
            for (u, v), most in paced(reach.most_uses.items(), layout.check):
                self._arcs[k][u, v] = model.new_int_var(0, most, f"arc({k},{name[u]},{name[v]})")
                self._entering[k][v].append(self._arcs[k][u, v])
            self._visits.append({v: model.new_bool_var(f"visit({k},{name[v]})") for v in reach.to_end})
            free = reach.to_end if reach.end is None else ()
            self._finishes.append({v: model.new_bool_var(f"finish({k},{name[v]})") for v in free})
            model.add(self._visits[k][reach.start] == 1)
        self._looks = {
            v: [model.new_bool_var(f"look({name[v]},{j + 1})") for j in range(len(gains))]
            for v, gains in paced(layout.gains.items(), layout.check)
        }
        self.arc = {
            (k, name[u], name[v]): used for k, arcs in enumerate(self._arcs) for (u, v), used in arcs.items()
        }
        self.visit, self.finish = (
            {(k, name[v]): var for k, by_vertex in enumerate(part) for v, var in by_vertex.items()}
            for part in (self._visits, self._finishes)
        )
        for k, v in layout.out_of_reach():
            self.visit[k, name[v]] = model.new_int_var(0, 0, f"visit({k},{name[v]})")
        self.look = {(name[v], j + 1): var for v, looks in self._looks.items() for j, var in enumerate(looks)}

    def _add_walk(self, k: int) -> None:
        model, reach, visits = self.model, self.layout.reaches[k], self._visits[k]
        leaving: dict[int, list[Any]] = {v: [] for v in visits}
        delivered: dict[int, list[Any]] = {v: [] for v in visits}
        for (u, v), used in paced(self._arcs[k].items(), self.layout.check):
            supply = model.new_int_var(0, len(visits) - 1, f"supply({k},{u},{v})")
            model.add(supply <= (len(visits) - 1) * used)
            leaving[u].append(used)
            delivered[v].append(supply)
            delivered[u].append(-supply)
        for v, visit in paced(visits.items(), self.layout.check):
            arrivals = sum(self._entering[k][v])
            stops = self._finishes[k].get(v, int(v == reach.end))
            model.add(sum(leaving[v]) - arrivals + stops == int(v == reach.start))
            if v != reach.start:
                model.add(sum(delivered[v]) == visit)
                model.add(arrivals >= visit)
                model.add(arrivals <= reach.most_arrivals[v] * visit)

    def _add_tour(self, k: int) -> None:
        model, reach, visits = self.model, self.layout.reaches[k], self._visits[k]
        away = {v: visit for v, visit in visits.items() if v != reach.start}
        arcs = [(u, v, used) for (u, v), used in self._arcs[k].items()]
        arcs += [(v, v, ~visit) for v, visit in away.items()]
        if reach.end is None:
            closing = self._finishes[k]
        else:
            closing = {reach.end: model.new_bool_var(f"closed({k})")}
            if reach.end != reach.start:
                model.add(closing[reach.end] == 1)
        arcs += [(v, reach.start, closes) for v, closes in closing.items()]
        for visit in away.values() if reach.start in closing else ():  # one who stays put visits nothing
            model.add_implication(closing[reach.start], ~visit)
        place = {v: i for i, v in enumerate(visits)}
        model.add_circuit([(place[u], place[v], used) for u, v, used in arcs]).with_name(f"tour({k})")

    def _add_budget(self, k: int) -> bool:
        """Returns whether it needed no rounding."""
        reach, arcs = self.layout.reaches[k], self._arcs[k]
        terms = [(Fraction(reach.lengths[arc]), used, reach.most_uses[arc]) for arc, used in arcs.items()]
        return not terms or add_at_most(self.model, terms, Fraction(reach.budget))

    def _add_looks(self, v: int) -> None:
        model, layout, looks = self.model, self.layout, self._looks[v]
        visits = [visits[v] for visits in self._visits if v in visits]
        if layout.between_stops:
            model.add_exactly_one([~looks[0], *visits])
            return
        model.add_max_equality(looks[0], visits)
        if layout.detection[v] < 1:
            arrivals = sum(used for entering in self._entering for used in entering.get(v, ()))
            model.add(sum(looks) == layout.first_looks[v] + arrivals)
            for earlier, later in pairwise(looks):
                model.add_implication(later, earlier)

    def _cost(self, typical: Fraction) -> RoundedObjective:
        gains = self.layout.gains
        terms = [(gain, ~look, 1) for v in gains for gain, look in zip(gains[v], self._looks[v], strict=True)]
        floor = (self.layout.floor, self.model.new_constant(1), 1)
        step = self.problem.value_step or Fraction(0)
        return RoundedObjective(self.model, [floor, *terms], step, float(typical))

    def _uses(self, k: int, value: Values) -> dict[Arc, int]:
        return {arc: count for arc, used in self._arcs[k].items() if (count := value(used))}

    def _routes(self, value: Values) -> list[list[int]]:
        return [trail(reach.start, self._uses(k, value)) for k, reach in enumerate(self.layout.reaches)]

    def solution(self, value: Values) -> tuple[Walk, ...]:
        return tidy(self.layout, self._routes(value))

    def literal_solution(self, value: Values) -> tuple[Walk, ...]:
        return self.layout.walks(self._routes(value))

    def separate(self, value: Values) -> int:
        model, layout = self.model, self.layout
        for k, reach in enumerate(layout.reaches):
            uses = self._uses(k, value)
            if sum(reach.lengths[arc] * count for arc, count in uses.items()) > reach.budget:
                fewer = {arc: model.new_bool_var("fewer") for arc in uses}
                for arc, count in uses.items():
                    model.add(self._arcs[k][arc] < count).only_enforce_if(fewer[arc])
                model.add_bool_or(fewer.values())
                return 1
        made = layout.looks(self._routes(value))
        cost = sum((gain for v in made for gain in layout.gains[v][made[v] :]), layout.floor)
        lacking = [~look for v in made for look in self._looks[v][made[v] : made[v] + 1]]
        return self._objective.correct(value, lacking, cost)

    def start_from(self, solution: Sequence[Walk]) -> None:
        self.model.clear_hints()
        routes = self.layout.routes(solution)
        for k, route in enumerate(routes or ()):
            uses = Counter(pairwise(route))
            for arc, used in self._arcs[k].items():
                self.model.add_hint(used, uses[arc])
