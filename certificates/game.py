"""Every problem as a game of states and moves, with costs in whole numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from snowbound.certificates.certificate import State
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


class WalkGame(Game):
    """A walk, reduced to the order of its first visits to sites. A state is (site, bit set of sites left).

    Site 0 is the start, and the others are numbered by name. In multiples of `length_unit`, `step`
    holds a graph's shortest distances or a matrix as given, and `near` the shortest in both cases.
    """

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

    def describe(self, state: State) -> str:
        at, *left = self.network.names(self.sites[site] for site in (state[0], *bits(state[1])))
        return f"at {str(at)!r} with {', '.join(map(str, left)) or 'nothing':.80} unvisited"
