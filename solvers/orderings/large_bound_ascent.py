"""L-BFGS for the large bound's prices. Unlike scipy's, it keeps its curvature from round to round."""

from collections import deque
from collections.abc import Callable

import numpy as np

from snowbound.solvers.kernel import Floats

_MEMORY, _LONGEST_STEP = 60, 20


class Ascent:
    def __init__(self) -> None:
        self._history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
        """Changes of the prices, the falls of the slope that went with them, and their products."""

    def _direction(self, slope: Floats, first_step: float) -> Floats:
        if not self._history:
            return first_step * slope / float(np.abs(slope).max())
        slope, shares = slope.copy(), []
        for change, fall, product in reversed(self._history):
            shares.append(change @ slope / product)
            slope -= shares[-1] * fall
        _, fall, product = self._history[-1]
        direction: Floats = slope * product / (fall @ fall)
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
            change = step * direction * min(1, _LONGEST_STEP * scale / np.abs(direction).max())
            new_value, new_slope = measure(prices + change)
            fall = slope - new_slope
            if change @ fall > 1e-9 * scale:
                self._history.append((change, fall, float(change @ fall)))
            if new_value > value:
                prices, value, slope, step = prices + change, new_value, new_slope, min(1.0, 3 * step)
            else:
                step *= 0.5
        return prices
