"""An ordering in doubles, for the methods to search over. Site 0 is the start."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.problems.itinerary import credited
from snowbound.problems.orderings import Ordering
from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.orderings.conditions import Conditions
from snowbound.solvers.run import Run


class Stops:
    """Each site has an `amount` that adds up: its share of an additive weight, or its −ln(1 − p).

    Scenarios have none; for them `targets[k, v]` says whether scenario k ends at site v.
    """

    def __init__(self, problem: Ordering, run: Run) -> None:
        self.problem, self.run = problem, run
        weight, sites = problem.weight, problem.sites
        self.amounts: Floats = np.array(weight.amounts(sites))
        self.independent = weight.formula == "independent"
        self.has_scenarios = weight.formula == "scenarios"
        self.surcharge = float(weight.surcharge)
        ahead = [scenario for scenario in weight.scenarios if problem.origin not in scenario.members]
        self.chances: Floats = np.array([chance for chance, _ in ahead], dtype=float)
        targets = np.array([np.isin(sites, list(targets)) for _, targets in ahead], dtype=bool)
        self.targets: Bools = targets.reshape(-1, len(sites))
        self.distances = Distances(problem.network, sites, run.check)
        self.size = len(self.distances)
        self.lengths = self.distances.floats
        self.conditions = Conditions(problem, self.distances) if problem.constraints else None

    @cached_property
    def homeward(self) -> Floats:
        """The length that is still to walk after the last site."""
        return self.lengths[:, 0].copy() if self.problem.return_to_start else np.zeros(self.size)

    def searching(self, behind: Floats, ahead: Floats) -> Floats:
        """The weight without its surcharge, given the amounts visited and not."""
        return np.exp(-behind) * -np.expm1(-ahead) if self.independent else ahead

    def weights(self, behind: Floats, ahead: Floats) -> Floats:
        charged = (ahead > 0) | self.problem.return_to_start
        return self.searching(behind, ahead) + self.surcharge * charged

    def cost(self, order: Sequence[int]) -> float:
        """The value of an order by its amounts, with no credit for what it passes."""
        amounts = self.amounts[list(order)]
        ahead = np.cumsum(amounts[::-1])[::-1][1:]
        weights = self.weights(np.cumsum(amounts)[:-1], ahead)
        steps = self.lengths[list(order[:-1]), list(order[1:])]
        return float(weights[weights > 0] @ steps[weights > 0] + self.surcharge * self.homeward[order[-1]])

    def offer(self, order: Sequence[int]) -> None:
        offer_order(self.problem, self.run, self.distances, order)

    def incumbent(self) -> list[int]:
        """The run's best walk as an order of all the sites."""
        assert self.run.best is not None
        return self.distances.order_of(credited(self.run.best.solution))

    def finite_lengths(self) -> Floats:
        """Lengths in which a missing path costs far more than any order that avoids it."""
        reachable = self.distances.reachable
        longest = float(self.lengths[reachable].max())
        return np.where(reachable, self.lengths, 1e4 * self.size * (longest or 1))


def offer_order(problem: Ordering, run: Run, distances: Distances, order: Sequence[int]) -> None:
    """Offer the walk through these sites, if it can be walked and meets the constraints."""
    walk = problem.walk_through(distances, order)
    if walk is not None:
        run.offer(walk)


def is_over_at_once(problem: Ordering, run: Run) -> bool:
    """Settle an instance with nothing to look for beyond the start, which no method need handle."""
    if problem.constraints:
        if not problem.rules.required:
            offer_order(problem, run, Distances(problem.network, problem.sites[:1]), [0])
            run.prove(0)
        return not problem.rules.required
    if len(problem.sites) > 1 and problem.weight.over_at([problem.origin]) is None:
        return False
    run.offer((problem.start,))
    return True
