"""The best fixed order, by branch and bound over its prefixes.

After a prefix the traveler is in one of several spots, by the weather. Prefixes that end in the same
spots are compared directly, and what an adaptive traveler would still pay from them is the bound.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.non_adaptive import FixedOrder
from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.states import State, StateSpace, TooManyStates
from snowbound.solvers.ctp.exact.belief_search import solve_state
from snowbound.solvers.ctp.planners.appraisal import PILOT, RUNS, adopt, appraise, in_haste
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

_EFFORT, _MOST_EFFORT = 100_000, 3_000_000


class Spot(NamedTuple):
    """A state, and the bit set of the vertices visited."""

    state: State
    visited: int


Spots: TypeAlias = frozenset[Spot]


class Leg(NamedTuple):
    """The edges walked, each with the state that it is walked in, and the spots where the walk goes on."""

    steps: list[tuple[State, int]]
    spots: Spots


class Orders:
    """What heading for one more vertex does. `effort` caps the steps that may be taken."""

    def __init__(self, space: StateSpace, effort: int = _MOST_EFFORT) -> None:
        self.space, self.effort = space, effort
        self.rule = FixedOrder(space.problem)
        self._legs: dict[tuple[Spot, int], Leg] = {}

    def _spend(self) -> None:
        self.space.check()
        self.effort -= 1
        if self.effort < 0:
            raise TooManyStates("there are too many orders")

    def _arrive(self, states: list[State], visited: int, steps: list[tuple[State, int]]) -> Iterator[Spot]:
        for state in states:
            self._spend()
            if (edge := self.rule.exit(state.at, state.belief)) is None:
                yield Spot(state, visited | 1 << state.at)
            else:
                steps.append((state, edge))

    def outset(self) -> Leg:
        steps: list[tuple[State, int]] = []
        return Leg(steps, frozenset(self._arrive(self.space.outcomes(self.space.root), 0, steps)))

    def head_for(self, spots: Spots, target: int) -> Leg:
        legs = [self._leg(spot, target) for spot in spots]
        return Leg(
            [step for leg in legs for step in leg.steps], frozenset().union(*(leg.spots for leg in legs))
        )

    def _leg(self, start: Spot, target: int) -> Leg:
        self._spend()
        if (start, target) not in self._legs:
            space, walking, stopped = self.space, [start], []
            steps: list[tuple[State, int]] = []
            while walking:
                state, visited = spot = walking.pop()
                if (
                    visited >> target & 1
                    or (edge := self.rule.towards(target, state.at, state.belief)) is None
                ):
                    stopped.append(spot)
                    continue
                steps.append((state, edge))
                at = space.problem.network.other_end(edge, state.at)
                walking += self._arrive(space.entered(at, state.belief), visited, steps)
            self._legs[start, target] = Leg(steps, frozenset(stopped))
        return self._legs[start, target]


class _OrderSearch:
    def __init__(self, orders: Orders, ceiling: float) -> None:
        self.orders, self.space, self.least = orders, orders.space, ceiling
        self.best: tuple[int, ...] | None = None
        self._cheapest: dict[Spots, int] = {}
        self._bounding_room = min(self.space.capacity // 2, orders.effort // 5)

    def _cost(self, leg: Leg) -> int:
        return sum(state.weight * self.space.roads.units[edge] for state, edge in leg.steps)

    def _still_to_pay(self, states: list[State]) -> int:
        """The adaptive optimum while there is room to search for it, and else the bounds as they stand."""
        if self.space.size < self._bounding_room:
            self.space.limit = self._bounding_room
            with suppress(TooManyStates):
                for state in states:
                    solve_state(self.space, state)
            self.space.limit = self.space.capacity
        return sum(state.lower for state in states)

    def search(self) -> None:
        outset = self.orders.outset()
        self._still_to_pay(self.space.outcomes(self.space.root))
        unwind(self._extend((), outset.spots, self._cost(outset)))

    def _extend(self, prefix: tuple[int, ...], spots: Spots, paid: int) -> Recursive[None]:
        if not spots and paid < self.least:
            self.best, self.least = prefix, paid
        options = []
        for target in self.orders.rule.order if spots else ():
            leg = self.orders.head_for(spots, target)
            cost = paid + self._cost(leg)
            if leg.steps and cost < self._cheapest.get(leg.spots, math.inf):
                self._cheapest[leg.spots] = cost
                options.append(
                    (cost + self._still_to_pay([spot.state for spot in leg.spots]), cost, target, leg.spots)
                )
        for bound, cost, target, after in sorted(options, key=lambda option: option[:3]):
            if bound < self.least and cost == self._cheapest[after]:
                yield self._extend((*prefix, target), after, cost)


def _first_order(problem: CanadianTraveler) -> list[int]:
    """By the length of the shortest route through each vertex, and along that route."""
    roads, blocked = problem.roads, problem.weather.prior.blocked
    behind, ahead = roads.spread(problem.origin, blocked)[0], roads.spread(roads.goal, blocked)[0]
    return sorted(behind, key=lambda vertex: (behind[vertex] + ahead[vertex], behind[vertex]))


def non_adaptive(problem: CanadianTraveler, run: Run, effort: int = _EFFORT) -> None:
    def present(order: Sequence[int], options: Options, runs: int) -> None:
        planner, own = FixedOrder(problem, problem.network.names(order)), Run(problem, options, run.clock)
        try:
            appraise(planner, own, max(effort // 5, min(2 * effort, 10**7 // len(problem.network))), runs)
        finally:
            if own.best or own.estimate:
                adopt(run, own)
                run.details |= planner.settings
                run.order = problem.network.names(planner.order)

    order = _first_order(problem)
    run.details |= {"order": [], "order_is_best": False}
    run.order = ()
    present(order, in_haste(run.options), PILOT)
    space = StateSpace(problem, run.check)
    ceiling = math.inf if run.value is None else int(run.value / space.unit)
    finder, is_best = _OrderSearch(Orders(space, effort), ceiling), False
    run.activity = "searching orders"
    with run.clock.phase(0.7 * run.clock.remaining), suppress(TooManyStates):
        finder.search()
        is_best = True
    if space.root.outcomes is not None:
        run.prove(space.value(space.lower))
    if finder.best is not None or run.best is None:
        present(order if finder.best is None else finder.best, run.options, RUNS)
    run.details["order_is_best"] = run.order_is_best = is_best


def best_order(problem: CanadianTraveler, run: Run) -> None:
    """`non_adaptive`, with as much effort as memory allows."""
    non_adaptive(problem, run, _MOST_EFFORT)
