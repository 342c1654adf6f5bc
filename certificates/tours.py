"""Tours as a game: go on to an unvisited site, or go home.

Under a length budget, the game asks for the shortest tour whose loss is below the claimed bound.
The bound holds if that tour is over the budget.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

from snowbound.certificates.certificate import Multipliers, Rejected, State
from snowbound.certificates.game import FINE, Move, Tick, WalkGame
from snowbound.certificates.moats import Moats, logarithm
from snowbound.problems.numbers import common_unit
from snowbound.problems.set_functions import Probability
from snowbound.problems.tours import ProbabilityQuotaTour, TourProblem
from snowbound.problems.traveler.beliefs import bits


class TourGame(WalkGame):
    def __init__(self, problem: TourProblem, multipliers: Multipliers, tick: Tick) -> None:
        if not problem.network.is_symmetric:
            raise Rejected("the proofs for tours need the same length in both directions")
        super().__init__(problem, problem.sites, tick)
        self.problem, function = problem, problem.function
        if isinstance(function, Probability):
            grain = function.scale / math.prod(p.denominator for p in function.probabilities.values())
        self._grain = function.step or grain or Fraction(1)
        self.unit = common_unit([self.length_unit, self._grain * (problem.form == "penalty")])
        self._per_length = int(self.length_unit / self.unit)
        if (
            problem.max_length is not None
        ):  # a site that no tour within the budget reaches is not left to visit
            far = [2 * units * self.unit > problem.max_length for units in self.near[0]]
            self.root = (0, sum(1 << site for site in bits(self.root[1]) if not far[site]))
        self.loss = cache(lambda left: problem.loss(self.sites[site] for site in bits(self.root[1] ^ left)))
        self.least_loss = self.loss(0)
        self.ceiling = problem.loss(()) + self._grain
        if problem.max_length is None:
            self.ceiling += self.longest * self.length_unit
        self._orders = multipliers.orders or ((Fraction(1), tuple(bits(self.root[1]))),)
        self._moats = Moats(self.step, self.length_unit, multipliers, tick)

    def aim(self, bound: Fraction) -> int:
        problem = self.problem
        self.max_loss = problem.max_loss
        if problem.max_length is not None:
            self.max_loss = (math.ceil(bound / self._grain) - 1) * self._grain
        self._ending = cache(self._cost_of_ending)
        if self.max_loss is None:
            self._moats.penalise([share / self.length_unit for share in self._shares()])
        elif self.max_loss >= self.least_loss:
            self._moats.ration(*self._linear_quota(self.max_loss))
        else:
            self._moats.penalise([Fraction(0)] * len(self.sites))
            return 0  # no tour loses so little, so any bound holds
        return super().aim(bound) if problem.max_length is None else problem.max_length // self.unit + 1

    def moves(self, state: State) -> Iterator[Move]:
        at, left = state
        if self.may_end(state, returns=True) and (ending := self._ending(left)) is not None:
            yield 0, self.step[at][0] * self._per_length + ending, ()
        for site, after in self.onward(state):
            yield site, self.step[at][site] * self._per_length, (after,)

    def floor(self, state: State) -> int:
        return -(-max(self.near[state[0]][0] * FINE, self._moats.floor(*state)) * self._per_length // FINE)

    def marginals(self, order: Sequence[int]) -> dict[int, Fraction]:
        """What each site adds to the loss, if they are missed in this order."""
        function, vertices = self.problem.function, [self.sites[site] for site in order]
        beyond = sorted(function.support - {self.sites[0], *vertices})
        return dict(zip(order, function.marginals(beyond + vertices)[len(beyond) :], strict=True))

    def _cost_of_ending(self, left: int) -> int | None:
        loss = self.loss(left)
        if self.max_loss is None:
            return int(loss / self.unit)
        return 0 if loss <= self.max_loss else None

    def _shares(self) -> list[Fraction]:
        """Shares such that missing any sites loses at least `least_loss` and their shares.

        By diminishing returns that holds of the marginal losses in any order, and so of their mean.
        """
        shares, total = [Fraction(0)] * len(self.sites), sum(weight for weight, _ in self._orders)
        for weight, order in self._orders:
            if weight <= 0 or sorted(order) != list(bits(self.root[1])):
                raise Rejected("orders: each needs a positive weight, and every site to visit just once")
        for weight, order in self._orders:
            for site, marginal in self.marginals(order).items():
                shares[site] += marginal * weight / total
        return shares

    def _linear_quota(self, max_loss: Fraction) -> tuple[list[Fraction], Fraction]:
        """Weights and a room, such that the sites missed by any tour within `max_loss` fit in the room."""
        function = self.problem.function
        if not isinstance(function, Probability):
            return self._shares(), max_loss - self.least_loss
        # Products become sums of logarithms, each rounded in the direction that admits more tours.
        stays = [1 - function.probabilities.get(vertex, Fraction(0)) for vertex in self.sites]
        if isinstance(self.problem, ProbabilityQuotaTour):
            if stays[0] <= max_loss:
                return [Fraction(0)] * len(stays), Fraction(0)
            need = logarithm(stays[0] / max_loss)[0] if max_loss else Fraction(1)
            weights = [min(need, logarithm(1 / stay)[1] * bool(max_loss)) if stay else need for stay in stays]
            return weights, sum(weights[site] for site in bits(self.root[1])) - need
        if max_loss >= function.scale:
            return [Fraction(0)] * len(stays), Fraction(0)
        room = logarithm((function.scale - self.least_loss) / (function.scale - max_loss))[1]
        return [logarithm(1 / stay)[0] if stay else (room + 1) * FINE for stay in stays], room
