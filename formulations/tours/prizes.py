"""What a tour's sites are worth, in the linear terms that models and algorithms can use."""

import math
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.errors import NotApplicable
from snowbound.problems.numbers import hazard
from snowbound.problems.set_functions import Additive, Coverage, Custom, Probability
from snowbound.problems.tours import ProbabilityQuotaTour, TourProblem

_SURE = 40.0  # a sure target's hazard is this much more than all the others together
_FULLY_CHECKED_STOPS, _SPOT_CHECKS = 12, 400


class Prizes:
    """Sites go by position, with the start at 0.

    Where the loss rises with a sum over the missed sites, `amounts` holds its terms: the weights, or
    −ln(1 − p). A quota then asks for `need` of them. Otherwise `amounts` is None.
    """

    def __init__(self, problem: TourProblem) -> None:
        self.problem, self.function, self.size = problem, problem.function, len(problem.sites)
        self.amounts: list[Fraction] | None = None
        self.need = Fraction(0)
        self.logarithmic = isinstance(self.function, Probability) and problem.form != "penalty"
        self._of_visited = isinstance(problem, ProbabilityQuotaTour)
        if isinstance(self.function, Additive):
            weights = dict(self.function.weights.items())
            self.amounts = [Fraction(0), *map(weights.get, problem.sites[1:], repeat(Fraction(0)))]
            if problem.max_loss is not None:
                self.need = sum(self.amounts) - problem.max_loss
        elif self.logarithmic:
            self._take_logarithms()

    @cached_property
    def chances(self) -> list[Fraction]:
        assert isinstance(self.function, Probability)
        return [self.function.probabilities.get(site, Fraction(0)) for site in self.problem.sites]

    def _take_logarithms(self) -> None:
        assert isinstance(self.function, Probability)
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

    @cached_property
    def floats(self) -> NDArray[np.float64]:
        assert self.amounts is not None
        return np.array([amount.numerator / amount.denominator for amount in self.amounts])

    @property
    def needs_cuts(self) -> bool:
        """Whether the set function has no compact linear form."""
        return self.amounts is None and not isinstance(self.function, Coverage)

    @property
    def unit(self) -> str:
        return "−ln(1 − p)" if self.logarithmic else "missed"

    def loss_at(self, missed: float) -> float:
        """At most the loss of any tour that misses this amount or more."""
        if not self.logarithmic:
            return missed
        assert isinstance(self.function, Probability)
        if not self._of_visited:
            return float(self.function.scale) * -math.expm1(-max(missed, 0))
        collected = float(self.floats.sum()) - missed
        return (
            0.0 if collected > self._sure - 1 else float(1 - self.chances[0]) * math.exp(-max(collected, 0))
        )

    def missed_at(self, loss: float) -> float:
        """At least the amount missed by any tour of this loss or less."""
        if not self.logarithmic:
            return loss
        assert isinstance(self.function, Probability)
        total = float(self.floats.sum())
        if not self._of_visited:
            share = loss / float(self.function.scale)
            return min(total, -math.log1p(-share)) if share < 1 else total
        return max(0.0, total + math.log(loss / float(1 - self.chances[0]))) if loss > 0 else total

    @cached_property
    def groups(self) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """A coverage function's groups as rows of a membership table, and their weights."""
        assert isinstance(self.function, Coverage)
        sites, groups = self.problem.sites, self.function.groups
        table = np.array([[site in group for site in sites] for group, _ in groups], bool).reshape(
            -1, self.size
        )
        table[:, 0] = False
        return table, np.array([weight for _, weight in groups], dtype=float)

    def marginals(self, order: Sequence[int]) -> NDArray[np.float64]:
        """What missing each of these sites adds to missing those before it."""
        if isinstance(self.function, Coverage) and len(order):
            table, weights = self.groups
            touched = table[:, order]
            return np.bincount(touched.argmax(axis=1), weights * touched.any(axis=1), len(order)).astype(
                float
            )
        if isinstance(self.function, Probability):
            chances = self.float_chances[list(order)]
            return np.asarray(float(self.function.scale) * chances * np.cumprod([1, *(1 - chances)])[:-1])
        return np.array(self.function.marginals([self.problem.sites[site] for site in order]), dtype=float)

    @cached_property
    def float_chances(self) -> NDArray[np.float64]:
        return np.array(self.chances, dtype=float)

    def require_polymatroid(self, check: Callable[[], None] = lambda: None) -> bool:
        """Refuse a callable that is seen to be no polymatroid. Returns whether every case was checked."""
        if not isinstance(self.function, Custom):
            return True
        stops, rng = self.problem.sites[1:], random.Random(0)
        whole = len(stops) <= _FULLY_CHECKED_STOPS
        known: dict[int, float] = {}

        def value(subset: int) -> float:
            if subset not in known:
                check()
                known[subset] = float(self.function(s for bit, s in enumerate(stops) if subset >> bit & 1))
            return known[subset]

        bits = [1 << bit for bit in range(len(stops))]
        if whole:
            cases = [
                (base, a, b)
                for base in range(1 << len(stops))
                for a in bits
                for b in bits
                if a <= b and not base & (a | b)
            ]
        else:
            bases = [sum(rng.sample(bits, rng.randrange(len(bits)))) for _ in range(_SPOT_CHECKS)]
            cases = [(base, rng.choice(bits), rng.choice(bits)) for base in bases]
        for base, a, b in cases:
            gain, later = value(base | a) - value(base), value(base | a | b) - value(base | b)
            if not -1e-12 * value(base) <= gain >= later - 1e-12 * value(base | a | b):
                fault = "falls when a vertex is added" if gain < 0 else "lacks diminishing returns"
                raise NotApplicable(f"the set function {fault}, so it is no polymatroid; use dp")
        return whole
