"""The optimistic policy, which plans as if every edge not known to be blocked were open."""

from typing import NamedTuple

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import (
    Action,
    Read,
    Situation,
    Travel,
    first_of,
    worthwhile_route,
)
from snowbound.solvers.ctp.planners.appraisal import PILOT, adopt, appraise, in_haste
from snowbound.solvers.ctp.planners.atlas import LISTED
from snowbound.solvers.ctp.planners.compiled import Compilable
from snowbound.solvers.ctp.revealing.bound import add_sampled_bound
from snowbound.solvers.kernel import Bools
from snowbound.solvers.run import Run

_TREE_STEPS, _TREE_WORK = 200_000, 30_000_000
"""The most actions that are unfolded into a tree, and the most actions times vertices."""
_HASTY_STEPS = 5_000
_BOUNDING_SECONDS = 2.0


class Route(NamedTuple):
    """Edges in order and as a bit set. The first `done` of them have been walked."""

    edges: tuple[int, ...]
    bit_set: int
    done: int = 0

    @classmethod
    def along(cls, edges: tuple[int, ...]) -> "Route":
        return cls(edges, sum(1 << edge for edge in edges))


class Optimistic(Compilable):
    """Follow a shortest route over the edges that may be open, and plan again when it is blocked.

    It remembers the rest of its route. Under independent edges it reads no edge off that route.
    Where it may give up, it does so once that costs less than the route.
    """

    name = "optimistic"

    def prepare(self) -> None:
        self.atlas.route(self.problem.origin, self.problem.weather.prior)

    def journey(self, blocked: Bools) -> tuple[float, bool, float]:
        return self.atlas.optimistic_journey(blocked)

    def act(self, now: Situation) -> Action:
        belief, route = now.belief, now.memory
        if not self.problem.weather.is_independent:  # any edge may tell of those on the route
            if not self.problem.may_have_route(belief):
                return None
            if now.unread:
                return Read(first_of(now.unread), route)
        if belief.blocked and self._minds_bridges and belief.blocked & self.problem.vital:
            return None
        if route is None or belief.blocked & route.bit_set:
            return self.replan(now)
        return self.advance(now, route)

    @property
    def _minds_bridges(self) -> bool:
        return not self.is_compiled and self.problem.is_plain

    def replan(self, now: Situation) -> Action:
        if self.is_compiled:
            route = self.atlas.route(now.at, now.belief)
        else:
            route = worthwhile_route(self.problem, now.at, now.belief.blocked)
        return None if route is None else self.advance(now, Route.along(route))

    def advance(self, now: Situation, route: Route) -> Action:
        """Read what has been seen of the route, or else walk to where more of the weather shows."""
        belief, (edges, bit_set, done) = now.belief, route
        if unread := now.unread & bit_set:
            return Read(next(edges[i] for i in range(done, len(edges)) if unread >> edges[i] & 1), route)
        at, end, news = now.at, done, ~(now.seen | belief.open | belief.blocked)
        while end < len(edges) and not self.roads.touching[at] & news:
            at, end = self.problem.network.other_end(edges[end], at), end + 1
        return Travel(edges[done:end], Route(edges, bit_set, end))


def optimistic(problem: CanadianTraveler, run: Run) -> None:
    appraise(Optimistic(problem), run, steps=min(_TREE_STEPS, _TREE_WORK // len(problem.network)))


def wants_bound(problem: CanadianTraveler, run: Run) -> bool:
    """`runs` asks for no sampled bound."""
    return run.options.runs is None and problem.weather.is_independent and problem.weather.count > LISTED


def bound_simulation(problem: CanadianTraveler, run: Run) -> None:
    """Put a sampled bound under a simulated value, in about the time spent so far."""
    if run.estimate and wants_bound(problem, run):
        add_sampled_bound(
            problem, run, min(0.9 * run.clock.remaining, max(_BOUNDING_SECONDS, run.clock.charged))
        )


def optimistic_with_bound(problem: CanadianTraveler, run: Run) -> None:
    optimistic(problem, run)
    bound_simulation(problem, run)


def first_answer(problem: CanadianTraveler, run: Run) -> None:
    """The optimistic policy, appraised in haste, for a method that may take long to do better."""
    if run.initial is not None and run.best is not None:
        return
    hasty = Run(problem, in_haste(run.options), run.clock)
    try:
        appraise(Optimistic(problem), hasty, steps=_HASTY_STEPS, runs=PILOT)
    finally:
        adopt(run, hasty)
