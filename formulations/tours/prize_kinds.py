"""The set functions whose structure gives a compact model, or quicker sums than their values do."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, singledispatch
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from snowbound.formulations.tours.prizes import Floats, Groups, Prizes, Targets
from snowbound.problems.numbers import hazard
from snowbound.problems.set_functions import Additive, Coverage, Probability, SetFunction
from snowbound.problems.tours import TourProblem

_SURE = 40.0  # a sure target's hazard is this much more than all the others together


def prizes_of(problem: TourProblem) -> Prizes:
    return prizes_under(problem.function, problem)


@singledispatch
def prizes_under(function: SetFunction, problem: TourProblem) -> Prizes:
    """A set function that registers nothing here is still solved, through its values."""
    return Prizes(function, problem)


@prizes_under.register(Additive)
class AdditivePrizes(Prizes):
    def __init__(self, function: Additive, problem: TourProblem) -> None:
        super().__init__(function, problem)
        weights = dict(function.weights.items())
        self.amounts = [Fraction(0), *map(weights.get, problem.sites[1:], repeat(Fraction(0)))]
        if problem.max_loss is not None:
            self.need = sum(self.amounts) - problem.max_loss


@prizes_under.register(Coverage)
class CoveragePrizes(Prizes):
    def __init__(self, function: Coverage, problem: TourProblem) -> None:
        super().__init__(function, problem)
        rows = [[site in group for site in problem.sites] for group, _ in function.groups]
        self.members = np.array(rows, bool).reshape(-1, self.size)
        self.members[:, 0] = False
        self.groups = Groups(self.members, [weight for _, weight in function.groups])
        self.weights = np.array(self.groups.weights, dtype=float)

    def marginals(self, order: Sequence[int]) -> Floats:
        if not len(order):
            return np.zeros(0)
        touched = self.members[:, order]
        first_touch = touched.argmax(axis=1)
        return np.bincount(first_touch, self.weights * touched.any(axis=1), len(order)).astype(float)

    def savings(self, missed: NDArray[np.bool_]) -> Floats:
        gone = self.members & missed
        others = gone.sum(axis=1, keepdims=True) - gone
        saved: Floats = self.weights @ (self.members & (others == 0))
        return saved


@prizes_under.register(Probability)
class ProbabilityPrizes(Prizes):
    """Additive in −ln(1 − p), unless it is a penalty, which is added to a length."""

    function: Probability

    def __init__(self, function: Probability, problem: TourProblem) -> None:
        super().__init__(function, problem)
        self.chances = [function.probabilities.get(site, Fraction(0)) for site in problem.sites]
        self.targets = Targets(self.chances, function.scale)
        self.logarithmic, self._of_visited = problem.form != "penalty", problem.counts_visited
        if self.logarithmic:
            self._take_logarithms()

    def _take_logarithms(self) -> None:
        chances, cap, scale = self.chances[1:], self.problem.max_loss, self.function.scale
        unsure = math.fsum(hazard(p) for p in chances if p < 1)
        self._sure = unsure + _SURE
        need = 0.0
        if cap is not None and self._of_visited and self.chances[0] < 1:
            need = min(hazard(max(Fraction(0), 1 - cap / (1 - self.chances[0]))), unsure + 1) * (1 - 1e-14)
        amounts = [hazard(p) if p < 1 else self._sure for p in chances]
        if cap is not None and not self._of_visited and cap < scale:
            need = math.fsum(amounts) * (1 - 1e-14) - min(hazard(cap / scale), unsure)
        self.amounts, self.need = [Fraction(0), *map(Fraction, amounts)], Fraction(need)

    def loss_at(self, missed: float) -> float:
        if not self.logarithmic:
            return missed
        if not self._of_visited:
            return float(self.function.scale) * -math.expm1(-max(missed, 0))
        collected = float(self.floats.sum()) - missed
        return (
            0.0 if collected > self._sure - 1 else float(1 - self.chances[0]) * math.exp(-max(collected, 0))
        )

    def missed_at(self, loss: float) -> float:
        if not self.logarithmic:
            return loss
        total = float(self.floats.sum())
        if not self._of_visited:
            share = loss / float(self.function.scale)
            return min(total, -math.log1p(-share)) if share < 1 else total
        at_the_start = float(1 - self.chances[0])
        return max(0.0, total + math.log(loss / at_the_start)) if loss > 0 and at_the_start else total

    def gains(self, collected: Floats) -> Floats:
        at_start = float(self.chances[0])
        return at_start + (1 - at_start) * -np.expm1(-collected) if self._of_visited else collected

    @cached_property
    def _float_chances(self) -> Floats:
        return np.array(self.chances, dtype=float)

    def marginals(self, order: Sequence[int]) -> Floats:
        chances = self._float_chances[list(order)]
        return np.asarray(float(self.function.scale) * chances * np.cumprod([1, *(1 - chances)])[:-1])

    def savings(self, missed: NDArray[np.bool_]) -> Floats:
        if self.logarithmic:
            return self.floats
        hazards = -np.log(np.maximum(1 - self._float_chances, 1e-300)) * missed
        return np.asarray(float(self.function.scale) * self._float_chances * np.exp(hazards - hazards.sum()))
