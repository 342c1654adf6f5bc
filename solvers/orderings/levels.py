"""Levels: a whole-number measure of progress that fixes the weight, or bounds it closely.

Each site has a size, and a path's level is the sum of its sites' sizes. For the repairman that is the
position. Otherwise the sizes are the amounts, rounded, and a knapsack table gives the least and the
greatest weight of any set at each level, so the rounding costs tightness and never validity.
"""

from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.orderings.stops import Stops

_NEGLIGIBLE = 20.0  # past this hazard, a target is as good as sure


class Levels(NamedTuple):
    sizes: Ints
    weights: Floats
    """The least weight at each level; infinite if no set has that level."""
    least_searching: Floats
    most_searching: Floats


def levels(stops: Stops, resolution: float) -> Levels:
    """`resolution` is the greatest mean size."""
    amounts = stops.amounts[1:]
    sizes = _sizes(np.minimum(amounts, _NEGLIGIBLE) if stops.independent else amounts, resolution)
    least, most = _extreme_sums(sizes, amounts, np.minimum), _extreme_sums(sizes, amounts, np.maximum)
    possible = np.isfinite(least)
    least, most = np.where(possible, least, 0), np.where(possible, most, 0)
    start = stops.amounts[0]
    return Levels(
        np.concatenate([[0], sizes]),
        np.where(possible, stops.weights(start + most, least[::-1]), np.inf),
        stops.searching(start + most, least[::-1]),
        stops.searching(start + least, most[::-1]),
    )


def _sizes(amounts: Floats, resolution: float) -> Ints:
    """The scale that rounds best; among equals, the smallest."""
    if not amounts.any():  # only constraints make these sites matter
        return np.ones(len(amounts), np.int64)
    relative = amounts / amounts.mean()
    smallest = relative[relative > 0].min()
    scales = np.concatenate([np.linspace(1, max(resolution, 1), 400), np.arange(1, 65) / max(smallest, 1e-9)])
    scales = np.sort(scales[scales <= max(resolution, 1)])
    sizes = np.maximum(1, np.rint(np.outer(scales, relative)))
    errors = np.abs(sizes / sizes.mean(axis=1, keepdims=True) - relative).sum(axis=1)
    chosen = sizes[errors.round(9).argmin()].astype(np.int64)
    return np.asarray(chosen // np.gcd.reduce(chosen))


def _extreme_sums(sizes: Ints, amounts: Floats, better: np.ufunc) -> Floats:
    sums = np.full(sizes.sum() + 1, np.inf if better is np.minimum else -np.inf)
    sums[0] = 0
    for size, amount in zip(sizes, amounts, strict=True):
        sums[size:] = better(sums[size:], sums[:-size] + amount)
    return sums
