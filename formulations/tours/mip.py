"""Tours as a MIP on edges, whose subtour elimination constraints and polymatroid cuts are separated."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from snowbound.formulations.base import SMALLEST_COEFFICIENT, PyomoFormulation, paced
from snowbound.formulations.tours.compact import add_direction, add_flow, add_product
from snowbound.formulations.tours.layout import Layout, Pair, order_along, pairs_of
from snowbound.formulations.tours.prizes import Floats
from snowbound.formulations.tours.separation import Cut, violated_cuts
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk
from snowbound.problems.tours import require_symmetric

# Losses are in thousandths of the whole, so that what a solver's tolerance shaves off stays within ours.
_WHOLE = 1000
_CUTS_FOR_A_SUBTOUR = 12
_LARGEST_SHARE = 1e6


class TourMip(PyomoFormulation):
    """edge[u, v] counts the uses of an edge, up to 2 at the start, and visit[v] is 1 for a stop.

        cost         minimise length + missed, or length under a quota, or missed under a budget
        degree[v]    x(δ(v)) = 2 · visit[v], where visit[start] is 0 for staying at home
        moat         subtour elimination: x(δ(S)) ≥ 2 · visit[v], for v in S and the start outside it
        greedy       missed ≥ the Lovász extension of the set function at 1 − visit
        touch[g, v]  touched[g] ≥ 1 − visit[v], for each site v of a coverage function's group g
        limit        the quota, or the budget, divided by `limit_scale`
        along, leave the tour has a direction that takes no forbidden step; see `add_direction`

    `moat` and `greedy` are separated. An additive `missed` is a plain sum, and so is a probability outside
    a penalty, through −ln(1 − p). With `covering`, the degrees are only bounded below. On a metric that
    leaves the LP's value as it is, and makes every dual a moat. Without `directed`, a tour may need
    forbidden steps in both of its directions. A required site's `visit` has a lower bound of 1.
    """

    method = "mip"
    cost_parts = ("length", "missed")

    def __init__(
        self,
        layout: Layout,
        pairs: Sequence[Pair] | None = None,
        cuts: Iterable[Cut] = (),
        covering: bool = False,
        directed: bool = True,
    ) -> None:
        require_symmetric(layout.problem, "the MIP")
        self.problem, self.layout, self._covering = layout.problem, layout, covering
        pairs = layout.all_pairs() if pairs is None else pairs
        self.pairs = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self._whole_loss = float(layout.problem.loss(())) or 1.0
        self.limit_scale = self._size_of_limit()
        self.moats: dict[Cut, Any] = {}
        self.relaxation = "it lacks the cuts that tie every stop to the start"
        model = self.model = pyo.ConcreteModel(name="tour")
        self._declare_variables(pairs)

        model.length = pyo.Expression(expr=self._per_edge(self._edge_lengths))
        model.missed = pyo.Expression(expr=self._missed())
        model.cost = pyo.Objective(expr=self._cost())
        model.degree = pyo.Constraint(pyo.Any)
        for v, name in paced(enumerate(layout.names), layout.check):
            model.degree[name] = self._degree(v)
        model.moat = pyo.ConstraintList()
        self.add_moats(cuts)
        model.greedy, model.exact_limit = pyo.ConstraintList(), pyo.ConstraintList()
        if (groups := layout.prizes.groups) is not None:
            model.touch = pyo.Constraint(pyo.Any)
            for group, v in np.argwhere(groups.members).tolist():
                model.touch[group, layout.names[v]] = self._touch(group, v)
        if layout.problem.form != "penalty" and len(pairs):
            model.limit = pyo.Constraint(expr=self._limit())
        if directed and len(layout.one_way) > 1:  # one alone is avoided by going round the other way
            add_direction(model, layout, pairs)

    def _missed(self) -> Any:
        prizes, model = self.layout.prizes, self.model
        if prizes.amounts is not None:
            amounts = zip(prizes.floats.tolist(), self.visits, strict=True)
            return pyo.quicksum(amount * (1 - visit) for amount, visit in amounts if amount)
        if prizes.groups is not None:
            return pyo.quicksum(float(w) * model.touched[g] for g, w in enumerate(prizes.groups.weights))
        return self._whole_loss / _WHOLE * model.loss

    def _cost(self) -> Any:
        length, missed = self.model.length, self.model.missed
        return {"penalty": length + missed, "quota": length, "budget": missed}[self.layout.problem.form]

    def _degree(self, v: int) -> Any:
        surplus = pyo.quicksum(self._touching[v]) - 2 * self.visits[v]
        return surplus >= 0 if self._covering else surplus == 0

    def _subtour_elimination(self, sites: frozenset[int], v: int) -> Any:
        return pyo.quicksum(self._leaving(sites)) - 2 * self.visits[v] >= 0

    def _greedy(self, gains: Sequence[float]) -> Any:
        terms = zip(gains, self.visits, strict=True)
        return self.model.loss >= pyo.quicksum(gain * (1 - visit) for gain, visit in terms)

    def _touch(self, group: int, v: int) -> Any:
        return self.model.touched[group] + self.visits[v] >= 1

    def _limit(self) -> Any:
        problem, prizes, scale = self.layout.problem, self.layout.prizes, self.limit_scale
        if problem.max_length is not None:
            shares = self.budget_shares(self._edge_lengths)
            return self._per_edge(shares) + self._zero <= float(problem.max_length) / scale
        if prizes.amounts is not None:
            return self._per_visit(self._quota_shares()) + self._zero >= float(prizes.need) / scale
        return self.model.missed / scale + self._zero <= float(problem.max_loss or 0) / scale

    # What the rules above are written in: variables, sums and scaled coefficients.

    def _declare_variables(self, pairs: Sequence[Pair]) -> None:
        model, name, prizes = self.model, self.layout.names, self.layout.prizes
        model.edge = pyo.Var([(name[u], name[v]) for u, v in pairs], domain=pyo.NonNegativeIntegers)
        model.visit = pyo.Var(name, domain=pyo.Binary)
        if prizes.groups is not None:
            model.touched = pyo.Var(range(len(prizes.groups.weights)), bounds=(0, 1))
        elif prizes.needs_cuts:
            model.loss = pyo.Var(bounds=(0, 2 * _WHOLE))
        self.edges, self.visits = list(model.edge.values()), list(model.visit.values())
        for site in self.layout.required:
            self.visits[site].setlb(1)
        self._touching: list[list[Any]] = [[] for _ in name]
        for (u, v), edge in paced(zip(pairs, self.edges, strict=True), self.layout.check):
            edge.setub(self.most_uses(u, v))
            self._touching[u].append(edge)
            self._touching[v].append(edge)

    def most_uses(self, u: int, v: int) -> int:
        there_and_back = u == 0 and self.layout.forbidden.isdisjoint([(u, v), (v, u)])
        return 3 if self._covering else 1 + there_and_back  # 3 is never reached, and so has no dual

    @property
    def _zero(self) -> Any:
        """Pyomo refuses a row with no variable in it."""
        return 0 * self.visits[0]

    @property
    def _edge_lengths(self) -> Floats:
        lengths: Floats = self.layout.lengths[tuple(self.pairs.T)]
        return lengths

    def _per_edge(self, coefficients: Floats) -> Any:
        return pyo.quicksum(c * edge for c, edge in zip(coefficients.tolist(), self.edges, strict=True))

    def _per_visit(self, coefficients: Floats) -> Any:
        return pyo.quicksum(c * visit for c, visit in zip(coefficients.tolist(), self.visits, strict=True))

    def _leaving(self, sites: frozenset[int]) -> list[Any]:
        inside = np.zeros(self.layout.size, dtype=bool)
        inside[list(sites)] = True
        crossing = np.flatnonzero(inside[self.pairs[:, 0]] != inside[self.pairs[:, 1]])
        return [self.edges[index] for index in crossing.tolist()]

    def _size_of_limit(self) -> float:
        problem, prizes = self.layout.problem, self.layout.prizes
        if problem.form == "penalty" or not len(self.pairs):
            return 1.0
        if problem.max_length is not None:
            return float(problem.max_length) or float(self.layout.lengths.max()) or 1.0
        if prizes.amounts is None:
            return self._whole_loss
        return float(prizes.need) if prizes.need > 0 else 1.0

    def budget_shares(self, lengths: Floats) -> Floats:
        """An edge that alone is too long needs no more than a coefficient that says so."""
        return np.minimum(lengths / self.limit_scale, _LARGEST_SHARE)

    def _quota_shares(self) -> Floats:
        prizes = self.layout.prizes
        shares: Floats = np.clip(prizes.floats / self.limit_scale, SMALLEST_COEFFICIENT, _LARGEST_SHARE)
        shares[prizes.floats <= 0] = 0
        if prizes.targets and prizes.need > 0:  # a sure target meets the quota once, not many times over
            is_sure = np.array([chance == 1 for chance in prizes.targets.chances])
            shares[is_sure & (shares > 1)] = 1
        return shares

    # Separation, and solutions.

    def add_moats(self, cuts: Iterable[Cut]) -> int:
        before = len(self.moats)
        for cut in paced(cuts, self.layout.check):
            if cut not in self.moats:
                self.moats[cut] = self.model.moat.add(self._subtour_elimination(*cut))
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
        added = self.add_moats(cuts) + self._add_greedy_cut(visits)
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
        self.model.greedy.add(self._greedy(gains.tolist()))
        return 1

    def _enforce_limit_exactly(self) -> int:
        """Cut off a tour that met its limit only by the solver's tolerance."""
        problem, order = self.layout.problem, self.order(self.values()[0])
        length = problem.length(self.layout.walk(order))
        if problem.objective(length, problem.loss(problem.sites[site] for site in order)) is not None:
            return 0
        if problem.form == "quota":
            others = (visit for site, visit in enumerate(self.visits) if site not in order)
            self.model.exact_limit.add(pyo.quicksum(others) + self._zero >= 1)
        else:
            name = self.layout.names
            used = pyo.quicksum(self.model.edge[name[u], name[v]] for u, v in set(pairs_of(order)))
            self.model.exact_limit.add(used <= len(order) - 1)
        return 1

    def order(self, uses: Any) -> list[int]:
        """The part of a whole-numbered solution that is joined to the start."""
        return order_along(self.pairs, uses)

    def solution(self) -> Walk | Itinerary | None:
        itinerary = self.literal_solution()
        return itinerary if itinerary is None or self.problem.constraints else itinerary.walk

    def literal_solution(self) -> Itinerary | None:
        """None beside a subtour: the part at the start alone might break a side constraint."""
        uses, visits = self.values()
        order = self.order(uses)
        return self.layout.itinerary(order) if (visits[1:] > 0.5).sum() == len(order) - 1 else None

    def start_from(self, solution: Walk | Itinerary) -> bool:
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
        model, prizes = self.model, self.layout.prizes
        if hasattr(model, "supply"):
            return
        add_flow(model, self.layout.names, self.pairs.tolist())
        self.relaxation = None
        if prizes.needs_cuts and prizes.targets:
            add_product(model, prizes.targets)
        elif prizes.needs_cuts:
            self.relaxation = "a callable set function enters only through cuts, which no file can hold"
