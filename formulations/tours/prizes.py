"""What a tour's sites are worth, in the floating-point terms that models and algorithms use."""

import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snowbound.problems.errors import NotApplicable
from snowbound.problems.set_functions import SetFunction
from snowbound.problems.tours import TourProblem

Floats = NDArray[np.float64]
_FULLY_CHECKED_STOPS, _SPOT_CHECKS = 12, 400


class Groups(NamedTuple):
    """A loss that is the weight of the groups with a missed site. `members` has a row for each group."""

    members: NDArray[np.bool_]
    weights: Sequence[Fraction]


class Targets(NamedTuple):
    """A loss that is `scale` times the chance of a target at a missed site."""

    chances: Sequence[Fraction]
    scale: Fraction


class Prizes:
    """Any set function, known only by its values. Sites go by position, with the start at 0.

    `prize_kinds.py` has the subclasses for functions with more structure. Where the loss rises with a sum
    over the missed sites, `amounts` holds its terms: the weights, or −ln(1 − p). A quota then asks for
    `need` of them.
    """

    amounts: list[Fraction] | None = None
    need = Fraction(0)
    logarithmic = False
    groups: Groups | None = None
    targets: Targets | None = None

    def __init__(self, function: SetFunction, problem: TourProblem) -> None:
        self.problem, self.function, self.size = problem, function, len(problem.sites)

    @cached_property
    def floats(self) -> Floats:
        assert self.amounts is not None
        return np.array([amount.numerator / amount.denominator for amount in self.amounts])

    @property
    def needs_cuts(self) -> bool:
        """Whether the set function has no compact linear form."""
        return self.amounts is None and self.groups is None

    @property
    def unit(self) -> str:
        return "−ln(1 − p)" if self.logarithmic else "missed"

    def loss_at(self, missed: float) -> float:
        """At most the loss of any tour that misses this amount or more."""
        return missed

    def missed_at(self, loss: float) -> float:
        """At least the amount missed by any tour of this loss or less."""
        return loss

    def gains(self, collected: Floats) -> Floats:
        """Collected amounts as users count them: a prize, or the chance of finding a target."""
        return collected

    def marginals(self, order: Sequence[int]) -> Floats:
        """What missing each of these sites adds to missing those before it."""
        return np.array(self.function.marginals([self.problem.sites[site] for site in order]), dtype=float)

    def savings(self, missed: NDArray[np.bool_]) -> Floats:
        """For each site, what it adds to the loss of missing the other `missed` sites."""
        if self.amounts is not None:
            return self.floats
        function, sites = self.function, self.problem.sites
        gone = {sites[site] for site in np.flatnonzero(missed)}
        whole = function(gone)
        return np.array([0, *(abs(function(gone ^ {site}) - whole) for site in sites[1:])], dtype=float)

    def require_polymatroid(self, check: Callable[[], None] = lambda: None) -> bool:
        """Refuse a callable that is seen to be no polymatroid. Returns whether every case was checked."""
        if self.function.is_polymatroid:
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
