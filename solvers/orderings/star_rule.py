"""The index rule for a star whose centre is the start."""

from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Ordering
from snowbound.solvers.orderings.stops import is_over_at_once
from snowbound.solvers.run import Run


def obstacle(problem: Ordering) -> str | None:
    network = problem.network
    if network.matrix is not None or not network.is_symmetric:
        return "it needs a star of two-way edges"
    if any(u != v and problem.origin not in (u, v) for u, v in network.ends):
        return "the graph is not a star around the start"
    try:
        problem.weight.star_gains()
    except NotApplicable as refusal:
        return str(refusal)
    return None


def solve(problem: Ordering, run: Run) -> None:
    """Optimal, in O(n log n): visit leaves by non-increasing probability over length.

    With independent targets a leaf's index is p / ((2 − p) · length), as the way back is walked only
    after a miss. A paid failure spares the way back from the last leaf, so each is tried there.
    """
    if reason := obstacle(problem):
        raise NotApplicable(reason)
    if is_over_at_once(problem, run):
        return
    weight, network = problem.weight, problem.network
    worth = weight.star_gains()
    leaves = sorted(
        problem.sites[1:], key=lambda leaf: network.successors[problem.origin][leaf] / worth[leaf]
    )
    any_last = weight.surcharge and not problem.return_to_start
    for last in reversed(leaves if any_last else leaves[-1:]):
        run.check()
        order = [*(leaf for leaf in leaves if leaf != last), last]
        walk = [problem.origin, *(vertex for leaf in order for vertex in (leaf, problem.origin))]
        run.offer(network.names(problem.until_over(walk)))
    assert run.value is not None
    run.prove(run.value)
    run.guarantee = 1.0
