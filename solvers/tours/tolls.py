"""Forbidden steps as the heuristics see them: allowed, at a toll that no good tour pays."""

from snowbound.formulations.tours.layout import Layout
from snowbound.solvers.kernel import Floats


def tolled_lengths(layout: Layout, prizes: float) -> tuple[Floats, float]:
    """The length of each step, and the toll. `prizes` is the most that a tour can gain by its stops."""
    if not layout.forbidden:
        return layout.lengths, 0.0
    toll = (
        4 * (layout.size * float(layout.lengths.max()) + prizes * (layout.problem.form == "penalty")) or 1.0
    )
    return layout.lengths + toll * layout.barred(), toll


def budget_of(layout: Layout, toll: float) -> float:
    """The length allowed, which never pays for a toll."""
    budget = float(layout.problem.max_length or 0)
    return min(budget, toll / 2) if toll else budget
