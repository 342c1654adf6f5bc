"""The Canadian traveler's states and moves, made as they are asked for.

A state is a vertex and a belief that has taken in all that is seen there. A move leads, by a shortest
path over edges known to be open, to the goal or to the first vertex that shows something new. Some
optimal policy makes only such moves. Costs are exact whole multiples of `StateSpace.unit`, and are
weighted by the chance of the state.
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
    """`lower` bounds `cost` plus the costs-to-go of the `outcomes`: the states where a route may remain."""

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
    times the chance of a route, unless `listed` asks to go through every weather.
    """

    def __init__(
        self, problem: CanadianTraveler, check: Callable[[], None] = lambda: None, listed: bool = False
    ) -> None:
        self.problem, self.roads, self.check = problem, problem.roads, check
        weather = problem.weather
        self.whole, self._is_listed = weather.denominator, listed or not weather.is_independent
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
            self._distances[blocked] = self.roads.spread(self.roads.goal, blocked)[0]
        return self._distances[blocked]

    def best_cases(self, belief: Belief) -> list[tuple[int, dict[int, int]]]:
        """The weathers with a route, in parts: each one's weight, and distances that none of it beats."""
        if self._is_listed:
            possible, origin = self.problem.weather.possible(belief), self.problem.origin
            return [(share, far) for share, blocked in possible if origin in (far := self.distances(blocked))]
        distances = self.distances(belief.blocked)
        if self.problem.origin not in distances:
            return []
        chance = belief.chance * self.diagram.given(belief.open, belief.blocked)
        return [(chance.numerator * (self.whole // chance.denominator), distances)]

    def state(self, at: int, belief: Belief) -> State | None:
        """None where the walk is over."""
        key = at, belief.open, belief.blocked
        if key not in self._states:
            # An ending takes no room, so that a solved search can always be read off as a policy.
            if at == self.roads.goal or not (cases := self.best_cases(belief)):
                self.check()
                return None
            self._grow(1)
            is_free = self.problem.on_failure == "free"
            weight = sum(share for share, _ in cases) if is_free else int(belief.chance * self.whole)
            self._states[key] = State(at, belief, weight, sum(share * far[at] for share, far in cases))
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
            for target, length in self._reach(state)[0].items():
                if target == goal or self.roads.touching[target] & unknown:
                    cost = length * state.weight
                    lower = cost + sum(share * far[target] for share, far in cases)
                    moves.append(Move(belief, target, length, cost, lower, solved=target == goal))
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
                if state is None:
                    return build.stop
                chosen = choose(state)
                return build.go(self.path(state, chosen), (yield arrive(chosen)))

            self.outcomes(move)
            return self.branch(move.target, move.belief, build, leave)

        return unwind(arrive(self.root))
