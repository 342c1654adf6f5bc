"""The index rule for a star whose centre is the start."""

from collections import defaultdict
from fractions import Fraction

from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Ordering
from snowbound.problems.weights import AdditiveWeight, IndependentWeight, ScenarioWeight
from snowbound.solvers.orderings.stops import is_over_at_once
from snowbound.solvers.run import Run


def obstacle(problem: Ordering) -> str | None:
    network, weight = problem.network, problem.weight
    if network.matrix is not None or not network.is_symmetric:
        return "it needs a star of two-way edges"
    if any(u != v and problem.origin not in (u, v) for u, v in network.ends):
        return "the graph is not a star around the start"
    if isinstance(weight, ScenarioWeight) and any(len(targets) > 1 for _, targets in weight.scenarios):
        return "with two targets in a scenario even a star is NP-hard"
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
    worth: dict[int, Fraction] = defaultdict(Fraction)
    if isinstance(weight, AdditiveWeight):
        worth |= weight.shares
    elif isinstance(weight, IndependentWeight):
        worth |= {leaf: chance / (2 - chance) for leaf, chance in weight.chances.items()}
    elif isinstance(weight, ScenarioWeight):
        for chance, (leaf,) in weight.scenarios:
            worth[leaf] += chance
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
