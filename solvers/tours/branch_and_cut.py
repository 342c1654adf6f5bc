"""Branch and cut on the tour model. HiGHS takes no cuts during its own search, and must start over."""

import heapq
from collections import Counter
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.formulations.tours.layout import Pair, order_along, pairs_of
from snowbound.formulations.tours.mip import TourMip
from snowbound.formulations.tours.separation import Cut
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.run import SOLVER_ERROR, Run
from snowbound.solvers.tours.cuts import (
    TourRow,
    beyond_rows,
    blossom_rows,
    greedy_row,
    moat_row,
    moat_rows,
    refusal_row,
)
from snowbound.solvers.tours.priced_lp import Basis, Priced, PricedLp
from snowbound.solvers.tours.program import program_of, widened
from snowbound.solvers.tours.regions import Regions
from snowbound.solvers.tours.relaxation import short_pairs
from snowbound.solvers.tours.trace import Split, Tree

_TRIED_BRANCHES, _RELIABLE, _TRIAL_PIVOTS = 8, 2, 60
_TRIED_REGIONS, _REGION_PIVOTS, _WIDE_GAP = 2, 600, 0.01
_MAX_BYTES, _BASIS_BYTES = 2**31, 200  # a basis takes so many for each site, with its share of the cuts
_WHOLE = 2e-9
_VIOLATION = 1e-3
_NEED_MARGIN = 1e-6


class _Patience(NamedTuple):
    """Cutting stops once so many `rounds` together have closed less than this `share` of the gap."""

    rounds: int
    share: float


_AT_THE_ROOT, _AT_A_NODE = _Patience(10, 0.005), _Patience(2, 0.05)


class _Child(NamedTuple):
    """`side` is 0 where `column` is at most `value`, and 1 where it is more. A region has no `column`."""

    bound: float
    lower: Floats
    upper: Floats
    column: int | None
    value: int
    side: int
    cuts: NDArray[np.object_]
    basis: Basis


class BranchAndCut:
    """`formulation` holds every tour that could beat the run's incumbent, and is within `ceiling`.

    Or it does so once it is `widened` to the edges `pairs`. A search that has split on one of its `regions`
    leaves no `tree`, since a certificate has no such step.
    """

    def __init__(
        self,
        formulation: TourMip,
        cuts: list[Cut],
        run: Run,
        ceiling: float = np.inf,
        pairs: list[Pair] | None = None,
        regions: bool = True,
    ) -> None:
        self.formulation, self.run, self.ceiling = formulation, run, ceiling
        self.pairs = formulation.pairs if pairs is None else np.array(pairs, dtype=np.int64)
        self.edges, self.size = len(self.pairs), formulation.layout.size
        self.magnitude = (run.best and formulation.objective(run.best.value)) or formulation.magnitude()
        self.tree: Tree | None = Tree()
        self._regions = Regions(formulation.layout.lengths if regions else None)
        program = program_of(formulation) if pairs is None else widened(formulation, self.pairs)
        program = self._regions.added_to(program)
        self._witness = self._as_columns(formulation.layout.order(run.best.solution) if run.best else [0])
        short = short_pairs(formulation.layout)
        first = np.array([(u, v) in short for u, v in self.pairs.tolist()], dtype=bool)
        first |= self._witness[: self.edges] > 0
        self.lp = PricedLp(program, self.pairs, self.size, first, self.magnitude)
        if cuts:
            self.lp.add([moat_row(self.edges, cut) for cut in cuts])
        # What branching down, and up, on each column has gained for each unit that it moved.
        self._gained, self._tried = (
            np.zeros((2, self.edges + self.size)),
            np.zeros((2, self.edges + self.size)),
        )
        self._root = program.lower, program.upper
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

    def _solve(self, lower: Floats, upper: Floats, iterations: int | None = None) -> Priced | None:
        """The LP within these bounds. If they hold the first incumbent, so must the LP."""
        self.run.check()
        vertex, whole = self.lp.solve(lower, upper, iterations), len(self._witness)
        allowed = self._witness_cost + float(SOLVER_ERROR) * self.magnitude
        lost = self._holds_witness and (vertex is None or vertex.bound > allowed)
        lost = lost and all(
            self._regions.entries(self.pairs, self._witness[: self.edges])[self._regions.entered(lower)]
        )
        if lost and (lower[:whole] <= self._witness).all() and (self._witness <= upper[:whole]).all():
            raise SolverFailure("an LP of the search has lost a tour that it should hold; use mip")
        return vertex

    def _packed(self, lower: Floats, upper: Floats) -> bytes:
        """A node's bounds on the edges, visits and regions, which are 0, 1 or 2. No others change."""
        return np.concatenate([lower[self._branched], upper[self._branched]]).astype(np.int8).tobytes()

    def _unpacked(self, node: bytes) -> tuple[Floats, Floats]:
        lower, upper = self._root[0].copy(), self._root[1].copy()
        lower[self._branched], upper[self._branched] = np.frombuffer(node, np.int8).reshape(2, -1)
        return lower, upper

    @property
    def _branched(self) -> Ints:
        return np.arange(-self._regions.count, self.edges + self.size)

    def search(self) -> None:
        run, ticket = self.run, count(1, 2)
        heap: list[tuple[float, int, bytes, Basis | None]] = [(-np.inf, 0, self._packed(*self._root), None)]
        while heap and not run.finished:
            self._prove(heap[0][0])
            if len(heap) * (len(heap[0][2]) + _BASIS_BYTES * self.size) > _MAX_BYTES:
                run.reason = "a proof needs more memory than the search allows itself"
                return
            bound, number, node, basis = heapq.heappop(heap)
            run.activity = f"{len(heap):,} open nodes"
            children = self._expand(*self._unpacked(node), number, basis) if bound <= self.limit else []
            first = next(ticket)
            for child in children:
                self._remember(number, child, first)
                if child.bound <= self.limit:
                    node = self._packed(child.lower, child.upper)
                    heapq.heappush(heap, (child.bound, first + child.side, node, child.basis))
            run.details["nodes"] = run.details.get("nodes", 0) + 1
        if not heap:
            run.infeasible = run.best is None and self.ceiling == np.inf
            run.prove_float(min(run.cutoff, self.ceiling))

    def _prove(self, objective: float) -> None:
        self.run.prove_float(min(self.formulation.bound(max(objective, 0)), self.run.cutoff, self.ceiling))

    def _remember(self, parent: int, child: _Child, first: int) -> None:
        if child.column is None:
            self.tree = None
        elif self.tree and not self.tree.is_full:
            site = child.column - self.edges
            u, v = (site, site) if site >= 0 else self.pairs[child.column].tolist()
            self.tree.splits[parent] = Split((u, v), child.value, first)
            self.tree.cuts[first + child.side] = child.cuts

    def _expand(self, lower: Floats, upper: Floats, number: int, basis: Basis | None) -> list[_Child]:
        if basis:
            self.lp.start_from(basis)
        vertex = self._tighten(lower, upper, is_root=not number)
        if self.tree and not self.tree.is_full:
            self.tree.cuts[number] = self.lp.binding()
        if vertex is None:
            return []
        self._fix(vertex, lower, upper)
        if not number:
            is_kept = np.ones(len(lower), dtype=bool)
            is_kept[: self.edges] = (upper + vertex.values)[: self.edges] + self._witness[: self.edges] > 0
            is_kept[self.lp.basis().columns] = True
            self._restrict(is_kept)
            lower, upper = lower[is_kept], upper[is_kept]
            vertex = vertex._replace(values=vertex.values[is_kept])
        return self._branch(vertex, lower, upper)

    def _fix(self, vertex: Priced, lower: Floats, upper: Floats) -> None:
        """Narrow the bounds by reduced cost. To use an edge is also to stop at both its ends."""
        edges, whole = self.edges, self.edges + self.size
        room, costs = self.limit - vertex.bound, vertex.reduced_costs[:whole]
        stops = np.where(lower[edges:whole] > 0, 0, np.maximum(costs[edges:], 0))
        stops[upper[edges:whole] == 0] = np.inf
        entry = np.maximum(costs[:edges], 0) + stops[self.pairs[:, 0]] + stops[self.pairs[:, 1]]
        lower[:whole], upper[:whole] = (
            np.where(-costs > room, upper[:whole], lower[:whole]),
            np.where(costs > room, lower[:whole], upper[:whole]),
        )
        upper[:edges][(entry > room) & (lower[:edges] == 0)] = 0

    def _restrict(self, is_kept: Bools) -> None:
        """Forget the other edges for good."""
        whole = is_kept[: self.edges + self.size]
        self.lp.restrict(is_kept)
        self.pairs, self._witness = self.pairs[is_kept[: self.edges]], self._witness[whole]
        self._gained, self._tried = self._gained[:, whole], self._tried[:, whole]
        self._root, self.edges = (self._root[0][is_kept], self._root[1][is_kept]), len(self.pairs)
        self.run.details["edges_kept"] = self.edges

    def _branch(self, vertex: Priced, lower: Floats, upper: Floats) -> list[_Child]:
        """Try the most promising columns for a few pivots each, and split on the best."""
        whole, room = self.edges + self.size, self.limit - vertex.bound
        values = vertex.values[:whole]
        moves = np.array([values - np.floor(values), np.ceil(values) - values])
        loose = np.flatnonzero(moves.min(axis=0) > _WHOLE)
        rates = (self._gained + self._gained.sum() / max(1, self._tried.sum()) * 0.01 + 1e-12) / (
            self._tried + 0.01
        )
        promise = (rates * moves).prod(axis=0) * np.where(np.arange(whole) >= self.edges, 4, 1)
        basis = self.lp.basis()
        best, children = self._branch_on_a_region(vertex, lower, upper, basis)
        for rank, column in enumerate(
            loose[np.argsort(-promise[loose], kind="stable")][:_TRIED_BRANCHES].tolist()
        ):
            if rank > 1 and self._tried[:, column].min() >= _RELIABLE:
                continue
            tried, score = [], 1.0
            for side in (0, 1):
                low, high = lower.copy(), upper.copy()
                (low if side else high)[column] = np.floor(values[column]) + side
                gain, bound = self._try(vertex, low, high, basis, _TRIAL_PIVOTS)
                self._gained[side, column] += max(gain, 0) / moves[side, column]
                self._tried[side, column] += 1
                score *= max(gain, 1e-4 * room)
                tried.append(
                    _Child(bound, low, high, column, int(values[column]), side, self.lp.binding(), basis)
                )
            if max(each.bound for each in tried) > self.limit:
                return tried
            if score > best:
                best, children = score, tried
        return children

    def _try(
        self, vertex: Priced, lower: Floats, upper: Floats, basis: Basis, pivots: int
    ) -> tuple[float, float]:
        """What one side of a split gains over `vertex` in so many pivots, and its bound."""
        self.lp.start_from(basis)
        child, room = self._solve(lower, upper, pivots), self.limit - vertex.bound
        if child is None:
            return room, np.inf
        return min(room, child.estimate - vertex.bound), max(child.bound, vertex.bound)

    def _branch_on_a_region(
        self, vertex: Priced, lower: Floats, upper: Floats, basis: Basis
    ) -> tuple[float, list[_Child]]:
        """The best such split and its score, if the gap is wide."""
        room, regions = self.limit - vertex.bound, self._regions
        best, children = -1.0, []
        is_wide = room > _WIDE_GAP * abs(self.limit)
        for region in regions.in_doubt(self.pairs, vertex.values, lower)[: _TRIED_REGIONS * is_wide]:
            self.lp.add([regions.row(region, len(lower))])
            tried, score = [], 1.0
            for side in (0, 1):
                low, high = lower.copy(), upper.copy()
                low[region - regions.count] = high[region - regions.count] = side
                high[self.edges + np.flatnonzero(regions.inside[region])] *= side
                gain, bound = self._try(vertex, low, high, basis, _REGION_PIVOTS)
                score *= max(gain, 1e-4 * room)
                tried.append(_Child(bound, low, high, None, 0, side, self.lp.binding(), basis))
            if score > best:
                best, children = score, tried
        return best, children

    def _tighten(self, lower: Floats, upper: Floats, is_root: bool) -> Priced | None:
        """Add cuts and edges, and return a fractional vertex to branch on; None if the node is done with."""
        patience, estimates, is_stalled = _AT_THE_ROOT if is_root else _AT_A_NODE, [], False
        while True:
            if not is_stalled:  # from then on nothing is dropped, so the loop must end
                self.lp.tidy()
            vertex = self._solve(lower, upper)
            if vertex is None or vertex.bound > self.limit:
                return None
            if is_root:
                self._prove(vertex.bound)
            values = vertex.values[: self.edges + self.size]
            is_whole = bool(np.abs(values - np.rint(values)).max() <= _WHOLE)
            estimates.append(vertex.estimate)
            if len(estimates) > patience.rounds:
                gap = min(self.limit - vertex.bound, 0.1 * abs(vertex.estimate))
                is_stalled |= vertex.estimate - estimates[-1 - patience.rounds] <= patience.share * gap
            rows = self._separate(vertex, is_whole) if is_whole or not is_stalled else []
            entries = self._regions.entries(self.pairs, values[: self.edges])
            missed = [
                region for region in self._regions.entered(lower).tolist() if entries[region] < 1 - _VIOLATION
            ]
            rows += [self._regions.row(region, len(lower)) for region in missed]
            if not rows and vertex.is_final:
                if not is_whole:
                    return vertex
                if not (rows := self._settle(vertex)):
                    return None
            if rows:
                self.lp.add(rows)

    def _separate(self, vertex: Priced, is_whole: bool) -> list[TourRow]:
        whole = self.edges + self.size
        uses, visits = vertex.values[: self.edges], vertex.values[self.edges : whole]
        rows = moat_rows(self.pairs, uses, visits, _VIOLATION)
        if self.formulation.layout.prizes.needs_cuts:
            gains = self.formulation.greedy_cut(visits, vertex.values[whole])
            rows += [] if gains is None else [greedy_row(self.edges, gains, visits)]
        if is_whole:
            return rows
        if need := self._need():
            rows += beyond_rows(self.pairs, uses, visits, self.formulation.layout.prizes.floats, need)
        return rows + blossom_rows(self.pairs, uses, visits)

    def _need(self) -> float:
        """Safely less than any better tour collects; 0 if nothing is known."""
        prizes, form = self.formulation.layout.prizes, self.formulation.layout.problem.form
        if prizes.amounts is None or form == "penalty":
            return 0.0
        total = float(prizes.floats.sum())
        if form == "quota":
            return max(0.0, float(prizes.need) - _NEED_MARGIN * total)
        # From the incumbent's own value, so that the cuts keep it and a certificate can check them.
        missed = total if self.run.value is None else self.formulation.objective(self.run.value)
        self._holds_witness &= missed >= self._witness_cost
        return max(0.0, total - missed - _NEED_MARGIN * total)

    def _settle(self, vertex: Priced) -> list[TourRow]:
        """Offer the tour at a whole vertex. Returns a row against it, unless the node is done with."""
        layout, tour = self.formulation.layout, np.rint(vertex.values[: self.edges + self.size])
        uses, visits = tour[: self.edges], tour[self.edges :]
        order = order_along(self.pairs, uses)
        if not self.run.offer_if_valid(
            layout.itinerary(order) if self.run.restricted else layout.tour(order)
        ):
            return [refusal_row(uses, visits, layout.problem.form == "quota")]
        self._update_limit()
        if vertex.bound > self.limit:
            return []
        # The LP's tolerance hid part of this tour's cost, so the node may still hold a better one.
        self._holds_witness &= not np.array_equal(tour, self._witness)
        return [refusal_row(uses, visits, must_visit_more=not uses.any())]
