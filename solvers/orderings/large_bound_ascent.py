"""L-BFGS for the large bound's prices. Unlike scipy's, it is preconditioned and resumes where it stopped."""

from collections import deque
from collections.abc import Callable

import numpy as np

from snowbound.solvers.kernel import Floats, Ints


class Ascent:
    """A small rise in all of a region's prices draws the whole path there, while one price alone does little.

    The Laplacian of the `nearest` neighbours evens that out.
    """

    def __init__(self, nearest: Ints, eps: float, mem: int) -> None:
        self._tails, self._heads = np.repeat(np.arange(len(nearest)), nearest.shape[1]), nearest.ravel()
        self._shift = eps * 2 * max(1, nearest.shape[1])
        self._history: deque[tuple[Floats, Floats, float]] = deque(maxlen=mem)
        """Changes of the prices, the falls of the slope that went with them, and their products."""

    def _evened(self, slope: Floats) -> Floats:
        across, size = slope[self._tails] - slope[self._heads], len(slope)
        spread = np.bincount(self._tails, across, size) - np.bincount(self._heads, across, size)
        return self._shift * slope + spread

    def _direction(self, slope: Floats, first_step: float) -> Floats:
        if not self._history:
            evened = self._evened(slope)
            return first_step * evened / float(np.abs(evened).max())
        slope, shares = slope.copy(), []
        for change, fall, product in reversed(self._history):
            shares.append(change @ slope / product)
            slope -= shares[-1] * fall
        _, fall, product = self._history[-1]
        direction: Floats = self._evened(slope) * product / (fall @ self._evened(fall))
        for (change, fall, product), share in zip(self._history, reversed(shares), strict=True):
            direction += (share - fall @ direction / product) * change
        return direction

    def climb(
        self, measure: Callable[[Floats], tuple[float, Floats]], prices: Floats, tries: int, scale: float
    ) -> Floats:
        """`measure` gives a concave function's value and slope, which changes over about `scale`."""
        value, slope = measure(prices)
        step = 1.0
        for _ in range(tries):
            if np.abs(slope).max() < 1e-6:
                break
            direction = self._direction(slope, scale)
            change = step * direction * min(1, 20 * scale / np.abs(direction).max())
            new_value, new_slope = measure(prices + change)
            fall = slope - new_slope
            if change @ fall > 1e-9 * scale:
                self._history.append((change, fall, float(change @ fall)))
            if new_value > value:
                prices, value, slope, step = prices + change, new_value, new_slope, min(1.0, 3 * step)
            else:
                step *= 0.5
        return prices
