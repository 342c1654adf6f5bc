"""The Canadian traveler as a game. A state is a vertex and what is known on having arrived there.

A move is a shortest way, over edges known to be open, to the goal or to a vertex that shows something
new. It costs its length times the chance that it is paid for, and play goes on from every sight there.
With `give_up`, every state has one more move, which ends play at that cost times the state's chance.
"""

import heapq
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, lru_cache

from snowbound.certificates.certificate import State
from snowbound.certificates.game import Game, Move, Tick
from snowbound.problems.traveler.beliefs import Belief, ScenarioWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler


class TravelerGame(Game):
    root = ()
    """Before the start's edges are seen."""

    def __init__(self, problem: CanadianTraveler, cases: int, tick: Tick) -> None:
        self.problem, self.weather, self._cases, self._tick = problem, problem.weather, cases, tick
        network, weather = problem.network, problem.weather
        self._fee = None if problem.give_up is None else problem.give_up / network.unit
        self._scale = weather.denominator * (1 if self._fee is None else self._fee.denominator)
        self.unit = network.unit / self._scale
        self.beliefs: dict[State, Belief] = {}
        self.cut_short = False
        """Whether `cases` was too few for some chance of a route, which then is too low."""
        self._touching = problem.roads.touching
        self._to_goal = lru_cache(20_000)(
            lambda blocked: self.ways(problem.destination, ~blocked, backwards=True)
        )
        self._routes = cache(self._in_hindsight)

    def ways(
        self,
        source: int,
        usable: int,
        halts: Callable[[int], object] = lambda vertex: False,
        backwards: bool = False,
    ) -> dict[int, tuple[int, int]]:
        """Dijkstra's algorithm: for each vertex in reach, its distance and the edge that arrives there.

        `backwards` gives the distances to `source`, and the edges that leave for it.
        """
        self._tick()
        arcs = self.problem.roads.into if backwards else self.problem.roads.around
        found, heap = {}, [(0, source, -1)]
        while heap:
            units, vertex, last = heapq.heappop(heap)
            if vertex not in found:
                found[vertex] = (units, last)
                for edge, far, length in () if halts(vertex) else arcs[vertex]:
                    if usable >> edge & 1:
                        heapq.heappush(heap, (units + length, far, edge))
        return found

    def unseen(self, vertex: int, belief: Belief) -> int:
        return self._touching[vertex] & ~(belief.open | belief.blocked)

    def halts(self, belief: Belief) -> Callable[[int], object]:
        return lambda vertex: vertex == self.problem.destination or self.unseen(vertex, belief)

    def state(self, vertex: int, belief: Belief) -> State:
        state = (vertex, belief.scenarios) if belief.scenarios else (vertex, belief.open, belief.blocked)
        self.beliefs[state] = belief
        return state

    def moves(self, state: State) -> Iterator[Move]:
        if state == self.root:
            yield self.problem.origin, 0, self._sights(self.problem.origin, self.weather.prior)
            return
        belief = self.beliefs[state]
        if self.problem.on_failure == "free":
            rate = self._routes(state)[0]
        else:
            rate = self._whole(belief.chance) * self.problem.may_have_route(belief)
        if self._fee is not None:
            yield state[0], int(self._whole(belief.chance) * self._fee), ()
        elif not rate:
            yield state[0], 0, ()
        if not rate:
            return
        halts = self.halts(belief)
        for vertex, (units, _) in self.ways(state[0], belief.open, halts).items():
            if halts(vertex):
                yield vertex, rate * units, self._sights(vertex, belief)

    def _sights(self, vertex: int, belief: Belief) -> tuple[State, ...]:
        if vertex == self.problem.destination:
            return ()
        beliefs = [belief]
        for edge in bits(self.unseen(vertex, belief)):
            self._tick()
            seen = (
                self.weather.observe(each, edge, is_open) for each in beliefs for is_open in (True, False)
            )
            beliefs = [each for each in seen if each]
        return tuple(self.state(vertex, each) for each in beliefs)

    def floor(self, state: State) -> int:
        return self._routes(state)[1] if state else 0

    def _in_hindsight(self, state: State) -> tuple[int, int]:
        """The chance of this state and a route, and the cost to go for one who knew the realisation."""
        at, belief, weather = state[0], self.beliefs[state], self.weather
        if isinstance(weather, ScenarioWeather):
            cases = [(weather.chances[s], weather.blocked_in[s]) for s in bits(belief.scenarios)]
        else:
            cases = list(self._cases_with_a_route(at, belief))
        ways = [(self._whole(chance), self._to_goal(blocked).get(at)) for chance, blocked in cases]
        routed = sum(chance for chance, way in ways if way)
        if (fee := self._fee) is None:
            return routed, sum(chance * way[0] for chance, way in ways if way)
        # Whatever the cases leave out costs no less than if nothing more were blocked.
        left_out = self._whole(belief.chance) - sum(chance for chance, _ in ways)
        ways.append((left_out, self._to_goal(belief.blocked).get(at)))
        costs = (chance * (way[0] if way and way[0] < fee else fee) for chance, way in ways)
        return routed, sum(map(int, costs))

    def _cases_with_a_route(self, at: int, belief: Belief) -> Iterator[tuple[Fraction, int]]:
        """Disjoint cases, likeliest first: the shortest possible route is open, or has a first blocked edge.

        Without `give_up`, cases that are left out count as having no route, which only lowers the costs.
        """
        heap = [(-belief.chance, belief)]
        for _ in range(self._cases):
            if not heap:
                return
            case, vertex = heapq.heappop(heap)[1], at
            ways = self._to_goal(case.blocked)
            while at in ways and vertex != self.problem.destination:
                edge = ways[vertex][1]
                if blocked := self.weather.observe(case, edge, False):
                    heapq.heappush(heap, (-blocked.chance, blocked))
                    case = self.weather.observe(case, edge, True) or case
                vertex = self.problem.network.other_end(edge, vertex)
            yield case.chance, case.blocked
        self.cut_short |= bool(heap)

    def _whole(self, chance: Fraction) -> int:
        return chance.numerator * (self._scale // chance.denominator)

    def describe(self, state: State) -> str:
        if state == self.root:
            return "before the start"
        network = self.problem.network
        blocked = ", ".join(map(network.edge_label, bits(self.beliefs[state].blocked))) or "nothing"
        return f"at {network.vertices[state[0]]!r} with {blocked:.80} known to be blocked"
