"""The index rule for disjoint paths with independent edges: optimal, in O(m log m), when failure is free."""

from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.graph_classes import disjoint_paths
from snowbound.problems.traveler.planning import Action, Planner, Read, Situation, Travel
from snowbound.solvers.ctp.exact.sole_route import attempt
from snowbound.solvers.ctp.planners.appraisal import appraise
from snowbound.solvers.run import Run

_TREE_STEPS = 1_000_000


class _Try(NamedTuple):
    """A path whose first edge is open: the chance that the rest is, and what trying it costs in units."""

    edges: tuple[int, ...]
    chance: Fraction
    length: int
    wasted: Fraction
    """The expected walk to a blocked edge and back."""


class PathRule(Planner):
    """Try whole paths by rising (expected length of a try, with the way back) / (chance that it is open).

    It remembers the rank of the path that it is on, how far along it is, and the rank that it will try next.
    """

    name = "disjoint-paths"
    shares_subtrees = True
    weighs_chances = False

    def __init__(self, problem: CanadianTraveler) -> None:
        super().__init__(problem)
        paths = disjoint_paths(problem)
        if paths is None:
            raise NotApplicable("the graph is not a set of disjoint paths from the start to the goal")
        remedy = "with scenarios the problem is NP-hard, so use search"
        self._p_open = problem.weather.require(IndependentWeather, "the rule", remedy).p_open
        tries = [self._try(path) for path in paths if all(self._p_open[edge] for edge in path)]
        self.tries = sorted(tries, key=lambda one: one.length + one.wasted / one.chance)

    def _try(self, path: tuple[int, ...]) -> _Try:
        (chance, walked), length = attempt(self.problem, path[1:]), self.roads.length(path)
        return _Try(path, chance, length, 2 * (self.roads.units[path[0]] + walked - chance * length))

    def summary(self, now: Situation) -> Hashable:
        rank, steps, following = now.memory or (0, 0, 0)
        if following == len(self.tries):
            return None
        edge = self.tries[following].edges[steps if following == rank else 0]
        return rank, steps, following, now.belief.open >> edge & 1, now.belief.blocked >> edge & 1

    def act(self, now: Situation) -> Action:
        rank, steps, following = now.memory or (0, 0, 0)
        if following == len(self.tries):
            return None
        edge = self.tries[following].edges[steps if following == rank else 0]
        is_leaving = steps > 0 and following != rank
        # If failure is paid, go back only for a path that begins open. If not, the tree is smaller so.
        if is_leaving and (self.problem.on_failure == "free" or now.belief.open >> edge & 1):
            # One edge at a time, so that all the ways back along a path are one chain of subtrees.
            after = (rank if steps > 1 else following), steps - 1, following
            return Travel((self.tries[rank].edges[steps - 1],), after)
        if now.unread >> edge & 1:
            return Read(edge, now.memory)
        if now.belief.blocked >> edge & 1:
            return Travel((), (rank if steps else following + 1, steps, following + 1))
        return Travel((edge,), (rank, steps + 1, rank))

    def optimum(self) -> Fraction:
        """The optimum if failure is free, which bounds the optimum if it is paid."""
        value = later = Fraction(0)  # `later` is the chance that a path of higher rank is open
        for one in reversed(self.tries):
            begins = self._p_open[one.edges[0]]
            is_open = begins * one.chance
            value = is_open * one.length + begins * one.wasted * later + (1 - is_open) * value
            later += is_open * (1 - later)
        return value * self.problem.network.unit


def path_rule(problem: CanadianTraveler, run: Run) -> None:
    planner = PathRule(problem)
    run.prove(planner.optimum())
    if problem.on_failure == "free":
        run.guarantee = 1.0
    appraise(planner, run, steps=_TREE_STEPS)
