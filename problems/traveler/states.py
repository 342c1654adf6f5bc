"""The Canadian traveler's states and moves, made as they are asked for.

A state is a vertex and a belief that has taken in all that is seen there. A move leads, by a shortest
path over edges known to be open, to the goal or to the first vertex that shows something new. With
`give_up`, one more move ends the journey: its target is the state's own vertex. Some optimal policy makes
only such moves. Costs are exact whole multiples of `StateSpace.unit`, and are weighted by
the chance of the state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import Belief
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import first_of
from snowbound.problems.traveler.policy import Builder, Policy
from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.reliability import Diagram, exact_diagram

_DIAGRAM_NODES = 400_000
_FEW_FOR_A_DIAGRAM = 100
"""With `give_up` the diagram only sharpens bounds, and is not built for more uncertain edges than this."""
_BYTES = 1_500_000_000
_KEPT_DISTANCES = 5_000_000


class TooManyStates(NotApplicable):
    """The states would not fit the memory, or the effort, that was allowed."""


class TooWide(TooManyStates):
    """The chance of a route, which weighs every state, is out of reach."""


@dataclass(slots=True, eq=False)
class State:
    """A unit of length costs `weight` here. `lower` bounds the cost-to-go, and is it once `solved`."""

    at: int
    belief: Belief
    weight: int
    lower: int
    solved: bool = False
    moves: list[Move] | None = None

    @property
    def knowledge(self) -> int:
        """How many edges are known. Every move raises it."""
        return (self.belief.open | self.belief.blocked).bit_count()


@dataclass(slots=True, eq=False)
class Move:
    """`lower` bounds `cost` plus the costs-to-go of the `outcomes`: the states where the walk is not over."""

    belief: Belief
    target: int
    length: int
    cost: int
    lower: int
    solved: bool = False
    outcomes: list[State] | None = None


class StateSpace:
    """`root` is the move of no length that shows the start's edges. `limit` caps the states and moves.

    First bounds are clairvoyant for scenarios. For independent edges they are the optimistic distance
    times the chance of a route, unless `listed` asks to go through every weather. With `give_up`, no weather
    counts for more than that, and one with no route counts for just that.
    """

    def __init__(
        self, problem: CanadianTraveler, check: Callable[[], None] = lambda: None, listed: bool = False
    ) -> None:
        self.problem, self.roads, self.check = problem, problem.roads, check
        weather = problem.weather
        self._is_listed = listed or not weather.is_independent
        self._fee = None if problem.give_up is None else problem.give_up / problem.network.unit
        self._finer = 1 if self._fee is None else self._fee.denominator
        """Every weight is a multiple of this, so that giving up costs a whole number too."""
        self.whole = weather.denominator * self._finer
        self.unit = problem.network.unit / self.whole
        self.size = 0
        self.limit = self.capacity = _BYTES // (500 + (self.whole.bit_length() + len(self.roads.units)) // 2)
        self._states: dict[tuple[int, int, int], State] = {}
        self._distances: dict[int, dict[int, int]] = {}
        self.root = Move(weather.prior, problem.origin, 0, 0, 0)

    @cached_property
    def diagram(self) -> Diagram:
        diagram = exact_diagram(self.problem, _DIAGRAM_NODES, self.check)
        if diagram is None:
            raise TooWide("the graph is too wide to compute the chance of a route exactly; use rollout")
        return diagram

    @property
    def lower(self) -> int:
        """The bound on the optimum, as it stands."""
        return sum(state.lower for state in self.outcomes(self.root))

    def value(self, cost: int) -> Fraction:
        return cost * self.unit

    def _grow(self, count: int) -> None:
        self.check()
        self.size += count
        if self.size > self.limit:
            raise TooManyStates(
                f"the decision tree has more than {self.limit:,} states and moves; use search"
            )

    def distances(self, blocked: int) -> dict[int, int]:
        """Units to the goal from each vertex that has a route, when just these edges are blocked."""
        if blocked not in self._distances:
            if len(self._distances) * len(self.roads.around) > _KEPT_DISTANCES:
                self._distances.clear()
            self.check()
            self._distances[blocked] = self.roads.distances_to_goal(blocked)
        return self._distances[blocked]

    def best_cases(self, belief: Belief) -> list[tuple[int, dict[int, int]]]:
        """The weathers with a route, in parts: each one's weight, and distances that none of it beats."""
        if self._is_listed:
            possible, origin = self.problem.weather.possible(belief), self.problem.origin
            routed = ((share * self._finer, self.distances(blocked)) for share, blocked in possible)
            return [(share, far) for share, far in routed if origin in far]
        distances = self.distances(belief.blocked)
        if self.problem.origin not in distances:
            return []
        diagram = self.diagram if self._fee is None else self._rough_diagram
        chance = belief.chance * (diagram.given(belief.open, belief.blocked) if diagram else 1)
        return [(chance.numerator * (self.whole // chance.denominator), distances)]

    @cached_property
    def _rough_diagram(self) -> Diagram | None:
        """It takes every road as two-way, so it may overrate the chance of a route, which lowers a bound."""
        if self.problem.uncertain.bit_count() > _FEW_FOR_A_DIAGRAM:
            return None
        return exact_diagram(self.problem, _DIAGRAM_NODES, self.check)

    def _giving_up(self, weight: int) -> int:
        assert self._fee is not None
        return weight // self._finer * self._fee.numerator

    def _least_ahead(self, at: int, weight: int, cases: list[tuple[int, dict[int, int]]]) -> int:
        if self._fee is None:
            return sum(share * far[at] for share, far in cases)
        saved = (self._giving_up(share) - share * far[at] for share, far in cases if at in far)
        return self._giving_up(weight) - sum(saving for saving in saved if saving > 0)

    def state(self, at: int, belief: Belief) -> State | None:
        """None where the walk is over."""
        key = at, belief.open, belief.blocked
        if key not in self._states:
            # An ending takes no room, so that a solved search can always be read off as a policy.
            if at == self.roads.goal or (not (cases := self.best_cases(belief)) and self._fee is None):
                self.check()
                return None
            self._grow(1)
            is_free = self.problem.on_failure == "free"
            weight = sum(share for share, _ in cases) if is_free else int(belief.chance * self.whole)
            self._states[key] = State(at, belief, weight, self._least_ahead(at, weight, cases))
        return self._states[key]

    def known_state(self, at: int, belief: Belief) -> State | None:
        return self._states.get((at, belief.open, belief.blocked))

    def _reach(self, state: State) -> tuple[dict[int, int], dict[int, int]]:
        belief = state.belief
        return self.roads.spread(state.at, ~belief.open, halt=~(belief.open | belief.blocked))

    def moves(self, state: State) -> list[Move]:
        if state.moves is None:
            belief, goal, moves = state.belief, self.roads.goal, []
            unknown, cases = ~(belief.open | belief.blocked), self.best_cases(belief)
            has_hope = any(state.at in far for _, far in cases)
            for target, length in self._reach(state)[0].items() if has_hope else ():
                if target == goal or self.roads.touching[target] & unknown:
                    cost = length * state.weight
                    ahead = 0 if target == goal else self._least_ahead(target, state.weight, cases)
                    moves.append(Move(belief, target, length, cost, cost + ahead, solved=target == goal))
            if self._fee is not None:
                fee = self._giving_up(state.weight)
                moves.append(Move(belief, state.at, 0, fee, fee, solved=True, outcomes=[]))
            self._grow(len(moves))
            state.moves = moves
        return state.moves

    def path(self, state: State, move: Move) -> tuple[int, ...]:
        return self.roads.trace(self._reach(state)[1], move.target)

    def outcomes(self, move: Move) -> list[State]:
        if move.outcomes is None:
            move.outcomes = self.entered(move.target, move.belief)
        return move.outcomes

    def entered(self, at: int, belief: Belief) -> list[State]:
        """The states that arriving here can lead to."""
        return [state for sight in self.sights(at, belief) if (state := self.state(at, sight))]

    def _split(self, at: int, belief: Belief) -> tuple[int, Belief, Belief] | None:
        unread = self.roads.touching[at] & ~(belief.open | belief.blocked)
        if not unread or at == self.roads.goal:
            return None
        edge = first_of(unread)
        if_open, if_blocked = (self.problem.weather.observe(belief, edge, sight) for sight in (True, False))
        assert if_open is not None
        assert if_blocked is not None
        return edge, if_open, if_blocked

    def sights(self, at: int, belief: Belief) -> Iterator[Belief]:
        """Each belief that arriving here can lead to."""
        stack = [belief]
        while stack:
            belief = stack.pop()
            if split := self._split(at, belief):
                stack += split[:0:-1]
            else:
                yield belief

    def branch(
        self, at: int, belief: Belief, build: Builder, then: Callable[[Belief], Recursive[Policy]]
    ) -> Recursive[Policy]:
        """Check all that is new here, and go on as `then` says for each belief."""
        if not (split := self._split(at, belief)):
            return (yield from then(belief))
        if_open = yield self.branch(at, split[1], build, then)
        return build.check(split[0], if_open, (yield self.branch(at, split[2], build, then)))

    def policy(self, choose: Callable[[State], Move]) -> Policy:
        """The tree that makes the chosen move in each state that it enters."""
        build = Builder(self.problem.network.edge_ids)

        def arrive(move: Move) -> Recursive[Policy]:
            def leave(belief: Belief) -> Recursive[Policy]:
                state = self.known_state(move.target, belief)
                if state is None or (chosen := choose(state)).target == state.at:
                    return build.stop
                return build.go(self.path(state, chosen), (yield arrive(chosen)))

            self.outcomes(move)
            return self.branch(move.target, move.belief, build, leave)

        return unwind(arrive(self.root))
