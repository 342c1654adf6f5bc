"""The tour models, with a local search and elimination by reduced cost in front of them."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from snowbound.formulations.base import Formulation
from snowbound.formulations.tours.layout import Layout, Pair
from snowbound.problems.tours import TourProblem, require_symmetric
from snowbound.solvers.backends.catalogue import require_usable
from snowbound.solvers.models import solve_model
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run
from snowbound.solvers.tours import primal_dual
from snowbound.solvers.tours.answers import require_polymatroid
from snowbound.solvers.tours.greedy import first_answer
from snowbound.solvers.tours.local_search import improve
from snowbound.solvers.tours.relaxation import eliminate, possible_pairs

if TYPE_CHECKING:
    from snowbound.formulations.tours.separation import Cut

_MAX_EDGES = 60_000
_PRICED_SITES = 450
_QUICK_LP_SITES = 200  # beyond this the LP may not end in time, so a quicker bound comes first


def _whole(problem: TourProblem) -> Layout:
    layout = Layout(problem)
    layout.prizes.require_polymatroid()
    return layout


def whole_mip(problem: TourProblem, options: Options) -> Formulation:
    from snowbound.formulations.tours.mip import TourMip

    return TourMip(_whole(problem))


def whole_cp_sat(problem: TourProblem, options: Options) -> Formulation:
    from snowbound.formulations.tours.cp_sat import TourCpSat

    return TourCpSat(_whole(problem))


def prove_quickly(problem: TourProblem, run: Run, seconds: float) -> None:
    """The primal–dual bound of the problem without its constraints."""
    free = problem.with_constraints(()) if problem.constraints else problem
    early = Run(free, run.options, run.clock)
    with run.clock.phase(seconds):
        primal_dual.solve(free, early)
    run.prove(early.bound or Fraction(0))


def prepare(
    problem: TourProblem, run: Run, prices_edges: bool = False
) -> tuple[Layout, list[Pair] | None, list[Cut]] | None:
    """The edges and cuts to build a model on, or None if no model is to be built.

    A method that `prices_edges` drops them by itself, and sooner, wherever a model can hold them all.
    """
    layout = first_answer(problem, run)
    if layout is None:
        return None
    require_polymatroid(layout, run)
    if run.options.unreduced:
        return layout, None, []
    is_symmetric = problem.network.is_symmetric  # the bounds below take an edge to have one length
    is_held = prices_edges and layout.size <= _PRICED_SITES and len(layout.one_way) <= 1
    if is_symmetric and layout.size > _QUICK_LP_SITES and layout.prizes.amounts is not None:
        prove_quickly(problem, run, min(0.15 * run.clock.remaining, 1.0 if is_held else math.inf))
    if run.options.warm_start:
        with run.clock.phase(0.3 * run.clock.remaining):
            improve(layout, run, patience=1 + layout.size // 50)
    if not is_symmetric:
        if layout.size**2 // 2 > _MAX_EDGES:
            run.reason = "the model is too large to build, so this is the tour that comes before it"
            return None
        run.activity = "solving the model"
        return layout, None, []
    if is_held and (possible := possible_pairs(layout, run)):
        run.details["edges_kept"], run.activity = len(possible), "solving the model"
        return layout, possible, []
    run.activity = "eliminating edges"
    kept = eliminate(layout, run)
    if kept is None:
        run.infeasible = True
        return None
    pairs, cuts = kept
    run.details["edges_kept"] = len(pairs)
    if len(pairs) > _MAX_EDGES:
        run.reason = "the model is too large to build, so this is the tour and the bound that come before it"
        return None
    run.activity = "solving the model"
    return layout, pairs, cuts


def solve_mip(problem: TourProblem, run: Run) -> None:
    require_symmetric(problem, "mip")
    require_usable(run.options.solver, duals=False)
    if prepared := prepare(problem, run):
        from snowbound.formulations.tours.mip import TourMip

        solve_model(TourMip(*prepared), run, reduced=prepared[1] is not None)


def solve_cp_sat(problem: TourProblem, run: Run) -> None:
    if prepared := prepare(problem, run):
        from snowbound.formulations.tours.cp_sat import TourCpSat

        solve_model(TourCpSat(*prepared[:2]), run, reduced=prepared[1] is not None)
