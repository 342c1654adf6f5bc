"""CP-SAT counts in 64-bit integers. Costs are rounded down to fit, which keeps its bound valid."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from snowbound.problems.numbers import common_unit

ROUNDED = "its numbers are rounded to fit 64-bit integers, in the direction that keeps its bound valid"
_ROOM = 2**61
_RESOLUTION = 2**42
"""Steps to a typical value: fine enough that rounding stays within the tolerance of `optimal`."""


def coarse_unit(total: int) -> int:
    """What whole numbers that sum to `total` must be divided by, for no sum of them to overflow."""
    return total // _ROOM + 1


class RoundedObjective:
    """Minimises a sum of (rational cost, variable, the variable's greatest value) terms, in `unit`s.

    True values are multiples of `step`, and a good one is about `typical`.
    """

    def __init__(
        self,
        model: cp_model.CpModel,
        terms: Sequence[tuple[Fraction, Any, int]],
        step: Fraction,
        typical: float,
    ) -> None:
        terms = [term for term in terms if term[0]]
        most = sum((cost * top for cost, _, top in terms), Fraction(0))
        self.unit = max(
            common_unit([step, *(cost for cost, _, _ in terms)]),
            Fraction(typical) / _RESOLUTION,
            4 * most / _ROOM,
        )
        self._model = model
        costs = [math.floor(cost / self.unit) for cost, _, _ in terms]
        self.rounded = any((cost / self.unit).denominator > 1 for cost, _, _ in terms)
        self._ceiling = 2 * math.ceil(most / self.unit)
        self._shortfall = model.new_int_var(0, self._ceiling, "lost_to_rounding")
        self._total = cp_model.LinearExpr.weighted_sum([var for _, var, _ in terms], costs) + self._shortfall
        model.minimize(self._total)

    def on(self, clone: cp_model.CpModel) -> "RoundedObjective":
        """The same, with its corrections going to a clone of the model."""
        twin = copy(self)
        twin._model = clone
        return twin

    def correct(self, value: Callable[[Any], int], choices: Sequence[Any], cost: Fraction) -> int:
        """Make `choices`, when all are true, cost at least `cost`. Returns 1 if that was not yet so."""
        whole = min(math.floor(cost / self.unit), self._ceiling)
        if value(self._total) >= whole:
            return 0
        self._model.add(self._total >= whole).only_enforce_if(choices)
        return 1


def add_at_most(model: cp_model.CpModel, terms: Sequence[tuple[Fraction, Any, int]], limit: Fraction) -> bool:
    """Σ cost · variable ≤ limit, exactly where the numbers are short, or else a little looser; says which."""
    unit = max(common_unit(cost for cost, _, _ in terms), abs(limit) / 2**36)
    whole = math.floor(limit / unit)
    costs = [min(math.floor(cost / unit), max(whole, 0) + 1) for cost, _, _ in terms]
    model.add(cp_model.LinearExpr.weighted_sum([var for _, var, _ in terms], costs) <= whole).with_name(
        "limit"
    )
    return unit == common_unit(cost for cost, _, _ in terms)
