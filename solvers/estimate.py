"""What simulation says of a policy, and of the difference between two."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95
"""A difference is decided when its two-sided interval at this level leaves out zero."""


def mean_and_error(values: ArrayLike, groups: Sequence[int]) -> tuple[float, float]:
    """The mean and its standard error, where only values of different groups are independent."""
    means = np.bincount(groups, np.asarray(values, dtype=float)) / np.bincount(groups)
    size = float(np.abs(means).max()) or 1.0  # the squares of tiny chances would underflow
    return float(means.mean()), size * float((means / size).std(ddof=1)) / math.sqrt(len(means))


class Sample(NamedTuple):
    """A policy's cost, run by run. On one instance, runs of the same seed and position met the same weather.

    `arriving` is the walk when there is a route, times the chance of one. If that chance was itself
    sampled, once for all runs, `shared_error` is its relative error.
    """

    seed: int
    groups: tuple[int, ...]
    arriving: tuple[float, ...]
    in_vain: tuple[float, ...]
    shared_error: float = 0.0

    def mean(self) -> tuple[float, float]:
        """The mean cost and its standard error."""
        mean, error = mean_and_error(np.add(self.arriving, self.in_vain), self.groups)
        return mean, math.hypot(error, self.shared_error * float(np.mean(self.arriving)))

    def less(self, other: "Sample") -> "Sample":
        """The differences, on the weathers that both met."""
        return self._replace(
            groups=self.groups[: len(other.groups)],
            arriving=tuple(a - b for a, b in zip(self.arriving, other.arriving, strict=False)),
            in_vain=tuple(a - b for a, b in zip(self.in_vain, other.in_vain, strict=False)),
        )


class Estimate(NamedTuple):
    """A policy's value as simulated. The fields are those of a result; `std_error` is that of `value`."""

    value: float
    std_error: float
    p_success: float
    conditional_value: float
    p_success_std_error: float | None = None
    conditional_std_error: float | None = None
    sample: Sample | None = None


class Difference(NamedTuple):
    """One policy's value less another's. Its sign is known only if it is farther from 0 than `margin`."""

    mean: float
    std_error: float = 0.0
    margin: float = 0.0
    runs: int = 0
    is_paired: bool = False

    @property
    def is_lower(self) -> bool:
        return self.mean < -self.margin

    @property
    def is_higher(self) -> bool:
        return self.mean > self.margin

    def __str__(self) -> str:
        weathers = f"the same {self.runs:,}" if self.is_paired else f"{self.runs:,}"
        return f"{self.mean:+.4g} ± {float(f'{self.std_error:.2g}'):g} on {weathers} weathers"


def difference(one: Sample | float, other: Sample | float) -> Difference:
    """A number is an exact value. Samples of one seed are paired, which cancels the luck of the weather."""
    samples = [side for side in (one, other) if isinstance(side, Sample)]
    (first, first_error), (second, second_error) = (
        side.mean() if isinstance(side, Sample) else (side, 0.0) for side in (one, other)
    )
    if not samples:
        return Difference(first - second)
    from scipy.special import stdtrit

    is_paired = len(samples) == 2 and samples[0].seed == samples[1].seed
    if is_paired:
        mean, error = samples[0].less(samples[1]).mean()
    else:
        mean, error = first - second, math.hypot(first_error, second_error)
    groups = min((sample.groups for sample in samples), key=len)
    # A small sample can miss a rare, long detour altogether, so the margin has room for one.
    unseen = max(first, second) / len(groups)
    margin = float(stdtrit(max(groups), (1 + CONFIDENCE) / 2)) * error + unseen
    return Difference(mean, error, margin, len(groups), is_paired)
