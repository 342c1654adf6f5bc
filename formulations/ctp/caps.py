"""The cap on the walk in every weather, which both models offer as a side constraint."""

import math

from snowbound.problems.numbers import Number, nonnegative
from snowbound.problems.traveler.ctp import CanadianTraveler


def cap_in_units(problem: CanadianTraveler, max_walk: Number | None) -> int | None:
    """The longest walk allowed, in the network's unit."""
    return None if max_walk is None else math.floor(nonnegative(max_walk, "max_walk") / problem.network.unit)
