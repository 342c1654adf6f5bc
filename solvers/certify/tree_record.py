"""Writes down the tree of the tours' branch and cut, with one LP at each node for the weights of its sum.

Where an exact sum falls short of what the search saw in floating point, it cuts and branches further.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count, pairwise

import numpy as np

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.trees.model import Box
from snowbound.certificates.trees.replay import RowTable, model_of
from snowbound.formulations.tours.layout import Layout, order_along
from snowbound.formulations.tours.separation import violated_cuts
from snowbound.problems.errors import NotApplicable
from snowbound.problems.set_functions import Probability
from snowbound.problems.tours import TourProblem
from snowbound.solvers.certify.tree_lp import TreeLp
from snowbound.solvers.kernel import Floats
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.run import Run, Solution
from snowbound.solvers.tours import search
from snowbound.solvers.tours.cuts import blossom_rows, greedy_name, subtour_name
from snowbound.solvers.tours.trace import NamedCut, Tree

_MOST_SITES = 500
_ROUNDS, _ROOT_ROUNDS = 10, 200
_BITS = (24, 50)  # short weights keep the file small, and long ones close the narrow gaps
_WHOLE = 1e-7


def records(
    run: Run, solution: Solution | None, trace: object
) -> Iterator[tuple[Record, Fraction | None, Solution | None]]:
    problem = run.problem
    assert isinstance(problem, TourProblem)
    if len(problem.sites) > _MOST_SITES:
        raise NotApplicable(f"a tree is written for {_MOST_SITES} vertices at most")
    options = replace(run.options, gap=0.0, warm_start=solution is None, unreduced=False)
    inner = Run(problem, options, run.clock)
    given = None if solution is None else inner.offer(solution)
    try:
        if not isinstance(trace, Tree):
            search.solve(problem, inner, regions=False)
            trace = inner.trace if isinstance(inner.trace, Tree) else Tree()
        while (record := _Writer(problem, inner, trace).write()) is None:
            pass  # a better tour lay within the search's tolerance, and is now the one to prove
    except (SolverFailure, Rejected) as failure:
        raise NotApplicable(f"no tree could be written: {failure}") from None
    yield record, inner.value, inner.best.solution if inner.best and inner.value != given else None


class _BetterTour(Exception):
    pass


class _Writer:
    """Sites go by the checker's numbers, except in `tree`."""

    def __init__(self, problem: TourProblem, run: Run, tree: Tree) -> None:
        self.problem, self.run, self.tree = problem, run, tree
        allowance = Allowance(run.check)
        self.model = model_of(problem, run.value, allowance)
        self.claim, self.size = self.model.claim, self.model.claim.size
        self.pairs = np.array(list(self.model.edges), dtype=np.int64).reshape(-1, 2)
        self.cuts: list[list[object]] = []
        self.table = RowTable(self.model, self.cuts, allowance)
        self.steps: list[tuple[int, int] | tuple[list[int], list[int]]] = []
        self._numbers: dict[NamedCut, int] = {}
        self._traced: dict[NamedCut, int] = {}
        self._counts = list(self._count_cut())

    def _count_cut(self) -> Iterator[NamedCut]:
        if isinstance(self.problem.function, Probability):
            order = self.claim.likeliest()
            if fewest := bisect_left(range(self.size), 0, key=lambda k: self.claim.longest(order[:k])):
                yield NamedCut("count", tuple(order[: fewest - 1]))

    def write(self) -> Record | None:
        """None if it has given the run a better tour instead."""
        try:
            waiting = self._root()
            while waiting:
                self.run.activity = f"writing step {len(self.steps):,} of the proof"
                waiting += reversed(self._expand(*waiting.pop()))
        except _BetterTour:
            return None
        return self._record()

    def _root(self) -> list[tuple[Box, int | None]]:
        """One LP over all the edges drops most of them by reduced cost. The others are solved without."""
        if self.model.box is None:
            return []
        self.lp = TreeLp(self.model, self.table, self.model.box)
        self.lp.add(self._cuts_at(0))
        box, _ = self._tighten(self.model.box, _ROOT_ROUNDS)
        if box is None:
            return []
        self.lp = TreeLp(self.model, self.table, box)
        return [(box, 0)]

    def _expand(self, whole: Box, node: int | None) -> list[tuple[Box, int | None]]:
        """The parts of a box that are still open, each with the search's node for it if there is one."""
        split = None if node is None else self.tree.splits.get(node)
        self.lp.tidy()
        self.lp.add([*self._cuts_at(node), *map(self._number, self._counts)])
        box, values = self._tighten(whole, 0 if split else _ROUNDS)
        if box is None:
            return []
        if split is None:
            return [(part, None) for part in self._split(box, *self._branching(box, values))]
        u, v = (self.claim.renumbered[end] for end in split.ends)
        columns = [u] if u == v else self.model.among([(u, v)])
        if not columns or box.upper[columns[0]] <= split.value:
            return [(box, split.child)]
        if box.lower[columns[0]] > split.value:
            return [(box, split.child + 1)]
        return list(zip(self._split(box, columns[0], split.value), count(split.child)))

    def _split(self, box: Box, column: int, value: int) -> tuple[Box, Box]:
        self.steps.append((column, value))
        return box.split(column, value)

    def _branching(self, box: Box, values: Floats) -> tuple[int, int]:
        lower, upper = (np.frombuffer(side, np.uint8)[: self.model.whole_columns].astype(int) for side in box)
        values = values[: len(lower)]
        if not (lower < upper).any():
            raise SolverFailure("an LP is too awkward for floating point")
        doubt = np.abs(values - np.rint(values)) + _WHOLE
        doubt[: self.size] *= 10
        column = int(np.where(lower < upper, doubt, -1).argmax())
        return column, int(np.clip(int(values[column]), lower[column], upper[column] - 1))

    def _tighten(self, box: Box, rounds: int) -> tuple[Box | None, Floats]:
        """Cut, and write the last LP's sum if it helps. Returns what is left, and the LP's point."""
        for done in count():
            self.run.check()
            point = self.lp.solve(box)
            values = np.frombuffer(box.lower, np.uint8).astype(float) if point is None else point.values
            if (point is None or point.is_beyond) and self._closes(box, point is None):
                return None, values
            if point is None or not self._separate(values, done < rounds):
                break
        weights = self.lp.weights(_BITS[0])
        left = self.table.narrow(box, *weights, "steps")
        if left != box:
            self.steps.append(weights)
        if left is not None and not self._is_open(left) and self._is_open(box):
            return self._tighten(left, rounds)  # nothing is left to branch on, so cuts must do it
        return left, values

    def _is_open(self, box: Box) -> bool:
        return box.lower[: self.model.whole_columns] != box.upper[: self.model.whole_columns]

    def _closes(self, box: Box, is_infeasible: bool) -> bool:
        for weights in self._sums(is_infeasible):
            if self.table.narrow(box, *weights, "steps") is None:
                self.steps.append(weights)
                return True
        return False

    def _sums(self, is_infeasible: bool) -> Iterator[tuple[list[int], list[int]]]:
        yield from map(self.lp.weights, _BITS)
        if is_infeasible:  # HiGHS gives no ray where one row alone cannot be met
            yield from (([number], [1]) for number in [*self.lp.cuts, *range(len(self.model.rows))])
            yield from (([site], [-1]) for site in range(self.size))

    def _separate(self, values: Floats, even_if_fractional: bool) -> bool:
        """Returns whether the LP has gained a row."""
        whole = values[: self.model.whole_columns]
        visits, uses = whole[: self.size], whole[self.size :]
        is_whole = np.abs(whole - np.rint(whole)).max() <= _WHOLE
        if not (is_whole or even_if_fractional):
            return False
        found = list(map(subtour_name, violated_cuts(self.pairs, uses, visits, self.run.check)))
        if self.model.loss_unit is not None:
            found.append(greedy_name(visits))
        if not is_whole:
            names = (cut.row.name for cut in blossom_rows(self.pairs, uses, visits))
            found += [name for name in names if isinstance(name, NamedCut)]
        if self.lp.add(map(self._number, found), violated_at=values):
            return True
        return is_whole and self.lp.add(
            map(self._number, self._against(order_along(self.pairs, uses))), values
        )

    def _against(self, order: list[int]) -> Iterator[NamedCut]:
        """Cuts against a tour that the LP cannot tell from a rival."""
        if self.claim.is_rival(order):
            own = {site: position for position, site in enumerate(self.claim.renumbered)}
            self.run.offer(Layout(self.problem, self.run.check).tour([own[site] for site in order]))
            raise _BetterTour
        yield NamedCut("tour", tuple(order))
        yield NamedCut("within", tuple(sorted(order)))
        # Each stretch between two steps that are barred in opposite directions.
        steps, forbidden = list(pairwise([*order, 0])), self.claim.forbidden
        barred = [at for at, (u, v) in enumerate(steps) if (u, v) in forbidden or (v, u) in forbidden]
        for first, last in pairwise(barred + [at + len(order) for at in barred[:1]]):
            stretch = (order * 3)[first : last + 2]
            if len(stretch) <= len(order) and self.claim.is_barred(list(pairwise(stretch))):
                yield NamedCut("path", tuple(stretch))

    def _number(self, cut: NamedCut) -> int:
        if cut not in self._numbers:
            self._numbers[cut] = len(self.model.rows) + len(self.cuts)
            self.cuts.append([cut.kind, list(cut.sites), list(cut.others)])
        return self._numbers[cut]

    def _cuts_at(self, node: int | None) -> Iterable[int]:
        for cut in filter(None, () if node is None else self.tree.cuts.get(node, ())):
            if cut not in self._traced:
                sites, others = ([self.claim.renumbered[site] for site in each] for each in cut[1:])
                sites = sites if cut.kind == "greedy" else sorted(sites)
                self._traced[cut] = self._number(NamedCut(cut.kind, tuple(sites), tuple(others)))
            yield self._traced[cut]

    def _record(self) -> Record:
        """With only the cuts that some sum uses."""
        fixed, used = len(self.model.rows), dict[int, int]()
        steps: list[list[object]] = []
        for first, second in self.steps:
            if isinstance(first, int):
                steps.append(["split", first, second])
            else:
                rows = [row if row < fixed else used.setdefault(row, fixed + len(used)) for row in first]
                steps.append(["sum", rows, second])
        return {"kind": "tree", "cuts": [self.cuts[row - fixed] for row in used], "steps": steps}
