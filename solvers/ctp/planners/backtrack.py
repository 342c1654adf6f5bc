"""Backtrack (Westphal, 2008): within 2k + 1 of the shortest route in any weather that blocks k edges."""

from fractions import Fraction

from snowbound.problems.errors import InputError
from snowbound.problems.network import Edge, Network
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Action, Read, Situation, Travel
from snowbound.solvers.ctp.planners.appraisal import FEW_WEATHERS, appraise, on_the_clock
from snowbound.solvers.ctp.planners.optimistic import Optimistic, Route
from snowbound.solvers.run import Run


class Backtrack(Optimistic):
    """Try a shortest route from the start; if it is blocked, walk back to the start and try the next.

    Each try is no longer than the weather's own shortest route, and each failure finds a blocked edge.
    It remembers the edges ahead, and those behind.
    """

    name = "backtrack"

    def __init__(self, problem: CanadianTraveler) -> None:
        super().__init__(problem)
        self.is_compiled = False

    def act(self, now: Situation) -> Action:
        ahead, behind = now.memory or (None, ())
        action = super().act(now._replace(memory=ahead))
        if isinstance(action, Read):
            return Read(action.edge, (action.memory, behind))
        if action is None:
            return None
        if action.edges:
            return Travel(action.edges, (action.memory, behind + action.edges))
        return Travel(behind[::-1], (action.memory, ()))

    def replan(self, now: Situation) -> Action:
        """A `Travel` of no edges asks for the way back, once the next route is seen to be worth it."""
        route = self.roads.to_goal(self.problem.origin, now.belief.blocked)
        if route is None:
            return None
        unread = (Read(edge) for edge in route if now.unread >> edge & 1)
        return next(unread, Travel((), Route.along(route)))


def backtrack(problem: CanadianTraveler, run: Run) -> None:
    weather, planner = problem.weather, Backtrack(problem)
    worst_cases = weather.worst_cases()
    most = max((blocked & problem.uncertain).bit_count() for blocked in worst_cases)
    run.details |= {"most_blocked": most}
    # A weather with no route has no shortest route to compare a paid walk with.
    if problem.on_failure == "free" or all(map(problem.has_route, worst_cases)):
        run.guarantee = 2 * most + 1
    appraise(planner, run)
    if weather.count <= FEW_WEATHERS:
        with on_the_clock(planner, run):
            routes = [(b, problem.roads.to_goal(problem.origin, b)) for _, b in weather.listed()]
            lengths = [(planner.walk(b)[0], problem.roads.length(route)) for b, route in routes if route]
        ratios = [Fraction(walked, shortest) for walked, shortest in lengths if shortest]
        run.details["worst_ratio"] = float(max(ratios, default=1))


def backtrack_family(k: int) -> CanadianTraveler:
    """k + 1 roads of length 1, all but one blocked at the far end. Every policy may have to walk 2k + 1."""
    if not isinstance(k, int) or not 0 <= k <= 1000:
        raise InputError(f"k: {k!r} is not allowed; it must be a whole number from 0 to 1,000")
    roads = range(k + 1)
    edges = [Edge("s", f"v{i}", 1) for i in roads] + [Edge(f"v{i}", "t", 0, f"end{i}") for i in roads]
    scenarios = [(Fraction(1, k + 1), [f"end{i}" for i in roads if i != spared]) for spared in roads]
    return CanadianTraveler(Network.from_edges(edges), "s", "t", scenarios=scenarios, name=f"backtrack-{k}")
