"""What the tour methods report: tours checked exactly, factors that are proved, and what they assume."""

from fractions import Fraction

from snowbound.formulations.tours.layout import Layout
from snowbound.solvers.run import Run
from snowbound.solvers.tours.frontier import Frontier


def require_polymatroid(layout: Layout, run: Run) -> bool:
    """Returns whether that is certain. If not, the result says what it rests on."""
    certain = layout.prizes.require_polymatroid(run.check)
    if not certain:
        run.details["assumes"] = "the callable is a polymatroid, which was only spot-checked"
    return certain


def claim(run: Run, factor: float) -> None:
    """State a guarantee, if the network is a metric and the tour is within the factor of the bound."""
    assert run.value is not None
    if run.problem.network.is_metric and run.value <= Fraction(factor * (1 + 1e-9)) * (run.bound or 0):
        run.guarantee = factor


def offer_reaching(layout: Layout, frontier: Frontier, need: float, run: Run) -> None:
    for point in frontier.points:
        if point.prize >= need and run.offer_if_valid(layout.walk(point.order)):
            return


def offer_within(layout: Layout, frontier: Frontier, run: Run) -> None:
    budget = float(layout.problem.max_length or 0) * (1 + 1e-12)
    for point in reversed(frontier.points):
        if point.length <= budget and run.offer_if_valid(layout.walk(point.order)):
            return


def report_stretched(layout: Layout, order: list[int], factor: float, run: Run) -> None:
    """The paper's answer to a budget: a tour within `factor` of it that loses no more than the optimum.

    It may break the budget, so it is a finding and not the solution.
    """
    problem = layout.problem
    walk = layout.walk(order)
    run.details["stretched"] = {
        "factor": factor,
        "length": float(problem.length(walk)),
        "loss": float(problem.loss(problem.indices(walk))),
        "walk": [str(vertex) for vertex in walk],
    }
