"""Every problem as a game of states and moves, with costs in whole numbers."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from snowbound.certificates.certificate import State
from snowbound.certificates.stop_rules import StopRules
from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.network import Network
from snowbound.problems.problem import WalkProblem
from snowbound.problems.traveler.beliefs import bits

Move: TypeAlias = tuple[int, int, tuple[State, ...]]
"""Where it leads, its cost, and the states from which play goes on: none if it ends the game."""
Tick: TypeAlias = Callable[[], None]
"""Called now and then. It may raise to abandon the work."""

FINE = 10**9
"""Multipliers are rounded down to this many parts of a unit."""

_closure = lru_cache(1)(Network.closure)  # cubic, and a prover sets up many games on one network


class Game(ABC):
    """Every solution gives a way to play from `root` that costs no more, in multiples of `unit`."""

    root: State
    unit: Fraction

    @abstractmethod
    def moves(self, state: State) -> Iterator[Move]: ...

    @abstractmethod
    def floor(self, state: State) -> int:
        """A lower bound on the cost to go, which needs no table."""

    @abstractmethod
    def describe(self, state: State) -> str: ...

    def aim(self, bound: Fraction) -> int:
        """Prepare to prove `bound`, and return the cost to go from the root that does so."""
        return math.ceil(bound / self.unit)

    def stand_ins(self, table: Mapping[State, int]) -> Callable[[State], State]:
        """For any state, one whose cost to go is no greater, and whose entry may serve in its place."""
        return lambda state: state


class WalkGame(Game):
    """A walk, reduced to the order of its first visits to sites. A state is (site, bit set of sites left).

    Site 0 is the start, and the others are numbered by name. In multiples of `length_unit`, `step`
    holds a graph's shortest distances or a matrix as given, and `near` the shortest in both cases.

    Under constraints the order is that of the stops, and a move that breaks one is left out. While a site
    with a deadline is left, the state has a third part: the length walked so far.
    """

    ceiling: Fraction
    """More than any way to play can cost, so a bound this high shows that there is no solution."""

    def __init__(self, problem: WalkProblem, sites: Sequence[int], tick: Tick, no_way: int = 0) -> None:
        network = self.network = problem.network
        self.sites = [sites[0], *sorted(sites[1:], key=lambda vertex: str(network.vertices[vertex]))]
        self.root = (0, (1 << len(sites)) - 2)
        if network.matrix is None:
            self.length_unit, self.step = network.unit, []
            for source in self.sites:
                tick()
                units = shortest_path_tree(network, source)[0]
                # A move that no walk can make may be given any length.
                self.step.append([units[site] if units[site] >= 0 else no_way for site in self.sites])
            self.near = self.step
        else:
            shared = math.gcd(*network.matrix.ravel().tolist())
            self.length_unit = network.unit * shared or Fraction(1)
            self.step, self.near = (
                (matrix[self.sites][:, self.sites] // (shared or 1)).tolist()  # type: ignore[index]
                for matrix in (network.matrix, _closure(network).matrix)
            )
        self._no_way = no_way if network.matrix is None and no_way else None
        self.rules = StopRules(problem, self.sites, self.length_unit) if problem.constraints else None
        self.longest = len(sites) * max(map(max, self.step))
        """No way to play is longer."""

    def onward(self, state: State) -> Iterator[tuple[int, State]]:
        """Each site that may come next, and the state on arriving there."""
        at, left, *so_far = state
        if (rules := self.rules) is None:
            yield from ((site, (site, left ^ 1 << site)) for site in bits(left))
            return
        due = [site for site in rules.deadlines if left >> site & 1]
        for site in rules.ready(left):
            walked = sum(so_far) + self.step[at][site]
            in_time = (rules.in_time(later, walked + self._least(site, later)) for later in due)
            if self._may_step(at, site) and all(in_time):
                after = (site, left ^ 1 << site)
                yield site, (*after, walked) if set(due) - {site} else after

    def may_end(self, state: State, returns: bool) -> bool:
        """Whether the constraints let the last stop be this one."""
        if self.rules is None:
            return True
        missed = self.rules.required & ~(self.root[1] ^ state[1])
        return not missed and not self.rules.start_is_late and (not returns or self._may_step(state[0], 0))

    def _least(self, site: int, other: int) -> int:
        return 0 if site == other else self.near[site][other]

    def _may_step(self, at: int, site: int) -> bool:
        assert self.rules is not None
        return (at, site) not in self.rules.forbidden and self.step[at][site] != self._no_way

    def stand_ins(self, table: Mapping[State, int]) -> Callable[[State], State]:
        """To have walked less leaves every move open, at the same cost."""
        timed = defaultdict[State, list[State]](list)
        for state in table:
            if len(state) == 3 and state[2] >= 0:
                timed[state[:2]].append(state)

        def stand_in(state: State) -> State:
            if len(state) < 3:
                return state
            earlier = (other for other in timed.get(state[:2], ()) if other[2] <= state[2])
            return max(earlier, key=table.__getitem__, default=state)

        return stand_in

    def describe(self, state: State) -> str:
        at, *left = self.network.names(self.sites[site] for site in (state[0], *bits(state[1])))
        return f"at {str(at)!r} with {', '.join(map(str, left)) or 'nothing':.80} unvisited"
