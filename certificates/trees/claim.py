"""A claimed bound on tours, as the question whether a *rival* exists: a valid tour that costs less.

A walk is reduced to its stops, in the order of their first visits. That loses no more, and is no longer.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import pairwise

from snowbound.certificates.certificate import Multipliers, Rejected
from snowbound.certificates.game import Tick
from snowbound.certificates.moats import logarithm
from snowbound.certificates.tours import TourGame
from snowbound.problems.numbers import common_unit
from snowbound.problems.set_functions import Additive, Coverage, Probability
from snowbound.problems.tours import TourProblem

_DIGITS = 2**128


class Claim:
    """`bound` is None for the claim that there is no tour at all."""

    def __init__(self, problem: TourProblem, bound: Fraction | None, tick: Tick) -> None:
        if not isinstance(problem.function, Additive | Coverage | Probability):
            raise Rejected("record: the set function is not known to be a polymatroid")
        ground = TourGame(problem, Multipliers(), tick)  # for its numbering of sites, and its distances
        self.sites, self.step, self.home = ground.sites, ground.step, ground.near[0]
        self.length_unit = ground.length_unit
        self.problem, self.size = problem, len(self.sites)
        number = {vertex: site for site, vertex in enumerate(self.sites)}
        self.renumbered = [number[vertex] for vertex in problem.sites]
        """The number here of each of the problem's own sites."""
        self.required = {self.renumbered[site] for site in problem.rules.required}
        self.forbidden = {(self.renumbered[u], self.renumbered[v]) for u, v in problem.rules.forbidden}
        self.whole_loss = problem.loss(())
        self._any_length = self.size * max(map(max, self.step))
        beyond_all = (self._any_length + 1) * self.length_unit + self.whole_loss
        self.bound = beyond_all if bound is None else min(bound, beyond_all)

    def longest(self, stops: Collection[int]) -> int:
        """The most units of length of a rival that stops nowhere else; −1 if there is none.

        Such a rival loses at least what these stops lose, since a further stop never adds to the loss.
        """
        problem, loss = self.problem, self.problem.loss(self.sites[site] for site in stops)
        if problem.max_length is not None:
            units = problem.max_length // self.length_unit if loss < self.bound else -1
        elif problem.max_loss is not None:
            units = math.ceil(self.bound / self.length_unit) - 1 if loss <= problem.max_loss else -1
        else:
            units = math.ceil((self.bound - loss) / self.length_unit) - 1
        return max(-1, min(units, self._any_length))

    def likeliest(self) -> list[int]:
        """The sites other than the start, by what each is worth alone, from the most."""
        return sorted(range(1, self.size), key=lambda site: -self.problem.function([self.sites[site]]))

    def is_rival(self, order: Sequence[int]) -> bool:
        """Whether these stops, from the start and in either direction, make one."""
        steps = list(pairwise([*order, 0])) if len(order) > 1 else []
        return (
            self.required <= set(order)
            and not self.is_barred(steps)
            and sum(self.step[u][v] for u, v in steps) <= self.longest(order)
        )

    def is_barred(self, steps: Sequence[tuple[int, int]]) -> bool:
        """Whether these steps take a forbidden one forwards, and backwards too."""
        return not (self.forbidden.isdisjoint(steps) or self.forbidden.isdisjoint((v, u) for u, v in steps))

    def most(self) -> Fraction:
        """The most that a rival can lose under a limit, or cost under a penalty."""
        if self.problem.max_loss is not None:
            return self.problem.max_loss
        step = self.problem.function.step
        if step is None:
            return self.bound
        if self.problem.form == "penalty":
            step = common_unit([step, self.length_unit])
        return (math.ceil(self.bound / step) - 1) * step

    def hazards(self, function: Probability) -> tuple[list[Fraction], Fraction]:
        """Under a limit: weights by site, and a room in which the sites that a rival misses must fit.

        A product becomes a sum of logarithms, each rounded in the direction that admits more tours.
        """
        most, nothing = self.most(), Fraction(0)
        stays = [1 - function.probabilities.get(vertex, nothing) for vertex in self.sites[1:]]
        if most >= self.whole_loss:
            return [nothing] * self.size, nothing
        if (
            not self.problem.counts_visited
        ):  # the product of the missed sites' stays is at least 1 − most/scale
            room = _above(function.scale / (function.scale - most))
            return [nothing, *(_below(1 / stay) if stay else 2 * room + 1 for stay in stays)], room
        # The product of the stops' stays is at most most/whole_loss. Only a sure target brings it to 0.
        need = _below(self.whole_loss / most) if most else Fraction(1)
        weights = [min(need, _above(1 / stay) if most else nothing) if stay else need for stay in stays]
        return [nothing, *weights], sum(weights) - need


def _below(number: Fraction) -> Fraction:
    return logarithm(Fraction(math.floor(number * _DIGITS), _DIGITS))[0]


def _above(number: Fraction) -> Fraction:
    return logarithm(Fraction(math.ceil(number * _DIGITS), _DIGITS))[1]
