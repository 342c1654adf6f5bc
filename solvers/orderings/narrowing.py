"""The steps and arcs that an ordering's model can do without: below a ceiling, or near an order."""

from dataclasses import replace
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np

from snowbound.formulations.orderings.arcs import OrderingModel
from snowbound.problems.constraints import Forbid
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Bools, Ints
from snowbound.solvers.narrowing import Narrowing
from snowbound.solvers.orderings import relaxation, stretches
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.row_search import OrderRow, RowSearch, decided_by_order
from snowbound.solvers.orderings.search import search, warmed_up
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.run import Run

_SHARE_OF_TIME, _MOST_SECONDS = 0.2, 60.0
# Tightening stops once this little is left for each site, or the relaxation has grown this large.
_CHOICES_PER_SITE, _MAX_ARCS = 10, 3_000_000
_FEWEST_TO_SEARCH = 9


def narrow(formulation: OrderingModel, run: Run) -> Narrowing | None:
    rows = decided_by_order(gained, formulation._meanings()) if (gained := formulation._gained()) else []
    problem = _without_closed_arcs(formulation, rows)
    free = Run(problem, replace(run.options, gap=0.0), run.clock)
    stops = first_answer(problem, free)
    if stops is None:
        return None
    with run.clock.phase(min(_SHARE_OF_TIME * run.clock.remaining, _MOST_SECONDS)):
        warmed_up(stops)
        search(stops)
    return None if free.best is None else _OrderNarrowing(formulation, stops, rows)


def _without_closed_arcs(formulation: OrderingModel, rows: list[OrderRow]) -> Ordering:
    """The problem, with each arc forbidden that the rows hold at zero, so that its bounds know of that."""
    problem, zeros = formulation.sites.problem, set[tuple[int, ...]]()
    for terms, _, most in rows:
        if most <= 0 and all(meaning.part in ("arc", "step") and c > 0 for meaning, c in terms):
            zeros.update(meaning.where for meaning, _ in terms)
    # A built-in constraint makes every site a stop, which the user's rows may not.
    if not zeros or not all(formulation.sites.required()):
        return problem
    closed = {at[-2:] for at in zeros} - {at[-2:] for at in formulation._choices if at not in zeros}
    name = problem.network.names(problem.sites)
    stricter = problem.with_constraints(
        [*problem.constraints, *(Forbid(name[u], name[v]) for u, v in sorted(closed))]
    )
    return stricter if stricter.sites == problem.sites else problem


class _OrderNarrowing(Narrowing):
    largest_size = stretches.MOST

    def __init__(self, formulation: OrderingModel, stops: Stops, rows: list[OrderRow]) -> None:
        assert stops.run.best is not None
        self._formulation, self._stops = formulation, stops
        self.solution, self.value = stops.run.best[:2]
        self.bound = stops.run.bound or Fraction(0)
        self._by_position = stops.problem.weight.by_position
        self._indices, self._variables = list(formulation._choices), list(formulation._choices.values())
        self._where = tuple(np.array(self._indices, np.int64).reshape(-1, 2 + self._by_position).T)
        self._row_search: RowSearch | None = None
        self._rows = [] if stops.has_scenarios or stops.size < _FEWEST_TO_SEARCH else rows

    def _completed(self, solution: Any) -> list[int]:
        begun = self._formulation.sites.order(solution)
        return [*begun, *sorted(set(range(self._stops.size)) - set(begun))]

    def _others(self, kept: Bools) -> list[Any]:
        return list(compress(self._variables, (~kept).tolist()))

    def above(self, ceiling: Fraction) -> list[Any]:
        stops, clock = self._stops, self._stops.run.clock
        if not relaxation.applies(stops):
            return []
        relaxed = relaxation.Relaxation(stops, ceiling=float(ceiling) * (1 + 1e-12))

        def surviving() -> Bools:
            used = relaxed.surviving()
            # The k-th step leaves level k − 1.
            by_choice = np.roll(used, 1, axis=0) if self._by_position else used.any(axis=0)
            return np.asarray(by_choice)[self._where]

        left = np.inf
        with clock.phase(min(_SHARE_OF_TIME / 2 * clock.remaining, _MOST_SECONDS)):
            for _ in relaxed.tighten():
                before, left = left, surviving().sum()
                enough = stops.size * (_CHOICES_PER_SITE if self._by_position else 2)
                if left <= enough or left > 0.95 * before or relaxed.arcs > _MAX_ARCS:
                    break
        kept = surviving()
        if kept.mean() > (0.5 if self._by_position else 0.9):
            return []
        self._formulation._strengthen(compress(self._indices, kept.tolist()))
        return self._others(kept)

    def all_but_a_guess(self, solution: Any, seconds: float, rng: np.random.Generator) -> list[Any]:
        stops = self._stops
        if self._rows:
            self._row_search = RowSearch(stops, self._rows, rng)
        self._rows = []
        if self._row_search is None:
            return []
        before = self._row_search.best
        with stops.run.clock.phase(seconds):
            self._row_search.improve(self._completed(solution), patience=stops.size**2 // 20)
        order = self._row_search.best
        return [] if order is None or order is before else self._all_but(order)

    def all_but(self, solution: Any) -> list[Any]:
        return self._all_but(np.array(self._formulation.sites.order(solution)))

    def _all_but(self, order: Ints) -> list[Any]:
        taken = np.zeros((self._stops.size,) * len(self._where), bool)
        taken[(np.arange(1, len(order)), order[:-1], order[1:])[-len(self._where) :]] = True
        return self._others(taken[self._where])

    def far_from(
        self, solution: Any, size: int, ceiling: Fraction | None, rng: np.random.Generator
    ) -> list[Any]:
        stops = self._stops
        if size >= stops.size - 1:
            return []
        lengths = stops.finite_lengths()
        pieces = stretches.cut(self._completed(solution), size, lengths, rng)
        if self._by_position:
            limit = np.inf if ceiling is None else float(ceiling) * (1 + 1e-9)
            allowed = stretches.steps(pieces, lengths, stops.problem.return_to_start, limit)
        else:
            allowed = stretches.arcs(pieces, stops.size)
        return self._others(allowed[self._where])
