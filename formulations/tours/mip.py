"""Tours as a MIP on edges, whose connectivity and polymatroid cuts are separated."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from snowbound.formulations.base import SMALLEST_COEFFICIENT, PyomoFormulation, paced
from snowbound.formulations.tours.layout import Layout, Pair, pairs_of
from snowbound.formulations.tours.separation import Cut, violated_cuts
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk
from snowbound.problems.set_functions import Coverage, Probability

# Losses are in thousandths of the whole, so that what a solver's tolerance shaves off stays within ours.
_WHOLE = 1000
_CUTS_FOR_A_SUBTOUR = 12


class TourMip(PyomoFormulation):
    """edge[u, v] counts the uses of an edge, up to 2 at the start, and visit[v] is 1 for a stop.

        cost       minimise length + missed, or length under a quota, or missed under a budget
        limit      the quota, or the budget, divided by `limit_scale`
        degree[v]  x(δ(v)) = 2 · visit[v], where visit[start] is 0 for staying at home
        moat       x(δ(S)) ≥ 2 · visit[v], for v in S and the start outside it; separated
        greedy     missed ≥ the Lovász extension of the set function at 1 − visit; separated

    An additive `missed` is a plain sum, and so is a probability outside a penalty, through −ln(1 − p).
    With `covering`, the degrees are only bounded below. On a metric that leaves the LP's value as it
    is, and makes every dual a moat.
    """

    method = "mip"
    cost_parts = ("length", "missed")

    def __init__(
        self,
        layout: Layout,
        pairs: Sequence[Pair] | None = None,
        cuts: Iterable[Cut] = (),
        covering: bool = False,
    ) -> None:
        self.problem, self.layout, self._covering = layout.problem, layout, covering
        pairs = layout.all_pairs() if pairs is None else pairs
        name, d, problem = layout.names, layout.lengths, layout.problem
        model = self.model = pyo.ConcreteModel(name="tour")
        model.edge = pyo.Var([(name[u], name[v]) for u, v in pairs], domain=pyo.NonNegativeIntegers)
        model.visit = pyo.Var(name, domain=pyo.Binary)
        self.pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self.edges, self.visits = list(model.edge.values()), list(model.visit.values())
        touching = defaultdict(list)
        for (u, v), edge in paced(zip(pairs, self.edges, strict=True), layout.check):
            edge.setub(3 if covering else 2 if u == 0 else 1)  # 3 is never reached, and so has no dual
            touching[u].append(edge)
            touching[v].append(edge)

        model.degree, model.moat = pyo.Constraint(pyo.Any), pyo.ConstraintList()
        model.greedy, model.exact_limit = pyo.ConstraintList(), pyo.ConstraintList()
        for v, visit in paced(enumerate(self.visits), layout.check):
            crossing = pyo.quicksum(touching[v]) - 2 * visit
            model.degree[name[v]] = crossing >= 0 if covering else crossing == 0
        model.length = pyo.Expression(
            expr=pyo.quicksum(d[pair] * edge for pair, edge in zip(pairs, self.edges, strict=True))
        )
        self._whole_loss = float(problem.loss(())) or 1.0
        model.missed = pyo.Expression(expr=self._missed())
        model.cost = pyo.Objective(
            expr={"penalty": model.length + model.missed, "quota": model.length, "budget": model.missed}[
                problem.form
            ]
        )
        self.limit_scale = 1.0
        if problem.form != "penalty" and len(pairs):
            model.limit = pyo.Constraint(expr=self._limit())
        self.moats: dict[Cut, Any] = {}
        self._add_moats(cuts)
        self.relaxation = "it lacks the cuts that tie every stop to the start"

    def _missed(self) -> Any:
        prizes, model = self.layout.prizes, self.model
        if prizes.amounts is not None:
            return pyo.quicksum(
                a * (1 - visit) for a, visit in zip(prizes.floats.tolist(), self.visits, strict=True) if a
            )
        if isinstance(prizes.function, Coverage):
            table, weights = prizes.groups
            model.touched, model.touch = pyo.Var(range(len(table)), bounds=(0, 1)), pyo.Constraint(pyo.Any)
            for group, site in np.argwhere(table).tolist():
                model.touch[group, self.layout.names[site]] = model.touched[group] + self.visits[site] >= 1
            return pyo.quicksum(
                weight * model.touched[group] for group, weight in enumerate(weights.tolist())
            )
        model.loss = pyo.Var(bounds=(0, 2 * _WHOLE))
        return self._whole_loss / _WHOLE * model.loss

    def _limit(self) -> Any:
        problem, prizes, model = self.layout.problem, self.layout.prizes, self.model
        if problem.max_length is not None:
            self.limit_scale = float(problem.max_length) or float(self.layout.lengths.max()) or 1.0
            # An edge that alone is too long needs no more than a coefficient that says so.
            shares = np.minimum(self.layout.lengths[tuple(self.pairs.T)] / self.limit_scale, 1e6).tolist()
            used = pyo.quicksum(share * edge for share, edge in zip(shares, self.edges, strict=True))
            return used + 0 * self.visits[0] <= float(problem.max_length) / self.limit_scale
        assert problem.max_loss is not None
        if prizes.amounts is None:
            self.limit_scale = self._whole_loss
            return (
                model.missed / self.limit_scale + 0 * self.visits[0]
                <= float(problem.max_loss) / self.limit_scale
            )
        self.limit_scale = float(prizes.need) if prizes.need > 0 else 1.0
        shares = np.clip(prizes.floats / self.limit_scale, SMALLEST_COEFFICIENT, 1e6) * (prizes.floats > 0)
        if prizes.logarithmic and prizes.need > 0:  # a sure target meets the quota once, not many times over
            shares[
                [chance == 1 and share > 1 for chance, share in zip(prizes.chances, shares, strict=True)]
            ] = 1
        collected = pyo.quicksum(
            share * visit for share, visit in zip(shares.tolist(), self.visits, strict=True)
        )
        return collected + 0 * self.visits[0] >= float(prizes.need) / self.limit_scale

    def _add_moats(self, cuts: Iterable[Cut]) -> int:
        before = len(self.moats)
        for cut in paced(cuts, self.layout.check):
            if cut not in self.moats:
                inside = np.zeros(self.layout.size, dtype=bool)
                inside[list(cut[0])] = True
                crossing = np.flatnonzero(inside[self.pairs[:, 0]] != inside[self.pairs[:, 1]]).tolist()
                self.moats[cut] = self.model.moat.add(
                    pyo.quicksum(self.edges[index] for index in crossing) - 2 * self.visits[cut[1]] >= 0
                )
        return len(self.moats) - before

    def values(self) -> tuple[Any, Any]:
        """The edges' uses and the sites' visits, as arrays."""
        return np.array([edge.value or 0.0 for edge in self.edges]), np.array(
            [v.value or 0.0 for v in self.visits]
        )

    def separate(self) -> int:
        uses, visits = self.values()
        cuts, point = violated_cuts(self.pairs, uses, visits, self.layout.check), np.append(uses, visits)
        whole = not self._covering and np.abs(point - point.round()).max() < 1e-4
        if whole:  # with one site's cut alone, the next solve drops that site and keeps the subtour
            cuts += [(inside, site) for inside, _ in cuts for site in sorted(inside)[:_CUTS_FOR_A_SUBTOUR]]
        added = self._add_moats(cuts) + self._add_greedy_cut(visits)
        if whole and not added:
            added += self._enforce_limit_exactly()
        return added

    def greedy_cut(self, visits: Any, loss: float) -> Any:
        """Gains by site such that `loss` ≥ Σ gain · (1 − visit) is valid and violated, or None."""
        order = (visits[1:].argsort(kind="stable") + 1).tolist()
        gains = np.zeros(len(visits))
        gains[order] = self.layout.prizes.marginals(order) / self._whole_loss * _WHOLE
        gains[gains < SMALLEST_COEFFICIENT] = 0
        return gains if loss < gains @ (1 - visits) - 1e-7 else None

    def _add_greedy_cut(self, visits: Any) -> int:
        gains = self.greedy_cut(visits, self.model.loss.value or 0) if self.layout.prizes.needs_cuts else None
        if gains is None:
            return 0
        terms = (gain * (1 - visit) for gain, visit in zip(gains.tolist(), self.visits, strict=True))
        self.model.greedy.add(self.model.loss >= pyo.quicksum(terms))
        return 1

    def _enforce_limit_exactly(self) -> int:
        """Cut off a tour that met its limit only by the solver's tolerance."""
        problem, order = self.layout.problem, self.order(self.values()[0])
        length = problem.length(self.layout.walk(order))
        if problem.objective(length, problem.loss(problem.sites[site] for site in order)) is not None:
            return 0
        if problem.form == "quota":
            others = (visit for site, visit in enumerate(self.visits) if site not in order)
            self.model.exact_limit.add(pyo.quicksum(others) + 0 * self.visits[0] >= 1)
        else:
            name = self.layout.names
            used = pyo.quicksum(self.model.edge[name[u], name[v]] for u, v in set(pairs_of(order)))
            self.model.exact_limit.add(used <= len(order) - 1)
        return 1

    def order(self, uses: Any) -> list[int]:
        """The part of a whole-numbered solution that is joined to the start."""
        neighbours = defaultdict(list)
        for u, v in self.pairs[uses > 0.5].tolist():
            neighbours[u].append(v)
            neighbours[v].append(u)
        order = {0: None}
        while onward := [site for site in neighbours[next(reversed(order))] if site not in order]:
            order[onward[0]] = None
        return list(order)

    def solution(self) -> Walk | None:
        itinerary = self.literal_solution()
        return None if itinerary is None else itinerary.walk

    def literal_solution(self) -> Itinerary | None:
        """None beside a subtour: the part at the start alone might break a side constraint."""
        uses, visits = self.values()
        order = self.order(uses)
        return self.layout.itinerary(order) if (visits[1:] > 0.5).sum() == len(order) - 1 else None

    def start_from(self, solution: Walk) -> bool:
        order = self.layout.order(solution)
        uses = Counter(pairs_of(order))
        for (u, v), edge in zip(self.pairs.tolist(), self.edges, strict=True):
            edge.set_value(uses.pop((u, v), 0))
        for site, visit in enumerate(self.visits):
            visit.set_value(int(site in order and len(order) > 1))
        return not uses

    def bound(self, objective: float) -> float:
        return self.layout.prizes.loss_at(objective) if self.layout.problem.form == "budget" else objective

    def objective(self, value: Fraction) -> float:
        return (
            self.layout.prizes.missed_at(float(value))
            if self.layout.problem.form == "budget"
            else float(value)
        )

    def magnitude(self) -> float:
        return self.layout.magnitude()

    def complete(self) -> None:
        """Tie the stops to the start by a flow, and multiply out a probability penalty site by site."""
        model, name, size = self.model, self.layout.names, self.layout.size
        if hasattr(model, "supply"):
            return
        arcs = [(u, v) for a, b in model.edge for u, v in ((a, b), (b, a)) if v != name[0]]
        model.supply = pyo.Var(arcs, bounds=(0, size))
        model.carry, model.deliver = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        balance: dict[Any, list[Any]] = defaultdict(list)
        for u, v in arcs:
            model.carry[u, v] = (
                model.supply[u, v] <= size * model.edge[(u, v) if (u, v) in model.edge else (v, u)]
            )
            balance[v].append(model.supply[u, v])
            balance[u].append(-model.supply[u, v])
        for v in name[1:]:
            model.deliver[v] = pyo.quicksum(balance[v]) == model.visit[v]
        self.relaxation = None
        function = self.layout.prizes.function
        if hasattr(model, "loss") and isinstance(function, Probability):
            model.none_missed, model.multiply = pyo.Var(range(size), bounds=(0, 1)), pyo.ConstraintList()
            for site, chance in list(enumerate(map(float, self.layout.prizes.chances)))[1:]:
                now, before = model.none_missed[site], model.none_missed[site - 1]
                model.multiply.add(now <= before)
                model.multiply.add(now <= (1 - chance) * before + chance * self.visits[site])
            model.multiply.add(model.missed >= float(function.scale) * (1 - model.none_missed[size - 1]))
        elif hasattr(model, "loss"):
            self.relaxation = "a callable set function enters only through cuts, which no file can hold"
