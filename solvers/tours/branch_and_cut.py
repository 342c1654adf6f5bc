"""Branch and cut on the tour model. HiGHS takes no cuts during its own search, and must start over."""

import heapq
from collections import Counter
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.formulations.tours.layout import pairs_of
from snowbound.formulations.tours.mip import TourMip
from snowbound.formulations.tours.separation import Cut, violated_cuts
from snowbound.solvers.backends.warm_lp import Row, Vertex, WarmLp
from snowbound.solvers.kernel import Floats
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.run import SOLVER_ERROR, Run
from snowbound.solvers.tours.cuts import blossom_rows, greedy_row, moat_row, refusal_row
from snowbound.solvers.tours.trace import Split, Tree

_TRIED_BRANCHES, _RELIABLE = 8, 2
_MAX_BYTES = 2**30
_WHOLE = 2e-9


class _Child(NamedTuple):
    """`side` is 0 where `column` is at most `value`, and 1 where it is more."""

    bound: float
    lower: Floats
    upper: Floats
    column: int
    value: int
    side: int
    cuts: NDArray[np.object_]


class BranchAndCut:
    """`formulation` holds every tour that could beat the run's incumbent, and is within `ceiling`."""

    def __init__(self, formulation: TourMip, cuts: list[Cut], run: Run, ceiling: float = np.inf) -> None:
        self.ceiling = ceiling
        self.formulation, self.run, self.pairs = formulation, run, formulation.pairs
        self.edges, self.size = len(self.pairs), formulation.layout.size
        self.magnitude = (run.best and formulation.objective(run.best.value)) or formulation.magnitude()
        self._loss = [formulation.model.loss] if formulation.layout.prizes.needs_cuts else []
        self.tree = Tree()
        self.lp = WarmLp.of_model(
            formulation.model, formulation.edges + formulation.visits + self._loss, self.magnitude
        )
        if cuts:
            self.lp.add([moat_row(self.pairs, self.size, cut) for cut in cuts])
        # What branching down, and up, on each column has gained for each unit that it moved.
        self._gained, self._tried = (
            np.zeros((2, self.edges + self.size)),
            np.zeros((2, self.edges + self.size)),
        )
        self._root = self.lp.lower.copy(), self.lp.upper.copy()
        self._witness = self._as_columns(formulation.layout.order(run.best.solution) if run.best else [0])
        self._witness_cost = formulation.objective(run.value or Fraction(0))
        self._holds_witness = run.best is not None
        self._update_limit()

    def _update_limit(self) -> None:
        target = min(self.run.target if self.run.best else self.formulation.layout.dearest(), self.ceiling)
        self.limit = self.formulation.objective(Fraction(max(target, 0))) + 1e-11 * self.magnitude
        if self.run.best is None and self.ceiling == np.inf:  # `objective` may stop at the very worst tour's
            self.limit = 2 * self.limit or 1.0

    def _as_columns(self, order: list[int]) -> Floats:
        uses, visits = Counter(pairs_of(order)), np.zeros(self.size)
        visits[order] = len(order) > 1
        return np.concatenate([[uses[u, v] for u, v in self.pairs.tolist()], visits])

    def _solve(self, lower: Floats, upper: Floats) -> Vertex | None:
        """The LP within these bounds. If they hold the first incumbent, so must the LP."""
        self.run.check()
        vertex, whole = self.lp.solve(lower, upper), len(self._witness)
        allowed = self._witness_cost + float(SOLVER_ERROR) * self.magnitude
        lost = self._holds_witness and (vertex is None or vertex.objective > allowed)
        if lost and (lower[:whole] <= self._witness).all() and (self._witness <= upper[:whole]).all():
            raise SolverFailure("an LP of the search has lost a tour that it should hold; use mip")
        return vertex

    def _packed(self, lower: Floats, upper: Floats) -> bytes:
        """A node's bounds on the edges and visits, which are 0, 1 or 2. No other column is branched on."""
        whole = self.edges + self.size
        return np.concatenate([lower[:whole], upper[:whole]]).astype(np.int8).tobytes()

    def _unpacked(self, node: bytes) -> tuple[Floats, Floats]:
        lower, upper = self._root[0].copy(), self._root[1].copy()
        whole = self.edges + self.size
        lower[:whole], upper[:whole] = np.frombuffer(node, np.int8).reshape(2, whole)
        return lower, upper

    def search(self) -> None:
        run, ticket = self.run, count(1, 2)
        heap = [(-np.inf, 0, self._packed(*self._root))]
        while heap and not run.finished:
            run.prove_float(min(self.formulation.bound(max(heap[0][0], 0)), run.cutoff, self.ceiling))
            if len(heap) * len(heap[0][2]) > _MAX_BYTES:
                run.reason = "a proof needs more memory than the search allows itself"
                return
            bound, number, node = heapq.heappop(heap)
            run.activity = f"{len(heap):,} open nodes"
            children = self._expand(*self._unpacked(node), number) if bound <= self.limit else []
            first = next(ticket)
            for child in children:
                self._remember(number, child, first)
                if child.bound <= self.limit:
                    heapq.heappush(
                        heap, (child.bound, first + child.side, self._packed(child.lower, child.upper))
                    )
            run.details["nodes"] = run.details.get("nodes", 0) + 1
        if not heap:
            run.infeasible = run.best is None and self.ceiling == np.inf
            run.prove_float(min(run.cutoff, self.ceiling))

    def _remember(self, parent: int, child: _Child, first: int) -> None:
        if not self.tree.is_full:
            site = child.column - self.edges
            u, v = (site, site) if site >= 0 else self.pairs[child.column].tolist()
            self.tree.splits[parent] = Split((u, v), child.value, first)
            self.tree.cuts[first + child.side] = child.cuts

    def _expand(self, lower: Floats, upper: Floats, number: int) -> list[_Child]:
        vertex = self._tighten(lower, upper, rounds=6 if number else 200)
        if not self.tree.is_full:
            self.tree.cuts[number] = self.lp.binding()
        if vertex is None:
            return []
        whole = self.edges + self.size
        room, costs = self.limit - vertex.objective, vertex.reduced_costs[:whole]
        lower[:whole], upper[:whole] = (
            np.where(-costs > room, upper[:whole], lower[:whole]),
            np.where(costs > room, lower[:whole], upper[:whole]),
        )
        values = vertex.values[:whole]
        moves = np.array([values - np.floor(values), np.ceil(values) - values])
        loose = np.flatnonzero(moves.min(axis=0) > _WHOLE)
        rates = (self._gained + self._gained.sum() / max(1, self._tried.sum()) * 0.01 + 1e-12) / (
            self._tried + 0.01
        )
        promise = (rates * moves).prod(axis=0) * np.where(np.arange(whole) >= self.edges, 4, 1)
        best, children = -1.0, []
        for rank, column in enumerate(
            loose[np.argsort(-promise[loose], kind="stable")][:_TRIED_BRANCHES].tolist()
        ):
            if rank > 1 and self._tried[:, column].min() >= _RELIABLE:
                continue
            tried, score = [], 1.0
            for side in (0, 1):
                low, high = lower.copy(), upper.copy()
                (low if side else high)[column] = np.floor(values[column]) + side
                child = self._solve(low, high)
                gain = min(room, child.objective - vertex.objective) if child else room
                self._gained[side, column] += max(gain, 0) / moves[side, column]
                self._tried[side, column] += 1
                score *= max(gain, 1e-4 * room)
                bound = max(child.objective, vertex.objective) if child else np.inf
                tried.append(_Child(bound, low, high, column, int(values[column]), side, self.lp.binding()))
            if max(each.bound for each in tried) > self.limit:
                return tried
            if score > best:
                best, children = score, tried
        return children

    def _tighten(self, lower: Floats, upper: Floats, rounds: int) -> Vertex | None:
        """Add cuts, and return a fractional vertex to branch on; None if the node is done with."""
        self.lp.tidy()
        for done in count():
            vertex = self._solve(lower, upper)
            if vertex is None or vertex.objective > self.limit:
                break
            values = vertex.values[: self.edges + self.size]
            uses, visits = values[: self.edges], values[self.edges :]
            is_whole = np.abs(values - np.rint(values)).max() <= _WHOLE
            if done >= rounds and not is_whole:
                return vertex
            rows = [
                moat_row(self.pairs, self.size, cut)
                for cut in violated_cuts(self.pairs, uses, visits, self.run.check)
            ]
            if self._loss:
                gains = self.formulation.greedy_cut(visits, vertex.values[len(values)])
                rows += [] if gains is None else [greedy_row(self.edges, gains, visits)]
            if not is_whole:
                rows += blossom_rows(self.pairs, uses, visits)
                if not rows:
                    return vertex
            elif not rows:
                rows = self._settle(vertex)
                if not rows:
                    break
            self.lp.add(rows)
        return None

    def _settle(self, vertex: Vertex) -> list[Row]:
        """Offer the tour at a whole vertex. Returns a row against it, unless the node is done with."""
        layout, tour = self.formulation.layout, np.rint(vertex.values[: self.edges + self.size])
        uses, visits = tour[: self.edges], tour[self.edges :]
        order = self.formulation.order(uses)
        if not self.run.offer_if_valid(
            layout.itinerary(order) if self.run.restricted else layout.tour(order)
        ):
            return [refusal_row(uses, visits, layout.problem.form == "quota")]
        self._update_limit()
        if vertex.objective > self.limit:
            return []
        # The LP's tolerance hid part of this tour's cost, so the node may still hold a better one.
        self._holds_witness &= not np.array_equal(tour, self._witness)
        return [refusal_row(uses, visits, must_visit_more=not uses.any())]
