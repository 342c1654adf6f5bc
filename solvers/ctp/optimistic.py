"""The optimistic policy, which plans as if every edge not known to be blocked were open."""

from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.planning import Action, Planner, Read, Situation, Travel, first_of
from snowbound.solvers.ctp.appraisal import PILOT, adopt, appraise, in_haste
from snowbound.solvers.run import Run


class Optimistic(Planner):
    """Follow a shortest route over the edges that may be open, and plan again when it is blocked.

    It remembers the rest of its route. Under independent edges it reads no edge off that route.
    """

    name = "optimistic"

    def act(self, now: Situation) -> Action:
        belief, route = now.belief, now.memory
        if belief.scenarios and not self.problem.may_have_route(belief):
            return None
        if belief.scenarios and now.unread:
            return Read(first_of(now.unread), route)
        if route is None or any(belief.blocked >> edge & 1 for edge in route):
            return self.replan(now)
        return self.advance(now, route)

    def replan(self, now: Situation) -> Action:
        route = self.roads.to_goal(now.at, now.belief.blocked)
        return None if route is None else self.advance(now, route)

    def advance(self, now: Situation, route: tuple[int, ...]) -> Action:
        """Read what has been seen of the route, or else walk to where more of the weather shows."""
        belief, unread = now.belief, now.unread
        for edge in route if unread else ():
            if unread >> edge & 1:
                return Read(edge, route)
        at, steps, news = now.at, 0, ~(now.seen | belief.open | belief.blocked)
        while steps < len(route) and not self.roads.touching[at] & news:
            at, steps = self.problem.network.other_end(route[steps], at), steps + 1
        return Travel(route[:steps], route[steps:])


def optimistic(problem: CanadianTraveler, run: Run) -> None:
    appraise(Optimistic(problem), run, steps=min(200_000, 30_000_000 // len(problem.network)))


def first_answer(problem: CanadianTraveler, run: Run) -> None:
    """The optimistic policy, appraised in haste, for a method that may take long to do better."""
    hasty = Run(problem, in_haste(run.options), run.clock)
    try:
        appraise(Optimistic(problem), hasty, steps=5_000, runs=PILOT)
    finally:
        adopt(run, hasty)
