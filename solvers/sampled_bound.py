"""An estimate of a lower bound, and the error of the gap between it and a policy."""

import math
from typing import NamedTuple

import numpy as np

from snowbound.solvers.estimate import Estimate, Sample


class SampledBound(NamedTuple):
    """`sample` is kept where its weathers are those on which policies are scored."""

    value: float
    std_error: float
    sample: Sample | None = None

    def error_of_gap(self, estimate: Estimate | None) -> float:
        """The standard error of a policy's value less this bound. None stands for an exact value."""
        if estimate is None:
            return self.std_error
        variance = estimate.std_error**2 + self.std_error**2
        ours, theirs = self.sample, estimate.sample
        if ours and theirs and ours.seed == theirs.seed:
            # Luck that both had cancels: that of a sampled chance of a route, and of the weathers both met.
            variance -= 2 * ours.shared_error * self.value * theirs.shared_error * np.mean(theirs.arriving)
            common, longer = sorted((len(ours.groups), len(theirs.groups)))
            if common > 2 and all(len(set(side.groups)) == len(side.groups) for side in (ours, theirs)):
                variance -= 2 * np.cov(ours.arriving[:common], theirs.arriving[:common])[0, 1] / longer
        return math.sqrt(max(variance, (estimate.std_error - self.std_error) ** 2))
