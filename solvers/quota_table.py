"""Every tour that is shortest for some quota, read off the table of all subsets."""

from collections.abc import Callable, Iterator

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.problems.network import Walk
from snowbound.problems.tours import TourProblem
from snowbound.solvers.subsets import DOUBT, members
from snowbound.solvers.tours.dp import Circuits, subset_losses


def efficient_tours(problem: TourProblem, check: Callable[[], None]) -> Iterator[Walk]:
    """Shortest first, each missing less than all before it. The problem's own limit plays no part."""
    layout = Layout(problem, check)
    losses, circuits = subset_losses(layout.prizes, check), Circuits(layout.distances, check)
    subsets = np.lexsort((losses, circuits.lengths))
    subsets = subsets[np.isfinite(circuits.lengths[subsets])]
    # Doubles rule out nearly every subset, and exact arithmetic decides on the rest.
    in_doubt = losses[subsets] <= np.minimum.accumulate(losses[subsets]) * (1 + DOUBT)
    least = None
    for subset in subsets[in_doubt].tolist():
        check()
        loss = problem.loss(problem.sites[site] for site in members(subset))
        if least is None or loss < least:
            least = loss
            yield layout.walk(circuits.order(subset))
