"""Planners that weigh each move against the weathers that are still possible: `hindsight` and `rollout`.

Scenarios, and the weathers of a few independent edges, are gone through exactly. Others are sampled.
"""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from snowbound.problems.traveler.beliefs import Belief
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import (
    Action,
    Read,
    Situation,
    Travel,
    first_of,
    worthwhile_route,
)
from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.states import Move, State, StateSpace, TooManyStates
from snowbound.solvers.ctp.planners.appraisal import adopt, appraise
from snowbound.solvers.ctp.planners.atlas import LISTED
from snowbound.solvers.ctp.planners.compiled import Compilable
from snowbound.solvers.ctp.planners.journey_kernels import Foresight, look_ahead
from snowbound.solvers.ctp.planners.optimistic import bound_simulation, first_answer, wants_bound
from snowbound.solvers.ctp.planners.repair_kernels import Guide, Mind
from snowbound.solvers.ctp.planners.sampling import Sampler
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

_REMEMBERED = 100_000
_LISTED_STEPS, _SAMPLED_STEPS = 200_000, 8_000
LOOKAHEAD_RUNS = 200
_APPRAISING = 0.75
"""Of the time, where a sampled bound is to follow."""


class Lookahead(Compilable):
    """A move leads over open edges to the goal or to the first vertex with news. Decisions are cached."""

    effort: ClassVar[int]
    """By default a decision samples this many weathers, over the number of edges."""
    is_clairvoyant: ClassVar[bool]
    weighs_chances = True

    def __init__(self, problem: CanadianTraveler, rollouts: int | None = None, seed: int = 0) -> None:
        super().__init__(problem)
        checked = Options(rollouts=rollouts, seed=seed)
        self.seed = checked.seed
        self.is_listed = not problem.weather.is_independent or problem.weather.count <= LISTED
        self.is_compiled = not self.is_listed and (self.is_compiled or not problem.is_plain)
        effort = self.effort // 25 if self.is_compiled else self.effort
        self.rollouts = checked.rollouts or min(20_000, max(32, effort // max(1, len(self.roads.units))))
        self.decided: dict[tuple[int, int, int], tuple[int, ...]] = {}

    @property
    def settings(self) -> dict[str, object]:
        return {"rollouts": self.rollouts, "seed": self.seed}

    @cached_property
    def space(self) -> StateSpace:
        return StateSpace(self.problem, lambda: self.check(), listed=True)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.problem, self.rollouts, self.seed, lambda: self.check())

    @cached_property
    def _outlook(self) -> tuple[Guide, Foresight]:
        atlas = self.atlas
        guide = atlas.plain if self.is_clairvoyant else atlas.penalised(self.seed, self.check)
        return guide, atlas.foresight(self.seed, self.rollouts, self.is_clairvoyant)

    def prepare(self) -> None:
        if self.problem.origin != self.problem.destination:
            prior, here = self.problem.weather.prior, self.roads.touching[self.problem.origin]
            self.atlas.move(*self._outlook, self.problem.origin, prior._replace(open=prior.open | here))

    def journey(self, blocked: Bools) -> tuple[float, bool, float]:
        (guide, ahead), streets = self._outlook, self.atlas.streets
        return look_ahead.compiled(streets, guide, Mind.blank(streets), ahead, self.problem.origin, blocked)

    @abstractmethod
    def choose_listed(self, state: State) -> Move: ...

    @abstractmethod
    def choose_sampled(self, at: int, belief: Belief, targets: Ints, lengths: Floats) -> int: ...

    def act(self, now: Situation) -> Action:
        at, belief, unread = now.at, now.belief, now.unread
        if self.is_compiled:
            if unread := unread & self.atlas.kept:
                return Read(first_of(unread))
            move = self.atlas.move(*self._outlook, at, belief)
            return None if move is None else Travel(move)
        if unread and not self.problem.weather.is_independent:
            return Read(first_of(unread))
        route = worthwhile_route(self.problem, at, belief.blocked)
        if route is None or not self.problem.may_have_route(belief):
            return None
        if all(belief.open >> edge & 1 for edge in route):
            return Travel(route)
        if unread:
            # The route's own edges come first: if they are open, the rest need no branches.
            return Read(next((edge for edge in route if unread >> edge & 1), first_of(unread)))
        key = at, belief.open, belief.blocked
        if key not in self.decided:
            if len(self.decided) > _REMEMBERED:
                self.decided.clear()
            self.decided[key] = self._decide(at, belief)
        return Travel(self.decided[key]) if self.decided[key] else None

    def _decide(self, at: int, belief: Belief) -> tuple[int, ...]:
        """The edges of a move. Giving up has none."""
        if self.is_listed:
            state = self.space.state(at, belief)
            assert state is not None
            return self.space.path(state, self.choose_listed(state))
        roads, unknown, unit = self.roads, ~(belief.open | belief.blocked), self.problem.network.unit
        distance, last = roads.spread(at, ~belief.open, halt=unknown)
        targets = [v for v in distance if v == roads.goal or roads.touching[v] & unknown]
        lengths = np.array([float(distance[v] * unit) for v in targets])
        chosen = self.choose_sampled(at, belief, np.array(targets), lengths) if len(targets) > 1 else 0
        return roads.trace(last, targets[chosen])


class Hindsight(Lookahead):
    """Take the move that would be best if the whole weather were shown at its end."""

    name = "hindsight"
    effort = 300_000
    is_clairvoyant = True

    def choose_listed(self, state: State) -> Move:
        return next(_by_hindsight(self.space, state))

    def choose_sampled(self, at: int, belief: Belief, targets: Ints, lengths: Floats) -> int:
        return self.sampler.by_hindsight(at, belief, targets, lengths)


class Rollout(Lookahead):
    """Take the move after which a simpler policy, which sees only what a traveler sees, does best.

    With listed weathers the simpler policy is hindsight. With sampled ones it follows shortest routes
    on which unknown edges carry a penalty, and the samples go to the moves that are hard to tell apart.
    """

    name = "rollout"
    effort = 1_200_000
    is_clairvoyant = False

    @cached_property
    def _to_go(self) -> dict[State, int]:
        return {}

    def _then_hindsight(self, move: Move) -> Recursive[int]:
        cost = move.cost
        for state in self.space.outcomes(move):
            if state not in self._to_go:
                self._to_go[state] = yield self._then_hindsight(next(_by_hindsight(self.space, state)))
            cost += self._to_go[state]
        return cost

    def choose_listed(self, state: State) -> Move:
        moves = _by_hindsight(self.space, state)
        best = next(moves)
        least = unwind(self._then_hindsight(best))
        for move in moves:
            if move.lower < least and (cost := unwind(self._then_hindsight(move))) < least:
                best, least = move, cost
        return best

    def choose_sampled(self, at: int, belief: Belief, targets: Ints, lengths: Floats) -> int:
        return self.sampler.by_rollouts(at, belief, targets, lengths)


def _by_hindsight(space: StateSpace, state: State) -> Iterator[Move]:
    return iter(sorted(space.moves(state), key=lambda move: (move.lower, not move.solved)))


def appraise_lookahead(kind: type[Lookahead], problem: CanadianTraveler, run: Run) -> None:
    planner = kind(problem, run.options.rollouts, run.options.seed)
    steps = _LISTED_STEPS if planner.is_listed else _SAMPLED_STEPS
    appraise(planner, run, steps, runs=None if planner.is_compiled else LOOKAHEAD_RUNS)


def _with_fallback(kind: type[Lookahead], problem: CanadianTraveler, run: Run) -> None:
    """Until the planner has been appraised, the optimistic policy stands in for it."""
    first_answer(problem, run)
    run.reason = f"{kind.name} was not appraised in time, so this is the optimistic policy"
    own, run.activity = Run(problem, run.options, run.clock), "appraising the planner"
    share = _APPRAISING if wants_bound(problem, run) else 1.0
    try:
        with run.clock.phase(share * run.clock.remaining):
            appraise_lookahead(kind, problem, own)
    except TooManyStates:
        run.reason = f"{kind.name} needs more memory, so this is the optimistic policy"
    finally:
        if own.best or own.estimate:
            adopt(run, own)
            run.reason = None
    bound_simulation(problem, run)


def hindsight(problem: CanadianTraveler, run: Run) -> None:
    _with_fallback(Hindsight, problem, run)


def rollout(problem: CanadianTraveler, run: Run) -> None:
    _with_fallback(Rollout, problem, run)
