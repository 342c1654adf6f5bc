"""The volume algorithm (Barahona and Anbil, 2000): subgradient ascent along a running mean of slopes."""

from collections.abc import Callable

import numpy as np

from snowbound.solvers.kernel import Floats


class Volume:
    """Climbs a concave function, which may be revised between calls of `climb`, keeping above `floor`."""

    def __init__(self, slope: Floats, step: float, floor: Floats) -> None:
        self.step, self._direction, self._floor, self._idle = step, slope, floor, 0

    def climb(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        start: Floats,
        value: float,
        goal: float,
        steps: int,
    ) -> tuple[Floats, float]:
        """The best point and its value. `function` gives a value and a subgradient."""
        summit, best = start, value
        for _ in range(steps):
            direction = self._direction
            heading = np.where((summit > self._floor) | (direction > 0), direction, 0)
            if best >= goal or heading @ heading < 1e-12:
                break
            stride = self.step * (goal - best) / (heading @ heading)
            trial = np.maximum(summit + stride * heading, self._floor)
            value, slope = function(trial)
            if value > best:
                summit, best, self._idle = trial, value, 0
                if slope @ direction > 0:
                    self.step = min(2.0, self.step * 1.1)
            else:
                self._idle += 1
                if self._idle % 8 == 0:
                    self.step *= 0.66
            turn = slope - direction
            blend = min(0.15, max(0.02, -float(direction @ turn) / max(float(turn @ turn), 1e-12)))
            self._direction = direction + blend * turn
        return summit, best
