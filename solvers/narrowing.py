"""Solving a model that has only gained constraints, on small parts of it at a time.

Added rows only restrict, so whatever bounds the problem without them still holds. Take a ceiling a little
above that problem's optimum, and fix at zero each variable that no solution below the ceiling uses. If what
is left has an optimum below the ceiling, that is the optimum. If not, the ceiling is a lower bound, and it
rises. Where that stalls, the best solution is improved by re-solving with most of it fixed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from snowbound.solvers.backends.report import Stop
from snowbound.solvers.run import Run

SolvePart: TypeAlias = Callable[[Sequence[Any], Fraction | None], Stop]
"""Solves the model with these variables at zero, given that what they rule out costs more than a ceiling."""

_FIRST_MARGIN = Fraction(1, 200)
_PROOF_SHARE, _PROOF_SECONDS = 0.15, 30.0
_GUESS_SHARE = 0.1
_NEIGHBOURHOOD_SECONDS, _PATIENCE = 3.0, 30


class Narrowing(ABC):
    """What a family knows of its problem without the user's rows, in terms of one model's variables.

    A family offers `narrow(formulation, run) -> Narrowing | None` in its own `narrowing.py`. That solves
    the problem on a `Run` of its own, within a share of `run.clock`, and offers nothing to `run`. The
    variables are Pyomo's or CP-SAT's, as the formulation's are. A method may add valid cuts to a Pyomo
    model, since they are taken out afterwards.
    """

    bound: Fraction
    """A lower bound on the value of every solution."""
    value: Fraction
    solution: Any
    """A good solution, of this `value`. It may break the user's rows."""
    first_size = 6
    largest_size = 10**9
    """The sizes of neighbourhood to begin with, and to stop growing at."""

    @abstractmethod
    def above(self, ceiling: Fraction) -> Sequence[Any]:
        """Variables that are zero in every solution whose value is at most `ceiling`.

        An empty answer has the whole model solved. Give it once little is ruled out.
        """

    @abstractmethod
    def far_from(
        self, solution: Any, size: int, ceiling: Fraction | None, rng: np.random.Generator
    ) -> Sequence[Any]:
        """Variables to fix at zero, so that a random neighbourhood of a walk or an itinerary is left.

        It grows with `size`, from 2, and is everything if the answer is empty.
        Neighbours whose value is above `ceiling`
        may be left out. With no ceiling, `solution` breaks the user's rows, and any neighbour is welcome.
        """

    def all_but(self, solution: Any) -> Sequence[Any]:
        """Variables to fix at zero so that only this solution is left, or none if that is not offered."""
        return ()

    def all_but_a_guess(self, solution: Any, seconds: float, rng: np.random.Generator) -> Sequence[Any]:
        """The same for a good solution that may keep the user's rows, found by a search from this one."""
        return ()


class Descent:
    """Takes turns at raising the ceiling and at improving the best solution."""

    def __init__(self, narrowing: Narrowing, solve_part: SolvePart, run: Run) -> None:
        self._narrowing, self._solve_part, self._run = narrowing, solve_part, run
        self._rng = np.random.default_rng(run.options.seed)
        self._size = narrowing.first_size
        self._margin = Fraction(0)

    def solve(self) -> Stop:
        """The ending speaks of the whole model."""
        run = self._run
        run.prove(self._narrowing.bound)
        if run.initial is not None:
            self._try(self._narrowing.all_but(run.initial))
        seconds = min(_PROOF_SHARE * run.clock.remaining, _PROOF_SECONDS)
        while (stop := self._raise_ceiling(seconds)) is None:
            self._guess(4 * _GUESS_SHARE)
            with run.clock.phase(0.7 * run.clock.remaining):
                self._improve()
            seconds *= 3
        return stop

    def _raise_ceiling(self, seconds: float) -> Stop | None:
        """None if one ceiling takes more than `seconds`."""
        run, free = self._run, self._narrowing.value
        while True:
            ceiling = free + self._margin
            if run.value is not None and run.value <= ceiling + self._margin / 2:
                ceiling = run.value
            run.activity = f"solving the model below {float(ceiling):.8g}"
            zeros = self._narrowing.above(ceiling) if free or not self._margin else ()
            stop: Stop | None = None
            # At the best value, this solve is the whole proof, and is worth more time.
            with run.clock.phase(seconds * (4 if ceiling == run.value else 1)):
                ending = self._solve_part(zeros, ceiling if zeros else None)
                # The solver may have stopped at a limit of the user's own, such as one on nodes.
                stop = None if ending == "limit" and run.clock.remaining < 0.1 * seconds else ending
            if run.finished:
                return "solved"
            if stop in (None, "limit") or not zeros or (run.value is not None and run.value <= ceiling):
                return stop
            if not self._margin:
                self._guess(_GUESS_SHARE)
            self._margin = 2 * self._margin or (free or 1) * _FIRST_MARGIN

    @property
    def _centre(self) -> Any:
        return self._narrowing.solution if self._run.best is None else self._run.best.solution

    def _guess(self, share: float) -> None:
        self._run.activity = "local search under the model's rows"
        seconds = min(share * self._run.clock.remaining, _PROOF_SECONDS)
        self._try(self._narrowing.all_but_a_guess(self._centre, seconds, self._rng))

    def _try(self, zeros: Sequence[Any], seconds: float = _PROOF_SECONDS) -> None:
        """Look for a solution in a part of the model, which proves nothing of the rest."""
        if zeros:
            with self._run.clock.phase(seconds):
                self._solve_part(zeros, Fraction(0))

    def _improve(self) -> None:
        """Neighbourhoods grow while they are solved quickly and in vain, and shrink when time runs out."""
        run, idle = self._run, 0
        run.activity = "re-solving with most of the solution fixed"
        while idle < _PATIENCE and not run.finished:
            before, began = run.value, run.clock.charged
            zeros = self._narrowing.far_from(self._centre, self._size, before, self._rng)
            if not zeros:
                self._size = max(2, self._size - 1)
                return
            self._try(zeros, _NEIGHBOURHOOD_SECONDS)
            spent = (run.clock.charged - began) / _NEIGHBOURHOOD_SECONDS
            idle = idle + 1 if run.value == before else 0
            if spent > 0.9:
                self._size = max(2, self._size - 1)
            elif idle and spent < 0.5:
                self._size = min(self._size + math.ceil(self._size / 16), self._narrowing.largest_size)
