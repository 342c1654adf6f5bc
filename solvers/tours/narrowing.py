"""What the tour LP knows of a model that has gained rows: which edges a good tour can use."""

from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from snowbound.formulations.base import Formulation
from snowbound.formulations.tours.added_rows import added_rows
from snowbound.formulations.tours.layout import pairs_of
from snowbound.formulations.tours.mip import TourMip
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk
from snowbound.problems.tours import TourProblem
from snowbound.solvers.kernel import Bools
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.narrowing import Narrowing
from snowbound.solvers.run import Run
from snowbound.solvers.tours.added_search import search_under
from snowbound.solvers.tours.greedy import first_answer
from snowbound.solvers.tours.local_search import improve
from snowbound.solvers.tours.relaxation import Relaxed, relax_on_highs, tight_cuts, useful_edges

_WORTH_FIXING = 0.25  # of the edges; with fewer ruled out, the whole model is as quick


def narrow(formulation: Formulation, run: Run) -> Narrowing | None:
    """None if the problem itself yields no tour, or no LP bound, in its share of the time, or has no LP."""
    problem, relaxed = formulation.problem, None
    assert isinstance(problem, TourProblem)
    if not problem.network.is_symmetric:
        return None
    free = Run(problem, run.options, run.clock)
    run.activity = "solving the problem without the added rows"
    with run.clock.phase(0.4 * run.clock.remaining):
        if layout := first_answer(problem, free):
            with run.clock.phase(0.3 * run.clock.remaining):
                improve(layout, free, patience=1 + layout.size // 50)
            if free.best is not None:
                relaxed = relax_on_highs(layout, free, layout.order(free.best.solution))
    if relaxed is None:
        return None
    if isinstance(formulation, TourMip):
        formulation.add_moats(tight_cuts(relaxed))
    closer = Run(problem, run.options, run.clock)
    closer.restricted = True
    closer.prove(free.bound or Fraction(0))
    run.activity = "searching under the added linear rows"
    with run.clock.phase(0.7 * run.clock.remaining), suppress(SolverFailure):
        if rows := added_rows(formulation, run.check):
            search_under(rows, relaxed, free.cutoff, closer)
    narrowing = TourNarrowing(formulation, relaxed, closer if closer.best else free)
    narrowing.bound = closer.bound or narrowing.bound
    return narrowing


class TourNarrowing(Narrowing):
    """Only edges are fixed. A site that is left with none is no stop."""

    def __init__(self, formulation: Any, relaxed: Relaxed, free: Run) -> None:
        assert free.best is not None
        self.solution, self.value, self.bound = free.best.solution, free.best.value, free.bound or Fraction(0)
        self._is_proved = free.restricted and free.optimal
        self._relaxed, self._layout = relaxed, relaxed.formulation.layout
        if isinstance(formulation, TourMip):
            self._variables, self._ends = formulation.edges, formulation.pairs
        else:
            at = {name: site for site, name in enumerate(self._layout.names)}
            self._variables = list(formulation.arc.values())
            self._ends = np.array([(at[u], at[v]) for u, v in formulation.arc], dtype=np.int64).reshape(-1, 2)

    def _outside(self, kept: Bools) -> list[Any]:
        dropped = ~(kept | kept.T)[tuple(self._ends.T)]
        return [self._variables[index] for index in np.flatnonzero(dropped).tolist()]

    def _edges_of(self, solution: Walk | Itinerary) -> Bools:
        used = np.zeros_like(self._layout.lengths, dtype=bool)
        for pair in pairs_of(self._layout.order(solution)):
            used[pair] = True
        return used

    def all_but(self, solution: Walk | Itinerary) -> list[Any]:
        return self._outside(self._edges_of(solution))

    def above(self, ceiling: Fraction) -> list[Any]:
        if self._is_proved and ceiling <= self.value:
            # Nothing lies below this tour, and a tie is no loss. The solver need only check the other rows.
            return self._outside(self._edges_of(self.solution))
        useful = useful_edges(self._relaxed, float(ceiling))
        too_dear = np.triu(useful_edges(self._relaxed, np.inf) & ~useful, 1)
        if not too_dear.any() or ceiling >= self._layout.dearest():  # a higher ceiling would add nothing
            return []
        zeros = self._outside(useful)
        return zeros if len(zeros) >= _WORTH_FIXING * len(self._variables) else []

    def far_from(
        self, solution: Walk | Itinerary, size: int, ceiling: Fraction | None, rng: np.random.Generator
    ) -> list[Any]:
        """The sites around two stops are joined freely, so that prizes can move from one to the other."""
        layout = self._layout
        if size >= layout.size:
            return []
        stops, loose = np.array(layout.order(solution)), np.zeros(layout.size, dtype=bool)
        for centre in rng.choice(stops, 2):
            loose[layout.lengths[centre].argsort(kind="stable")[:size]] = True
        loose[stops] |= np.roll(loose[stops], 1) | np.roll(loose[stops], -1)
        kept = np.outer(loose, loose)
        kept[stops, np.roll(stops, 2)] = True  # any one stop may be skipped
        if ceiling is not None:
            useful = useful_edges(self._relaxed, float(ceiling))
            kept &= useful
            if 2 * kept.sum() > useful.sum():  # the proof itself is hardly larger
                return []
        return self._outside(kept | self._edges_of(solution))
