"""Branch and cut under a user's linear rows. A solver that takes no lazy cuts is far slower at this."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from snowbound.formulations.tours.added_rows import AddedRow
from snowbound.formulations.tours.layout import Layout, Pair, pairs_of
from snowbound.formulations.tours.mip import TourMip
from snowbound.solvers.run import Run
from snowbound.solvers.tours.branch_and_cut import BranchAndCut
from snowbound.solvers.tours.relaxation import Relaxed, tight_cuts, useful_edges

_FIRST_MARGIN = 0.01
_RISES = 8


def search_under(rows: Sequence[AddedRow], relaxed: Relaxed, free_value: float, run: Run) -> None:
    """Give `run` the best tour that meets the rows, and a bound on all that do, as the ceiling rises."""
    layout, cuts = relaxed.formulation.layout, tight_cuts(relaxed)
    ceilings = (free_value * (1 + _FIRST_MARGIN * 2**rise) for rise in range(_RISES if free_value else 0))
    for ceiling in [*(each for each in ceilings if each < float(layout.dearest()) / 2), np.inf]:
        useful = np.triu(useful_edges(relaxed, min(ceiling, run.cutoff)), 1)
        pairs = {(u, v) for u, v in np.argwhere(useful).tolist()}
        pairs |= set(pairs_of(layout.order(run.best.solution) if run.best else [0]))
        if pairs and (formulation := _with_rows(layout, sorted(pairs), rows)):
            BranchAndCut(formulation, cuts, run, ceiling).search()
        if run.finished or run.reason:
            return


def _with_rows(layout: Layout, pairs: list[Pair], rows: Sequence[AddedRow]) -> TourMip | None:
    """None if some row cannot be met on these edges."""
    formulation = TourMip(layout, pairs)
    variable = dict(zip(pairs, formulation.edges, strict=True))
    variable |= {(site, site): visit for site, visit in enumerate(formulation.visits)}
    added = formulation.model.added = pyo.ConstraintList()
    for coefficients, most in rows:
        layout.check()
        scale = max(map(abs, coefficients.values()), default=1.0)
        terms = {pair: c / scale for pair, c in coefficients.items() if pair in variable}
        if any(abs(c) < 1e-7 for c in terms.values()):
            continue  # the LP would take it for zero, and leaving a row out only relaxes
        if terms:
            added.add(pyo.quicksum(c * variable[pair] for pair, c in terms.items()) <= most / scale)
        elif most < -1e-6:
            return None
    return formulation
